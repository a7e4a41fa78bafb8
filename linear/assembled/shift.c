#include "linear/assembled/shift.h"

#include "core/scratch.h"
#include "sparse/probe/design.h"

#include <math.h>

/* The fit must leave no more than this share of the product, and of the old matrix's error. */
static const double most_left = 0.1, most_left_of_error = 0.3;

static const double inner_tolerance = 1e-3;

typedef struct {
    double alpha, beta;
    bool explains;
} Fit;

/* Least squares for y ≈ α·r + β·z, from the Gram matrix of [r z y]. The old matrix gives y = r. */
static Fit fit_shift(Matrix g)
{
    double rr = AT(g, 0, 0), rz = AT(g, 0, 1), zz = AT(g, 1, 1);
    double ry = AT(g, 0, 2), zy = AT(g, 1, 2), yy = AT(g, 2, 2);
    double cosine = rz / sqrt(rr) / sqrt(zz), sine_squared = 1 - cosine * cosine;
    Fit fit = {.beta = (zy - rz / rr * ry) / zz / sine_squared};
    fit.alpha = (ry - fit.beta * rz) / rr;
    double left = yy - fit.alpha * ry - fit.beta * zy, error = yy - 2 * ry + rr;
    fit.explains = sine_squared > 1e-6 && left < most_left * most_left * yy &&
                   left < most_left_of_error * most_left_of_error * error;
    return fit;
}

/* The product is taken along z = A⁻¹r for a random r. That gives the slow modes, which alone feel
 * β, the weight that they have in a solve. All three vectors are in units of each unknown's size.
 */
static RekryStatus measure(Approximation *approximation, const ProbeSite *site, int first, Fit *fit)
{
    Space *space = &site->context->space;
    SCRATCH(scratch, space);
    Vec *r = NULL, *z = NULL, *y = NULL, size = {space, .data = approximation->probed.size};
    TRY(scratch_vector(&scratch, &r));
    TRY(scratch_vector(&scratch, &z));
    TRY(scratch_vector(&scratch, &y));
    for (int j = 0; j < (int)space->local_length; j++)
        ((double *)r->data)[j] = 2 * design_random(0, 0, first + j) - 1;
    vec_pointwise(y, r, POINTWISE_PRODUCT, &size);
    RekryStatus status =
        inverse_apply(&approximation->inverse, z, y, inner_tolerance, (Operator){0});
    TRY(status_is_fatal(status) ? status : REKRY_OK);
    vec_pointwise(z, z, POINTWISE_PRODUCT, &size);
    site->context->stats.now[STAT_JACOBIAN_PROBES]++;
    operator_apply(site->function, y, z);
    vec_pointwise(y, y, POINTWISE_QUOTIENT, &size);
    vec_pointwise(z, z, POINTWISE_QUOTIENT, &size);
    double gram[3 * 3 + 1];
    span_gram(matrix_view(gram, 3, 3), SPAN(r, z, y), SPAN(r, z, y));
    *fit = fit_shift(matrix_view(gram, 3, 3));
    return space_take_fault(space, status);
}

RekryStatus approximation_follow_shift(Approximation *approximation, const ProbeSite *site,
                                       bool *followed)
{
    Probed *probed = &approximation->probed;
    Sparse *matrix = &probed->matrix;
    int first = approximation->inverse.halo.first;
    Fit fit = {0};
    RekryStatus status = measure(approximation, site, first, &fit);
    *followed = status == REKRY_OK && fit.explains;
    if (!*followed)
        return status_is_fatal(status) ? status : REKRY_OK;
    context_decide(site->context, "shifting the sparse Jacobian to a new step size");
    for (int i = 0; i < matrix->rows; i++)
        for (size_t k = matrix->start[i]; k < matrix->start[i + 1]; k++)
            matrix->value[k] = fit.alpha * matrix->value[k] +
                               (matrix->column[k] == first + i ? fit.beta * probed->size[i] : 0);
    return REKRY_OK;
}
