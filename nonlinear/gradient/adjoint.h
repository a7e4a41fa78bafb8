/* The two ways to Jᵀλ = g. */
#ifndef NONLINEAR_GRADIENT_ADJOINT_H
#define NONLINEAR_GRADIENT_ADJOINT_H

#include "nonlinear/gradient/gradient.h"

RekryStatus adjoint_by_callback(Gradient *gradient, Vec *lambda, const Vec *g);
RekryStatus adjoint_by_matrix(Gradient *gradient, Vec *lambda, const Vec *g);

/* λ ≈ matrix⁻ᵀg, for the matrix in use. It holds J·diag(size), so g is scaled by the sizes. */
static inline RekryStatus matrix_invert_transposed(Approximation *matrix, Vec *lambda, const Vec *g,
                                                   double tolerance)
{
    vec_pointwise(lambda, g, POINTWISE_PRODUCT, &(Vec){g->space, .data = matrix->probed.size});
    return inverse_apply_transposed(&matrix->inverse, lambda, lambda, tolerance, (Operator){0});
}

#endif
