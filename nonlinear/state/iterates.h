/* One nonlinear solve in progress: its iterates, and the test that ends it. */
#ifndef NONLINEAR_STATE_ITERATES_H
#define NONLINEAR_STATE_ITERATES_H

#include "linear/engine/engine.h"
#include "nonlinear/state/experience.h"

typedef struct {
    Context *context;
    Problem *problem;
    Engine *engine;
    Experience *experience;

    Vec *guess;  /* the caller's */
    Point point; /* the iterate */
    Point trial; /* a candidate; after it is accepted, the iterate before */
    Vec *best;   /* valid once best_excess is finite */
    double best_excess, best_norm;

    double tolerance;
    double norm_limit;     /* on ‖f‖, which the check adds to a relative tolerance */
    double guess_norm;     /* ‖F(guess)‖, or 0 if a prediction has spared that call */
    double first_norm;     /* the true norm at the first point */
    Vec *first_f;          /* F there, if the check may need it */
    double largest_length; /* of the iterates */
    double tuned_step;     /* of a difference, or 0 while the usual one serves */
    int iteration;
    int draws;         /* of random directions */
    int reserved;      /* vectors that the predictor is yet to take */
    bool predicted;    /* the iteration started from a prediction */
    bool accelerated;  /* steps were taken on a frozen inverse */
    bool extrapolated; /* some were on one from an earlier solve */
    bool confirmed;    /* the first of them lowered the residual, with the last solve's inverse */
    bool cold;         /* a retry, which uses nothing carried */

    /* The preconditioner. */
    bool matrix_allowed, matrix_urgent;
    int matrix_iteration, setup_iteration; /* at which each was renewed, or 0 */
    bool renewed;                          /* either was, in this solve */
    bool paced;                            /* this solve has entered calls in their ledgers */

    /* Why the solve has not converged. */
    int alarms;         /* times that the check has sent it on */
    bool unverified;    /* it has met the tolerance, but not the check */
    char unsolved[256]; /* the equations that fail the check */
    bool at_rounding;   /* the iterate is a root as far as rounding or noise can tell */
    double noise_level; /* of ‖F‖, if that was measured there */
    bool linear_solves_failed;
} Solve;

extern const RekryOption *const solve_options[];
extern const RekryOption max_iterations_option, noise_option, rtol_option, atol_option,
    verify_option;

RekryStatus solve_open(Solve *solve, const Vec *guess);
void solve_close(Solve *solve);

/* Sets the tolerance from ‖F(guess)‖. */
void solve_set_tolerance(Solve *solve, double reference_norm);

/* Whether atol would set the tolerance even if ‖F(guess)‖ were as large as this. */
bool solve_ignores_reference(const Solve *solve, double reference_norm);

/* The largest ratio of a norm to its tolerance, so at most 1 means converged. */
double solve_excess(const Solve *solve, const Point *point);

/* The ‖f‖ at which the iterate would have converged. */
double solve_target(const Solve *solve);

/* Clips the trial point to the bounds and evaluates it. For a point that is no good it returns
 * REKRY_REFUSED or REKRY_NOT_FINITE, and the norm is infinite. */
RekryStatus solve_try(Solve *solve);

/* The same for the end of a Newton step, which is kept off the bounds. */
RekryStatus solve_try_step(Solve *solve);

/* The same for a trial point whose F the caller has supplied. */
RekryStatus solve_measure(Solve *solve);

static inline bool is_bad_point(RekryStatus status)
{
    return status == REKRY_REFUSED || status == REKRY_NOT_FINITE;
}

static inline void solve_swap(Solve *solve)
{
    Point held = solve->point;
    solve->point = solve->trial;
    solve->trial = held;
}

/* Makes the trial point the iterate. Returns REKRY_OK if it has converged, or REKRY_CONTINUE. */
RekryStatus solve_accept(Solve *solve, const char *kind);

/* Makes the iterate the best one, after a change in how points are judged. */
void solve_rank_anew(Solve *solve);

/* Makes the best point the iterate, for one call. */
RekryStatus solve_return_to_best(Solve *solve);

/* f itself if there are no weights, or else its plain form in the trial point. */
const Vec *solve_unweighted(Solve *solve, const Vec *f);

/* The error in F beside its terms: as the user gave it, or as it was measured. */
double solve_noise(const Solve *solve);

/* Whether another attempt from the guess could end differently. */
bool solve_may_retry(const Solve *solve, RekryStatus status);

/* Drops what earlier solves and attempts have left, and tells the monitor why. */
void solve_forget(Solve *solve, const char *decision);

/* Whether a step of this length, which failed to halve the residual, hints at rounding. */
bool rounding_is_likely(Solve *solve, double step_length);

/* Whether a step is no more than a few roundings of the iterate. */
bool rounding_hides(const Solve *solve, const Vec *step);

/* Writes a trial point beside the iterate, whose residual tells how much rounding can explain. */
void rounding_place_probe(Solve *solve);

/* REKRY_CONTINUE if the residual is more than rounding. Otherwise REKRY_OK if the guess was a root
 * too, and REKRY_STAGNATED if the tolerance is out of reach. */
RekryStatus rounding_judge(Solve *solve);

/* Turns `floor`, the error in each entry of f, into the part of |F| that lies beyond it. */
void rounding_leave_unexplained(Solve *solve, Vec *floor);

/* Whether the residual is within `floor`, its error in each entry, which is spoilt. */
bool rounding_explains(Solve *solve, Vec *floor);

/* That verdict, for an iterate that is known to be at this level of rounding. */
RekryStatus rounding_conclude(Solve *solve, double level);

/* Places, evaluates and judges. */
RekryStatus rounding_test(Solve *solve);

/* Builds the problem's weights from the user's scaling and from what has been learned. */
RekryStatus weights_build(Solve *solve);

/* Takes in the sizes of the fields at the iterate. If the weights no longer suit them, they are
 * rebuilt, and all that was learned under the old ones is dropped. `probe` allows a residual call.
 */
RekryStatus weights_update(Solve *solve, bool probe);

#endif
