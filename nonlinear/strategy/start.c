#include "nonlinear/strategy/start.h"

#include <math.h>

static const RekryOption depth_option = {
    "predictor.depth",
    REKRY_OPTION_INTEGER,
    "12",
    .plain = "0",
    .min = 0,
    .max = PREDICTOR_MAX_DEPTH,
    .help = "Earlier solves used to improve the guess of a Newton solve; 0 is off."};

const RekryOption *const start_options[] = {&depth_option, NULL};

/* A prediction is trusted if the last ones gained this much, unless its residual is this many times
 * the last start's. */
static const double trusted_decades = 0.6, surprise = 10;

int start_depth(const Solve *solve)
{
    return (int)space_share(&solve->context->options, &depth_option, 0,
                            solve->context->space.limit / 8);
}

static RekryStatus try_guess(Solve *solve)
{
    vec_copy(solve->trial.u, solve->guess);
    TRY(solve_try(solve));
    solve->guess_norm = solve->experience->habits.reference_norm = solve->trial.true_norm;
    return REKRY_OK;
}

RekryStatus start_from_guess(Solve *solve)
{
    TRY(try_guess(solve));
    solve_set_tolerance(solve, solve->guess_norm);
    return solve_accept(solve, "guess");
}

/* A trusted prediction spares the call at the guess, unless the tolerance needs that call. */
RekryStatus start_from_prediction(Solve *solve)
{
    const Habits *habits = &solve->experience->habits;
    SCRATCH(scratch, &solve->context->space);
    Vec *shift = NULL;
    double decades = 0;
    TRY(scratch_vector(&scratch, &shift));
    TRY(predictor_predict(&solve->experience->predictor, shift, &decades));
    RekryStatus status = REKRY_CONTINUE;
    if (decades >= trusted_decades &&
        solve_ignores_reference(solve, surprise * habits->reference_norm))
        solve_set_tolerance(solve, 0);
    else if ((status = start_from_guess(solve)) != REKRY_CONTINUE || decades == 0)
        return status;

    engine_remove_null_part(solve->engine, shift); /* the null space may have changed */
    vec_sum(solve->trial.u, 1, solve->guess, 1, shift);
    status = solve_try(solve);
    if (status != REKRY_OK && !is_bad_point(status))
        return status;
    if (isinf(solve->point.norm) &&
        (status != REKRY_OK || solve->trial.true_norm > surprise * habits->start_norm)) {
        solve_swap(solve); /* accepting the guess swaps the prediction back */
        if ((status = start_from_guess(solve)) != REKRY_CONTINUE)
            return status;
    }
    solve->predicted = solve->trial.norm < solve->point.norm;
    context_count(solve->context, solve->predicted ? STAT_PREDICTIONS : STAT_PREDICTIONS_REJECTED);
    if (solve->predicted)
        return solve_accept(solve, "prediction");
    context_decide(solve->context, "rejected the prediction, which was worse than the guess");
    return REKRY_CONTINUE;
}

/* Whether F has changed sign shortly before the root, on the way from the guess. Then there is a
 * nearer root, with a fold in between. */
static RekryStatus has_crossed(Solve *solve, bool guess_at_hand, bool *crossed)
{
    const double shortly = 0.05;
    if (!guess_at_hand)
        TRY(try_guess(solve));
    solve_swap(solve);
    vec_sum(solve->trial.u, shortly, solve->guess, 1 - shortly, solve->best);
    TRY(solve_try(solve));
    *crossed = vec_dot(solve->trial.f, solve->point.f) < 0;
    return REKRY_OK;
}

/* Two signs of the right branch cost nothing. Beyond a fold J changes sign, so the inverse model's
 * step would have gone uphill. And to cross a quadratic fold, the correction per residual must more
 * than double from one solve to the next. */
RekryStatus start_check_branch(Solve *solve)
{
    bool blind = solve->guess_norm == 0;
    if (!(solve->predicted || solve->extrapolated) || solve->at_rounding ||
        (blind && (solve->confirmed || solve->iteration == 1)))
        return REKRY_OK;
    vec_sum(solve->trial.u, 1, solve->best, -1, solve->guess);
    double length = problem_length(solve->problem, solve->trial.u);
    bool crossed = false;
    RekryStatus status = blind ? try_guess(solve) : REKRY_OK;
    if (status == REKRY_OK &&
        length > 2 * solve->experience->habits.compliance * solve->guess_norm &&
        solve->guess_norm > 100 * solve->tolerance)
        status = has_crossed(solve, blind, &crossed);
    if (status < 0)
        return status;
    if (!crossed)
        return REKRY_OK;
    context_count(solve->context, STAT_RETRIES);
    context_decide(solve->context, "the root lies beyond a fold; going back to the guess");
    solve->predicted = false;
    solve->best_excess = solve->point.norm = INFINITY;
    return REKRY_CONTINUE;
}

RekryStatus start_record(Solve *solve)
{
    Vec *correction = solve->trial.u, *error = solve->trial.f;
    vec_sum(correction, 1, solve->best, -1, solve->guess);
    double *compliance = &solve->experience->habits.compliance;
    if (solve->guess_norm > 0) /* it rises at once, and falls slowly */
        *compliance =
            fmax(problem_length(solve->problem, correction) / solve->guess_norm, 0.8 * *compliance);
    if (solve->predicted) {
        double decades = 0;
        TRY(predictor_predict(&solve->experience->predictor, error, &decades));
        vec_add(error, -1, correction);
        decades = log10(vec_norm(correction) / vec_norm(error));
        solve->context->stats.now[STAT_PREDICTED_DECADES] += isfinite(decades) ? decades : 0;
    }
    return start_depth(solve) > 0 ? predictor_record(&solve->experience->predictor, correction)
                                  : REKRY_OK;
}
