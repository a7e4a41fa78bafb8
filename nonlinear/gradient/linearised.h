/* Linear solves with the Jacobian at the iterate, or with an operator close to it, outside Newton's
 * iteration. They use, renew and add to all that Newton's have learned. */
#ifndef NONLINEAR_GRADIENT_LINEARISED_H
#define NONLINEAR_GRADIENT_LINEARISED_H

#include "nonlinear/newton/jacobian.h"

typedef struct {
    Solve *solve;
    Operator matrix; /* weighted as F is */
    /* Optional: makes the solver's preconditioner, which may just have changed, suit the matrix. */
    Operator (*adapt)(void *data, Operator precond);
    bool unchanged; /* the matrix is that of the last linear solve */
} Linearised;

/* Opens the solver's state at u for such solves, without evaluating F. With `needs_matrix`, the
 * matrix is kept even if the user has named a method that does without. */
RekryStatus linearised_open(Solve *solve, const Vec *u, bool needs_matrix);

/* Weighs each unknown by `size`, which is spoilt, and each equation by its terms at those sizes.
 * The solver keeps these weights, as it does those that its own check has found. */
RekryStatus linearised_adopt_scales(Solve *solve, Vec *size);
RekryStatus linearised_drop_scales(Solve *solve);

/* Solves from x = 0 until the residual has fallen by the factor `reduction`. */
RekryStatus linearised_solve(Linearised *system, Vec *x, const Vec *b, double reduction);

#endif
