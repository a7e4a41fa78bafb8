/* A RekrySolver on any residual of plain arrays, with a known root to measure its answer by. */
#ifndef TESTS_SUPPORT_TRIAL_H
#define TESTS_SUPPORT_TRIAL_H

#include "tests/support/rig.h"

typedef struct Trial Trial;
typedef void (*Formula)(const Trial *trial, const double *u, double *f);

struct Trial {
    RekrySolver *solver;
    int n;
    Formula formula;
    double parameter; /* these two are the formula's */
    const void *data;
    double *u, *old, *root; /* zero at first; `old` is a time loop's last state */
    double *unit;           /* each unknown's size, for errors and differences; one at first */
    int band;               /* J has no entry further from its diagonal; n − 1 at first */

    RekryStatus status; /* of the last solve */
    int calls, setups;  /* of the callbacks, in all solves */
    int patience;       /* the residual ends the solve after this many calls */

    double *factors, *row_scale, *in, *out;
    int *pivots;
    SUNContext context;
    N_Vector vector;
};

/* With REKRY_TEST_TRACE in the environment, the solver is traced. */
Trial *trial_open(VectorKind kind, int n, Formula formula);
void trial_close(Trial *trial);

/* Prints the monitor's nonlinear events and decisions, with the calls so far. */
void trial_trace(Trial *trial);

/* Names the entries from `first` to before `end`. */
void trial_name_field(Trial *trial, const char *name, int first, int end, double rtol);

/* Preconditions with J's banded LU, whose set-up costs the solver no calls. */
void trial_use_lu(Trial *trial);

RekryStatus trial_solve(Trial *trial);

/* The largest |u − root|/unit, or NaN. */
double trial_error(const Trial *trial);

/* The reference, which owes nothing to the library: undamped Newton with the banded LU.
 * trial_newton_step returns its step's length in units. trial_newton goes on until that is 1e-8,
 * and returns the number of steps. */
double trial_newton_step(Trial *trial, double *u);
int trial_newton(Trial *trial, double *u);

#endif
