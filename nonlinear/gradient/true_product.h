/* J·v as accurately as F can tell it, by central differences. These spoil the trial point. */
#ifndef NONLINEAR_GRADIENT_TRUE_PRODUCT_H
#define NONLINEAR_GRADIENT_TRUE_PRODUCT_H

#include "nonlinear/gradient/gradient.h"

/* ‖x²‖/‖x‖, which is near the largest |xᵢ| whether x is spread out or not. It spoils x. */
double rough_largest(Vec *x);

/* Successive values of `turn` take different steps, so that the errors of the products differ. */
RekryStatus true_product(const Gradient *gradient, Vec *jv, const Vec *v, int turn);

/* The share of the answer by which gradient->kink would change it. */
typedef RekryStatus (*KinkGap)(Gradient *gradient, const void *data, double *gap);

/* At a kink a central difference is the mean of two slopes, whatever its step. This raises the
 * estimate to their gap, if the last product, which was along v, has met one. */
RekryStatus true_product_allow_for_kinks(Gradient *gradient, const Vec *v, KinkGap measure,
                                         const void *data);

/* Measures noise, tries longer and shorter steps along v, and scales the unknowns' sizes to the
 * best. */
RekryStatus true_product_tune(Gradient *gradient, const Vec *v, bool *changed);

#endif
