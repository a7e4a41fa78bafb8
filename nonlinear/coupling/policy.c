/* When a solve is by coupling, and what becomes of its history when it ends. */
#include "nonlinear/coupling/coupling.h"

#include "core/text.h"

const RekryOption *const coupling_options[] = {&relaxation_option, &reuse_option, NULL};

static const Coupler *const methods[] = {&iqn, &iqn_imvj, &iqn_ils, &aitken};

/* Solves that may be cut short with no headway, before the Jacobian is taken for the cause. */
enum { MAX_FRUITLESS = 10 };

static const Coupler *named_method(const Solve *solve)
{
    for (size_t i = 0; i < sizeof methods / sizeof(const Coupler *); i++)
        if (option_is(&solve->context->options, &acceleration_option, methods[i]->name))
            return methods[i];
    return NULL;
}

bool strategy_couples(const Solve *solve, bool caller_owned)
{
    const Options *options = &solve->context->options;
    const Problem *problem = solve->problem;
    if (option_is(options, &acceleration_option, "auto"))
        return caller_owned || (problem->fixed_point && !problem->jv && !problem->precond &&
                                !option_given(options, &method_option));
    return named_method(solve) != NULL;
}

RekryStatus coupling_open(Solve *solve, Coupling *coupling)
{
    const Coupler *method = named_method(solve);
    return coupling_begin(solve, coupling, method ? method : &iqn);
}

/* A limit that the user has set means "go on to the next time step", and is no failure of ours. */
static bool was_cut_short(const Solve *solve, RekryStatus status)
{
    return status == REKRY_MAX_ITERATIONS &&
           (option_given(&solve->context->options, &max_iterations_option) ||
            solve->context->stats.now[STAT_RESIDUALS] >= solve->problem->residual_limit);
}

/* Whether the next solve should start from nothing, because solves were cheaper so. */
static bool should_rest(CouplingHabits *habits, const Coupling *coupling)
{
    if (coupling->patience == 0) /* it did start so, or the method keeps no account */
        return backoff_rests(&habits->rest) && habits->rest.left > 0;
    if (coupling->iterations < habits->cold_iterations)
        backoff_succeed(&habits->rest);
    if (coupling->iterations <= max_int(5 * habits->cold_iterations / 4, LEAST_PATIENCE))
        return false;
    backoff_fail(&habits->rest);
    return true;
}

/* Notes what a solve from nothing costs, and drops a Jacobian that has led nowhere. */
static void take_stock(Solve *solve, const Coupling *coupling, RekryStatus status)
{
    CouplingHistory *history = &solve->experience->coupling;
    CouplingHabits *habits = &history->habits;
    if (!habits->has_converged)
        habits->cold_iterations =
            min_int(habits->cold_iterations + coupling->iterations, MAX_COLUMNS);
    habits->has_converged |= coupling->iterations > 1 && (status == REKRY_OK || solve->at_rounding);
    bool cut_short = was_cut_short(solve, status);
    habits->fruitless =
        cut_short && coupling->iterations > 1 && solve->best_norm >= solve->first_norm
            ? habits->fruitless + 1
            : 0;
    bool failed = status_allows_retry(status) && !cut_short && !solve->at_rounding;
    if (status == REKRY_OK && should_rest(habits, coupling))
        multivector_free(&history->jacobian);
    if ((failed && coupling->iterations > 1) || habits->fruitless > MAX_FRUITLESS) {
        multivector_free(&history->jacobian);
        space_release(&history->sizes);
        habits->fruitless = 0;
    }
}

static RekryStatus retry(Solve *solve, Coupling *coupling)
{
    Experience *experience = solve->experience;
    Habits before = experience->habits_before;
    int spent = coupling->spent + 1; /* the guess is evaluated again */
    CouplingHabits known = experience->coupling.habits;
    for (int i = 0; coupling->patience > 0 && i < 2; i++) /* it has cost a whole attempt */
        backoff_fail(&known.rest);
    bool by_entry = !coupling->carried;
    solve_forget(solve, by_entry
                            ? "the solve failed; trying again with each entry weighed by its size"
                            : "the solve failed; trying again with nothing carried");
    experience->coupling.habits = (CouplingHabits){.noise = known.noise, .rest = known.rest};
    TRY(coupling_open(solve, coupling));
    coupling->by_entry = by_entry;
    experience->habits_before = before;
    if (option_given(&solve->context->options, &max_iterations_option))
        coupling->spent = spent;
    return REKRY_CONTINUE;
}

RekryStatus coupling_continue(Solve *solve, Coupling *coupling, RekryStatus outcome)
{
    RekryStatus status = coupling_advance(solve, coupling, outcome);
    bool spent = solve->context->stats.now[STAT_RESIDUALS] >= solve->problem->residual_limit;
    if (status == REKRY_CONTINUE && !spent)
        return status;
    status = status == REKRY_CONTINUE ? REKRY_MAX_ITERATIONS : status;
    bool has_cure = coupling->carried || (coupling->uneven && !coupling->by_entry);
    if (has_cure && solve_may_retry(solve, status) && !was_cut_short(solve, status))
        return retry(solve, coupling);
    take_stock(solve, coupling, status);
    return status;
}

RekryStatus coupling_settle(Solve *solve, Coupling *coupling, bool evaluated)
{
    if (evaluated && coupling->trial == TRIAL_STEP && coupling->iterations++ > 0 &&
        coupling->method->learn)
        TRY(coupling->method->learn(solve, coupling));
    take_stock(solve, coupling, REKRY_OK);
    return REKRY_OK;
}

RekryStatus coupling_solve(Solve *solve)
{
    Coupling coupling;
    TRY(coupling_open(solve, &coupling));
    RekryStatus status = REKRY_CONTINUE;
    while (status == REKRY_CONTINUE)
        status = coupling_continue(solve, &coupling, solve_try(solve));
    return status;
}

bool coupling_gives_way(const Solve *solve, RekryStatus status)
{
    const Options *options = &solve->context->options;
    return option_is(options, &acceleration_option, "auto") && solve_may_retry(solve, status) &&
           !option_given(options, &max_iterations_option);
}

void coupling_explain(const Solve *solve, RekryStatus status)
{
    const CouplingHistory *history = &solve->experience->coupling;
    const Stats *stats = &solve->context->stats;
    if (!status_allows_retry(status) || history->cause == CAUSE_UNKNOWN)
        return;
    char cause[256] = "a poor guess or the large entries of u hide small entries that have not "
                      "converged; try a better guess, fields or scaling, or set newton.atol";
    if (history->cause == CAUSE_NOISE)
        text_format(cause, sizeof cause,
                    "the residual is at the level of the noise in the map, about %.1e of ‖u‖; "
                    "tighten the inner solvers, or raise the tolerance",
                    history->habits.noise);
    message_set(&solve->context->message, status,
                "not converged after %.0f residual calls: ‖F‖ = %.3g, tolerance %.3g: %s",
                stats->now[STAT_RESIDUALS] - stats->before[STAT_RESIDUALS], solve->best_norm,
                solve->tolerance, cause);
}
