#include "nonlinear/gradient/adjoint_check.h"

#include "nonlinear/gradient/refine.h"
#include "nonlinear/gradient/true_product.h"
#include "nonlinear/state/scales.h"

#include <math.h>

/* With the margin, four samples make an error thrice its estimate less likely than 1 in 3000. */
enum { FORWARD_SAMPLES = 4, BACKWARD_SAMPLES = 3 };

/* The mean square of an entry from scales_random_direction, over its size. */
static const double mean_square = 7.0 / 12;

/* An error in λ counts by the size of its equation's terms, which no unit changes. It counts as in
 * the plain norm too, where that is stricter, but not by more than units that are alike explain. */
static void weigh_errors(const Gradient *gradient, const Vec *lambda, Vec *weight, Vec *work)
{
    const double alike = 100;
    vec_fill(weight, vec_weighted_norm(lambda, gradient->terms) / vec_norm(lambda));
    vec_scale(work, alike, gradient->terms);
    vec_pointwise(weight, weight, POINTWISE_MIN, work);
    vec_pointwise(weight, weight, POINTWISE_MAX, gradient->terms);
}

/* The smoothest mode makes up 1/√n of a random vector, and it is where errors grow most. */
static RekryStatus invert_random(Gradient *gradient, const Vec *lambda, Vec *x, Vec *b)
{
    Solve *solve = gradient->solve;
    Approximation *matrix = &solve->engine->matrix;
    double reduction = 0.01 / sqrt(x->space->length);
    weigh_errors(gradient, lambda, x, b);
    scales_random_direction(solve, b, x, solve->trial.u);
    if (gradient->kept->jtv)
        return gradient_invert(gradient, x, b, reduction);
    TRY(inverse_apply(&matrix->inverse, x, b, reduction, (Operator){0}));
    vec_pointwise(x, x, POINTWISE_PRODUCT, &(Vec){x->space, .data = matrix->probed.size});
    return REKRY_OK;
}

/* The root mean square of the samples, relative to λ. Leaves the last direction in x. */
static RekryStatus sample(Gradient *gradient, const Vec *lambda, const Vec *g, bool forward, Vec *x,
                          double *error)
{
    SCRATCH(scratch, x->space);
    Vec *jx = NULL;
    TRY(scratch_vector(&scratch, &jx));
    int count = forward ? FORWARD_SAMPLES : BACKWARD_SAMPLES;
    double size = vec_weighted_norm(lambda, gradient->terms) * sqrt(count * mean_square), sum = 0;
    *error = INFINITY;
    for (int turn = 0; turn < count; turn++) {
        if (forward)
            TRY(invert_random(gradient, lambda, x, jx));
        else
            scales_random_direction(gradient->solve, x, gradient->size, jx);
        engine_remove_null_part(gradient->solve->engine, x);
        TRY(true_product(gradient, jx, x, turn));
        sum = hypot(sum, (vec_dot(lambda, jx) - vec_dot(g, x)) / size);
    }
    *error = isfinite(sum) ? sum : INFINITY;
    return space_take_fault(x->space, REKRY_OK);
}

static RekryStatus measure_kink(Gradient *gradient, const void *lambda, double *gap)
{
    *gap = fabs(vec_dot(lambda, gradient->kink)) / vec_weighted_norm(lambda, gradient->terms);
    return REKRY_OK;
}

static RekryStatus estimate(Gradient *gradient, const Vec *lambda, const Vec *g, Vec *x)
{
    RekryStatus status = sample(gradient, lambda, g, true, x, &gradient->error);
    gradient->error *= ERROR_MARGIN;
    if (status != REKRY_OK || !gradient_is_accurate(gradient))
        return status;
    return true_product_allow_for_kinks(gradient, x, measure_kink, lambda);
}

RekryStatus adjoint_check(Gradient *gradient, const Vec *lambda, const Vec *g)
{
    SCRATCH(scratch, g->space);
    Vec *x = NULL;
    TRY(scratch_vector(&scratch, &x));
    RekryStatus status = estimate(gradient, lambda, g, x);
    if ((status != REKRY_OK && !is_bad_point(status)) || gradient_is_accurate(gradient))
        return status;
    bool changed = false;
    TRY(true_product_tune(gradient, x, &changed));
    return changed ? estimate(gradient, lambda, g, x) : status;
}

RekryStatus adjoint_backward_error(Gradient *gradient, const Vec *lambda, const Vec *g,
                                   double *error)
{
    SCRATCH(scratch, g->space);
    Vec *x = NULL;
    TRY(scratch_vector(&scratch, &x));
    return sample(gradient, lambda, g, false, x, error);
}
