#include "nonlinear/strategy/strategy.h"

#include "nonlinear/strategy/cures.h"
#include "nonlinear/strategy/start.h"
#include "nonlinear/strategy/verify.h"

static const RekryOption globalisation_option = {
    "newton.globalisation",
    REKRY_OPTION_WORD,
    "auto",
    .plain = "line-search",
    .words = "auto|line-search|trust-region|pseudo-transient|none",
    .help = "How Newton's steps are kept safe. auto is a line search that lets ‖F‖ rise where that "
            "is the way, and falls back on the others if the steps are what fails."};
static const RekryOption effort_option = {
    "newton.effort", REKRY_OPTION_WORD, "thorough", .words = "thorough|quick",
    .help = "quick gives up at the first sign of failure, and tries no other globalisation: for a "
            "caller that would rather cut its time step."};

const RekryOption *const strategy_options[] = {&globalisation_option, &effort_option, NULL};

/* In the order of the option's words. */
static const Globalisation *const first_choice[] = {&watched_search, &line_search, &trust_region,
                                                    &pseudo_transient, &full_steps};

RekryStatus strategy_begin(Solve *solve)
{
    TRY(predictor_commit(&solve->experience->predictor, start_depth(solve)));
    experience_mark(solve->experience);
    solve->experience->habits.noise /= 2; /* it is measured again if it is still there */
    return REKRY_OK;
}

/* Newton with all that was learned, from a start that gave `status`. */
static RekryStatus converge_as_usual(Solve *solve, RekryStatus status, Attempt *attempt)
{
    Habits *habits = &solve->experience->habits;
    if (status == REKRY_OK || status == REKRY_CONTINUE)
        habits->start_norm = solve->point.true_norm;
    if (status != REKRY_CONTINUE)
        return attempt_converge(solve, status, attempt);
    TRY(weights_update(solve, true));
    verify_aim(solve);
    solve_rank_anew(solve);
    status = solve->point.norm <= habits->rounding_floor ? rounding_test(solve) : REKRY_CONTINUE;
    if (status > 0) {
        habits->rounding_floor = 0;
        status = REKRY_CONTINUE;
    }
    return attempt_converge(solve, status, attempt);
}

static RekryStatus try_as_usual(Solve *solve, Attempt *attempt)
{
    TRY(converge_as_usual(solve, start_from_prediction(solve), attempt));
    RekryStatus status = start_check_branch(solve);
    return status == REKRY_CONTINUE ? converge_as_usual(solve, start_from_guess(solve), attempt)
                                    : status;
}

static Attempt first_attempt(const Options *options)
{
    bool free_hand = option_is(options, &globalisation_option, "auto");
    return (Attempt){first_choice[option_word(options, &globalisation_option)],
                     option_is(options, &acceleration_option, "auto")     ? model_accelerate
                     : option_is(options, &acceleration_option, "washio") ? washio_accelerate
                                                                          : NULL,
                     .quick = option_is(options, &effort_option, "quick"),
                     .may_change_course = free_hand,
                     .impatient = free_hand && !option_given(options, &max_iterations_option),
                     .may_ask_for_scales = free_hand};
}

static RekryStatus solve_by_coupling(Solve *solve, Attempt newton)
{
    Experience *experience = solve->experience;
    /* What Newton has left would crowd out the pairs. */
    approximation_free(&solve->engine->matrix, solve->context);
    block_free(&experience->row_scales);
    block_free(&experience->setup_point);
    RekryStatus status = coupling_solve(solve);
    if (coupling_gives_way(solve, status) && !newton.quick)
        status = cures_try(solve, newton, status, true);
    block_free(&experience->weights); /* coupling finds its own */
    return status;
}

static RekryStatus solve_by_newton(Solve *solve, Attempt attempt)
{
    Experience *experience = solve->experience;
    coupling_history_free(&experience->coupling, &experience->secants);
    int depth = start_depth(solve);
    solve->reserved = depth > 0 ? depth + 1 - experience->predictor.corrections.count : 0;
    preconditioner_begin(solve);
    bool carried = carried_dimension(&solve->engine->carried) > 0 ||
                   experience->weights.count > 0 || experience->habits.noise > 0;

    RekryStatus status = try_as_usual(solve, &attempt);
    bool bold = solve->accelerated || attempt.accelerate == washio_accelerate || attempt.rose;
    bool to_blame =
        carried || solve->predicted || (bold && status != REKRY_MAX_ITERATIONS && !attempt.quick);
    status = cures_try(solve, attempt, status, to_blame);
    return status == REKRY_OK ? start_record(solve) : status;
}

RekryStatus strategy_solve(Solve *solve)
{
    Attempt attempt = first_attempt(&solve->context->options);
    TRY(engine_begin(solve->engine, true, attempt.accelerate == washio_accelerate));
    return strategy_couples(solve, false) ? solve_by_coupling(solve, attempt)
                                          : solve_by_newton(solve, attempt);
}
