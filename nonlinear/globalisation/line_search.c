/* Backtracking on ‖f‖, after Eisenstat and Walker, "Globally convergent inexact Newton methods".
 *
 * ‖f‖ depends on how the equations are scaled, and a good step may raise it a thousandfold. So the
 * watched search has two more ways to take a step. Under a preconditioner M close to J it takes one
 * that lowers ‖M⁻¹f‖: the natural test of Deuflhard, "Newton Methods for Nonlinear Problems".
 * Otherwise it lets ‖f‖ rise for a few steps, and goes back if they fail: Chamberlain, Powell,
 * Lemaréchal and Pedersen, "The watchdog technique for forcing convergence". */
#include "nonlinear/newton/newton.h"

#include <math.h>

enum { MAX_BACKTRACKS = 20, QUICK_BACKTRACKS = 6, EXCURSION_STEPS = 8 };
static const double sufficient_decrease = 1e-4;

/* More than this is an overshoot into growth that Newton would take many steps to undo. */
static const double highest_rise = 1e5;

typedef enum { FALLING_NORM, WATCHED, ANY_POINT } Test;

/* The minimum of the parabola through ‖f‖² at 0 and t, kept within 0.1 to 0.5 of t. */
static double shorten(double t, double gain, double ratio)
{
    if (isinf(ratio))
        return t / 4;
    double slope = -2 * gain, curvature = ratio * ratio - 1 - slope * t;
    return fmin(fmax(-slope * t * t / (2 * curvature), 0.1 * t), 0.5 * t);
}

/* ‖M⁻¹f‖ at the trial point, over that at the iterate, which *before keeps. */
static RekryStatus natural_ratio(Solve *solve, double *before, double *ratio)
{
    SCRATCH(scratch, &solve->context->space);
    Point trial = solve->trial;
    Vec *z = NULL, *workspace = NULL;
    TRY(scratch_vector(&scratch, &z));
    TRY(scratch_vector(&scratch, &workspace));
    solve->trial.f = workspace;
    if (*before == 0) {
        operator_apply(preconditioner_operator(solve), z, solve->point.f);
        *before = problem_length(solve->problem, z);
    }
    operator_apply(preconditioner_operator(solve), z, trial.f);
    *ratio = problem_length(solve->problem, z) / *before;
    solve->trial = trial;
    RekryStatus fault = space_take_fault(z->space, REKRY_OK);
    return is_bad_point(fault) ? REKRY_OK : fault;
}

static void copy_point(Point *to, const Point *from)
{
    Vec *u = to->u, *f = to->f;
    *to = *from;
    vec_copy(to->u = u, from->u);
    vec_copy(to->f = f, from->f);
}

static void release_anchor(Newton *newton)
{
    space_release(&newton->anchor.u);
    space_release(&newton->anchor.f);
}

/* Whether the watchdog lets the full step raise ‖f‖. The first rise drops an anchor, and all later
 * steps must stay well below it. */
static RekryStatus allows_rise(Newton *newton, bool *allowed)
{
    Solve *solve = newton->solve;
    Space *space = &solve->context->space;
    if (newton->watchdog == WATCHDOG_UNASKED)
        newton->watchdog =
            backoff_rests(&solve->experience->habits.rising) ? WATCHDOG_STRICT : WATCHDOG_LENIENT;
    /* Coming down takes tight linear solves, which are a poor bet late in a hard, slow solve. */
    bool promising =
        !newton->ever_damped && (newton->steps < 2 || newton->close || newton->anchor.u);
    double highest = newton->anchor.u ? newton->peak / 2 : highest_rise * solve->point.norm;
    *allowed = newton->watchdog == WATCHDOG_LENIENT && promising && solve->trial.norm <= highest &&
               solve->trial.norm > solve->point.norm &&
               !rounding_is_likely(solve, newton->step_length);
    if (!*allowed || newton->anchor.u)
        return REKRY_OK;
    TRY(space_acquire(space, DOUBLE, &newton->anchor.u));
    TRY(space_acquire(space, DOUBLE, &newton->anchor.f));
    copy_point(&newton->anchor, &solve->point);
    newton->excursion = 0;
    newton->peak = solve->trial.norm;
    return REKRY_OK;
}

