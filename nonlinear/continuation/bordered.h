/* Linear solves with [J ∂F/∂s] on a hyperplane, which stay regular at a fold, where J is not. */
#ifndef NONLINEAR_CONTINUATION_BORDERED_H
#define NONLINEAR_CONTINUATION_BORDERED_H

#include "nonlinear/continuation/tracer.h"

/* Solves J·move.u + f_s·move.s = b, with the move at right angles to the unit `normal`, until the
 * residual has fallen by the factor `reduction`. With a NULL normal, s stays. */
RekryStatus bordered_solve(Tracer *tracer, const Pair *normal, Pair *move, const Vec *b,
                           double reduction);

/* y = J·direction.u + f_s·direction.s, by differences even if the user gives J·v. */
void bordered_difference(Tracer *tracer, Vec *y, Pair direction, bool central);

#endif
