/* When the set-up of the user's preconditioner is called: by the user's lag, or else when it pays.
 */
#ifndef NONLINEAR_NEWTON_USER_SETUP_H
#define NONLINEAR_NEWTON_USER_SETUP_H

#include "nonlinear/state/iterates.h"

extern const RekryOption *const user_setup_options[];

/* Whether there is a set-up, and the user has set its lag. */
bool user_setup_has_lag(const Solve *solve);

void user_setup_begin(Solve *solve);

/* As ledger_slowest_pace, for a solve with `decades` to go. */
double user_setup_slowest_pace(const Solve *solve, double decades);

/* `pace` is one that has just been seen, or 0. */
bool user_setup_is_due(const Solve *solve, double pace, double decades);

RekryStatus user_setup_call(Solve *solve);

/* Makes it due, and says whether that can change anything. */
bool user_setup_expire(Solve *solve);

#endif
