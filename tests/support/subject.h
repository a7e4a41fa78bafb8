/* A small sequence of systems for either kind of solver, under each way of setting it up, for the
 * tests that hold for all of them. */
#ifndef TESTS_SUPPORT_SUBJECT_H
#define TESTS_SUPPORT_SUBJECT_H

#include "tests/support/rig.h"

enum { SUBJECT_SIDE = 4, SUBJECT_ORDER = SUBJECT_SIDE * SUBJECT_SIDE };

typedef enum {
    NONLINEAR = 1,
    WITH_PRECOND = 2,
    WITH_JV = 4,
    WITH_TROUBLE = 8,
    WITH_LIMITS = 16, /* scaling, bounds and a field */
    FIXED_POINT = 32,
    CALLER_OWNED = 64,
    STEEP = 128 /* Newton's first step overshoots */
} Feature;

typedef struct {
    int features;
    VectorKind kind;
    char settings[200];
} Setup;

/* One set-up for each word of each option that chooses an algorithm, and some mixtures. Returns
 * false past the last. */
bool setup_at(int index, Setup *setup);

typedef enum { NO_FAULT, REFUSAL, FATAL_CODE, GIVES_NAN, GIVES_INFINITY, MONITOR_STOP } Fault;

typedef struct {
    Setup setup;
    RekryLinear *linear; /* one of these two */
    RekrySolver *solver;
    double x[SUBJECT_ORDER];

    Fault fault;
    int countdown; /* the fault strikes the call that brings it to 0 */
    int calls;     /* of the callbacks that the fault can strike */

    int step;
    double b[SUBJECT_ORDER];
    SUNContext context;
    N_Vector vectors[2];
} Subject;

/* Makes the vectors. Nothing else here allocates, except through the library. */
void subject_open(Subject *subject, const Setup *setup);
void subject_close(Subject *subject);

/* Creates the solver and describes the problem to it, in place of any earlier one. */
RekryStatus subject_create(Subject *subject);

/* Solves the system of this step, from zero. */
RekryStatus subject_solve(Subject *subject, int step);

/* The residual norm of x as a share of the guess's, which a success keeps to 1e-8. */
double subject_reduction(const Subject *subject);

RekryStatus subject_save(Subject *subject, const char *path);
RekryStatus subject_load(Subject *subject, const char *path);
double subject_stat(const Subject *subject, const char *name);
const char *subject_message(const Subject *subject);

#endif
