/* The policy of a nonlinear solve: where to start, what to try, and what to fall back on. */
#ifndef NONLINEAR_STRATEGY_STRATEGY_H
#define NONLINEAR_STRATEGY_STRATEGY_H

#include "nonlinear/coupling/coupling.h"

extern const RekryOption *const strategy_options[];

/* Settles what the last solve left pending, and marks the state for a rejection. */
RekryStatus strategy_begin(Solve *solve);

/* Solves from the guess, with the user's callbacks. */
RekryStatus strategy_solve(Solve *solve);

#endif
