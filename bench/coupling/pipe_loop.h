/* The pipe in a loop that the caller owns. The guess is the coasting wall, and a step is done at
 * 1e-6 of the guess's residual. Every call of the map is counted. */
#ifndef BENCH_COUPLING_PIPE_LOOP_H
#define BENCH_COUPLING_PIPE_LOOP_H

#include "examples/models/pipe.h"
#include "examples/models/protocol.h"

typedef struct {
    const char *name;
    double values[PIPE_PARAMETERS];
} PipeCase;

/* The first four are the standard ones. */
enum { STANDARD_PIPES = 4, PIPE_CASES = 16 };
extern const PipeCase pipe_cases[PIPE_CASES];

typedef struct {
    Protocol protocol; /* its trial is u, and its f is G(u) */
    N_Vector u, g;
    double tolerance;
    int calls;
} PipeLoop;

/* Exits if memory runs out. */
void pipe_loop_open(PipeLoop *loop, const PipeCase *pipe, SUNContext context);
void pipe_loop_close(PipeLoop *loop);

/* Puts the guess of the next step in u, evaluates it, and sets the tolerance. */
void pipe_loop_begin(PipeLoop *loop);

/* g = G(u). Also a RekryResidualFn, for any vectors. */
int pipe_loop_map(N_Vector u, N_Vector g, void *loop);

double pipe_loop_residual(const PipeLoop *loop); /* ‖g − u‖ */
void pipe_loop_accept(PipeLoop *loop);

/* Solves the step that has begun, with its tolerance as newton.atol. */
RekryStatus pipe_loop_solve(PipeLoop *loop, RekrySolver *solver);

/* The calls a step that Rekry takes over this many steps, or infinity if one misses its tolerance.
 */
double pipe_loop_run(PipeLoop *loop, RekrySolver *solver, int steps);

#endif
