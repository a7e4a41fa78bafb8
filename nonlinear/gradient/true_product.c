#include "nonlinear/gradient/true_product.h"

#include "nonlinear/state/scales.h"

#include <float.h>
#include <math.h>

/* Of the cube root of the noise. */
static const double turns[] = {0.6, 0.37, 0.82, 0.47};

/* Tuning tries steps this factor apart, across any choice of units. */
static const double rung = 10;
enum { MAX_RUNGS = 28 };

/* Products that differ by more than the first have no digit in common. The second is rounding. */
static const double no_agreement = 0.1, full_agreement = 1e-12;

static bool is_by_callback(const Gradient *gradient)
{
    return gradient->solve->problem->jv && gradient_trusts_callbacks(gradient);
}

double rough_largest(Vec *x)
{
    double norm = vec_norm(x);
    if (!(norm > DBL_MIN))
        return norm;
    vec_scale(x, 1 / norm, x);
    return norm * vec_weighted_norm(x, x);
}

/* The shortest move from u after which ±h·v stays within the bounds. Says whether there is one. */
static bool find_shift(const Solve *solve, Vec *shift, const Vec *v, double h)
{
    const Vec *bounds[] = {solve->problem->lower, solve->problem->upper};
    Vec *limit = solve->trial.u;
    vec_copy(shift, solve->point.u);
    for (int side = 0; side < 2; side++) {
        if (!bounds[side])
            continue;
        vec_abs(limit, v);
        vec_sum(limit, side ? -h : h, limit, 1, bounds[side]);
        vec_pointwise(shift, shift, side ? POINTWISE_MIN : POINTWISE_MAX, limit);
    }
    vec_add(shift, -1, solve->point.u);
    return problem_is_bounded(solve->problem) && vec_norm(shift) > 0;
}

/* jv += share·(the central difference about u + shift) */
static void add_difference(const Gradient *gradient, Vec *jv, double share, const Vec *shift,
                           const Vec *v, double h)
{
    Solve *solve = gradient->solve;
    Point *trial = &solve->trial;
    for (int way = 1; way >= -1; way -= 2) {
        vec_sum(trial->u, 1, shift, way * h, v);
        vec_add(trial->u, 1, solve->point.u);
        problem_clip(solve->problem, trial->u);
        problem_residual(solve->problem, trial->f, trial->u);
        vec_add(jv, way * share / (2 * h), trial->f);
        vec_add(gradient->kink, share, trial->f);
    }
}

/* Beside a bound, the differences about two points further inside are extrapolated to u. */
static RekryStatus difference(const Gradient *gradient, Vec *jv, const Vec *v, double stretch)
{
    Solve *solve = gradient->solve;
    SCRATCH(scratch, v->space);
    Vec *shift = NULL;
    TRY(scratch_vector(&scratch, &shift));
    vec_pointwise(shift, v, POINTWISE_QUOTIENT, gradient->size);
    double extent = rough_largest(shift);
    vec_fill(jv, 0);
    if (!(extent > 0 && isfinite(extent)))
        return extent == 0 ? REKRY_OK : space_take_fault(v->space, REKRY_NOT_FINITE);
    double h = stretch * cbrt(solve_noise(solve)) / extent;
    context_count(solve->context, STAT_MATVECS);
    solve->trial.norm = INFINITY;
    bool shifted = find_shift(solve, shift, v, h);
    vec_scale(gradient->kink, -2, solve_unweighted(solve, solve->point.f));
    add_difference(gradient, jv, shifted ? 2 : 1, shift, v, h);
    if (shifted) {
        vec_scale(shift, 2, shift);
        add_difference(gradient, jv, -1, shift, v, h);
    }
    vec_scale(gradient->kink, 1 / h, gradient->kink);
    return REKRY_OK;
}

static RekryStatus multiply(const Gradient *gradient, Vec *jv, const Vec *v, double stretch)
{
    if (is_by_callback(gradient))
        problem_jv(gradient->solve->problem, jv, gradient->solve->point.u, v);
    else
        TRY(difference(gradient, jv, v, stretch));
    return isfinite(vec_norm(jv)) ? REKRY_OK : space_take_fault(v->space, REKRY_NOT_FINITE);
}

