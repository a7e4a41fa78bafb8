/* RekrySolver: solves that call the user's residual. */
#include "nonlinear/interface/rekry_solver.h"

static RekryStatus view_guess(RekrySolver *solver, N_Vector u, Vec *view)
{
    Context *context = &solver->context;
    REQUIRE(solver->problem.residual, &context->message, REKRY_BAD_ARGUMENT,
            "there is no residual; call rekry_solver_set_residual first");
    return space_view(&context->space, u, "u", view, &context->message);
}

RekryStatus rekry_solver_solve(RekrySolver *solver, N_Vector u)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    Vec view;
    TRY(context_concur(&solver->context, view_guess(solver, u, &view),
                       problem_traits(&solver->problem)));
    solver->problem.fixed_point = solver->problem.gives_map;
    RekryStatus status = solver_begin(solver, &view);
    status = status == REKRY_OK ? last_call_prepare(&solver->solve) : status;
    status = status == REKRY_OK ? strategy_solve(&solver->solve) : status;
    return solver_conclude(solver, &view, last_call_make(&solver->solve, status));
}
