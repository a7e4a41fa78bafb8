/* The time loop that the command, the tests and the benchmark share, the same for every solver.
 *
 * With `old` the solution of the step before, the guess is `old` in the first two steps, and then
 * the straight line through the last two solutions. A step is done at ‖F‖₂ ≤ reduction·‖F(old)‖₂.
 * The loop evaluates that tolerance and the result itself, out of the solver's sight. */
#ifndef EXAMPLES_MODELS_PROTOCOL_H
#define EXAMPLES_MODELS_PROTOCOL_H

#include <rekry/model.h>

#ifndef SUN_COMM_NULL /* before SUNDIALS 7 */
#define SUN_COMM_NULL NULL
#endif

/* Takes u from the guess to ‖F(u)‖₂ ≤ tolerance. */
typedef RekryStatus (*ProtocolSolveFn)(N_Vector u, double tolerance, void *user);

typedef struct {
    const RekryModel *model;
    RekryProblem problem;
    int steps;

    /* Settings, which the caller may change between steps. */
    double reduction;     /* 1e-6 */
    double min_tolerance; /* 0 */
    int extrapolate;      /* 1; with 0 the guess is always `old` */
    int strict;           /* 1; with 0 the solver's word is taken, as for a root to rounding */

    /* With problem.state, these three are all that a checkpoint needs. */
    int step;          /* how many steps are done */
    N_Vector solution; /* of the last step, or the start */
    N_Vector previous; /* of the step before that */

    /* The latest attempt at a step. */
    double old_norm, tolerance, norm;
    const char *failure; /* what went wrong, or NULL if nothing did or the solver reported it */
    N_Vector trial, f;
} Protocol;

/* Creates the model and its start. `values` holds its parameters, or is NULL for the defaults, and
 * 0 steps means the model's default. Call protocol_destroy whatever the outcome. */
RekryStatus protocol_create(Protocol *protocol, const RekryModel *model, const double *values,
                            int steps, SUNContext context);
void protocol_destroy(Protocol *protocol);

/* Takes one step. After a failure the solutions are unchanged, and `trial` is the solver's best. */
RekryStatus protocol_step(Protocol *protocol, ProtocolSolveFn solve, void *user);

/* Takes the remaining steps, up to the first that fails. */
RekryStatus protocol_run(Protocol *protocol, ProtocolSolveFn solve, void *user);

/* F(u), which for a fixed point is u − G(u). Returns the model's code. */
int protocol_residual(const Protocol *protocol, N_Vector u, N_Vector f);

/* Gives a solver the model's residual or map, its Jv, preconditioner and fields. */
RekryStatus protocol_attach(const Protocol *protocol, RekrySolver *solver);

/* The ProtocolSolveFn for a RekrySolver. It sets `newton.rtol` to 0 and `newton.atol`. */
RekryStatus protocol_solve_with_rekry(N_Vector u, double tolerance, void *solver);

/* ‖v‖₂ of a serial vector. */
double protocol_norm(N_Vector v);

#endif
