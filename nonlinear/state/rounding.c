/* The one exception to the tolerance: a guess that is a root already, as at a steady state.
 *
 * Rounding u alone changes F by about ε·‖J·(±u)‖, which one difference measures. */
#include "nonlinear/state/iterates.h"

#include <float.h>
#include <math.h>

/* Relative, in each entry. A longer probe would mistake curvature for slope, and a shorter one a
 * jump in F for rounding. */
static const double probe_size = 1024 * DBL_EPSILON;
static const double floor_in_roundings = 8; /* F's own arithmetic rounds too */
static const double small_step = 1e-7;

/* A guess counts as a root if it was right to about half the digits, as the result of an earlier
 * solve is, and the iteration has since taken it to the floor. */
static const double guess_residual_in_floors = 1e8, guess_distance = 1e-4;

bool rounding_is_likely(Solve *solve, double step_length)
{
    return step_length <= small_step * problem_length(solve->problem, solve->point.u);
}

bool rounding_hides(const Solve *solve, const Vec *step)
{
    return problem_length(solve->problem, step) <=
           floor_in_roundings * DBL_EPSILON * problem_length(solve->problem, solve->point.u);
}

/* At the floor the residual is noise, so its signs make a rough direction. */
void rounding_place_probe(Solve *solve)
{
    Vec *probe = solve->trial.u, *work = solve->trial.f;
    vec_abs(work, solve->point.f);
    vec_fill(probe, DBL_MIN);
    vec_add(work, 1, probe);
    vec_pointwise(probe, solve->point.f, POINTWISE_QUOTIENT, work);
    vec_pointwise(probe, probe, POINTWISE_PRODUCT, solve->point.u);
    vec_sum(probe, probe_size, probe, 1, solve->point.u);
    problem_clip(solve->problem, probe);
}

void rounding_leave_unexplained(Solve *solve, Vec *floor)
{
    Vec *work = solve->trial.u;
    vec_abs(work, solve->point.f);
    vec_sum(floor, 1, work, -1, floor);
    vec_fill(work, 0);
    vec_pointwise(floor, floor, POINTWISE_MAX, work);
    problem_unweigh(solve->problem, floor, floor);
}

/* The floor of one sensitive equation can outweigh the residual of all others, and explains none.
 */
bool rounding_explains(Solve *solve, Vec *floor)
{
    const double nearly_all = 0.95;
    if (!(solve->point.norm <= vec_norm(floor)))
        return false;
    rounding_leave_unexplained(solve, floor);
    return vec_weighted_norm(floor, solve->problem->f_scale) <= nearly_all * solve->point.true_norm;
}

RekryStatus rounding_judge(Solve *solve)
{
    const Point *point = &solve->point;
    Vec *change = solve->trial.f;
    if (isinf(solve->trial.norm))
        return REKRY_CONTINUE;
    solve->trial.norm = INFINITY;
    vec_add(change, -1, point->f);
    vec_abs(change, change);
    vec_scale(change, floor_in_roundings * DBL_EPSILON / probe_size, change);
    double level = vec_norm(change);
    return rounding_explains(solve, change) ? rounding_conclude(solve, level) : REKRY_CONTINUE;
}

RekryStatus rounding_conclude(Solve *solve, double level)
{
    const Point *point = &solve->point;
    Vec *change = solve->trial.f;
    solve->at_rounding = true;
    solve->experience->habits.rounding_floor = level;
    vec_sum(change, 1, point->u, -1, solve->guess);
    bool guess_was_root =
        solve->first_norm / point->true_norm * point->norm <= guess_residual_in_floors * level &&
        vec_weighted_norm(change, solve->problem->u_scale) <=
            guess_distance * vec_weighted_norm(point->u, solve->problem->u_scale);
    return guess_was_root ? REKRY_OK : REKRY_STAGNATED;
}

RekryStatus rounding_test(Solve *solve)
{
    rounding_place_probe(solve);
    RekryStatus status = solve_try(solve);
    return status == REKRY_OK || is_bad_point(status) ? rounding_judge(solve) : status;
}
