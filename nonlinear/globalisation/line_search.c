/* Backtracking on ‖f‖, after Eisenstat and Walker, "Globally convergent inexact Newton methods". */
#include "nonlinear/newton/newton.h"

#include <math.h>

enum { MAX_BACKTRACKS = 20 };
static const double sufficient_decrease = 1e-4;

/* The minimum of the parabola through ‖f‖² at 0 and t, kept within 0.1 to 0.5 of t. */
static double shorten(double t, double gain, double ratio)
{
    if (isinf(ratio))
        return t / 4;
    double slope = -2 * gain, curvature = ratio * ratio - 1 - slope * t;
    return fmin(fmax(-slope * t * t / (2 * curvature), 0.1 * t), 0.5 * t);
}

/* With `any`, the first point that can be evaluated will do. */
static RekryStatus backtrack(Newton *newton, const Vec *step, double t, bool any)
{
    Solve *solve = newton->solve;
    double norm = solve->point.norm, gain = 1 - newton->linear_norm / norm;
    RekryStatus failure = REKRY_STAGNATED;
    for (int tries = 0; tries <= MAX_BACKTRACKS; tries++) {
        vec_sum(solve->trial.u, 1, solve->point.u, t, step);
        RekryStatus status = solve_try_step(solve);
        if (status != REKRY_OK && !is_bad_point(status))
            return status;
        double ratio = solve->trial.norm / norm;
        if (status == REKRY_OK &&
            (any || (ratio < 1 && ratio <= 1 - sufficient_decrease * t * gain) ||
             solve_excess(solve, &solve->trial) <= 1)) {
            newton->damped = t < 1;
            newton->linear_norm = (1 - t * gain) * norm;
            return REKRY_OK;
        }
        context_count(solve->context, STAT_BACKTRACKS);
        failure = status == REKRY_OK ? REKRY_STAGNATED : status;
        if (status == REKRY_OK && tries >= 2 &&
            rounding_is_likely(solve, 1e6 * t * newton->step_length))
            break;
        t = shorten(t, gain, ratio);
    }
    return failure;
}

RekryStatus line_search_along(Newton *newton, const Vec *step, double start)
{
    return backtrack(newton, step, start, false);
}

static RekryStatus search(Newton *newton, bool any)
{
    SCRATCH(scratch, &newton->solve->context->space);
    Vec *step = NULL;
    TRY(scratch_vector(&scratch, &step));
    TRY(newton_direction(newton, step, 0));
    return backtrack(newton, step, 1, any);
}

static RekryStatus damped_step(Newton *newton)
{
    return search(newton, false);
}

static RekryStatus full_step(Newton *newton)
{
    return search(newton, true);
}

const Globalisation line_search = {"line search", damped_step, .monotone = true};
const Globalisation full_steps = {"full step", full_step, .monotone = false};
