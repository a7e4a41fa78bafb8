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
    double guess_norm;     /* ‖F(guess)‖, or 0 if a prediction has spared that call */
    double first_norm;     /* the true norm at the first point */
    double largest_length; /* of the iterates */
    double tuned_step;     /* of a difference, or 0 while the usual one serves */
    int iteration;
    int reserved;     /* vectors that the predictor is yet to take */
    bool predicted;   /* the iteration started from a prediction */
    bool accelerated; /* steps were taken on the inverse model */
    bool confirmed;   /* the first accelerated step lowered the residual */
    bool cold;        /* a retry, which uses nothing carried */
    bool at_rounding; /* the iterate is a root as far as rounding can tell */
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

/* Places, evaluates and judges. */
RekryStatus rounding_test(Solve *solve);

/* After an attempt has failed: REKRY_STAGNATED if newton.noise explains the residual, so that no
 * other attempt could do better, and otherwise REKRY_CONTINUE. */
RekryStatus rounding_test_noise(Solve *solve);

/* Builds the problem's weights from the user's scaling and from what has been learned. */
RekryStatus weights_build(Solve *solve);

/* Weighs each unknown by its size in u. */
RekryStatus weights_by_entry(Solve *solve, const Vec *u);

/* Takes in the sizes of the fields at the iterate. If the weights no longer suit them, they are
 * rebuilt, and all that was learned under the old ones is dropped. `probe` allows a residual call.
 */
RekryStatus weights_update(Solve *solve, bool probe);

#endif
