/* BiCGStab: van der Vorst, "Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG for the
 * solution of nonsymmetric linear systems".
 *
 * Each half of a step counts as an iteration, and takes one matvec and one reduction. x is built
 * from the preconditioned vectors themselves, so the preconditioner may vary. */
#include "linear/method.h"

#include "core/scratch.h"

#include <float.h>
#include <math.h>

/* Two vectors whose cosine is below this are taken to be orthogonal. */
static const double breakdown_cosine = 10 * DBL_EPSILON;

/* Below this cosine of r and Ar, ω is kept from vanishing, as in Sleijpen and van der Vorst,
 * "Maintaining convergence properties of BiCGstab methods in finite precision arithmetic". */
static const double small_cosine = 0.01, safe_cosine = 0.7;

static const double heavy_cancellation = 1e-5;

/* The residual is erratic, so only a long spell without gain ends a solve. */
enum { STALL_ITERATIONS = 2000, STALL_ITERATIONS_PER_UNKNOWN = 20 };
static const double stall_gain = 1e-4;

typedef struct {
    System *system;
    Vec *x, *r, *shadow, *p, *v, *t, *z, *best;
    double unit; /* of r, which starts at length 1 so that no square overflows */
    double shadow_norm, best_norm;
    double rho;    /* shadowᵀr */
    bool at_best;  /* x is the best iterate, of which `best` may hold no copy yet */
    bool renewing; /* p = r, and the shadow is yet to be chosen */
} Bicgstab;

/* What a half step knows of the residual r, the shadow s, and the image w = A·P⁻¹·direction. */
typedef struct {
    double sr, rr, wr, sw, ww;
    const Vec *z, *w;
} Half;

static Half multiply(Bicgstab *solver, Vec *w, const Vec *direction)
{
    const System *system = solver->system;
    const Vec *z = system_is_preconditioned(system) ? solver->z : direction;
    if (z != direction)
        system_precondition(system, solver->z, direction, NULL);
    operator_apply(system->matrix, w, z);
    double dots[3 * 2 + 1];
    span_gram(matrix_view(dots, 3, 2), SPAN(solver->shadow, solver->r, w), SPAN(solver->r, w));
    return (Half){dots[0], dots[1], dots[2], dots[3], dots[5], z, w};
}

/* x += length·z and r −= length·w. The best iterate is copied only when it is about to be lost. */
static RekryStatus advance(Bicgstab *solver, const Half *half, double length)
{
    double squared = half->rr - length * (2 * half->wr - length * half->ww);
    if (!isfinite(squared))
        return system_failure(solver->system);
    bool cancels = squared < heavy_cancellation * heavy_cancellation * half->rr;
    if (solver->at_best && (cancels || solver->unit * sqrt(squared) >= solver->best_norm))
        vec_copy(solver->best, solver->x);
    vec_add(solver->x, solver->unit * length, half->z);
    vec_add(solver->r, -length, half->w);
    solver->rho = half->sr - length * half->sw;

    double norm = solver->unit * (cancels ? vec_norm(solver->r) : sqrt(squared));
    solver->at_best = norm < solver->best_norm;
    solver->best_norm = fmin(solver->best_norm, norm);
    RekryStatus status = system_step(solver->system, norm);
    return status == REKRY_CONTINUE && DBL_EPSILON * norm > solver->best_norm ? REKRY_DIVERGED
                                                                              : status;
}

/* The usual shadow is r. If that is orthogonal to Ar, the one halfway between them is not. */
static void choose_shadow(Bicgstab *solver, Half *half)
{
    double r_norm = sqrt(half->rr), w_norm = sqrt(half->ww);
    bool orthogonal = fabs(half->wr) < sqrt(DBL_EPSILON) * r_norm * w_norm;
    double a = 1 / r_norm, b = orthogonal ? 1 / w_norm : 0;
    vec_sum(solver->shadow, a, solver->r, b, half->w);
    half->sr = a * half->rr + b * half->wr;
    half->sw = a * half->wr + b * half->ww;
    solver->shadow_norm = sqrt(a * half->sr + b * half->sw);
    solver->renewing = false;
}

static RekryStatus renew(Bicgstab *solver)
{
    vec_copy(solver->p, solver->r);
    solver->renewing = true;
    return REKRY_CONTINUE;
}

static bool is_orthogonal_to_shadow(const Bicgstab *solver, double dot, double norm)
{
    return fabs(dot) <= breakdown_cosine * solver->shadow_norm * norm;
}

/* The step of least residual, unless that is so short that the next β would be noise. */
static double stabilising_length(const Half *half)
{
    double ratio = sqrt(half->rr) / sqrt(half->ww), length = half->wr / half->ww;
    return fabs(length) < small_cosine * ratio ? copysign(safe_cosine * ratio, length) : length;
}

static RekryStatus step(Bicgstab *solver)
{
    Half first = multiply(solver, solver->v, solver->p);
    if (solver->renewing && first.ww == 0)
        return REKRY_BREAKDOWN;
    if (solver->renewing)
        choose_shadow(solver, &first);
    if (is_orthogonal_to_shadow(solver, first.sw, sqrt(first.ww))) {
        renew(solver);
        return advance(solver, &first, 0);
    }
    RekryStatus status = advance(solver, &first, first.sr / first.sw);
    if (status != REKRY_CONTINUE)
        return status;

    Half second = multiply(solver, solver->t, solver->r);
    if (second.ww == 0)
        return REKRY_BREAKDOWN;
    double omega = stabilising_length(&second);
    status = advance(solver, &second, omega);
    if (status != REKRY_CONTINUE)
        return status;
    if (is_orthogonal_to_shadow(solver, solver->rho, solver->system->norm / solver->unit))
        return renew(solver);
    double beta = solver->rho / (first.sw * omega);
    span_add(solver->p, beta, 1, SPAN(solver->r, solver->v), (double[]){1, -beta * omega});
    return REKRY_CONTINUE;
}

static RekryStatus solve(void *carried, System *system, Vec *x, Vec *r)
{
    (void)carried;
    Bicgstab solver = {system,         x, r, .unit = system->norm, .best_norm = system->norm,
                       .at_best = true};
    SCRATCH(scratch, x->space);
    Vec **work[] = {&solver.shadow, &solver.p, &solver.v, &solver.t, &solver.best};
    for (size_t i = 0; i < sizeof work / sizeof work[0]; i++)
        TRY(scratch_vector(&scratch, work[i]));
    if (system_is_preconditioned(system))
        TRY(scratch_vector(&scratch, &solver.z));
    vec_scale(r, 1 / solver.unit, r);
    vec_fill(solver.shadow, 0);
    renew(&solver);

    RekryStatus status = system_test(system, system->norm);
    double patience = fmin(STALL_ITERATIONS, STALL_ITERATIONS_PER_UNKNOWN * x->space->length);
    double earlier = solver.best_norm;
    for (int since = system->iterations; status == REKRY_CONTINUE;) {
        if (solver.best_norm < (1 - stall_gain) * earlier) {
            earlier = solver.best_norm;
            since = system->iterations;
        }
        status = system->iterations - since > patience ? REKRY_STAGNATED : step(&solver);
    }
    if (!solver.at_best)
        vec_copy(x, solver.best);
    system->norm = solver.best_norm;
    return status;
}

const LinearMethod bicgstab_method = {.name = "bicgstab", .solve = solve};
