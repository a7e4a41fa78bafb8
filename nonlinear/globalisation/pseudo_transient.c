/* Pseudo-transient continuation follows u′ = ∓F(u), in scaled units, by linearly implicit Euler
 * steps which grow into Newton's. It can climb out of a local minimum of ‖F‖. Kelley and Keyes,
 * "Convergence analysis of pseudo-transient continuation"; the step follows the error of the
 * linearisation. */
#include "nonlinear/newton/newton.h"

#include <math.h>

enum { MAX_REJECTIONS = 20 };
static const double wanted_error = 0.3, largest_error = 0.9;

/* The first 1/Δt is the size of J along F, with the sign that makes the flow stable there. */
static RekryStatus first_shift(Newton *newton, Vec *direction, Vec *image)
{
    Solve *solve = newton->solve;
    Jacobian jacobian = jacobian_at(solve);
    vec_copy(direction, solve->point.f);
    if (solve->problem->u_weight)
        vec_pointwise(direction, direction, POINTWISE_QUOTIENT, solve->problem->u_weight);
    operator_apply(jacobian_operator(&jacobian), image, direction);
    newton->shift = copysign(vec_norm(image) / solve->point.norm, vec_dot(image, solve->point.f));
    if (isnormal(newton->shift))
        return REKRY_OK;
    RekryStatus failure = newton->shift == 0 ? REKRY_BREAKDOWN : REKRY_NOT_FINITE;
    newton->shift = 0;
    return space_take_fault(&solve->context->space, failure);
}

/* ‖F(u + s) + s/Δt‖/‖F(u)‖: what the step leaves of the implicit Euler equation. */
static double euler_error(const Newton *newton, Vec *step)
{
    const Solve *solve = newton->solve;
    if (solve->problem->u_weight)
        vec_pointwise(step, step, POINTWISE_PRODUCT, solve->problem->u_weight);
    vec_sum(step, newton->shift, step, 1, solve->trial.f);
    return vec_norm(step) / solve->point.norm;
}

static RekryStatus step(Newton *newton)
{
    Solve *solve = newton->solve;
    SCRATCH(scratch, &solve->context->space);
    Vec *direction = NULL;
    TRY(scratch_vector(&scratch, &direction));
    if (newton->shift == 0) {
        SCRATCH(briefly, &solve->context->space);
        Vec *image = NULL;
        TRY(scratch_vector(&briefly, &image));
        TRY(first_shift(newton, direction, image));
    }
    RekryStatus status = REKRY_OK;
    for (int tries = 0; tries < MAX_REJECTIONS; tries++) {
        status = newton_direction(newton, direction, newton->shift);
        if (status == REKRY_OK) {
            vec_sum(solve->trial.u, 1, solve->point.u, 1, direction);
            status = solve_try_step(solve);
        }
        if (status_is_fatal(status) || status == REKRY_MAX_ITERATIONS)
            return status;
        double error = status == REKRY_OK ? euler_error(newton, direction) : INFINITY;
        if (error <= largest_error ||
            (status == REKRY_OK && solve_excess(solve, &solve->trial) <= 1)) {
            newton->shift *= fmin(fmax(sqrt(error / wanted_error), 0.1), 2);
            newton->damped = tries > 0;
            return REKRY_OK;
        }
        context_count(solve->context, STAT_BACKTRACKS);
        newton->shift *= 4;
    }
    return status == REKRY_OK ? REKRY_STAGNATED : status;
}

const Globalisation pseudo_transient = {"pseudo-transient", step, .monotone = false};
