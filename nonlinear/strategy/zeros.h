/* An unknown whose root is zero, as under a Dirichlet condition, is left with the errors of the
 * linear solves. They are all the terms that its equation has, so it fails the check however small
 * they get. Such unknowns are tried at zero. */
#ifndef NONLINEAR_STRATEGY_ZEROS_H
#define NONLINEAR_STRATEGY_ZEROS_H

#include "nonlinear/state/iterates.h"

/* Moves the iterate if that keeps the tolerance and lowers ‖row_weight∘F‖, for up to two calls. The
 * trial point's f holds row_weight∘F on entry, and is spoilt. `bound` is what that norm must reach.
 */
RekryStatus zeros_try(Solve *solve, const Vec *row_weight, double bound, bool *moved);

#endif
