#include "nonlinear/newton/newton.h"

#include <math.h>

static const RekryOption max_linear_option = {
    "newton.max_linear_iterations",
    REKRY_OPTION_INTEGER,
    "2000",
    .min = 1,
    .max = 1e9,
    .help = "The most linear iterations in one Newton step. A solve that stops short still gives a "
            "step."};

const RekryOption *const newton_options[] = {&max_linear_option, NULL};

/* An attempt has stalled if this many steps gain less than this share. Where the residual may rise,
 * only a standstill counts. */
enum { STALL_STEPS = 12 };
static const double stall_gain = 0.01, standstill = 1e-9;
static const double divergence = 1e12;

enum { MAX_RESCUES = 3 };

typedef struct {
    Operator jacobian;
    double shift;
    Solve *solve;
} Shifted;

static void multiply_shifted(void *data, Vec *y, const Vec *v)
{
    const Shifted *shifted = data;
    const Vec *weight = shifted->solve->problem->u_weight;
    Vec *weighted = shifted->solve->trial.f;
    operator_apply(shifted->jacobian, y, v);
    if (weight)
        vec_pointwise(weighted, v, POINTWISE_PRODUCT, weight);
    vec_add(y, shifted->shift, weight ? weighted : v);
}

static RekryStatus solve_linearised(Newton *newton, Jacobian *jacobian, Vec *step, double shift)
{
    Solve *solve = newton->solve;
    SCRATCH(scratch, &solve->context->space);
    Vec *r = NULL;
    TRY(scratch_vector(&scratch, &r));
    vec_scale(r, -1, solve->point.f);
    Shifted shifted = {jacobian_operator(jacobian), shift, solve};
    LinearTask task = engine_task(
        solve->engine, shift != 0 ? (Operator){multiply_shifted, &shifted} : shifted.jacobian,
        jacobian_preconditioner(solve));
    task.fixed = task.fixed || !solve->problem->precond;
    task.left = task.left && solve->problem->precond;
    task.norm = solve->point.norm;
    task.tolerance = newton->eta * task.norm;
    task.max_iterations = option_int(&solve->context->options, &max_linear_option);
    task.lowest = SINGLE;
    task.afresh = solve->cold;
    if (newton->accelerated) /* steps on a model can replace even the shortest solves */
        task.shortest_lesson = 2;
    task.reserved = solve->reserved;
    if (task.left)
        vec_fill(step, 0);
    RekryStatus status = task.left ? engine_solve(solve->engine, &task, step, r)
                                   : engine_run(solve->engine, &task, step, r);
    newton->linear_norm = task.norm;
    return status;
}

RekryStatus newton_direction(Newton *newton, Vec *step, double shift)
{
    Solve *solve = newton->solve;
    TRY(preconditioner_prepare(solve));
    newton->eta = forcing_term(newton);
    Jacobian jacobian = jacobian_at(solve);
    RekryStatus status = solve_linearised(newton, &jacobian, step, shift);
    if (is_bad_point(status) &&
        !solve->problem->jv) { /* the differences may have left the domain */
        jacobian.step /= -16;
        status = solve_linearised(newton, &jacobian, step, shift);
    }
    if (status_is_fatal(status))
        return status;
    if (status != REKRY_OK && !(newton->linear_norm < solve->point.norm))
        return status;
    if (status != REKRY_OK)
        preconditioner_expire(solve);
    newton->step_length = problem_length(solve->problem, step);
    return isfinite(newton->step_length)
               ? REKRY_OK
               : space_take_fault(&solve->context->space, REKRY_NOT_FINITE);
}

/* Poor differences may be to blame for poor steps. They are checked after a failure, and ever more
 * rarely otherwise. If they change, the iteration goes on. */
static RekryStatus review_differences(Newton *newton, RekryStatus status)
{
    int count = ++newton->poor_steps;
    bool due = status == REKRY_CONTINUE ? count > 1 && (count & (count - 1)) == 0
                                        : newton->rescues++ < MAX_RESCUES;
    bool changed = false;
    RekryStatus tuned = due ? jacobian_tune(newton->solve, &changed) : REKRY_OK;
    if (status_is_fatal(tuned))
        return tuned;
    newton->radius = changed ? 0 : newton->radius;
    newton->shift = changed && status != REKRY_CONTINUE ? 0 : newton->shift;
    return changed ? REKRY_CONTINUE : status;
}

/* A step that fails under a stale preconditioner is tried again with a fresh one. */
static RekryStatus take_step(Newton *newton, const Globalisation *globalisation)
{
    Solve *solve = newton->solve;
    double norm_before = solve->point.norm;
    context_count(solve->context, STAT_NEWTON_ITERATIONS);
    newton->step_length = INFINITY;
    RekryStatus status = globalisation->step(newton);
    if (status_allows_retry(status) && preconditioner_expire(solve))
        status = globalisation->step(newton);
    if (status_is_fatal(status))
        return status;
    if (status == REKRY_OK) {
        newton->steps++;
        newton->norm_before = norm_before;
        solve->experience->habits.setup_age += solve->experience->habits.setup_age > 0;
        if (newton->damped)
            preconditioner_expire(solve);
        status = solve_accept(solve, globalisation->name);
        forcing_observe(newton);
        if (status != REKRY_CONTINUE || solve->point.norm < norm_before / 2)
            return status;
    }
    bool stuck = status != REKRY_CONTINUE && isinf(newton->step_length);
    RekryStatus verdict = stuck || rounding_is_likely(solve, newton->step_length)
                              ? rounding_test(solve)
                              : REKRY_CONTINUE;
    return verdict == REKRY_CONTINUE ? review_differences(newton, status) : verdict;
}

RekryStatus newton_iterate(Solve *solve, const Globalisation *globalisation, Accelerate accelerate)
{
    Newton newton = {.solve = solve, .accelerated = accelerate != NULL};
    int most = option_int(&solve->context->options, &max_iterations_option);
    double first_norm = solve->point.norm, earlier_norm = first_norm;
    preconditioner_begin(solve);
    RekryStatus status = REKRY_CONTINUE;
    for (int round = 1; status == REKRY_CONTINUE; round++) {
        if (newton.steps >= most)
            status = REKRY_MAX_ITERATIONS;
        else if (accelerate)
            status = accelerate(&newton);
        if (status == REKRY_CONTINUE)
            status = take_step(&newton, globalisation);
        if (status == REKRY_CONTINUE && solve->point.norm > divergence * first_norm)
            status = REKRY_DIVERGED;
        if (status == REKRY_CONTINUE && round % STALL_STEPS == 0) {
            double change = fabs(1 - solve->point.norm / earlier_norm);
            status = change < (globalisation->monotone ? stall_gain : standstill) ? REKRY_STAGNATED
                                                                                  : status;
            earlier_norm = solve->point.norm;
        }
    }
    secants_free(&newton.history);
    if (!status_allows_retry(status) || solve->at_rounding)
        return status;
    RekryStatus verdict = rounding_test_noise(solve);
    return verdict == REKRY_CONTINUE ? status : verdict;
}
