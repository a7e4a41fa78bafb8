/* RekrySolver: solves in which the caller evaluates each point. */
#include "nonlinear/interface/rekry_solver.h"

/* Whether coupling_begin has had to move the guess u, to bring it within the bounds. */
static bool was_moved(Solve *solve, const Vec *u)
{
    vec_sum(solve->trial.f, 1, solve->trial.u, -1, u);
    return vec_norm(solve->trial.f) > 0;
}

static RekryStatus take_evaluation(RekrySolver *solver, const Vec *u, const Vec *value, bool first)
{
    Solve *solve = &solver->solve;
    context_count(&solver->context, STAT_RESIDUALS);
    if (first && problem_is_bounded(solve->problem) && was_moved(solve, u))
        return REKRY_CONTINUE;
    vec_copy(solve->trial.u, u);
    if (!value)
        context_check(&solver->context, "residual", 1, solve->trial.f);
    else if (solver->problem.fixed_point)
        vec_sum(solve->trial.f, 1, u, -1, value);
    else
        vec_copy(solve->trial.f, value);
    RekryStatus status = strategy_couple(solve, &solver->coupling, solve_measure(solve));
    bool spent = solver->context.stats.now[STAT_RESIDUALS] >= solver->problem.residual_limit;
    return status == REKRY_CONTINUE && spent ? REKRY_MAX_ITERATIONS : status;
}

static RekryStatus view_evaluation(RekrySolver *solver, N_Vector u, N_Vector value,
                                   bool fixed_point, Vec *point, Vec *result)
{
    Context *context = &solver->context;
    REQUIRE(strategy_couples(&solver->solve, true), &context->message, REKRY_BAD_OPTION,
            "a caller-owned loop needs acceleration.method auto, iqn-ils or aitken");
    REQUIRE(!solver->stepping || fixed_point == solver->problem.fixed_point, &context->message,
            REKRY_BAD_ARGUMENT, "one solve cannot mix F(u) and G(u)");
    TRY(space_view(&context->space, u, "u", point, &context->message));
    REQUIRE(u != value, &context->message, REKRY_BAD_ARGUMENT,
            "u and its result are the same vector");
    return space_view(&context->space, value ? value : u, "the result", result, &context->message);
}

static RekryStatus step(RekrySolver *solver, N_Vector u, N_Vector value, bool fixed_point)
{
    LIBRARY_MODES;
    Context *context = solver_context(solver);
    TRY(context_admit(context));
    Vec point, result;
    TRY(context_concur(context, view_evaluation(solver, u, value, fixed_point, &point, &result),
                       fixed_point));

    RekryStatus status = REKRY_OK;
    bool first = !solver->stepping;
    if (first) {
        solver->problem.fixed_point = fixed_point;
        status = solver_begin(solver, &point);
        status = status == REKRY_OK ? coupling_begin(&solver->solve, &solver->coupling) : status;
    }
    context->busy = solver->stepping = true;
    status = status == REKRY_OK ? take_evaluation(solver, &point, value ? &result : NULL, first)
                                : status;
    if (status != REKRY_CONTINUE)
        return solver_conclude(solver, &point, status);
    context->busy = false;
    vec_copy(&point, solver->solve.trial.u);
    return message_set(&context->message, status, "waiting for the next evaluation");
}

RekryStatus rekry_solver_step_residual(RekrySolver *solver, N_Vector u, N_Vector f)
{
    return step(solver, u, f, false);
}

RekryStatus rekry_solver_step_fixed_point(RekrySolver *solver, N_Vector u, N_Vector g)
{
    return step(solver, u, g, true);
}
