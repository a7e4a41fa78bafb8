/* J·x = b, refined on true products, so that no error of the preconditioner, of one-sided
 * differences or of the user's J·v reaches the answer. */
#include "nonlinear/gradient/refine.h"
#include "nonlinear/gradient/true_product.h"
#include "nonlinear/state/scales.h"

static double relative_size(const Gradient *gradient, const Vec *x)
{
    Vec *work = gradient->solve->trial.u;
    vec_pointwise(work, x, POINTWISE_QUOTIENT, gradient->size);
    return vec_norm(work);
}

static const Refinement by_products = {true_product, gradient_invert, relative_size};

RekryStatus gradient_tangent(Gradient *gradient, Vec *x, const Vec *b)
{
    Solve *solve = gradient->solve;
    RekryStatus status = refine(gradient, &by_products, x, b);
    if (status_is_fatal(status) || (status == REKRY_OK && gradient_is_accurate(gradient)))
        return status;

    bool changed = false;
    if (status != REKRY_OK)
        scales_random_direction(solve, x, gradient->size, solve->trial.u);
    TRY(true_product_tune(gradient, x, &changed));
    if (changed || status != REKRY_OK) {
        engine_start_afresh(solve->engine);
        solve->matrix_urgent = true;
        status = refine(gradient, &by_products, x, b);
    }
    if (status != REKRY_OK || gradient_is_accurate(gradient))
        return status;
    return gradient_refuse(gradient, REKRY_STAGNATED,
                           "differences of F do not bear it out, so J is nearly singular, as at a "
                           "fold, or F has noise or a kink at u%s",
                           solve->problem->jv ? ", or Jv is far off" : "");
}
