/* RekrySolver: solves, by callback or in a caller-owned loop. */
#include "nonlinear/interface/rekry_solver.h"

#include <math.h>

static const char *advice_for(const Solve *solve, RekryStatus status)
{
    if (solve->at_rounding)
        return "rounding errors or noise in F are above the tolerance; raise newton.rtol or "
               "newton.atol";
    if (problem_is_bounded(solve->problem) &&
        (status == REKRY_STAGNATED || status == REKRY_BREAKDOWN || status == REKRY_DIVERGED))
        return "the residual stopped falling, so there may be no root nearby within the bounds; "
               "check them, or try a smaller time step or scaling";
    switch (status) {
    case REKRY_MAX_ITERATIONS:
        return "a limit was reached; raise newton.max_iterations, newton.max_linear_iterations or "
               "newton.max_residuals, or try a better guess or a preconditioner";
    case REKRY_STAGNATED:
        return "the residual stopped falling, so there may be no root nearby; try a smaller time "
               "step, scaling, or newton.noise if F holds an inner iteration, and check Jv";
    case REKRY_BREAKDOWN:
        return "the Jacobian or the preconditioner seems singular, so there may be no root nearby; "
               "try another guess, or give the null space";
    case REKRY_DIVERGED:
        return "the iterates diverged, so there may be no root nearby; try a smaller time step";
    case REKRY_REFUSED:
        return "a callback refused every point tried; give bounds, or try a smaller time step";
    default:
        return "every point tried gave NaN or infinity; check the callbacks, give bounds, or try a "
               "smaller time step";
    }
}

static void describe(const Solve *solve, RekryStatus status)
{
    Message *message = &solve->context->message;
    const Stats *stats = &solve->context->stats;
    double calls = stats->now[STAT_RESIDUALS] - stats->before[STAT_RESIDUALS];
    if (isinf(solve->best_excess))
        message_set(message, status, "not converged: %s at the guess; try another guess",
                    status == REKRY_REFUSED ? "the residual callback refused to work"
                                            : "u or the residual is NaN or not finite");
    else if (status == REKRY_OK && solve->best_excess > 1)
        message_set(message, status,
                    "converged: the guess was a root already, and ‖F‖ = %.3g is at the level of "
                    "rounding, though above the tolerance %.3g",
                    solve->best_norm, solve->tolerance);
    else
        message_set(message, status,
                    "%sconverged after %.0f residual calls: ‖F‖ = %.3g, tolerance %.3g%s%s",
                    status == REKRY_OK ? "" : "not ", calls, solve->best_norm, solve->tolerance,
                    status == REKRY_OK ? "" : ": ",
                    status == REKRY_OK ? "" : advice_for(solve, status));
}

static RekryStatus begin(RekrySolver *solver, const Vec *guess)
{
    context_begin_solve(&solver->context);
    TRY(solve_open(&solver->solve, guess));
    TRY(solver_take_snapshot(solver));
    TRY(strategy_begin(&solver->solve));
    return isfinite(vec_norm(guess)) ? REKRY_OK : REKRY_NOT_FINITE;
}

static RekryStatus conclude(RekrySolver *solver, Vec *u, RekryStatus status)
{
    Solve *solve = &solver->solve;
    if (isfinite(solve->best_excess))
        vec_copy(u, solve->best);
    if (status == REKRY_NO_MEMORY) /* a part may have been left half updated */
        solver_forget(solver);
    describe(solve, status);
    solver_abandon(solver);
    solver_count_carried(solver);
    return context_end_solve(&solver->context, status);
}

void solver_abandon(RekrySolver *solver)
{
    solve_close(&solver->solve);
    solver->stepping = false;
}

static RekryStatus view_guess(RekrySolver *solver, N_Vector u, Vec *view)
{
    Context *context = &solver->context;
    REQUIRE(solver->problem.residual, &context->message, REKRY_BAD_ARGUMENT,
            "there is no residual; call rekry_solver_set_residual first");
    return space_view(&context->space, u, "u", view, &context->message);
}

RekryStatus rekry_solver_solve(RekrySolver *solver, N_Vector u)
{
    TRY(solver_admit(solver));
    Vec view;
    TRY(context_concur(&solver->context, view_guess(solver, u, &view),
                       problem_traits(&solver->problem)));
    solver->problem.fixed_point = solver->problem.gives_map;
    RekryStatus status = begin(solver, &view);
    return conclude(solver, &view, status == REKRY_OK ? strategy_solve(&solver->solve) : status);
}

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
    Context *context = solver_context(solver);
    TRY(context_admit(context));
    Vec point, result;
    TRY(context_concur(context, view_evaluation(solver, u, value, fixed_point, &point, &result),
                       fixed_point));

    RekryStatus status = REKRY_OK;
    bool first = !solver->stepping;
    if (first) {
        solver->problem.fixed_point = fixed_point;
        status = begin(solver, &point);
        status = status == REKRY_OK ? coupling_begin(&solver->solve, &solver->coupling) : status;
    }
    context->busy = solver->stepping = true;
    status = status == REKRY_OK ? take_evaluation(solver, &point, value ? &result : NULL, first)
                                : status;
    if (status != REKRY_CONTINUE)
        return conclude(solver, &point, status);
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
