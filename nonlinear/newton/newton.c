#include "nonlinear/newton/newton.h"

#include "nonlinear/state/scales.h"

#include <math.h>

/* An attempt makes headway while its least residual falls by this share in so many steps. Where the
 * residual may rise, it has more steps to come down again. */
enum { STALL_STEPS = 12, CLIMBING_STEPS = 60, QUICK_STEPS = 6 };
static const double stall_gain = 0.01, quick_gain = 0.1;
static const double divergence = 1e12;

/* A line search crawls if this many steps are cut to below this share, with no full one between. */
enum { CRAWLING_STEPS = 3 };
static const double crawl = 0.1;

/* Noise can be to blame only for a step that is shorter than this share of the iterate. */
static const double short_step = 9e-4;

enum { MAX_RESCUES = 3 };

/* Noise or poor differences may be to blame for poor steps. They are checked after a failure, and
 * ever more rarely otherwise. If the differences change, the iteration goes on. */
static RekryStatus review_differences(Newton *newton, RekryStatus status)
{
    Solve *solve = newton->solve;
    int count = ++newton->poor_steps;
    bool failed = status != REKRY_CONTINUE, changed = false, noisy = false;
    if (failed ? newton->rescues++ >= (newton->attempt->quick ? 1 : MAX_RESCUES)
               : count == 1 || (count & (count - 1)) != 0)
        return status;
    /* At a root of zero a short step only looks like noise, so the step is checked first. */
    RekryStatus tuned = newton->by_factors ? REKRY_OK : jacobian_tune(solve, &changed);
    if (status_is_fatal(tuned))
        return tuned;
    if (failed ||
        newton->step_length <= short_step * problem_length(solve->problem, solve->point.u)) {
        RekryStatus verdict = noise_review(solve, &noisy);
        changed |= noisy;
        if (verdict != REKRY_CONTINUE)
            return verdict;
    }
    if (changed) /* what was learned from the poor products would spoil the good ones */
        carried_free(&solve->engine->carried);
    newton->radius = changed ? 0 : newton->radius;
    newton->shift = changed && failed ? 0 : newton->shift;
    return changed ? REKRY_CONTINUE : status;
}

/* A step that fails under a stale preconditioner is tried again with a fresh one, and one from the
 * factors alone with the true Jacobian. */
static RekryStatus find_point(Newton *newton)
{
    const Globalisation *globalisation = newton->attempt->globalisation;
    newton->doubts_factors = false;
    RekryStatus status = globalisation->step(newton);
    if (status_allows_retry(status) &&
        !rounding_is_likely(newton->solve, 1e6 * newton->step_length) &&
        preconditioner_expire(newton->solve))
        status = globalisation->step(newton);
    newton->doubts_factors = status_allows_retry(status) && newton->by_factors;
    return newton->doubts_factors ? globalisation->step(newton) : status;
}

static RekryStatus complain(Newton *newton, Complaint complaint)
{
    newton->attempt->complaint = complaint;
    return REKRY_STAGNATED;
}

/* One length serves for a whole difference, so unknowns in mixed units need weights. */
static RekryStatus look_for_mixed_units(Newton *newton)
{
    Solve *solve = newton->solve;
    Attempt *attempt = newton->attempt;
    if (!attempt->may_ask_for_scales || solve->problem->reweighed || solve->problem->jv)
        return REKRY_OK;
    attempt->may_ask_for_scales = false;
    bool mixed = false;
    TRY(scales_are_mixed(solve, &mixed));
    return mixed ? complain(newton, MIXED_UNITS) : REKRY_OK;
}

static RekryStatus take_step(Newton *newton)
{
    Solve *solve = newton->solve;
    double norm_before = solve->point.norm;
    context_count(solve->context, STAT_NEWTON_ITERATIONS);
    newton->step_length = INFINITY;
    newton->fraction = 1;
    RekryStatus status = find_point(newton);
    if (status_is_fatal(status))
        return status;
    newton->swift = false;
    if (status == REKRY_OK) {
        newton->steps++;
        newton->ever_damped |= newton->damped;
        newton->attempt->steps++;
        newton->norm_before = norm_before;
        solve->experience->habits.setup_age += solve->experience->habits.setup_age > 0;
        status = solve_accept(solve, newton->attempt->globalisation->name);
        forcing_observe(newton);
        newton->swift = newton->close && !newton->damped && !newton->anchor.u &&
                        solve->point.norm < norm_before / 4;
        if (status != REKRY_CONTINUE || solve->point.norm < norm_before / 2)
            return status;
    }
    if (newton->fraction < crawl)
        preconditioner_hasten_matrix(solve);
    if (!rounding_is_likely(solve, newton->step_length))
        TRY(look_for_mixed_units(newton));
    if (status == REKRY_CONTINUE && solve->point.norm > 2 * norm_before)
        return status;
    bool stuck = status != REKRY_CONTINUE && isinf(newton->step_length);
    RekryStatus verdict = stuck || rounding_is_likely(solve, newton->step_length)
                              ? rounding_test(solve)
                              : REKRY_CONTINUE;
    return verdict == REKRY_CONTINUE ? review_differences(newton, status) : verdict;
}

