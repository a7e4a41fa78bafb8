#include "nonlinear/strategy/strategy.h"

#include "nonlinear/strategy/start.h"
#include "nonlinear/strategy/verify.h"

#include <math.h>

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

static RekryStatus start_with_scales(Solve *solve)
{
    TRY(solve_return_to_best(solve));
    TRY(verify_adopt_scales(solve));
    return REKRY_CONTINUE;
}

/* Whether the iteration has stopped for want of scales: for its differences, or because the norm is
 * at rounding while a field within it is not. */
static bool needs_scales(const Solve *solve, const Attempt *attempt, RekryStatus status)
{
    return status == REKRY_STAGNATED && !solve->problem->reweighed &&
           (attempt->asks_for_scales ||
            (solve->at_rounding && solve->point.true_norm <= solve->tolerance));
}

/* Newton, from a start that gave `status`, until a root passes the check. */
static RekryStatus converge(Solve *solve, RekryStatus status, Attempt *attempt)
{
    if (status == REKRY_OK)
        status = verify_root(solve);
    while (status == REKRY_CONTINUE) {
        status = newton_iterate(solve, attempt);
        if (status == REKRY_OK) {
            status = verify_root(solve);
        } else if (needs_scales(solve, attempt, status)) {
            context_decide(solve->context,
                           "going on with each equation and unknown at its own scale");
            if (solve->at_rounding)
                solve_rank_anew(solve);
            solve->at_rounding = false;
            status = start_with_scales(solve);
        }
    }
    return verify_shortfall(solve, status);
}

/* The same with all that was learned. */
static RekryStatus converge_as_usual(Solve *solve, RekryStatus status, Attempt *attempt)
{
    Habits *habits = &solve->experience->habits;
    if (status == REKRY_OK || status == REKRY_CONTINUE)
        habits->start_norm = solve->point.true_norm;
    if (status != REKRY_CONTINUE)
        return converge(solve, status, attempt);
    TRY(weights_update(solve, true));
    verify_aim(solve);
    solve_rank_anew(solve);
    status = solve->point.norm <= habits->rounding_floor ? rounding_test(solve) : REKRY_CONTINUE;
    if (status > 0) {
        habits->rounding_floor = 0;
        status = REKRY_CONTINUE;
    }
    return converge(solve, status, attempt);
}

static RekryStatus try_as_usual(Solve *solve, Attempt *attempt)
{
    TRY(converge_as_usual(solve, start_from_prediction(solve), attempt));
    RekryStatus status = start_check_branch(solve);
    return status == REKRY_CONTINUE ? converge_as_usual(solve, start_from_guess(solve), attempt)
                                    : status;
}

/* What a failure may be put down to. Noise and rounding have no cure, and end the solve. */
enum {
    CARRIED = 1,       /* the attempt leant on what earlier solves had left */
    LINEAR_SOLVES = 2, /* they fell short, so the steps were not Newton's */
    MATRIX = 4,        /* the same, under the sparse Jacobian */
    STEPS = 8,         /* they were Newton's, and led nowhere */
    CHEAP_STEPS = 32,  /* the same, on a system so small that more can be tried */
    SHORT_STEPS = 16   /* they led on, but only when cut very short */
};

typedef struct {
    int causes;
    RekryStatus (*start)(Solve *solve);
    const Globalisation *globalisation; /* or NULL for the first choice */
    const char *decision;
} Cure;

static RekryStatus start_afresh(Solve *solve)
{
    if (!solve->unverified && solve->experience->weights.count > 0) {
        block_free(&solve->experience->weights);
        solve->norm_limit = INFINITY;
        TRY(weights_build(solve));
    }
    return start_from_guess(solve);
}

static RekryStatus start_from_best(Solve *solve)
{
    TRY(solve_return_to_best(solve));
    return REKRY_CONTINUE;
}

/* Where J is nearly singular, a Krylov method's inexact steps can be better than exact ones. */
static RekryStatus start_without_matrix(Solve *solve)
{
    solve->matrix_allowed = false;
    return start_afresh(solve);
}

/* Each is tried once at most, in this order, if it suits the latest failure. */
static const Cure cures[] = {
    {SHORT_STEPS, start_from_best, &pseudo_transient,
     "the steps are too short; going on in pseudo-time"},
    {CARRIED, start_afresh, NULL, "the solve failed; trying again with nothing carried"},
    {LINEAR_SOLVES | MATRIX | STEPS, start_with_scales, &line_search,
     "going on from the best iterate, with each equation and unknown at its own scale"},
    {MATRIX | CHEAP_STEPS, start_without_matrix, &line_search,
     "trying again without the sparse Jacobian"},
    {STEPS, start_afresh, &pseudo_transient, "falling back on pseudo-transient continuation"},
    {STEPS, start_afresh, &trust_region, "falling back on a trust region"},
    {STEPS, start_afresh, &full_steps, "falling back on undamped Newton steps"},
    {CHEAP_STEPS, start_with_scales, &trust_region,
     "going on from the best iterate, with a trust region"}};

