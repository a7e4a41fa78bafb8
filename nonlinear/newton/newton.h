/* Inexact Newton, and the parts that it is made of. */
#ifndef NONLINEAR_NEWTON_NEWTON_H
#define NONLINEAR_NEWTON_NEWTON_H

#include "nonlinear/newton/jacobian.h"

typedef struct {
    Solve *solve;
    int steps;
    bool accelerated;   /* other steps come between Newton's */
    int poor_steps;     /* those that failed, or did not halve the residual */
    int rescues;        /* failed steps after which the differences were checked */
    double step_length; /* of the last step tried, before any damping */

    /* The last step, for the forcing term. */
    double eta, norm_before, linear_norm; /* linear_norm is ‖f + J·s‖ for the step taken */
    double curvature;                     /* as in Habits */
    bool damped;

    double radius;   /* of the trust region */
    double shift;    /* 1/Δt of pseudo-transient continuation */
    Secants history; /* of Washio's steps */
} Newton;

/* A way to find the next iterate. `step` leaves it, evaluated, in the solve's trial point. */
typedef struct {
    const char *name;
    RekryStatus (*step)(Newton *newton);
    bool monotone; /* the residual falls at every step */
} Globalisation;

extern const Globalisation full_steps, line_search, trust_region, pseudo_transient;

/* Takes steps that need no linear solve, if it sees fit. Called before each Newton step. Returns
 * REKRY_CONTINUE unless the solve has ended. */
typedef RekryStatus (*Accelerate)(Newton *newton);

extern const RekryOption *const newton_options[];
extern const RekryOption *const forcing_options[];

/* Iterates from the solve's point until it converges or fails. `accelerate` may be NULL. */
RekryStatus newton_iterate(Solve *solve, const Globalisation *globalisation, Accelerate accelerate);

/* Solves (J + shift·u_weight)·step = −f to the forcing term, or as far towards it as it can. */
RekryStatus newton_direction(Newton *newton, Vec *step, double shift);

/* Backtracks along `step` from the fraction `start`, where ‖f + J·step‖ is `linear_norm`. */
RekryStatus line_search_along(Newton *newton, const Vec *step, double start);

/* The forcing term η for the next step. */
double forcing_term(Newton *newton);

/* Learns from the step that was just accepted. */
void forcing_observe(Newton *newton);

#endif
