#include "bench/coupling/pipe_loop.h"

#include "examples/models/models.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* clang-format off */
const PipeCase pipe_cases[PIPE_CASES] = {
    /*                   size  density  dt  spread  jumps */
    {"pipe",             {100, 1200, 1e-4, 1,   0}},
    {"pipe-light",       {100,  120, 1e-5, 1,   0}},
    {"pipe-rough",       {100, 1200, 1e-4, 2,   0}},
    {"pipe-jumps",       {100, 1200, 1e-4, 1,   1}},
    {"very light",       {100,   12, 1e-4, 1,   0}},
    {"heavy",            {100, 8000, 2e-4, 1,   0}},
    {"short steps",      {100,  800, 3e-6, 1,   0}},
    {"long steps",       {100, 1200, 1e-3, 1,   0}},
    {"slightly rough",   {100, 2400, 5e-5, 1.2, 0}},
    {"very rough",       {100,  600, 2e-4, 3,   0}},
    {"light, rough",     {100,  120, 1e-5, 2,   0}},
    {"light, jumps",     {100,   60, 2e-5, 1,   1}},
    {"rough, jumps",     {100,  300, 5e-5, 1.5, 1}},
    {"coarse, jumps",    { 25,  300, 1e-4, 1,   1}},
    {"fine",             {400, 1200, 1e-4, 1,   0}},
    {"fine, light",      {400,  120, 1e-5, 1,   0}}};
/* clang-format on */

void pipe_loop_open(PipeLoop *loop, const PipeCase *pipe, SUNContext context)
{
    *loop = (PipeLoop){0};
    if (protocol_create(&loop->protocol, model_find("pipe"), pipe->values, 0, context) != REKRY_OK)
        exit(2);
    loop->u = loop->protocol.trial;
    loop->g = loop->protocol.f;
}

void pipe_loop_close(PipeLoop *loop)
{
    protocol_destroy(&loop->protocol);
}

int pipe_loop_map(N_Vector u, N_Vector g, void *loop)
{
    const Protocol *protocol = &((PipeLoop *)loop)->protocol;
    ((PipeLoop *)loop)->calls++;
    return protocol->model->residual(u, g, protocol->problem.data);
}

double pipe_loop_residual(const PipeLoop *loop)
{
    N_Vector difference = loop->protocol.previous; /* which this loop has no other use for */
    N_VLinearSum(1, loop->g, -1, loop->u, difference);
    return protocol_norm(difference);
}

void pipe_loop_begin(PipeLoop *loop)
{
    Protocol *protocol = &loop->protocol;
    protocol->model->begin_step(protocol->step, protocol->solution, protocol->problem.data);
    memcpy(N_VGetArrayPointer(loop->u), pipe_coasting(protocol->problem.data),
           protocol->problem.size * sizeof(double));
    pipe_loop_map(loop->u, loop->g, loop);
    loop->tolerance = 1e-6 * pipe_loop_residual(loop);
}

void pipe_loop_accept(PipeLoop *loop)
{
    Protocol *protocol = &loop->protocol;
    protocol->model->accept_step(loop->u, protocol->problem.data);
    N_VScale(1, loop->u, protocol->solution);
    protocol->step++;
}

RekryStatus pipe_loop_solve(PipeLoop *loop, RekrySolver *solver)
{
    rekry_solver_set_real(solver, "newton.atol", loop->tolerance);
    RekryStatus status;
    while ((status = rekry_solver_step_fixed_point(solver, loop->u, loop->g)) == REKRY_CONTINUE)
        pipe_loop_map(loop->u, loop->g, loop);
    return status;
}

double pipe_loop_run(PipeLoop *loop, RekrySolver *solver, int steps)
{
    int before = loop->calls;
    for (int step = 0; step < steps; step++) {
        pipe_loop_begin(loop);
        if (pipe_loop_solve(loop, solver) != REKRY_OK ||
            !(pipe_loop_residual(loop) <= 1.001 * loop->tolerance))
            return INFINITY;
        pipe_loop_accept(loop);
    }
    return (double)(loop->calls - before) / steps;
}
