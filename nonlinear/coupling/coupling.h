/* Partitioned coupling: steps that take Newton's place, and need no Jacobian. They never call the
 * residual, so the caller can own the loop. */
#ifndef NONLINEAR_COUPLING_COUPLING_H
#define NONLINEAR_COUPLING_COUPLING_H

#include "nonlinear/acceleration/acceleration.h"

extern const RekryOption *const coupling_options[];
extern const RekryOption relaxation_option, reuse_option;

/* A solve of no more iterations than this is never blamed on what was carried. */
enum { LEAST_PATIENCE = 12 };

typedef struct Coupler Coupler;

/* What the trial point is for. */
typedef enum { TRIAL_STEP, TRIAL_ROUNDING, TRIAL_NOISE, TRIAL_TERMS } TrialKind;

/* One attempt at a solve. */
typedef struct {
    const Coupler *method;
    TrialKind trial;
    int iterations; /* accepted points, the guess among them */
    int spent;      /* of newton.max_iterations */
    int backtracks, rounding_probes, noise_probes;
    int vetoes;    /* iterates that have met the tolerance with entries hidden */
    int noise_due; /* the first iteration at which noise may be probed again */
    int patience;  /* the iterations after which what was carried is given up, or 0 */
    int capacity;  /* of the multi-vector Jacobian's basis */
    int idle;      /* iterations since the residual last made headway */
    double mark;   /* the norm that counts as headway */
    double step_length;
    bool carried;   /* the attempt began with history from earlier solves */
    bool predicted; /* its first step came from the predictor */
    bool uneven;    /* the entries of the guess span decades, and nothing weighs them */
    bool by_entry;  /* so this attempt does */
    bool verifying; /* the norm has met its tolerance while some entries had not converged */
    bool leapt;     /* and it did so by a leap, so that u is no measure of size */
} Coupling;

/* A method, under its word in acceleration.method. */
struct Coupler {
    const char *name;
    RekryStatus (*begin)(Solve *solve, Coupling *coupling);

    /* Optional: takes in the pair between the iterate and the evaluated trial point. */
    RekryStatus (*learn)(Solve *solve, Coupling *coupling);

    RekryStatus (*step)(Solve *solve, Coupling *coupling, Vec *step);
};

extern const Coupler aitken, iqn_ils, iqn_imvj, iqn;

/* What the methods share. */

double relaxation_factor(const Solve *solve);

/* step = −factor·F */
void relaxation_step(const Solve *solve, Vec *step, double factor);

/* Puts a relaxed step in the place of one that is rounding beside a part of this length. */
void relaxation_if_cancelled(Solve *solve, Vec *step, double part);

/* A fixed-point step presumes F in the units of u. This is the factor on it, given a measured
 * ‖Δu‖/‖Δf‖: 1 unless that is far from 1. */
static inline double relaxation_unit(double measured)
{
    return measured > 1e-6 && measured < 1e6 ? 1 : measured;
}

/* The iteration. */

/* Writes the first trial point: the guess, within the bounds. */
RekryStatus coupling_begin(Solve *solve, Coupling *coupling, const Coupler *method);

/* Takes the trial point, whose evaluation gave `outcome`, and writes the next one if it returns
 * REKRY_CONTINUE. */
RekryStatus coupling_advance(Solve *solve, Coupling *coupling, RekryStatus outcome);

/* The policy. */

/* Whether the solve is by coupling, and not by Newton. */
bool strategy_couples(const Solve *solve, bool caller_owned);

/* coupling_begin, with the method that the options name. */
RekryStatus coupling_open(Solve *solve, Coupling *coupling);

/* As coupling_advance, but a failure with carried history leads back to the guess, without it. */
RekryStatus coupling_continue(Solve *solve, Coupling *coupling, RekryStatus outcome);

/* Ends the solve at the caller's wish, after learning from the trial point if it is `evaluated`. */
RekryStatus coupling_settle(Solve *solve, Coupling *coupling, bool evaluated);

/* Solves from the guess, with the user's callback. */
RekryStatus coupling_solve(Solve *solve);

/* Whether Newton should take over after coupling_solve has returned `status`. */
bool coupling_gives_way(const Solve *solve, RekryStatus status);

/* Rewrites the message of a solve that has not converged, if coupling knows the cause. */
void coupling_explain(const Solve *solve, RekryStatus status);

#endif
