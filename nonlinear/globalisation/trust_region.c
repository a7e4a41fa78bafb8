/* The hookstep: the best step of bounded length within a Krylov subspace. Viswanath, "Recurrent
 * motions within plane Couette turbulence"; the radius follows Dennis and Schnabel. */
#include "linear/krylov/arnoldi.h"
#include "nonlinear/newton/newton.h"

#include <float.h>
#include <math.h>

enum { SUBSPACE = 40, MAX_REJECTIONS = 25 };

/* A loose solve would leave too few directions to bend the step. */
static const double subspace_reduction = 1e-6;

/* min ‖c − B·w‖, where w holds the coordinates in an orthonormal basis Z·q of the subspace. */
typedef struct {
    Span z;
    Matrix q, b, c;
} Subspace;

static void copy_step(void *step, Vec *z, const Vec *r)
{
    (void)r;
    vec_copy(z, step);
}

/* If one cycle falls short of Newton's step, that step becomes its last direction. */
static RekryStatus build_subspace(Newton *newton, Arnoldi *arnoldi, Vec *work)
{
    System *system = arnoldi->system;
    vec_scale(work, -1, newton->solve->point.f);
    TRY(arnoldi_start(arnoldi, (Matrix){0}, work));
    bool whole_space = arnoldi->restart == system->context->space.length;
    RekryStatus status = arnoldi_extend(arnoldi, arnoldi->restart - !whole_space);
    if (status == REKRY_CONTINUE && !whole_space &&
        system->norm > 0.1 * newton->solve->point.norm) {
        status = newton_direction(newton, work, 0);
        if (status == REKRY_OK)
            vec_scale(work, vec_norm(arnoldi->z.columns[0]) / vec_norm(work), work);
        system->precond = (Operator){copy_step, work};
        status = status == REKRY_OK ? arnoldi_extend(arnoldi, arnoldi->restart) : status;
    }
    if (status_is_fatal(status) || arnoldi->problem.size == 0)
        return status == REKRY_OK || status == REKRY_CONTINUE ? REKRY_BREAKDOWN : status;
    return REKRY_OK;
}

/* Takes 8 matrices. */
static bool describe(Scratch *scratch, const Solve *solve, Arnoldi *arnoldi, Subspace *subspace)
{
    Span z = block_span(&arnoldi->z);
    Matrix hessenberg = scratch_copy(scratch, hessenberg_matrix(&arnoldi->problem)), r;
    for (int j = 0; j < z.count; j++) {
        engine_remove_null_part(solve->engine, z.columns[j]);
        if (solve->problem->u_weight)
            vec_pointwise(z.columns[j], z.columns[j], POINTWISE_PRODUCT, solve->problem->u_weight);
        double length = vec_norm(z.columns[j]), scale = length > 0 ? 1 / length : 0;
        vec_scale(z.columns[j], scale, z.columns[j]);
        matrix_scale(matrix_columns(hessenberg, j, 1), scale / solve->point.norm);
    }
    if (!dense_whiten(scratch, scratch_gram(scratch, z, z), 1e-7, &subspace->q, &r))
        return false;
    subspace->z = z;
    subspace->b = dense_product(scratch, "NN", hessenberg, subspace->q);
    subspace->c = scratch_identity(scratch, hessenberg.rows, 1);
    return true;
}

/* Minimises ‖c − B·w‖² + μ²‖w‖². */
static RekryStatus solve_damped(const Subspace *subspace, double mu, double *w)
{
    int rows = subspace->b.rows, columns = subspace->b.columns;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 5, rows + columns));
    Matrix a = scratch_matrix(&scratch, rows + columns, columns), solution;
    matrix_copy(a, subspace->b);
    matrix_set_diagonal(matrix_part(a, rows, 0, columns, columns), mu);
    if (!dense_least_squares(&scratch, a, scratch_identity(&scratch, a.rows, 1), 1e-15, &solution))
        return REKRY_BREAKDOWN;
    matrix_copy(matrix_view(w, columns, 1), solution);
    return REKRY_OK;
}

/* ‖w‖ falls as μ grows, and is below both 1/(2μ) and ‖B‖/μ². Bisects until it is near the radius.
 */
static RekryStatus hook(const Subspace *subspace, double radius, double *w)
{
    int count = subspace->b.columns;
    TRY(solve_damped(subspace, 0, w));
    if (array_norm(w, count) <= radius)
        return REKRY_OK;
    double high = 1 / radius, low = 1e-16 * high;
    for (int round = 0; round < 30; round++) {
        double mu = sqrt(low) * sqrt(high);
        TRY(solve_damped(subspace, mu, w));
        double length = array_norm(w, count);
        if (fabs(length - radius) <= 0.05 * radius)
            break;
        *(length > radius ? &low : &high) = mu;
    }
    return REKRY_OK;
}