static RekryStatus backtrack(Newton *newton, const Vec *step, double t, Test test)
{
    Solve *solve = newton->solve;
    double norm = solve->point.norm, gain = 1 - newton->linear_norm / norm, natural_before = 0;
    int most = newton->attempt && newton->attempt->quick ? QUICK_BACKTRACKS : MAX_BACKTRACKS;
    RekryStatus failure = REKRY_STAGNATED;
    for (int tries = 0; tries <= most; tries++) {
        vec_sum(solve->trial.u, 1, solve->point.u, t, step);
        RekryStatus status = solve_try_step(solve);
        if (status != REKRY_OK && !is_bad_point(status))
            return status;
        double ratio = solve->trial.norm / norm, natural = INFINITY;
        bool good =
            status == REKRY_OK &&
            (test == ANY_POINT || (ratio < 1 && ratio <= 1 - sufficient_decrease * t * gain) ||
             solve_excess(solve, &solve->trial) <= 1);
        if (!good && status == REKRY_OK && test == WATCHED) {
            if (t == 1)
                TRY(allows_rise(newton, &good));
            if (!good && !newton->anchor.u && newton->close && preconditioner_is_fresh(solve) &&
                !rounding_is_likely(solve, newton->step_length))
                TRY(natural_ratio(solve, &natural_before, &natural));
            good = good || natural <= 1 - t / 2;
            newton->attempt->rose |= good;
        }
        if (good) {
            newton->damped = t < 1;
            newton->fraction = t;
            newton->linear_norm = (1 - t * gain) * norm;
            return REKRY_OK;
        }
        context_count(solve->context, STAT_BACKTRACKS);
        failure = status == REKRY_OK ? REKRY_STAGNATED : status;
        if (status == REKRY_OK && tries >= 2 &&
            rounding_is_likely(solve, 1e6 * t * newton->step_length))
            break;
        t = shorten(t, gain, fmin(ratio, fmax(natural, 1)));
    }
    return failure;
}

RekryStatus line_search_along(Newton *newton, const Vec *step, double start)
{
    return backtrack(newton, step, start, FALLING_NORM);
}

static RekryStatus search(Newton *newton, Test test)
{
    SCRATCH(scratch, &newton->solve->context->space);
    Vec *step = NULL;
    TRY(scratch_vector(&scratch, &step));
    TRY(newton_direction(newton, step, 0));
    return backtrack(newton, step, 1, test);
}

static RekryStatus watched_step(Newton *newton)
{
    Solve *solve = newton->solve;
    Backoff *rising = &solve->experience->habits.rising;
    RekryStatus status = newton->anchor.u && ++newton->excursion > EXCURSION_STEPS
                             ? REKRY_STAGNATED
                             : search(newton, WATCHED);
    if (!newton->anchor.u || status_is_fatal(status))
        return status;
    bool lost = status != REKRY_OK || (newton->excursion > 0 &&
                                       (newton->damped || solve->trial.norm > newton->peak / 2) &&
                                       solve->trial.norm >= newton->anchor.norm);
    if (lost) {
        context_decide(solve->context, "going back to where the residual was allowed to rise");
        copy_point(&solve->trial, &newton->anchor);
        backoff_fail(rising);
        newton->watchdog = WATCHDOG_STRICT;
        newton->damped = true;
        release_anchor(newton);
    } else if (solve->trial.norm < newton->anchor.norm) {
        backoff_succeed(rising);
        release_anchor(newton);
    }
    return REKRY_OK;
}

static RekryStatus damped_step(Newton *newton)
{
    return search(newton, FALLING_NORM);
}

/* Nothing takes a full step back, so the differences are checked before the first overshoot. */
static RekryStatus full_step(Newton *newton)
{
    Solve *solve = newton->solve;
    SCRATCH(scratch, &solve->context->space);
    Vec *step = NULL;
    TRY(scratch_vector(&scratch, &step));
    TRY(newton_direction(newton, step, 0));
    TRY(backtrack(newton, step, 1, ANY_POINT));
    if (solve->trial.norm <= highest_rise * solve->point.norm || solve->problem->jv ||
        newton->by_factors || newton->overshot)
        return REKRY_OK;
    newton->overshot = true;
    bool changed = false;
    TRY(jacobian_tune(solve, &changed));
    if (changed) {
        carried_free(&solve->engine->carried);
        TRY(newton_direction(newton, step, 0));
    }
    return backtrack(newton, step, 1, ANY_POINT);
}

const Globalisation watched_search = {"line search", watched_step, .monotone = true};
const Globalisation line_search = {"line search", damped_step, .monotone = true};
const Globalisation full_steps = {"full step", full_step, .monotone = false};
