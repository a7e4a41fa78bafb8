#include "nonlinear/jacobian.h"

#include <math.h>

static const RekryOption differences_option = {
    "newton.differences", REKRY_OPTION_WORD, "forward", .words = "forward|central",
    .help = "How Jv is formed without a callback. central takes two residual calls."};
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

const RekryOption *const jacobian_options[] = {&differences_option, &lag_option, &across_option,
                                               NULL};

/* Near a root at zero, F keeps terms of the size that u once had. */
static const double shrinkage_limit = 1e-4;

enum { CALIBRATION_ROUNDS = 6 };

static Jacobian make_jacobian(Solve *solve, bool central)
{
    double noise = option_real(&solve->context->options, &noise_option);
    Jacobian jacobian = {solve, central, central ? cbrt(noise) : sqrt(noise), .calibrated = false};
    double length = problem_length(solve->problem, solve->point.u);
    solve->largest_length = fmax(solve->largest_length, length);
    length = fmax(length, shrinkage_limit * solve->largest_length);
    jacobian.blind = length == 0;
    jacobian.step = jacobian.relative_step * (jacobian.blind ? 10 : length);
    return jacobian;
}

Jacobian jacobian_at(Solve *solve)
{
    return make_jacobian(solve,
                         option_is(&solve->context->options, &differences_option, "central"));
}

Jacobian jacobian_by_central_differences(Solve *solve)
{
    return make_jacobian(solve, true);
}

/* Places the two ends of a difference of length h along v, as near to (ahead, ahead − 1)·h as the
 * bounds allow: what one end loses to a bound, the other makes up. Returns whether `back` differs
 * from the iterate. */
static bool place_ends(const Jacobian *jacobian, Vec *front, Vec *back, const Vec *v, double h)
{
    const Problem *problem = jacobian->solve->problem;
    const Vec *u = jacobian->solve->point.u;
    vec_sum(front, 1, u, jacobian->central ? h / 2 : h, v);
    if (!problem_is_bounded(problem)) {
        if (jacobian->central)
            vec_sum(back, 1, u, -h / 2, v);
        return jacobian->central;
    }
    vec_copy(back, front);
    problem_clip(problem, front);
    vec_add(back, -1, front);
    if (!jacobian->central && vec_dot(back, v) == 0) /* no two terms differ in sign */
        return false;
    vec_sum(back, 1, front, -h, v);
    problem_clip(problem, back);
    vec_sum(front, 1, back, h, v);
    problem_clip(problem, front);
    return true;
}

static void difference(const Jacobian *jacobian, Vec *jv, const Vec *v, double h)
{
    Solve *solve = jacobian->solve;
    Vec *front = solve->trial.u, *back = solve->trial.f;
    bool two_calls = place_ends(jacobian, front, back, v, h);
    problem_residual(solve->problem, jv, front);
    if (two_calls) {
        problem_residual(solve->problem, front, back);
        vec_sum(jv, 1 / h, jv, -1 / h, front);
        problem_weigh(solve->problem, jv);
    } else {
        problem_weigh(solve->problem, jv);
        vec_sum(jv, 1 / h, jv, -1 / h, solve->point.f);
    }
}

/* A step in proportion to u says nothing when u is zero or tiny, and no absolute size may stand in.
 * So the first product checks that F changed by a usable share of itself, and searches if not. */
static void calibrate(Jacobian *jacobian, Vec *jv, const Vec *v, double length)
{
    Space *space = v->space;
    double wanted = 10 * jacobian->relative_step, too_short = 0, too_long = INFINITY;
    bool may_shrink = jacobian->blind;
    for (int round = 1; round < CALIBRATION_ROUNDS; round++) {
        double step = fabs(jacobian->step);
        double change = vec_norm(jv) * step / length / jacobian->solve->point.norm;
        if (!isfinite(change) && may_shrink && space->fault == REKRY_REFUSED)
            space_take_fault(space, REKRY_OK);
        if (change < wanted / 1000)
            too_short = step;
        else if (may_shrink && space->fault == REKRY_OK && !(change <= fmin(1000 * wanted, 0.5)))
            too_long = step;
        else
            return;
        step *= change == 0 ? 1e8 : isfinite(change) ? wanted / change : 1e-8;
        if (too_short > 0 && isfinite(too_long) && !(step > 10 * too_short && step < too_long / 10))
            step = sqrt(too_short) * sqrt(too_long);
        jacobian->step = copysign(step, jacobian->step);
        may_shrink = true;
        difference(jacobian, jv, v, jacobian->step / length);
    }
}

static void multiply_by_differences(void *data, Vec *jv, const Vec *v)
{
    Jacobian *jacobian = data;
    Solve *solve = jacobian->solve;
    solve->trial.norm = INFINITY;
    double length = problem_length(solve->problem, v);
    if (!(length > 0 && isfinite(length))) {
        vec_fill(jv, length == 0 ? 0 : NAN);
        return;
    }
    context_count(solve->context, STAT_MATVECS);
    difference(jacobian, jv, v, jacobian->step / length);
    if (!jacobian->calibrated && solve->point.norm > 0)
        calibrate(jacobian, jv, v, length);
    jacobian->calibrated = true;
}

static void multiply_by_callback(void *data, Vec *jv, const Vec *v)
{
    const Solve *solve = ((Jacobian *)data)->solve;
    const Problem *problem = solve->problem;
    if (!context_may_call(solve->context, STAT_MATVECS, jv))
        return;
    context_check(solve->context, "Jv",
                  problem->jv(solve->point.u->nvector, v->nvector, jv->nvector, problem->jv_user),
                  jv);
    problem_weigh(problem, jv);
}

Operator jacobian_differences(Jacobian *jacobian)
{
    return (Operator){multiply_by_differences, jacobian};
}

Operator jacobian_operator(Jacobian *jacobian)
{
    return jacobian->solve->problem->jv ? (Operator){multiply_by_callback, jacobian}
                                        : jacobian_differences(jacobian);
}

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
    if (!problem->precond)
        vec_pointwise(z, r, POINTWISE_QUOTIENT, problem->u_weight);
    else if (context_may_call(solve->context, STAT_PRECONDITIONER_CALLS, z))
        context_check(solve->context, "preconditioner",
                      problem->precond(solve->point.u->nvector, unweighted(solve, r)->nvector,
                                       z->nvector, problem->precond_user),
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
    int *age = &solve->memory->habits.setup_age;
    if (!problem->setup || (*age > 0 && *age <= option_int(&context->options, &lag_option)))
        return REKRY_OK;
    *age = 0;
    if (context_may_call(context, STAT_PRECONDITIONER_SETUPS, NULL))
        context_check(context, "set-up",
                      problem->setup(solve->point.u->nvector,
                                     unweighted(solve, solve->point.f)->nvector,
                                     problem->precond_user),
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
        solve->memory->habits.setup_age = 0;
}

bool preconditioner_expire(Solve *solve)
{
    int *age = &solve->memory->habits.setup_age;
    bool stale = solve->problem->setup && *age > 1;
    *age = stale ? 0 : *age;
    return stale;
}
