/* Checks λ with no transposed product: for any x, λᵀ(J·x) − gᵀx = (λ − λ*)ᵀ(J·x). */
#ifndef NONLINEAR_GRADIENT_ADJOINT_CHECK_H
#define NONLINEAR_GRADIENT_ADJOINT_CHECK_H

#include "nonlinear/gradient/gradient.h"

/* With x = J⁻¹·(random signs), that is a sample of the error in λ itself, and sets the estimate. If
 * this is too large, the differences are tuned in case they are to blame. */
RekryStatus adjoint_check(Gradient *gradient, const Vec *lambda, const Vec *g);

/* With x random, it is a sample of the change in J that would explain λ, which takes no solve. */
RekryStatus adjoint_backward_error(Gradient *gradient, const Vec *lambda, const Vec *g,
                                   double *error);

#endif
