/* A pipe with its solver, for the tests of coupling. */
#ifndef TESTS_NONLINEAR_COUPLING_PIPE_RUN_H
#define TESTS_NONLINEAR_COUPLING_PIPE_RUN_H

#include "bench/coupling/pipe_loop.h"
#include "tests/support/check.h"
#include "tests/support/rig.h"

enum { PIPE, PIPE_LIGHT, PIPE_ROUGH, PIPE_JUMPS, POINTS = 100 };

typedef struct {
    PipeLoop loop;
    SUNContext context;
    RekrySolver *solver;
} PipeRun;

static inline void run_open(PipeRun *run, const PipeCase *pipe, const char *settings)
{
    run->context = test_context_create();
    pipe_loop_open(&run->loop, pipe, run->context);
    assert_int_equal(rekry_solver_create(run->loop.u, &run->solver), REKRY_OK);
    solver_set_all(run->solver, settings);
}

static inline void run_close(PipeRun *run)
{
    rekry_solver_destroy(run->solver);
    pipe_loop_close(&run->loop);
    SUNContext_Free(&run->context);
}

/* In the caller's loop, with the pipe's surrogate if it has one. */
static inline double calls_a_step(const PipeCase *pipe, const char *settings, int steps)
{
    PipeRun run;
    run_open(&run, pipe, settings);
    const RekryProblem *problem = &run.loop.protocol.problem;
    rekry_solver_set_preconditioner(run.solver, NULL, problem->precond, problem->data);
    double calls = pipe_loop_run(&run.loop, run.solver, steps);
    run_close(&run);
    return calls;
}

#endif
