/* Partitioned coupling: steps that take Newton's place, and need no Jacobian. */
#ifndef NONLINEAR_COUPLING_COUPLING_H
#define NONLINEAR_COUPLING_COUPLING_H

#include "nonlinear/acceleration/acceleration.h"

extern const RekryOption *const coupling_options[];

/* Aitken's relaxation and IQN-ILS. They never call back, so the caller can own the loop. */
typedef struct {
    int iterations, backtracks, probes;
    int idle;    /* iterations since the residual last made headway */
    double mark; /* the norm that counts as headway */
    double step_length;
    bool probing; /* the trial point is the test for rounding */
    bool carried; /* the attempt began with history from earlier solves */
} Coupling;

/* Writes the first trial point: the guess, within the bounds. */
RekryStatus coupling_begin(Solve *solve, Coupling *coupling);

/* Takes the trial point, whose evaluation gave `outcome`, and writes the next one if it returns
 * REKRY_CONTINUE. */
RekryStatus coupling_advance(Solve *solve, Coupling *coupling, RekryStatus outcome);

/* Whether the solve is by coupling, and not by Newton. */
bool strategy_couples(const Solve *solve, bool caller_owned);

/* As coupling_advance, but a failure with carried history leads back to the guess, without it. */
RekryStatus strategy_couple(Solve *solve, Coupling *coupling, RekryStatus outcome);

/* Solves from the guess, with the user's callback. */
RekryStatus coupling_solve(Solve *solve);

/* Whether Newton should take over after coupling_solve has returned `status`. */
bool coupling_gives_way(const Solve *solve, RekryStatus status);

#endif
