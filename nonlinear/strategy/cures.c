#include "nonlinear/strategy/cures.h"

#include "nonlinear/strategy/start.h"
#include "nonlinear/strategy/verify.h"

#include <math.h>

/* A cure for the steps may make this many more calls without headway than the first attempt took.
 */
enum { PATIENCE = 300 };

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
           (attempt->complaint == MIXED_UNITS ||
            (solve->at_rounding && solve->point.true_norm <= solve->tolerance));
}

RekryStatus attempt_converge(Solve *solve, RekryStatus status, Attempt *attempt)
{
    if (status == REKRY_OK)
        status = verify_root(solve);
    while (status == REKRY_CONTINUE) {
        status = newton_iterate(solve, attempt);
        if (status == REKRY_OK) {
            status = verify_root(solve);
        } else if (attempt->complaint == OUTGROWN_SCALES) {
            TRY(verify_adopt_scales(solve));
            status = REKRY_CONTINUE;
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

/* Measured scales stay while the check needs them. */
static RekryStatus drop_scales(Solve *solve)
{
    if (solve->unverified || solve->experience->weights.count == 0)
        return REKRY_OK;
    block_free(&solve->experience->weights);
    solve->norm_limit = INFINITY;
    return weights_build(solve);
}

static RekryStatus start_afresh(Solve *solve)
{
    TRY(drop_scales(solve));
    return start_from_guess(solve);
}

static RekryStatus start_from_best(Solve *solve)
{
    if (solve->cold)
        TRY(drop_scales(solve));
    TRY(solve_return_to_best(solve));
    return REKRY_CONTINUE;
}

/* Where J is nearly singular, a Krylov method's inexact steps can be better than exact ones. */
static RekryStatus start_without_matrix(Solve *solve)
{
    solve->matrix_allowed = false;
    return start_afresh(solve);
}

/* What a failure may be put down to. Noise and rounding have no cure, and end the solve. */
enum {
    CARRIED = 1,       /* the attempt leant on what earlier solves had left */
    LINEAR_SOLVES = 2, /* they fell short, so the steps were not Newton's */
    MATRIX = 4,        /* the same, under the sparse Jacobian */
    STEPS = 8,         /* the steps were Newton's, and led nowhere */
    SHORT_STEPS = 16,  /* or they led on, but only when cut very short */
    CHEAP_STEPS = 32   /* and the system is so small that more can be tried */
};

typedef struct {
    const char *decision;
    RekryStatus (*start)(Solve *solve);
    const Globalisation *globalisation; /* or NULL for the first attempt's */
    int causes;
    bool climbs; /* it may raise ‖F‖ for long, which a small system can afford */
} Cure;

/* Each is tried once at most, in this order, if it suits the cause. */
static const Cure cures[] = {
    {"the steps are too short; going on in pseudo-time", start_from_best, &pseudo_transient,
     SHORT_STEPS},
    {"the solve failed; trying again with nothing carried", start_afresh, NULL, CARRIED},
    {"going on from the best iterate, with each equation and unknown at its own scale",
     start_with_scales, &line_search, LINEAR_SOLVES | MATRIX | STEPS},
    {"trying again without the sparse Jacobian", start_without_matrix, &line_search,
     MATRIX | CHEAP_STEPS},
    {"falling back on pseudo-transient continuation", start_afresh, &pseudo_transient, STEPS,
     .climbs = true},
    {"falling back on a trust region", start_afresh, &trust_region, STEPS},
    {"falling back on undamped Newton steps", start_afresh, &full_steps, STEPS},
    {"going on from the best iterate, with a trust region", start_with_scales, &trust_region,
     CHEAP_STEPS},
    {"going on from the best iterate, with the usual scaling", start_from_best, &trust_region,
     CHEAP_STEPS}};

static int diagnose(const Solve *solve, const Attempt *attempt, RekryStatus status)
{
    if (!attempt->may_change_course || attempt->quick ||
        (status == REKRY_MAX_ITERATIONS &&
         option_given(&solve->context->options, &max_iterations_option)))
        return 0;
    bool crawled = attempt->complaint == CRAWLING;
    if (attempt->linear_solves_failed && !crawled)
        return preconditioner_is_matrix(solve) ? MATRIX : LINEAR_SOLVES;
    bool cheap = solve->context->space.length <= SMALL_SYSTEM && !is_bad_point(status);
    return STEPS | (crawled ? SHORT_STEPS : 0) | (cheap ? CHEAP_STEPS : 0);
}

static RekryStatus apply(Solve *solve, const Cure *cure, Attempt *attempt)
{
    solve_forget(solve, cure->decision);
    solve->experience->coupling.cause = CAUSE_UNKNOWN;
    solve->cold = cure->causes != SHORT_STEPS;
    if (solve->cold)
        preconditioner_begin(solve);
    return attempt_converge(solve, cure->start(solve), attempt);
}

/* A cure shows a new cause only if it has got past the old one. The failure that is reported is the
 * one that showed the last cause. */
RekryStatus cures_try(Solve *solve, Attempt first, RekryStatus status, bool carried)
{
    const Stats *stats = &solve->context->stats;
    double calls = stats->now[STAT_MATVECS] - stats->before[STAT_MATVECS] +
                   stats->now[STAT_BACKTRACKS] - stats->before[STAT_BACKTRACKS];
    int causes =
        diagnose(solve, &first, status) | (carried && first.complaint != CRAWLING ? CARRIED : 0);
    RekryStatus reported = status;
    solve->linear_solves_failed = first.linear_solves_failed;
    for (size_t i = 0; i < sizeof cures / sizeof *cures && solve_may_retry(solve, status); i++) {
        const Cure *cure = &cures[i];
        if (!(cure->causes & causes))
            continue;
        bool afresh = cure->causes == CARRIED, for_steps = causes & STEPS && !afresh;
        bool climbs = cure->climbs && causes & CHEAP_STEPS;
        Attempt attempt = {afresh ? first.globalisation : cure->globalisation, .quick = first.quick,
                           .patience = for_steps && !climbs ? PATIENCE + calls : 0,
                           .climbs_freely = climbs, .may_change_course = first.may_change_course};
        double before = solve->best_norm;
        status = apply(solve, cure, &attempt);
        if (!for_steps && (causes == CARRIED || causes & STEPS || solve->best_norm < before / 2)) {
            causes = diagnose(solve, &attempt, status);
            reported = status;
            solve->linear_solves_failed = attempt.linear_solves_failed;
        }
    }
    return !status_allows_retry(status) || solve->at_rounding ? status : reported;
}
