/* J·x = b, refined on true products, so that no error of the preconditioner, of one-sided
 * differences or of the user's J·v reaches the answer. */
#include "nonlinear/gradient/refine.h"
#include "nonlinear/gradient/true_product.h"
#include "nonlinear/state/scales.h"

#include <math.h>

static double relative_size(const Gradient *gradient, const Vec *x)
{
    Vec *work = gradient->solve->trial.u;
    vec_pointwise(work, x, POINTWISE_QUOTIENT, gradient->size);
    return vec_norm(work);
}

/* A Krylov method leaves equations unsolved that larger ones hide, and its corrections do not show
 * it. Their residuals do, beside their own terms. */
static RekryStatus check_each_equation(Gradient *gradient, const Vec *x, const Vec *r)
{
    enum { PROBES = 3 };
    SCRATCH(scratch, x->space);
    Vec *size = NULL, *work = NULL;
    TRY(scratch_vector(&scratch, &size));
    TRY(scratch_vector(&scratch, &work));
    TRY(gradient_size_finely(gradient, size));
    vec_pointwise(work, x, POINTWISE_QUOTIENT, size);
    double length = vec_norm(work), corrected = gradient->error;
    vec_fill(gradient->terms, 0);
    for (int probe = 0; probe == 0 || (!gradient_is_accurate(gradient) && probe < PROBES);
         probe++) {
        TRY(scales_probe(gradient->solve, size, gradient->terms));
        TRY(scales_invert(work, gradient->terms));
        double error = vec_weighted_norm(r, work) / length;
        gradient->error = isfinite(error) ? fmax(corrected, error) : INFINITY;
    }
    return space_take_fault(x->space, REKRY_OK);
}

static RekryStatus invert_by_factors(Gradient *gradient, Vec *x, const Vec *b, double reduction)
{
    (void)reduction;
    approximation_apply(&gradient->solve->engine->matrix, x, b, (Operator){0});
    return REKRY_OK;
}

static const Refinement by_factors = {true_product, invert_by_factors, relative_size};
static const Refinement by_krylov = {true_product, gradient_invert, relative_size};

typedef struct {
    const Refinement *how;
    double size;
    Vec *work;
} Answer;

static RekryStatus measure_kink(Gradient *gradient, const void *data, double *gap)
{
    const double roughly = 0.1;
    const Answer *answer = data;
    TRY(answer->how->invert(gradient, answer->work, gradient->kink, roughly));
    *gap = relative_size(gradient, answer->work) / answer->size;
    return REKRY_OK;
}

/* REKRY_CONTINUE if the solves converged, and the answer is not good enough. */
static RekryStatus attempt(Gradient *gradient, const Refinement *how, Vec *x, const Vec *b)
{
    SCRATCH(scratch, x->space);
    Vec *r = NULL;
    TRY(scratch_vector(&scratch, &r));
    TRY(refine(gradient, how, x, b, r));
    if (gradient_is_accurate(gradient))
        TRY(check_each_equation(gradient, x, r));
    if (gradient_is_accurate(gradient))
        TRY(true_product_allow_for_kinks(gradient, x, measure_kink,
                                         &(Answer){how, relative_size(gradient, x), r}));
    return gradient_is_accurate(gradient) ? REKRY_OK : REKRY_CONTINUE;
}

static RekryStatus attempt_by_krylov(Gradient *gradient, Vec *x, const Vec *b)
{
    return attempt(gradient, &by_krylov, x, b);
}

/* A new sparse matrix costs less than the ten decades that follow would under a stale one. */
static RekryStatus freshen_matrix(Gradient *gradient)
{
    Solve *solve = gradient->solve;
    Visit *last = &gradient->kept->last;
    if (!preconditioner_is_matrix(solve) || gradient_has_matrix(gradient, last->fresh_mark) ||
        !solve->engine->matrix.survey.sparse)
        return REKRY_OK;
    solve->matrix_urgent = true;
    TRY(preconditioner_prepare(solve));
    last->fresh_mark = gradient_renewals(gradient);
    gradient_size_unknowns(gradient);
    return REKRY_OK;
}

static RekryStatus attempt_as_usual(Gradient *gradient, Vec *x, const Vec *b)
{
    Visit *last = &gradient->kept->last;
    TRY(freshen_matrix(gradient));
    if (gradient_has_matrix(gradient, last->fresh_mark) &&
        gradient->solve->engine->matrix.inverse.exact) {
        RekryStatus status = attempt(gradient, &by_factors, x, b);
        if (!status_allows_retry(status))
            return status;
        last->gain[0] = last->fresh_mark = 0;
    }
    return attempt_by_krylov(gradient, x, b);
}

/* `status` is that of the last attempt, and stands if the differences were good already. */
static RekryStatus attempt_with_tuned_steps(Gradient *gradient, Vec *x, const Vec *b,
                                            RekryStatus status)
{
    Solve *solve = gradient->solve;
    bool changed = false;
    if (status != REKRY_CONTINUE)
        scales_random_direction(solve, x, gradient->size, solve->trial.u);
    TRY(true_product_tune(gradient, x, &changed));
    if (!changed && status == REKRY_CONTINUE)
        return status;
    engine_start_afresh(solve->engine);
    solve->matrix_urgent = true;
    gradient->kept->last.gain[0] = 0;
    return attempt_by_krylov(gradient, x, b);
}

RekryStatus gradient_tangent(Gradient *gradient, Vec *x, const Vec *b)
{
    Solve *solve = gradient->solve;
    RekryStatus status = attempt_as_usual(gradient, x, b);
    if (status_allows_retry(status))
        status = gradient_retry_at_own_scales(gradient, attempt_by_krylov, x, b);
    /* The first tuning may be along a poor answer, and so give no more than a better one. */
    for (int tunings = 0; tunings < 2 && status_allows_retry(status); tunings++)
        status = attempt_with_tuned_steps(gradient, x, b, status);
    if (status != REKRY_CONTINUE)
        return status;
    return gradient_refuse(gradient, REKRY_STAGNATED,
                           "differences of F do not bear it out, so J is nearly singular, as at a "
                           "fold, or F has noise or a kink at u%s",
                           solve->problem->jv ? ", or Jv is far off" : "");
}
