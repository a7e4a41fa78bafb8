/* The inside of RekrySolver. */
#ifndef NONLINEAR_INTERFACE_REKRY_SOLVER_H
#define NONLINEAR_INTERFACE_REKRY_SOLVER_H

#include "nonlinear/continuation/path.h"
#include "nonlinear/gradient/gradient.h"
#include "nonlinear/strategy/strategy.h"

struct RekrySolver {
    Context context; /* first, so that a NULL handle gives a NULL context */
    Problem problem;
    Engine engine;
    Experience experience;
    Solve solve;
    Path path;
    Sensitivity sensitivity;

    Coupling coupling;
    bool stepping;      /* a caller-owned solve is under way */
    RekryStatus ending; /* its outcome, while the answer is evaluated again; else REKRY_CONTINUE */

    char *snapshot; /* of all that was learned before the last solve, under newton.undo: all */
    size_t snapshot_size;
};

extern const RekryOption *const history_options[];
extern const RekryOption *const last_call_options[];

static inline Context *solver_context(RekrySolver *solver)
{
    return (Context *)solver;
}

/* As context_admit, and refuses a call in the middle of a caller-owned solve too. */
static inline RekryStatus solver_admit(RekrySolver *solver)
{
    TRY(context_admit(solver_context(solver)));
    REQUIRE(!solver->stepping, &solver->context.message, REKRY_BAD_ARGUMENT,
            "a caller-owned solve is under way; finish it, or call rekry_solver_reject");
    return REKRY_OK;
}

/* Ends a caller-owned solve that is under way, with no outcome. */
static inline void solver_abandon(RekrySolver *solver)
{
    solve_close(&solver->solve);
    space_release(&solver->problem.last_point);
    solver->stepping = false;
}

RekryStatus solver_begin(RekrySolver *solver, const Vec *guess);

/* Writes the best iterate into u, and the outcome into the message. */
RekryStatus solver_conclude(RekrySolver *solver, Vec *u, RekryStatus status);

/* newton.last_call. Preparing keeps a call in reserve, and starts to note where each is made. */
RekryStatus last_call_prepare(Solve *solve);

/* Whether a solve that has ended with *status owes an evaluation at its answer. A fault that comes
 * to light takes the place of *status. */
bool last_call_is_owed(Solve *solve, RekryStatus *status);

/* Makes that evaluation by the callback, if it is owed. */
RekryStatus last_call_make(Solve *solve, RekryStatus status);

void solver_forget(RekrySolver *solver);
void solver_count_carried(RekrySolver *solver);

/* Keeps what a rejection of the coming solve needs, if the options ask for it. */
RekryStatus solver_take_snapshot(RekrySolver *solver);

#endif
