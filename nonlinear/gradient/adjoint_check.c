#include "nonlinear/gradient/adjoint_check.h"

#include "nonlinear/gradient/refine.h"
#include "nonlinear/gradient/true_product.h"
#include "nonlinear/state/scales.h"

#include <math.h>

/* With the margin, four samples make an error thrice its estimate less likely than 1 in 3000. */
enum { FORWARD_SAMPLES = 4, BACKWARD_SAMPLES = 3 };

/* The mean square of an entry from scales_random_direction, over its size. */
static const double mean_square = 7.0 / 12;

/* The smoothest mode makes up 1/√n of a random vector, and it is where errors grow most. */
static RekryStatus invert_random(Gradient *gradient, Vec *x, Vec *b)
{
    Solve *solve = gradient->solve;
    Approximation *matrix = &solve->engine->matrix;
    double reduction = 0.1 / sqrt(x->space->length);
    scales_random_direction(solve, b, gradient->terms, x);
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
            TRY(invert_random(gradient, x, jx));
        else
            scales_random_direction(gradient->solve, x, gradient->size, jx);
        engine_remove_null_part(gradient->solve->engine, x);
        TRY(true_product(gradient, jx, x, turn));
        sum = hypot(sum, (vec_dot(lambda, jx) - vec_dot(g, x)) / size);
    }
    *error = isfinite(sum) ? sum : INFINITY;
    return space_take_fault(x->space, REKRY_OK);
}

static RekryStatus estimate(Gradient *gradient, const Vec *lambda, const Vec *g, Vec *x)
{
    RekryStatus status = sample(gradient, lambda, g, true, x, &gradient->error);
    gradient->error *= ERROR_MARGIN;
    return status;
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