static void place_trial(Solve *solve, const Subspace *subspace, const double *w)
{
    LOCAL_ARRAY(double, y, subspace->q.rows);
    Vec *u = solve->trial.u;
    dense_apply(y, subspace->q, w);
    span_add(u, 0, 1, subspace->z, y);
    if (solve->problem->u_weight)
        vec_pointwise(u, u, POINTWISE_QUOTIENT, solve->problem->u_weight);
    vec_add(u, 1, solve->point.u);
}

/* ‖f + J·s‖/‖f‖. */
static double predict(const Subspace *subspace, const double *w)
{
    LOCAL_ARRAY(double, residual, subspace->b.rows);
    dense_apply(residual, subspace->b, w);
    residual[0] -= 1;
    return array_norm(residual, subspace->b.rows);
}

/* The size of u, unless a step of that size would achieve next to nothing. */
static RekryStatus first_radius(Newton *newton, const Subspace *subspace, double *w)
{
    double length = problem_length(newton->solve->problem, newton->solve->point.u);
    newton->radius = INFINITY;
    if (length < sqrt(DBL_MIN))
        return REKRY_OK;
    TRY(hook(subspace, length, w));
    if (predict(subspace, w) < 0.99)
        newton->radius = length;
    return REKRY_OK;
}

static RekryStatus search_radius(Newton *newton, const Subspace *subspace)
{
    Solve *solve = newton->solve;
    LOCAL_ARRAY(double, w, subspace->b.columns);
    if (newton->radius == 0)
        TRY(first_radius(newton, subspace, w));
    RekryStatus failure = REKRY_STAGNATED;
    for (int tries = 0; tries < MAX_REJECTIONS; tries++) {
        TRY(hook(subspace, newton->radius, w));
        double length = array_norm(w, subspace->b.columns), predicted = predict(subspace, w);
        newton->step_length = tries == 0 ? length : newton->step_length;
        if (!(predicted < 1 - 1e-12))
            break;
        place_trial(solve, subspace, w);
        RekryStatus status = solve_try_step(solve);
        if (status != REKRY_OK && !is_bad_point(status))
            return status;
        double actual = solve->trial.norm / solve->point.norm;
        double agreement = (1 - actual * actual) / (1 - predicted * predicted);
        newton->radius = agreement < 0.1 ? length / (actual > 10 ? 4 : 2)
                         : agreement > 0.5
                             ? fmax(2 * length, isinf(newton->radius) ? 0 : newton->radius)
                             : length;
        if (agreement > 1e-4 || solve_excess(solve, &solve->trial) <= 1) {
            newton->damped = tries > 0;
            newton->linear_norm = predicted * solve->point.norm;
            return REKRY_OK;
        }
        context_count(solve->context, STAT_BACKTRACKS);
        failure = status == REKRY_OK ? REKRY_STAGNATED : status;
    }
    return failure;
}

static void divide_by_weight(void *weight, Vec *z, const Vec *r)
{
    vec_pointwise(z, r, POINTWISE_QUOTIENT, weight);
}

/* Under the sparse Jacobian the subspace would hold Newton's step and nothing else. */
static Operator bending_preconditioner(Solve *solve)
{
    Vec *weight = solve->problem->u_weight;
    return preconditioner_is_matrix(solve) ? (Operator){weight ? divide_by_weight : NULL, weight}
                                           : preconditioner_operator(solve);
}

static RekryStatus step(Newton *newton)
{
    Solve *solve = newton->solve;
    SCRATCH(scratch, &solve->context->space);
    Vec *work = NULL;
    TRY(scratch_vector(&scratch, &work));
    TRY(preconditioner_prepare(solve));
    Jacobian jacobian = jacobian_at(solve);
    System system = {solve->context,
                     jacobian_operator(&jacobian),
                     bending_preconditioner(solve),
                     .flexible = true,
                     .norm = solve->point.norm,
                     .max_iterations = SUBSPACE,
                     .tolerance =
                         fmax(subspace_reduction * solve->point.norm, solve_target(solve) / 2),
                     .reserved = (int)(solve->context->space.limit / 4)};
    ARNOLDI(arnoldi);
    TRY(arnoldi_open(&arnoldi, &system, system_restart(&system, SUBSPACE, 2, 0), DOUBLE));
    TRY(build_subspace(newton, &arnoldi, work));
    Subspace subspace;
    TRY(scratch_reserve(&scratch, 8, arnoldi.problem.size + 1));
    if (!describe(&scratch, solve, &arnoldi, &subspace))
        return space_take_fault(&solve->context->space, REKRY_BREAKDOWN);
    return search_radius(newton, &subspace);
}

const Globalisation trust_region = {"trust region", step, .monotone = true};