RekryStatus true_product(const Gradient *gradient, Vec *jv, const Vec *v, int turn)
{
    return multiply(gradient, jv, v, turns[(size_t)turn % (sizeof turns / sizeof *turns)]);
}

/* A smooth F's gap shrinks with the step, and is about the step's own share unless J is nearly
 * singular. */
RekryStatus true_product_allow_for_kinks(Gradient *gradient, const Vec *v, KinkGap measure,
                                         const void *data)
{
    const double widest_smooth_gap = 1e-3;
    double gap = 0, shorter_gap = 0;
    TRY(measure(gradient, data, &gap));
    if (gap <= widest_smooth_gap)
        return REKRY_OK;
    SCRATCH(scratch, v->space);
    Vec *product = NULL;
    TRY(scratch_vector(&scratch, &product));
    TRY(multiply(gradient, product, v, turns[0] / rung));
    TRY(measure(gradient, data, &shorter_gap));
    if (!(shorter_gap <= gap / 2))
        gradient->error = fmax(gradient->error, gap);
    return REKRY_OK;
}

typedef struct {
    double stretch, disagreement;
} Best;

/* Goes by `factor` for as long as that makes successive products agree better, or until they agree
 * at all. A product that cannot be had agrees with none. */
static RekryStatus climb(const Gradient *gradient, const Vec *v, double factor, Best *best)
{
    SCRATCH(scratch, v->space);
    Vec *before = NULL, *product = NULL;
    TRY(scratch_vector(&scratch, &before));
    TRY(scratch_vector(&scratch, &product));
    const Vec *weight = gradient->solve->problem->f_weight;
    double previous = INFINITY;
    vec_fill(before, 0);
    for (int i = 0; i < MAX_RUNGS && best->disagreement > full_agreement; i++) {
        double stretch = pow(factor, i);
        RekryStatus status = multiply(gradient, product, v, turns[0] * stretch);
        if (status != REKRY_OK && !is_bad_point(status))
            return status;
        if (status != REKRY_OK)
            vec_fill(product, 0);
        vec_add(before, -1, product);
        double norm = vec_weighted_norm(product, weight);
        double disagreement = vec_weighted_norm(before, weight) / norm;
        if (disagreement < best->disagreement)
            *best = (Best){stretch / sqrt(factor), disagreement};
        if ((previous < no_agreement && !(disagreement < previous)) ||
            (factor < 1 ? status == REKRY_OK && norm == 0 : status != REKRY_OK))
            break;
        previous = disagreement;
        vec_swap(&before, &product);
    }
    return REKRY_OK;
}

/* Shorter steps come first, since a long one can be smooth and wrong, as across a front. */
RekryStatus true_product_tune(Gradient *gradient, const Vec *v, bool *changed)
{
    *changed = false;
    if (is_by_callback(gradient))
        return REKRY_OK;
    RekryStatus status = noise_review(gradient->solve, changed);
    if (status_is_fatal(status))
        return status;
    Best best = {1, no_agreement};
    TRY(climb(gradient, v, 1 / rung, &best));
    if (best.stretch > 1 / rung)
        TRY(climb(gradient, v, rung, &best));
    if (best.stretch == 1)
        return REKRY_OK;
    *changed = true;
    Sensitivity *kept = gradient->kept;
    if (!kept->tuned_size)
        TRY(space_acquire(v->space, DOUBLE, &kept->tuned_size));
    kept->last.stretch = (kept->last.stretch > 0 ? kept->last.stretch : 1) * best.stretch;
    vec_scale(gradient->size, best.stretch, gradient->size);
    vec_copy(kept->tuned_size, gradient->size);
    context_decide(gradient->solve->context, best.stretch > 1 ? "lengthened the difference step"
                                                              : "shortened the difference step");
    return REKRY_OK;
}
