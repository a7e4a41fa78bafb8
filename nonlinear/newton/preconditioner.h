/* The preconditioner of weighted residuals, and when it is set up. */
#ifndef NONLINEAR_NEWTON_PRECONDITIONER_H
#define NONLINEAR_NEWTON_PRECONDITIONER_H

#include "nonlinear/state/iterates.h"

extern const RekryOption *const preconditioner_options[];

/* The user's preconditioner, or else the scaling of u, or else {0}. */
Operator jacobian_preconditioner(Solve *solve);

/* Calls the user's set-up if it is due. */
RekryStatus preconditioner_prepare(Solve *solve);

/* Makes the set-up due at the start of a solve, unless it lags across solves. */
void preconditioner_begin(Solve *solve);

/* Makes the set-up due, and says whether that can change anything. */
bool preconditioner_expire(Solve *solve);

#endif
