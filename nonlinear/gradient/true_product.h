/* J·v as accurately as F can tell it, by central differences. These spoil the trial point. */
#ifndef NONLINEAR_GRADIENT_TRUE_PRODUCT_H
#define NONLINEAR_GRADIENT_TRUE_PRODUCT_H

#include "nonlinear/gradient/gradient.h"

/* ‖x²‖/‖x‖, which is near the largest |xᵢ| whether x is spread out or not. It spoils x. */
double rough_largest(Vec *x);

/* Successive values of `turn` take different steps, so that the errors of the products differ. */
RekryStatus true_product(const Gradient *gradient, Vec *jv, const Vec *v, int turn);

/* Tries longer and shorter steps along v, and scales the unknowns' sizes to the best. */
RekryStatus true_product_tune(Gradient *gradient, const Vec *v, bool *changed);

#endif
