/* Inexact Newton, and the parts that it is made of. */
#ifndef NONLINEAR_NEWTON_NEWTON_H
#define NONLINEAR_NEWTON_NEWTON_H

#include "nonlinear/newton/jacobian.h"

typedef struct Newton Newton;

/* A way to find the next iterate. `step` leaves it, evaluated, in the solve's trial point. */
typedef struct {
    const char *name;
    RekryStatus (*step)(Newton *newton);
    bool monotone; /* the residual falls at every step */
} Globalisation;

extern const Globalisation full_steps, line_search, watched_search, trust_region, pseudo_transient;

/* Takes steps that need no linear solve, if it sees fit. Called before each Newton step. Returns
 * REKRY_CONTINUE unless the solve has ended. */
typedef RekryStatus (*Accelerate)(Newton *newton);

/* Why an attempt stopped early, where the strategy has a better way. */
typedef enum { NO_COMPLAINT, MIXED_UNITS, OUTGROWN_SCALES, CRAWLING } Complaint;

/* One try at a solve. */
typedef struct {
    const Globalisation *globalisation;
    Accelerate accelerate;   /* or NULL */
    bool quick;              /* give up at the first sign of failure */
    double patience;         /* the most calls without headway, or 0 for no limit */
    bool climbs_freely;      /* steps need make no headway */
    bool may_change_course;  /* the user has left the globalisation to the solver */
    bool impatient;          /* stop if the line search crawls, since other ways are open */
    bool may_ask_for_scales; /* and stop at a poor step, if the unknowns are in mixed units */

    int steps; /* results */
    Complaint complaint;
    bool rose; /* a step was allowed to raise ‖f‖ */
    bool linear_solves_failed;
} Attempt;

struct Newton {
    Solve *solve;
    Attempt *attempt;
    int steps;
    int poor_steps;  /* those that failed, or did not halve the residual */
    int rescues;     /* failed steps after which the differences were checked */
    bool overshot;   /* a full step has raised ‖f‖ beyond reason */
    int short_steps; /* since the last full one */
    int held_up;     /* steps in a row whose linear solves fell too far short */

    /* The last direction. */
    double step_length;  /* before any damping */
    bool by_factors;     /* it came from fresh factors, with no linear solve */
    bool doubts_factors; /* and the next must not */
    bool close;          /* the preconditioner proved close to the Jacobian */
    bool long_solve;
    bool fell_short; /* the linear solve did not reach η */

    /* The last step. */
    double eta, norm_before, linear_norm; /* linear_norm is ‖f + J·s‖ for the step taken */
    double fraction;                      /* of the direction */
    double curvature;                     /* as in Habits */
    bool damped, ever_damped;
    bool swift; /* it gained much, under a close preconditioner */

    /* The watched search: the last point before ‖f‖ rose, and the steps since. */
    enum { WATCHDOG_UNASKED, WATCHDOG_LENIENT, WATCHDOG_STRICT } watchdog;
    Point anchor;
    int excursion;
    double peak;

    double radius;   /* of the trust region */
    double shift;    /* 1/Δt of pseudo-transient continuation */
    Secants history; /* of Washio's steps */
};

extern const RekryOption *const newton_options[];
extern const RekryOption *const forcing_options[];
extern const RekryOption max_linear_option;

/* Iterates from the solve's point until it converges or fails. */
RekryStatus newton_iterate(Solve *solve, Attempt *attempt);

/* Solves (J + shift·u_weight)·step = −f to the forcing term, or as far towards it as it can. */
RekryStatus newton_direction(Newton *newton, Vec *step, double shift);

/* Backtracks along `step` from the fraction `start`, where ‖f + J·step‖ is `linear_norm`. */
RekryStatus line_search_along(Newton *newton, const Vec *step, double start);

/* The forcing term η for the next step. */
double forcing_term(Newton *newton);

/* Learns from the step that was just accepted. */
void forcing_observe(Newton *newton);

#endif
