/* Makes the solver's matrix the Jacobian at the iterate, complete and by central differences. Later
 * solves go on with it as their preconditioner. */
#ifndef NONLINEAR_GRADIENT_ACCURATE_MATRIX_H
#define NONLINEAR_GRADIENT_ACCURATE_MATRIX_H

#include "nonlinear/state/iterates.h"

typedef struct {
    bool products;     /* probe the user's J·v, and not F */
    double most_dense; /* the most columns to difference one by one */
    bool whole;        /* do so even if the Jacobian seems sparse; set if that was done */

    bool too_dense; /* results */
    double misfit;  /* of the worst row */
} AccurateRequest;

RekryStatus accurate_matrix_make(Solve *solve, AccurateRequest *request);

#endif
