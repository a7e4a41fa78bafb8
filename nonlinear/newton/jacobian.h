/* The Jacobian at the iterate, and its preconditioner, as operators on weighted residuals. Both use
 * the solve's trial point as workspace. */
#ifndef NONLINEAR_NEWTON_JACOBIAN_H
#define NONLINEAR_NEWTON_JACOBIAN_H

#include "nonlinear/state/iterates.h"

typedef struct {
    Solve *solve;
    bool central;
    double relative_step;
    double step;     /* the length of a difference; negative to look backwards */
    bool calibrated; /* a product has shown that the step changes F by a usable amount */
    bool blind;      /* u is zero, so the step is no more than a guess */
} Jacobian;

extern const RekryOption *const jacobian_options[];

Jacobian jacobian_at(Solve *solve);
Jacobian jacobian_by_central_differences(Solve *solve);

/* J·v by the user's callback if there is one, and by differences always. */
Operator jacobian_operator(Jacobian *jacobian);
Operator jacobian_differences(Jacobian *jacobian);

/* The user's preconditioner, or else the scaling of u, or else {0}. */
Operator jacobian_preconditioner(Solve *solve);

/* Checks the difference step against longer and shorter ones, and keeps the most accurate. This
 * finds noise, and terms of F whose size u does not show. It takes two calls if all is well. */
RekryStatus jacobian_tune(Solve *solve, bool *changed);

/* Calls the user's set-up if it is due. */
RekryStatus preconditioner_prepare(Solve *solve);

/* Makes the set-up due at the start of a solve, unless it lags across solves. */
void preconditioner_begin(Solve *solve);

/* Makes the set-up due, and says whether that can change anything. */
bool preconditioner_expire(Solve *solve);

#endif
