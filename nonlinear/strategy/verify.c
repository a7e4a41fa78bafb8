#include "nonlinear/strategy/verify.h"

#include "core/text.h"
#include "nonlinear/strategy/zeros.h"

#include <float.h>
#include <math.h>

/* Two probes size a row to within a factor of a few, and one can show that it passes. Weights take
 * more, since their scatter slows a Krylov method. */
enum { CHECK_PROBES = 2, WEIGHT_PROBES = 6 };

/* Scales serve for later solves too, until those have made this many calls. */
enum { CALLS_PER_PROBE = 30 };

/* The check allows this much more than rtol, for the scatter and for rows that differ by nature.
 * Going on aims well inside it. */
static const double slack = 100, loosest = 0.1, aim = 0.03;

enum { MAX_ALARMS = 100, ZERO_ROUNDS = 3 };

/* Of F beside its terms, in each equation. */
static const double rounding = 200 * DBL_EPSILON;

/* What ‖e‖ must reach, given its value at the guess. Beside 1, the fourth root of the length lies
 * between one bad equation among many and all of them alike. */
static double bound_for(const Solve *solve, double at_guess)
{
    double rtol = option_real(&solve->context->options, &rtol_option);
    double root = sqrt(solve->context->space.length);
    return fmax(fmax(fmin(slack * rtol, loosest), rtol) * fmin(at_guess, sqrt(root)),
                rounding * root);
}

static bool is_exempt(const Solve *solve)
{
    const Options *options = &solve->context->options;
    return !option_flag(options, &verify_option) ||
           solve->point.true_norm <= option_real(options, &atol_option);
}

typedef struct {
    double error, at_guess, bound;
} Verdict;

/* Leaves e in the trial point's f. */
static Verdict judge(Solve *solve, const Vec *row_weight)
{
    Vec *error = solve->trial.f;
    solve->trial.norm = INFINITY;
    problem_unweigh(solve->problem, error, solve->point.f);
    vec_pointwise(error, error, POINTWISE_PRODUCT, row_weight);
    double at_guess = solve->first_f ? vec_weighted_norm(solve->first_f, row_weight) : 0;
    return (Verdict){vec_norm(error), at_guess, bound_for(solve, at_guess)};
}

/* Probes until the iterate passes, if `may_stop`, or for `probes` calls. */
static RekryStatus measure(Solve *solve, Vec *size, int probes, bool may_stop, Verdict *verdict)
{
    Experience *experience = solve->experience;
    SCRATCH(scratch, size->space);
    Vec *terms = NULL;
    TRY(scratch_vector(&scratch, &terms));
    TRY(scales_of_unknowns(solve, size));
    vec_fill(terms, 0);
    experience->habits.scales_credit = 0;
    experience_replace_scales(experience);
    TRY(block_resize(&experience->row_scales, size->space, DOUBLE, 1));
    Vec *row_weight = block_last(&experience->row_scales);
    vec_fill(row_weight, 1);
    for (int probe = 1; probe <= probes; probe++) {
        TRY(scales_probe(solve, size, terms));
        TRY(scales_invert(row_weight, terms));
        *verdict = judge(solve, row_weight);
        experience->habits.scales_credit = CALLS_PER_PROBE * min_int(probe, CHECK_PROBES);
        if (may_stop && verdict->error <= verdict->bound)
            break;
    }
    return REKRY_OK;
}

/* Kept scales can pass only a solve that has stayed near its guess, since J is then much as it was.
 */
static bool passes_on_kept_scales(Solve *solve)
{
    const double near = 0.3;
    Experience *experience = solve->experience;
    const Stats *stats = &solve->context->stats;
    experience->habits.scales_credit -= stats->now[STAT_RESIDUALS] - stats->before[STAT_RESIDUALS];
    if (experience->row_scales.count == 0 || experience->habits.scales_credit < 0 ||
        solve->alarms > 0)
        return false;
    Verdict verdict = judge(solve, block_last(&experience->row_scales));
    vec_sum(solve->trial.u, 1, solve->point.u, -1, solve->guess);
    return verdict.error <= verdict.bound &&
           verdict.at_guess <= near * sqrt(solve->context->space.length) &&
           problem_length(solve->problem, solve->trial.u) <=
               near * problem_length(solve->problem, solve->point.u);
}

static RekryStatus adopt_scales(Solve *solve, Verdict *verdict)
{
    Block *weights = &solve->experience->weights;
    SCRATCH(scratch, &solve->context->space);
    Vec *size = NULL;
    TRY(scratch_vector(&scratch, &size));
    carried_free(&solve->engine->carried); /* it was learned under the old weights */
    approximation_forget_pace(&solve->engine->matrix);
    TRY(measure(solve, size, WEIGHT_PROBES, false, verdict));
    TRY(block_resize(weights, size->space, DOUBLE, 2));
    vec_copy(weights->columns[WEIGHT_OF_F], block_last(&solve->experience->row_scales));
    TRY(scales_for_differences(solve, size));
    TRY(scales_invert(weights->columns[WEIGHT_OF_U], size));
    solve->experience->habits.rounding_floor = solve->experience->habits.curvature = 0;
    solve->largest_length = solve->tuned_step = 0;
    solve->norm_limit = INFINITY;
    problem_unweigh(solve->problem, solve->point.f, solve->point.f);
    TRY(weights_build(solve));
    return problem_measure(solve->problem, &solve->point);
}

