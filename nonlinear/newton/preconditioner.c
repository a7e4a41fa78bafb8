#include "nonlinear/newton/preconditioner.h"

#include <math.h>

static const RekryOption lag_option = {
    "preconditioner.lag",
    REKRY_OPTION_INTEGER,
    "10",
    .min = 1,
    .max = 1e9,
    .help = "Newton steps from one set-up to the next. A step that struggles brings it forward."};
static const RekryOption across_option = {
    "preconditioner.across_solves", REKRY_OPTION_BOOLEAN, "false",
    .help = "Let the lag run on from one solve to the next, in place of a set-up in each."};

const RekryOption *const preconditioner_options[] = {&lag_option, &across_option, NULL};

/* The vector itself if there are no weights, or else its plain form in the workspace. */
static const Vec *unweighted(Solve *solve, const Vec *f)
{
    if (!solve->problem->f_weight)
        return f;
    solve->trial.norm = INFINITY;
    problem_unweigh(solve->problem, solve->trial.f, f);
    return solve->trial.f;
}

static void precondition(void *data, Vec *z, const Vec *r)
{
    Solve *solve = data;
    const Problem *problem = solve->problem;
    if (!problem->precond) {
        vec_pointwise(z, r, POINTWISE_QUOTIENT, problem->u_weight);
        return;
    }
    r = unweighted(solve, r);
    if (context_may_call(solve->context, STAT_PRECONDITIONER_CALLS, z))
        context_check(solve->context, "preconditioner",
                      problem->precond(solve->point.u->nvector, r->nvector, z->nvector,
                                       problem->precond_user),
                      z);
}

Operator jacobian_preconditioner(Solve *solve)
{
    return (Operator){solve->problem->precond || solve->problem->u_weight ? precondition : NULL,
                      solve};
}

RekryStatus preconditioner_prepare(Solve *solve)
{
    Context *context = solve->context;
    const Problem *problem = solve->problem;
    int *age = &solve->experience->habits.setup_age;
    if (!problem->setup || (*age > 0 && *age <= option_int(&context->options, &lag_option)))
        return REKRY_OK;
    *age = 0;
    const Vec *f = unweighted(solve, solve->point.f);
    if (context_may_call(context, STAT_PRECONDITIONER_SETUPS, NULL))
        context_check(context, "set-up",
                      problem->setup(solve->point.u->nvector, f->nvector, problem->precond_user),
                      NULL);
    double nothing = 0; /* no rank may go on to apply what one has failed to set up */
    space_reduce(&context->space, &nothing, 0);
    TRY(space_take_fault(&context->space, REKRY_OK));
    *age = 1;
    return REKRY_OK;
}

void preconditioner_begin(Solve *solve)
{
    if (solve->cold || !option_flag(&solve->context->options, &across_option))
        solve->experience->habits.setup_age = 0;
}

bool preconditioner_expire(Solve *solve)
{
    int *age = &solve->experience->habits.setup_age;
    bool stale = solve->problem->setup && *age > 1;
    *age = stale ? 0 : *age;
    return stale;
}
