/* RekrySolver: solves in which the caller evaluates each point. */
#include "nonlinear/interface/rekry_solver.h"

/* Whether coupling_begin has had to move the guess u, to bring it within the bounds. */
static bool was_moved(Solve *solve, const Vec *u)
{
    vec_sum(solve->trial.f, 1, solve->trial.u, -1, u);
    return vec_norm(solve->trial.f) > 0;
}

/* Makes the caller's evaluation the trial point. */
static RekryStatus measure(Solve *solve, const Vec *u, const Vec *value)
{
    vec_copy(solve->trial.u, u);
    if (!value)
        context_check(solve->context, "residual", 1, solve->trial.f);
    else if (solve->problem->fixed_point)
        vec_sum(solve->trial.f, 1, u, -1, value);
    else
        vec_copy(solve->trial.f, value);
    return solve_measure(solve);
}

static RekryStatus take_evaluation(RekrySolver *solver, const Vec *u, const Vec *value, bool first)
{
    Solve *solve = &solver->solve;
    context_count(&solver->context, STAT_RESIDUALS);
    if (first && problem_is_bounded(solve->problem) && was_moved(solve, u))
        return REKRY_CONTINUE;
    RekryStatus outcome = measure(solve, u, value);
    if (solver->ending != REKRY_CONTINUE)
        return outcome == REKRY_OK ? solver->ending : outcome;
    RekryStatus status = coupling_continue(solve, &solver->coupling, outcome);
    if (status == REKRY_CONTINUE || !solve->problem->last_point)
        return status;
    vec_copy(solve->problem->last_point, u);
    if (!last_call_is_owed(solve, &status))
        return status;
    solver->ending = status;
    vec_copy(solve->trial.u, solve->best);
    return REKRY_CONTINUE;
}

static RekryStatus view_evaluation(RekrySolver *solver, N_Vector u, N_Vector value,
                                   bool fixed_point, Vec *point, Vec *result)
{
    Context *context = &solver->context;
    REQUIRE(strategy_couples(&solver->solve, true), &context->message, REKRY_BAD_OPTION,
            "a caller-owned loop needs acceleration.method auto, iqn, iqn-imvj, iqn-ils or aitken");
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
                       fixed_point + 2 * problem_traits(&solver->problem)));

    RekryStatus status = REKRY_OK;
    bool first = !solver->stepping;
    if (first) {
        solver->problem.fixed_point = fixed_point;
        status = solver_begin(solver, &point);
        solver->ending = REKRY_CONTINUE;
        status = status == REKRY_OK ? last_call_prepare(&solver->solve) : status;
        status = status == REKRY_OK ? coupling_open(&solver->solve, &solver->coupling) : status;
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

/* Learns from the caller's last evaluation, and reports its norms, whether or not it is the best.
 */
static RekryStatus settle(RekrySolver *solver, const Vec *u, const Vec *value)
{
    Solve *solve = &solver->solve;
    if (value) {
        context_count(&solver->context, STAT_RESIDUALS);
        TRY(measure(solve, u, value));
        solve->best_norm = solver->context.stats.now[STAT_RESIDUAL_NORM] = solve->trial.true_norm;
        for (int i = 0; i < solver->problem.field_count; i++)
            solver->problem.fields[i].norm = solve->trial.field_norms[i];
    }
    return solver->ending == REKRY_CONTINUE ? coupling_settle(solve, &solver->coupling, value)
                                            : REKRY_OK;
}

RekryStatus rekry_solver_accept(RekrySolver *solver, N_Vector u, N_Vector value)
{
    LIBRARY_MODES;
    Context *context = solver_context(solver);
    TRY(context_admit(context));
    if (!solver->stepping)
        return REKRY_OK;
    Vec point, result;
    bool fixed_point = solver->problem.fixed_point;
    TRY(context_concur(context, view_evaluation(solver, u, value, fixed_point, &point, &result),
                       fixed_point + 2 * !value));
    context->busy = true;
    RekryStatus status = settle(solver, &point, value ? &result : NULL);
    if (status != REKRY_OK)
        return solver_conclude(solver, &point, status);
    message_set(&context->message, status,
                "accepted by the caller after %.0f residual calls: ‖F‖ = %.3g",
                context->stats.now[STAT_RESIDUALS] - context->stats.before[STAT_RESIDUALS],
                solver->solve.best_norm);
    solver_abandon(solver);
    solver_count_carried(solver);
    return context_end_solve(context, status);
}
