/* Iterative refinement: rough solves on true residuals. The last correction is the error of the
 * answer before it, with the errors of the true products included, so it serves as the estimate. */
#ifndef NONLINEAR_GRADIENT_REFINE_H
#define NONLINEAR_GRADIENT_REFINE_H

#include "nonlinear/gradient/gradient.h"

/* An estimate is this many times the error that was seen, which is a sample. */
#define ERROR_MARGIN 5

typedef struct {
    RekryStatus (*multiply)(const Gradient *gradient, Vec *y, const Vec *x, int turn);
    RekryStatus (*invert)(Gradient *gradient, Vec *x, const Vec *b, double reduction);
    double (*norm)(const Gradient *gradient, const Vec *x);
    bool transposed;
} Refinement;

/* Sets gradient->error, and leaves the last residual in r. REKRY_OK says only that the rough solves
 * converged. */
RekryStatus refine(Gradient *gradient, const Refinement *how, Vec *x, const Vec *b, Vec *r);

#endif
