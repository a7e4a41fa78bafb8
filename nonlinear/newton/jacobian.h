/* Products with the Jacobian at the iterate, weighted as F is. They spoil the trial point. */
#ifndef NONLINEAR_NEWTON_JACOBIAN_H
#define NONLINEAR_NEWTON_JACOBIAN_H

#include "nonlinear/newton/preconditioner.h"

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

/* Checks the difference step against longer and shorter ones, and keeps the most accurate. This
 * finds noise, and terms of F whose size u does not show. It takes two calls if all is well. */
RekryStatus jacobian_tune(Solve *solve, bool *changed);

#endif
