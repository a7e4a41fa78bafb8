#include "nonlinear/newton/user_setup.h"

#include <math.h>

static const RekryOption lag_option = {
    "preconditioner.lag",
    REKRY_OPTION_INTEGER,
    "auto",
    .plain = "10",
    .words = "auto",
    .min = 1,
    .max = 1e9,
    .help = "Newton steps from one set-up to the next; only a failed step brings it forward. auto "
            "sets up when the calls lost to staleness reach preconditioner.cost."};
static const RekryOption across_option = {
    "preconditioner.across_solves", REKRY_OPTION_BOOLEAN, "false",
    .help =
        "Let a numeric lag run on from one solve to the next, in place of a set-up in each. The "
        "lag auto runs on unless you set this to false yourself."};
static const RekryOption cost_option = {"preconditioner.cost",
                                        REKRY_OPTION_REAL,
                                        "5",
                                        .min = 0,
                                        .max = 1e9,
                                        .help = "The cost of one set-up, in residual calls."};

const RekryOption *const user_setup_options[] = {&lag_option, &across_option, &cost_option, NULL};

static bool follows_ledger(const Solve *solve)
{
    return option_is(&solve->context->options, &lag_option, "auto");
}

bool user_setup_has_lag(const Solve *solve)
{
    return solve->problem->setup && !follows_ledger(solve);
}

static void make_due(Experience *experience)
{
    experience->habits.setup_age = 0;
    experience->repeats_setup = false;
}

void user_setup_begin(Solve *solve)
{
    const Options *options = &solve->context->options;
    bool runs_on = option_flag(options, &across_option) ||
                   (follows_ledger(solve) && !option_given(options, &across_option));
    if (solve->cold || !runs_on)
        make_due(solve->experience);
}

double user_setup_slowest_pace(const Solve *solve, double decades)
{
    if (!solve->problem->setup || !follows_ledger(solve) ||
        solve->setup_iteration == solve->iteration)
        return INFINITY;
    return ledger_slowest_pace(&solve->experience->habits.setup_ledger,
                               option_real(&solve->context->options, &cost_option), decades);
}

bool user_setup_is_due(const Solve *solve, double pace, double decades)
{
    const Habits *habits = &solve->experience->habits;
    if (!solve->problem->setup || habits->setup_age == 0)
        return solve->problem->setup;
    if (!follows_ledger(solve))
        return habits->setup_age > option_int(&solve->context->options, &lag_option);
    return solve->paced && fmax(pace, ledger_pace(&habits->setup_ledger)) >=
                               user_setup_slowest_pace(solve, decades);
}

static RekryStatus call_at(Solve *solve, const Vec *u, const Vec *f)
{
    Context *context = solve->context;
    const Problem *problem = solve->problem;
    solve->experience->habits.setup_age = 0;
    if (context_may_call(context, STAT_PRECONDITIONER_SETUPS, NULL))
        context_check(context, "set-up",
                      problem->setup(u->nvector, f->nvector, problem->precond_user), NULL);
    double nothing = 0; /* no rank may go on to apply what one has failed to set up */
    space_reduce(&context->space, &nothing, 0);
    TRY(space_take_fault(&context->space, REKRY_OK));
    solve->experience->habits.setup_age = 1;
    return REKRY_OK;
}

/* A program that has loaded a checkpoint repeats the last set-up, to go on as if it never stopped.
 */
RekryStatus user_setup_call(Solve *solve)
{
    Experience *experience = solve->experience;
    Block *point = &experience->setup_point;
    bool repeats = experience->repeats_setup && follows_ledger(solve) && point->count == 2;
    experience->repeats_setup = false;
    if (repeats) {
        solve->context->stats.now[STAT_PRECONDITIONER_SETUPS]--; /* the totals hold both already */
        solve->context->space.reductions--;
        RekryStatus status = call_at(solve, point->columns[0], point->columns[1]);
        if (!status_allows_retry(status))
            return status;
    }
    block_truncate(point, 0);
    const Vec *f = solve_unweighted(solve, solve->point.f);
    TRY(call_at(solve, solve->point.u, f));
    solve->setup_iteration = solve->iteration;
    solve->renewed = true;
    ledger_renew(&experience->habits.setup_ledger);
    /* Under a preconditioner that is close when fresh, a model has only learned its staleness. */
    double fresh = ledger_fresh_pace(&experience->habits.setup_ledger);
    if (fresh > 0 && fresh <= CLOSE_PACE && !engine_is_steered(solve->engine))
        carried_free(&solve->engine->carried);
    if (!follows_ledger(solve))
        return REKRY_OK;
    TRY(block_append(point, DOUBLE, 1, solve->point.u));
    return block_append(point, DOUBLE, 1, f);
}

bool user_setup_expire(Solve *solve)
{
    bool stale = solve->problem->setup && solve->setup_iteration != solve->iteration;
    if (stale)
        make_due(solve->experience);
    return stale;
}
