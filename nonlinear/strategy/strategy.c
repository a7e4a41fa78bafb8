#include "nonlinear/strategy/strategy.h"

#include "nonlinear/strategy/start.h"

#include <math.h>

static const RekryOption globalisation_option = {
    "newton.globalisation",
    REKRY_OPTION_WORD,
    "auto",
    .plain = "line-search",
    .words = "auto|line-search|trust-region|pseudo-transient|none",
    .help = "How Newton's steps are kept safe. auto starts with the line search and falls back on "
            "the others, each from the guess."};

const RekryOption *const strategy_options[] = {&globalisation_option, NULL};

/* In the order of the option's words. */
static const Globalisation *const first_choice[] = {&line_search, &line_search, &trust_region,
                                                    &pseudo_transient, &full_steps};

typedef struct {
    const Globalisation *globalisation;
    bool rescaled;
    const char *decision;
} Fallback;

/* On discretised PDEs, pseudo-time is both the likeliest to succeed and the cheapest. */
static const Fallback fallbacks[] = {
    {&pseudo_transient, false, "falling back on pseudo-transient continuation"},
    {&trust_region, false, "falling back on a trust region"},
    {&line_search, true, "falling back on each unknown scaled by its own size"},
    {&full_steps, false, "falling back on undamped Newton steps"}};

RekryStatus strategy_begin(Solve *solve)
{
    TRY(predictor_commit(&solve->experience->predictor, start_depth(solve)));
    experience_mark(solve->experience);
    return REKRY_OK;
}

/* Newton with all that was learned, from a start that gave `status`. */
static RekryStatus iterate(Solve *solve, RekryStatus status)
{
    const Options *options = &solve->context->options;
    Habits *habits = &solve->experience->habits;
    if (status == REKRY_OK || status == REKRY_CONTINUE)
        habits->start_norm = solve->point.true_norm;
    if (status != REKRY_CONTINUE)
        return status;
    TRY(weights_update(solve, true));
    if (solve->point.norm <= habits->rounding_floor && (status = rounding_test(solve)) <= 0)
        return status;
    habits->rounding_floor = 0;
    Accelerate accelerate = option_is(options, &acceleration_option, "auto")     ? model_accelerate
                            : option_is(options, &acceleration_option, "washio") ? washio_accelerate
                                                                                 : NULL;
    return newton_iterate(solve, first_choice[option_word(options, &globalisation_option)],
                          accelerate);
}

static RekryStatus solve_with_all_that_is_known(Solve *solve)
{
    TRY(iterate(solve, start_from_prediction(solve)));
    RekryStatus status = start_check_branch(solve);
    return status == REKRY_CONTINUE ? iterate(solve, start_from_guess(solve)) : status;
}

static RekryStatus retry(Solve *solve, Fallback fallback)
{
    solve_forget(solve, fallback.decision);
    solve->cold = true;
    solve->experience->habits.rescaled = fallback.rescaled;
    TRY(weights_build(solve));
    RekryStatus status = start_from_guess(solve);
    status =
        status == REKRY_CONTINUE ? newton_iterate(solve, fallback.globalisation, NULL) : status;
    solve->experience->habits.rescaled = fallback.rescaled && status == REKRY_OK;
    return status;
}

/* An attempt that made headway may have stalled because the unknowns came to differ in size, as the
 * guess could not show. Scaling gets past that, but then pins the ones that have to grow again. */
static RekryStatus resume(Solve *solve, bool rescaled)
{
    solve_forget(solve, rescaled
                            ? "going on from the best iterate, with each unknown scaled by its size"
                            : "going on from the best iterate, with the usual scaling");
    TRY(rescaled ? weights_by_entry(solve, solve->best) : weights_build(solve));
    vec_copy(solve->trial.u, solve->best);
    TRY(solve_try(solve));
    RekryStatus status = solve_accept(solve, "best");
    return status == REKRY_CONTINUE ? newton_iterate(solve, &line_search, NULL) : status;
}

/* The first failure is the one reported: it is the one that the user's options produced. */
static RekryStatus fall_back(Solve *solve, RekryStatus first)
{
    const Options *options = &solve->context->options;
    if (!option_is(options, &globalisation_option, "auto") ||
        (first == REKRY_MAX_ITERATIONS && option_given(options, &max_iterations_option)))
        return first;
    RekryStatus status = first;
    for (size_t i = 0; i < sizeof fallbacks / sizeof *fallbacks && solve_may_retry(solve, status);
         i++)
        status = retry(solve, fallbacks[i]);
    double before = solve->first_norm;
    for (int i = 0; i < 2 && solve->best_norm < before / 2 && solve_may_retry(solve, status); i++) {
        before = solve->best_norm;
        status = resume(solve, i == 0);
    }
    return !status_allows_retry(status) || solve->at_rounding ? status : first;
}

static RekryStatus solve_by_coupling(Solve *solve)
{
    RekryStatus status = coupling_solve(solve);
    if (!coupling_gives_way(solve, status))
        return status;
    return fall_back(solve,
                     retry(solve, (Fallback){&line_search, false, "falling back on Newton"}));
}

RekryStatus strategy_solve(Solve *solve)
{
    const Options *options = &solve->context->options;
    Experience *experience = solve->experience;
    TRY(engine_begin(solve->engine, true, option_is(options, &acceleration_option, "washio")));
    if (strategy_couples(solve, false))
        return solve_by_coupling(solve);
    coupling_history_free(&experience->coupling, &experience->secants);
    int depth = start_depth(solve);
    solve->reserved = depth > 0 ? depth + 1 - experience->predictor.corrections.count : 0;

    bool textbook = carried_dimension(&solve->engine->carried) == 0 &&
                    !engine_model(solve->engine) && !experience->habits.rescaled &&
                    !option_is(options, &acceleration_option, "washio");
    bool fresh = carried_dimension(&solve->engine->carried) == 0;
    RekryStatus status = solve_with_all_that_is_known(solve);
    bool out_of_steps = status == REKRY_MAX_ITERATIONS && fresh;
    if ((solve->predicted || !(textbook || out_of_steps)) && solve_may_retry(solve, status))
        status =
            retry(solve, (Fallback){first_choice[option_word(options, &globalisation_option)],
                                    false, "the solve failed; trying again with nothing carried"});
    status = fall_back(solve, status);
    return status == REKRY_OK ? start_record(solve) : status;
}