RekryStatus verify_adopt_scales(Solve *solve)
{
    Verdict verdict;
    TRY(adopt_scales(solve, &verdict));
    verify_aim(solve);
    solve_rank_anew(solve);
    return REKRY_OK;
}

void verify_aim(Solve *solve)
{
    if (solve->experience->weights.count > 0 && solve->first_f)
        solve->norm_limit =
            fmax(aim * 10 *
                     bound_for(solve, vec_weighted_norm(solve->first_f, solve->problem->f_weight)),
                 bound_for(solve, 0));
}

static RekryStatus examine(Solve *solve, Verdict *verdict)
{
    SCRATCH(scratch, &solve->context->space);
    Vec *size = NULL;
    TRY(scratch_vector(&scratch, &size));
    TRY(measure(solve, size, CHECK_PROBES, true, verdict));
    bool moved = true; /* one zero can uncover another */
    for (int round = 0; round < ZERO_ROUNDS && moved && verdict->error > verdict->bound; round++) {
        TRY(zeros_try(solve, block_last(&solve->experience->row_scales), verdict->bound, &moved));
        if (moved)
            TRY(measure(solve, size, CHECK_PROBES, true, verdict));
    }
    return REKRY_OK;
}

RekryStatus verify_root(Solve *solve)
{
    if (is_exempt(solve) || passes_on_kept_scales(solve))
        return REKRY_OK;
    Verdict verdict;
    solve->unverified = true;
    TRY(examine(solve, &verdict));
    /* A near miss needs only a little more of the same. */
    bool near_miss =
        verdict.error <= slack * verdict.bound && !solve->at_rounding && solve->alarms == 0;
    if (verdict.error > verdict.bound && !near_miss)
        TRY(adopt_scales(solve, &verdict));
    solve->unverified = !(verdict.error <= verdict.bound);
    if (!solve->unverified) {
        solve->norm_limit = INFINITY;
        solve_rank_anew(solve);
        return REKRY_OK;
    }
    context_decide(
        solve->context,
        near_miss
            ? "met the tolerance, but not the check; going on"
            : "met the tolerance, but not the check; going on with each equation at its own scale");
    if (++solve->alarms > MAX_ALARMS)
        return REKRY_STAGNATED;
    solve->at_rounding = false;
    solve->norm_limit =
        solve->point.norm * fmax(aim * verdict.bound, bound_for(solve, 0) / 2) / verdict.error;
    solve_rank_anew(solve);
    return REKRY_CONTINUE;
}

/* The worst equation on the rank that reads the message, and the worst field. */
static void name_the_worst(Solve *solve, Vec *error)
{
    const Space *space = error->space;
    const double *e = error->data;
    char entry[128] = "some equations";
    size_t worst = 0, count = 0;
    if (problem_worst_entry(error, &worst) && e[worst] != 0) {
        for (size_t i = 0; i < space->local_length; i++)
            count += i != worst && fabs(e[i]) > fabs(e[worst]) / 10;
        text_format(entry, sizeof entry,
                    count ? "%sentry %zu (off by %.2g of its terms) and %zu more"
                          : "%sentry %zu (off by %.2g of its terms)",
                    space->distributed ? "this rank's " : "", worst, fabs(e[worst]), count);
    }
    const char *field = problem_worst_field(solve->problem, error);
    text_format(solve->unsolved, sizeof solve->unsolved, field ? "%s, most in field %s" : "%s",
                entry, field);
}

RekryStatus verify_shortfall(Solve *solve, RekryStatus status)
{
    solve->unverified |= isfinite(solve->norm_limit) && solve->best_norm <= solve->tolerance;
    if (!solve->unverified || !status_allows_retry(status))
        return status;
    text_format(solve->unsolved, sizeof solve->unsolved, "some equations");
    SCRATCH(scratch, &solve->context->space);
    Vec *noise = NULL;
    double relative = 0;
    Verdict verdict;
    TRY(scratch_vector(&scratch, &noise));
    RekryStatus measured = solve_return_to_best(solve);
    measured =
        measured == REKRY_OK ? measure(solve, noise, CHECK_PROBES, true, &verdict) : measured;
    measured = measured == REKRY_OK ? noise_measure(solve, noise, &relative) : measured;
    if (measured != REKRY_OK)
        return status_is_fatal(measured) ? measured : status;

    Vec *error = noise;
    vec_scale(noise, NOISE_MARGIN, noise);
    rounding_leave_unexplained(solve, error);
    vec_pointwise(error, error, POINTWISE_PRODUCT, block_last(&solve->experience->row_scales));
    double limit = solve->norm_limit;
    solve->norm_limit = INFINITY;
    if (vec_norm(error) <= verdict.bound && solve_excess(solve, &solve->point) <= 1) {
        solve->unverified = false;
        solve_rank_anew(solve);
        return REKRY_OK;
    }
    solve->norm_limit = limit;
    name_the_worst(solve, error);
    return status;
}
