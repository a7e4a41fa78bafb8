#include "nonlinear/strategy/zeros.h"

#include <math.h>

static const double tiny_share = 1e-6;

/* Zeroes the tiny unknowns whose own equations fail or, for equations in another order, those that
 * were zero in the guess. Returns whether there are any. */
static bool place(Solve *solve, double bound, bool by_equation)
{
    Space *space = &solve->context->space;
    double root = sqrt(space->length), tiny = tiny_share * vec_norm(solve->point.u) / root;
    double *u = solve->trial.u->data, zeros[1 + 1] = {0};
    const double *error = solve->trial.f->data, *guess = solve->guess->data;
    vec_copy(solve->trial.u, solve->point.u);
    for (size_t i = 0; i < space->local_length; i++) {
        if (u[i] != 0 && fabs(u[i]) <= tiny &&
            (by_equation ? fabs(error[i]) > bound / root : guess[i] == 0)) {
            u[i] = 0;
            zeros[0]++;
        }
    }
    space_reduce(space, zeros, 1);
    return zeros[0] > 0;
}

RekryStatus zeros_try(Solve *solve, const Vec *row_weight, double bound, bool *moved)
{
    double error = vec_norm(solve->trial.f);
    double allowed = fmax(solve->tolerance, solve->at_rounding ? 2 * solve->point.true_norm : 0);
    *moved = false;
    for (int way = 0; way < 2 && !*moved && row_weight->space->host; way++) {
        if (!place(solve, bound, way == 0))
            continue;
        RekryStatus status = solve_try(solve);
        context_count(solve->context, STAT_CHECKS);
        if (status != REKRY_OK && !is_bad_point(status))
            return status;
        Vec *plain = &row_weight->space->spare;
        problem_unweigh(solve->problem, plain, solve->trial.f);
        *moved = status == REKRY_OK && solve->trial.true_norm <= allowed &&
                 vec_weighted_norm(plain, row_weight) < error;
    }
    if (*moved)
        solve_swap(solve);
    return REKRY_OK;
}
