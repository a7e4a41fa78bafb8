/* Convection, nonlinear diffusion and decay on a ring, with a known root that moves at each step.
 * Every callback communicates, so ranks that fall out of step hang or disagree. */
#ifndef TESTS_MPI_RING_H
#define TESTS_MPI_RING_H

#include "tests/mpi/world.h"

#include <rekry/rekry.h>

enum { RING_LENGTH = 40, RING_MAX_LENGTH = 400 };

typedef double Values[RING_MAX_LENGTH];

typedef enum { RESIDUAL, JV, SETUP, PRECONDITIONER, MONITOR, CALLBACKS } Callback;

/* The first three are the values that the callback returns. */
typedef enum { FAIL = -1, WORK = 0, REFUSE = 1, GIVE_NAN = 2 } Behaviour;

/* One rank misbehaves in calls `first` to `last` of one callback, counted from 1 in each solve. */
typedef struct {
    Behaviour behaviour;
    Callback callback;
    int rank, first, last;
} Fault;

typedef enum {
    WITH_JV = 1,
    WITH_PRECONDITIONER = 2,
    WITH_BOUNDS = 4,
    WITH_FIELDS = 8,
    WITH_SCALING = 16,
    WITH_NULL_SPACE = 32,
    WITH_TROUBLE_SPACE = 64,
    AS_FIXED_POINT = 128,
    CALLER_OWNED = 256,
    LINEAR = 512,     /* the diffusion is linear, and a RekryLinear solves it */
    STABILISED = 1024 /* with LINEAR: by rekry_linear_stabilise */
} Feature;

typedef struct {
    Layout layout;
    int features, step;
    double decay;
    Values root, source;
    RekrySolver *solver;
    RekryLinear *linear;
    N_Vector u, f;
    Fault fault;
    int calls[CALLBACKS]; /* in this solve; a linear solver's matvec counts as JV */
    uint64_t events;      /* a checksum of all that the monitor has seen */
    bool out_of_bounds;   /* some callback has seen such a point */
} Ring;

/* The ring must not move while it is open. */
void ring_open(Ring *ring, Layout layout, int features);
void ring_close(Ring *ring);

void ring_set(Ring *ring, const char *key, const char *value);
double ring_stat(const Ring *ring, const char *name);
const char *ring_message(const Ring *ring);

int ring_residual(N_Vector u, N_Vector f, void *user);

/* Solves the next step from the last one's result. Expects that all ranks end with the same status,
 * statistics, calls and events, that u is finite, and that a success is the root. */
RekryStatus ring_solve(Ring *ring);

/* Solves this many steps, and expects each to converge. */
void ring_advance(Ring *ring, int steps);

#endif
