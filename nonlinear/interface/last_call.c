/* RekrySolver: the guarantee that the last evaluation was at the answer. Two coupled solvers keep
 * the state of their last call, and go on from it to the next time step. */
#include "nonlinear/interface/rekry_solver.h"

#include <math.h>

static const RekryOption last_call_option = {
    "newton.last_call", REKRY_OPTION_WORD, "anywhere", .words = "anywhere|answer",
    .help = "answer ensures that the last residual call of a solve, converged or not, was at the u "
            "that it returns. That costs a call where it would not have been."};

const RekryOption *const last_call_options[] = {&last_call_option, NULL};

RekryStatus last_call_prepare(Solve *solve)
{
    Context *context = solve->context;
    Problem *problem = solve->problem;
    if (option_is(&context->options, &last_call_option, "anywhere"))
        return REKRY_OK;
    problem->residual_limit =
        fmax(problem->residual_limit - 1, context->stats.now[STAT_RESIDUALS] + 1);
    TRY(space_acquire(&context->space, DOUBLE, &problem->last_point));
    vec_copy(problem->last_point, solve->guess);
    return REKRY_OK;
}

bool last_call_is_owed(Solve *solve, RekryStatus *status)
{
    Vec *last = solve->problem->last_point;
    if (!last || *status < 0 || isinf(solve->best_excess))
        return false;
    vec_add(last, -1, solve->best);
    double distance = vec_norm(last);
    RekryStatus fault = space_take_fault(last->space, REKRY_OK);
    if (fault != REKRY_OK) { /* which has made that norm NaN */
        *status = fault < 0 || *status != REKRY_OK ? fault : *status;
        distance = vec_norm(last);
    }
    return *status >= 0 && distance != 0;
}

RekryStatus last_call_make(Solve *solve, RekryStatus status)
{
    if (!last_call_is_owed(solve, &status))
        return status;
    solve->problem->residual_limit = INFINITY;
    problem_residual(solve->problem, solve->trial.f, solve->best);
    bool finite = isfinite(vec_norm(solve->trial.f));
    return finite ? status : space_take_fault(&solve->context->space, REKRY_NOT_FINITE);
}
