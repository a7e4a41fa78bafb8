#include "nonlinear/newton/preconditioner.h"

#include "linear/assembled/pricing.h"
#include "nonlinear/newton/user_setup.h"

#include <math.h>

bool preconditioner_is_matrix(const Solve *solve)
{
    return solve->matrix_allowed && approximation_in_use(&solve->engine->matrix);
}

/* Direct factors leave the user's preconditioner nothing to do. */
static bool needs_the_users(const Solve *solve)
{
    return solve->problem->precond &&
           !(preconditioner_is_matrix(solve) && solve->engine->matrix.inverse.exact);
}

static void apply_the_users(void *data, Vec *z, const Vec *r)
{
    Solve *solve = data;
    const Problem *problem = solve->problem;
    if (context_may_call(solve->context, STAT_PRECONDITIONER_CALLS, z))
        context_check(solve->context, "preconditioner",
                      problem->precond(solve->point.u->nvector, r->nvector, z->nvector,
                                       problem->precond_user),
                      z);
}

static void precondition(void *data, Vec *z, const Vec *r)
{
    Solve *solve = data;
    if (!preconditioner_exists(solve))
        vec_pointwise(z, r, POINTWISE_QUOTIENT, solve->problem->u_weight);
    else if (preconditioner_is_matrix(solve))
        approximation_apply(&solve->engine->matrix, z, solve_unweighted(solve, r),
                            (Operator){needs_the_users(solve) ? apply_the_users : NULL, solve});
    else
        apply_the_users(solve, z, solve_unweighted(solve, r));
}

Operator preconditioner_operator(Solve *solve)
{
    return (Operator){
        preconditioner_exists(solve) || solve->problem->u_weight ? precondition : NULL, solve};
}

static void evaluate(void *problem, Vec *f, const Vec *u)
{
    problem_residual(problem, f, u);
}

static void multiply(void *data, Vec *jv, const Vec *v)
{
    const Solve *solve = data;
    problem_jv(solve->problem, jv, solve->point.u, v);
}

static double decades_left(const Solve *solve)
{
    return fmin(fmax(log10(solve_excess(solve, &solve->point)), 0.5), 16);
}

static Occasion occasion_of(Solve *solve)
{
    Problem *problem = solve->problem;
    bool noisy = solve->experience->habits.noise > 0 ||
                 option_given(&solve->context->options, &noise_option);
    ProbeSite site = {solve->context,
                      problem->jv ? (Operator){multiply, solve} : (Operator){evaluate, problem},
                      .products = problem->jv != NULL,
                      .u = solve->point.u,
                      .f = solve->point.f,
                      .lower = problem->lower,
                      .upper = problem->upper,
                      .weight = problem->reweighed ? problem->u_weight : problem->u_scale,
                      .noise = noisy && !problem->jv ? solve_noise(solve) : 0,
                      .max_calls = problem->jv ? INFINITY
                                               : problem->residual_limit -
                                                     solve->context->stats.now[STAT_RESIDUALS]};
    return (Occasion){site, &solve->engine->given, block_span(&solve->engine->null_space),
                      decades_left(solve), solve->matrix_urgent};
}

static bool may_renew_matrix(const Solve *solve)
{
    return solve->matrix_allowed && solve->matrix_iteration != solve->iteration;
}

double preconditioner_slowest_pace(Solve *solve)
{
    Occasion occasion = occasion_of(solve);
    return fmin(
        may_renew_matrix(solve) ? approximation_slowest_pace(&solve->engine->matrix, &occasion)
                                : INFINITY,
        needs_the_users(solve) ? user_setup_slowest_pace(solve, occasion.decades) : INFINITY);
}

/* A solve takes one step before it believes the last one's pace. */
static bool matrix_is_due(Solve *solve, double pace)
{
    const Approximation *matrix = &solve->engine->matrix;
    Occasion occasion = occasion_of(solve);
    if (!may_renew_matrix(solve) ||
        (approximation_in_use(matrix) && !solve->paced && !occasion.urgent))
        return false;
    return fmax(pace, solve->paced ? ledger_pace(&matrix->ledger) : 0) >=
           approximation_slowest_pace(matrix, &occasion);
}

