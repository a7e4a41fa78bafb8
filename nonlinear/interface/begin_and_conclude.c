/* RekrySolver: how every solve begins, and how its outcome is told. */
#include "nonlinear/interface/rekry_solver.h"

#include <math.h>

static const char *advice_for(const Solve *solve, RekryStatus status)
{
    if (solve->at_rounding)
        return "rounding errors or noise in F are above the tolerance; raise newton.rtol or "
               "newton.atol";
    if (solve->linear_solves_failed)
        return "the linear solves did not converge; give a preconditioner, or a better one, or the "
               "Jacobian's pattern, or raise linear.restart or newton.max_linear_iterations";
    if (problem_is_bounded(solve->problem) &&
        (status == REKRY_STAGNATED || status == REKRY_BREAKDOWN || status == REKRY_DIVERGED))
        return "the residual stopped falling, so there may be no root nearby within the bounds; "
               "check them, or try a smaller time step or scaling";
    switch (status) {
    case REKRY_MAX_ITERATIONS:
        return "a limit was reached; raise newton.max_iterations, newton.max_linear_iterations or "
               "newton.max_residuals, or try a better guess or stronger preconditioning";
    case REKRY_STAGNATED:
        return "the residual stopped falling, so there may be no root nearby; try a smaller time "
               "step or another guess, and check Jv if you gave one";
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
    else if (status != REKRY_OK && solve->unsolved[0])
        message_set(message, status,
                    "not converged after %.0f residual calls: ‖F‖ = %.3g; the relative tolerance "
                    "%.3g was met only beside larger equations or a poor guess; unsolved: %s. Try "
                    "another guess, or set newton.atol if ‖F‖ is small enough",
                    calls, solve->best_norm, solve->tolerance, solve->unsolved);
    else if (status != REKRY_OK && solve->at_rounding && solve->noise_level > 0)
        message_set(message, status,
                    "not converged after %.0f residual calls: ‖F‖ = %.3g, tolerance %.3g: rounding "
                    "or noise in F was measured at %.1e, so u is a root as far as F can tell; "
                    "raise newton.rtol or newton.atol",
                    calls, solve->best_norm, solve->tolerance, solve->noise_level);
    else
        message_set(message, status,
                    "%sconverged after %.0f residual calls: ‖F‖ = %.3g, tolerance %.3g%s%s",
                    status == REKRY_OK ? "" : "not ", calls, solve->best_norm, solve->tolerance,
                    status == REKRY_OK ? "" : ": ",
                    status == REKRY_OK ? "" : advice_for(solve, status));
}

RekryStatus solver_begin(RekrySolver *solver, const Vec *guess)
{
    context_begin_solve(&solver->context);
    TRY(solve_open(&solver->solve, guess));
    TRY(weights_build(&solver->solve));
    TRY(solver_take_snapshot(solver));
    TRY(strategy_begin(&solver->solve));
    return isfinite(vec_norm(guess)) ? REKRY_OK : REKRY_NOT_FINITE;
}

RekryStatus solver_conclude(RekrySolver *solver, Vec *u, RekryStatus status)
{
    Solve *solve = &solver->solve;
    if (isfinite(solve->best_excess))
        vec_copy(u, solve->best);
    if (status == REKRY_NO_MEMORY) /* a part may have been left half updated */
        solver_forget(solver);
    describe(solve, status);
    coupling_explain(solve, status);
    solver_abandon(solver);
    solver_count_carried(solver);
    return context_end_solve(&solver->context, status);
}