static int diagnose(const Solve *solve, const Attempt *attempt, RekryStatus status)
{
    const Options *options = &solve->context->options;
    if (!option_is(options, &globalisation_option, "auto") || attempt->quick ||
        (status == REKRY_MAX_ITERATIONS && option_given(options, &max_iterations_option)))
        return 0;
    int steps = solve->context->space.length <= SMALL_SYSTEM && !is_bad_point(status)
                    ? STEPS | CHEAP_STEPS
                    : STEPS;
    return attempt->crawled                  ? steps | SHORT_STEPS
           : !attempt->linear_solves_failed  ? steps
           : preconditioner_is_matrix(solve) ? MATRIX
                                             : LINEAR_SOLVES;
}

/* The failure that is reported is the last with the user's own globalisation. */
static RekryStatus try_cures(Solve *solve, Attempt first, RekryStatus status, bool carried)
{
    RekryStatus reported = status;
    int causes = diagnose(solve, &first, status) | (carried ? CARRIED : 0);
    solve->linear_solves_failed = first.linear_solves_failed;
    const Stats *stats = &solve->context->stats;
    double calls = stats->now[STAT_MATVECS] - stats->before[STAT_MATVECS] +
                   stats->now[STAT_BACKTRACKS] - stats->before[STAT_BACKTRACKS];
    for (size_t i = 0; i < sizeof cures / sizeof *cures && solve_may_retry(solve, status); i++) {
        const Cure *cure = &cures[i];
        if (!(cure->causes & causes))
            continue;
        Attempt attempt = {cure->globalisation ? cure->globalisation : first.globalisation,
                           .quick = first.quick,
                           .patience = causes & STEPS && cure->globalisation ? 300 + calls : 0};
        double before = solve->best_norm;
        solve_forget(solve, cure->decision);
        solve->cold = !(cure->causes & SHORT_STEPS);
        solve->experience->coupling.cause = CAUSE_UNKNOWN;
        if (solve->cold)
            preconditioner_begin(solve);
        status = converge(solve, cure->start(solve), &attempt);
        if (causes & STEPS ? !cure->globalisation
                           : causes == CARRIED || solve->best_norm < before / 2) {
            causes = diagnose(solve, &attempt, status);
            reported = status;
            solve->linear_solves_failed = attempt.linear_solves_failed;
        }
    }
    return !status_allows_retry(status) || solve->at_rounding ? status : reported;
}

RekryStatus strategy_solve(Solve *solve)
{
    const Options *options = &solve->context->options;
    Experience *experience = solve->experience;
    bool washio = option_is(options, &acceleration_option, "washio");
    Attempt attempt = {first_choice[option_word(options, &globalisation_option)],
                       option_is(options, &acceleration_option, "auto") ? model_accelerate
                       : washio                                         ? washio_accelerate
                                                                        : NULL,
                       .quick = option_is(options, &effort_option, "quick"),
                       .may_ask_for_scales = option_is(options, &globalisation_option, "auto")};
    attempt.impatient =
        attempt.may_ask_for_scales && !option_given(options, &max_iterations_option);
    TRY(engine_begin(solve->engine, true, washio));
    if (strategy_couples(solve, false)) {
        approximation_free(&solve->engine->matrix,
                           solve->context); /* it would crowd out the pairs */
        block_free(&experience->row_scales);
        block_free(&experience->setup_point);
        RekryStatus status = coupling_solve(solve);
        if (coupling_gives_way(solve, status) && !attempt.quick)
            status = try_cures(solve, attempt, status, true);
        block_free(&experience->weights); /* coupling finds its own */
        return status;
    }
    coupling_history_free(&experience->coupling, &experience->secants);
    int depth = start_depth(solve);
    solve->reserved = depth > 0 ? depth + 1 - experience->predictor.corrections.count : 0;

    preconditioner_begin(solve);
    bool carried = carried_dimension(&solve->engine->carried) > 0 ||
                   experience->weights.count > 0 || experience->habits.noise > 0;
    RekryStatus status = try_as_usual(solve, &attempt);
    bool bold = (solve->accelerated || washio || attempt.rose) && status != REKRY_MAX_ITERATIONS &&
                !attempt.quick;
    status = try_cures(solve, attempt, status,
                       (carried || solve->predicted || bold) && !attempt.crawled);
    return status == REKRY_OK ? start_record(solve) : status;
}