bool preconditioner_is_due(Solve *solve)
{
    return matrix_is_due(solve, 0) ||
           (needs_the_users(solve) && user_setup_is_due(solve, 0, decades_left(solve)));
}

static RekryStatus renew_matrix(Solve *solve)
{
    Occasion occasion = occasion_of(solve);
    occasion.site.f = solve_unweighted(solve, solve->point.f);
    solve->matrix_iteration = solve->iteration;
    solve->matrix_urgent = false;
    solve->renewed = true;
    return engine_renew_matrix(solve->engine, &occasion);
}

RekryStatus preconditioner_shift(Solve *solve, double shift)
{
    Approximation *matrix = &solve->engine->matrix;
    if (!preconditioner_is_matrix(solve) || (shift == 0 && !matrix->inverse.shifted))
        return REKRY_OK;
    Occasion occasion = occasion_of(solve);
    Vec *diagonal = solve->trial.u;
    solve->trial.norm = INFINITY;
    vec_fill(diagonal, shift);
    if (solve->problem->u_weight)
        vec_pointwise(diagonal, diagonal, POINTWISE_PRODUCT, solve->problem->u_weight);
    problem_unweigh(solve->problem, diagonal, diagonal);
    return approximation_factorise(matrix, &occasion, shift != 0 ? diagonal : NULL);
}

RekryStatus preconditioner_prepare_for(Solve *solve, double pace, double shift)
{
    bool set_up = needs_the_users(solve) && user_setup_is_due(solve, pace, decades_left(solve));
    /* A set-up is the cheaper remedy, so it comes first. */
    if (matrix_is_due(solve, set_up ? 0 : pace))
        TRY(renew_matrix(solve));
    TRY(preconditioner_shift(solve, shift));
    if (needs_the_users(solve) && user_setup_is_due(solve, pace, decades_left(solve)))
        return user_setup_call(solve);
    return REKRY_OK;
}

void preconditioner_enter(Solve *solve, double calls, double decades)
{
    Ledger *users = &solve->experience->habits.setup_ledger;
    solve->paced = true;
    if (needs_the_users(solve) && solve->problem->setup) {
        ledger_enter(users, calls, decades);
        if (!preconditioner_is_matrix(
                solve)) /* what a set-up would save is no credit to a matrix */
            calls = fmin(calls, ledger_fresh_pace(users) * fmax(decades, 0.1));
    }
    if (solve->matrix_allowed)
        approximation_enter(&solve->engine->matrix, solve->context, calls, decades);
}

void preconditioner_begin(Solve *solve)
{
    solve->matrix_allowed =
        approximation_is_allowed(solve->context, &solve->engine->given,
                                 engine_is_steered(solve->engine) || user_setup_has_lag(solve));
    solve->matrix_urgent = solve->cold;
    if (!preconditioner_is_matrix(solve)) /* the last attempt may only have surveyed this iterate */
        solve->matrix_iteration = 0;
    user_setup_begin(solve);
}

void preconditioner_hasten_matrix(Solve *solve)
{
    const Approximation *matrix = &solve->engine->matrix;
    if (preconditioner_exists(solve) || matrix->state == MATRIX_UNSEEN)
        return;
    const Stats *stats = &solve->context->stats;
    Occasion occasion = occasion_of(solve);
    double spent = stats->now[STAT_MATVECS] - stats->before[STAT_MATVECS];
    solve->matrix_urgent |= 2 * spent >= pricing_probes_needed(matrix, &occasion);
}

bool preconditioner_expire(Solve *solve)
{
    bool stale = preconditioner_is_matrix(solve) && may_renew_matrix(solve);
    solve->matrix_urgent |= stale;
    return (needs_the_users(solve) && user_setup_expire(solve)) || stale;
}
