/* The policy of a nonlinear solve: where to start, what to try, and what to fall back on. */
#ifndef NONLINEAR_STRATEGY_STRATEGY_H
#define NONLINEAR_STRATEGY_STRATEGY_H

#include "nonlinear/acceleration/acceleration.h"

extern const RekryOption *const strategy_options[];

/* Whether the solve is by iqn-ils or aitken, and not by Newton. */
bool strategy_couples(const Solve *solve, bool caller_owned);

/* Settles what the last solve left pending, and marks the state for a rejection. */
RekryStatus strategy_begin(Solve *solve);

/* Solves from the guess, with the user's callbacks. */
RekryStatus strategy_solve(Solve *solve);

/* As coupling_advance, but a failure with carried history leads back to the guess, without it. */
RekryStatus strategy_couple(Solve *solve, Coupling *coupling, RekryStatus outcome);

#endif