/* The last time that the attempt made headway. */
typedef struct {
    double first_norm, norm, work;
    int round;
} Headway;

static double work_so_far(const Solve *solve)
{
    const double *counts = solve->context->stats.now;
    return fmax(counts[STAT_RESIDUALS], counts[STAT_MATVECS]);
}

/* From an overshoot, however high, Newton comes down by a steady factor. */
static bool is_descending(const Newton *newton)
{
    return newton->solve->point.norm < newton->norm_before / 2;
}

/* Linear solves that fall short will do so again, so their pace must be enough for the steps left.
 */
static bool is_held_up_by_linear_solves(Newton *newton, int steps_left)
{
    const Solve *solve = newton->solve;
    bool quick = newton->attempt->quick;
    double foreseen = (quick ? 1 : steps_left) * log(newton->norm_before / solve->point.norm);
    bool too_slow = newton->fell_short && foreseen < log(solve_excess(solve, &solve->point));
    newton->held_up = too_slow ? newton->held_up + 1 : 0;
    return newton->held_up > !quick;
}

static bool is_crawling(Newton *newton)
{
    newton->short_steps = newton->fraction < crawl ? newton->short_steps + 1
                          : newton->damped         ? newton->short_steps
                                                   : 0;
    return newton->attempt->impatient && newton->short_steps >= CRAWLING_STEPS;
}

static bool has_stalled(const Newton *newton, Headway *headway, int round)
{
    const Attempt *attempt = newton->attempt;
    bool monotone = attempt->globalisation->monotone;
    double norm = newton->solve->point.norm, work = work_so_far(newton->solve);
    if (norm < (1 - (attempt->quick ? quick_gain : stall_gain)) * headway->norm)
        *headway = (Headway){headway->first_norm, norm, work, round};
    else
        headway->round += is_descending(newton) && !monotone;
    if (attempt->patience > 0 && work - headway->work > attempt->patience)
        return true;
    int steps = attempt->quick ? QUICK_STEPS : monotone ? STALL_STEPS : CLIMBING_STEPS;
    return round - headway->round >= steps && !newton->anchor.u && !attempt->climbs_freely;
}

/* Measured weights say nothing of unknowns that were zero then, and have grown far since. */
static bool has_outgrown_scales(const Newton *newton)
{
    const double far = 1e3;
    const Solve *solve = newton->solve;
    return solve->problem->reweighed && solve->point.true_norm <= solve->first_norm &&
           problem_length(solve->problem, solve->point.u) >
               far * sqrt(solve->context->space.length);
}

static RekryStatus judge_headway(Newton *newton, Headway *headway, int round, int steps_left)
{
    if (!is_descending(newton) && newton->norm_before > divergence * headway->first_norm)
        return REKRY_DIVERGED;
    if (is_held_up_by_linear_solves(newton, steps_left))
        return REKRY_STAGNATED;
    if (is_crawling(newton))
        return complain(newton, CRAWLING);
    if (has_stalled(newton, headway, round))
        return REKRY_STAGNATED;
    return has_outgrown_scales(newton) ? complain(newton, OUTGROWN_SCALES) : REKRY_CONTINUE;
}

RekryStatus newton_iterate(Solve *solve, Attempt *attempt)
{
    Newton newton = {.solve = solve, .attempt = attempt};
    int most = option_int(&solve->context->options, &max_iterations_option);
    Headway headway = {solve->point.norm, solve->point.norm, work_so_far(solve)};
    attempt->complaint = NO_COMPLAINT;
    RekryStatus status = REKRY_CONTINUE;
    for (int round = 1; status == REKRY_CONTINUE; round++) {
        if (attempt->steps >= most)
            status = REKRY_MAX_ITERATIONS;
        else if (attempt->accelerate)
            status = attempt->accelerate(&newton);
        if (status == REKRY_CONTINUE)
            status = take_step(&newton);
        if (status == REKRY_CONTINUE)
            status = judge_headway(&newton, &headway, round, most - attempt->steps);
    }
    attempt->linear_solves_failed = newton.fell_short;
    secants_free(&newton.history);
    space_release(&newton.anchor.u);
    space_release(&newton.anchor.f);
    if (!status_is_fatal(status)) /* what is carried, and saved, is for J itself */
        TRY(preconditioner_shift(solve, 0));
    return status;
}
