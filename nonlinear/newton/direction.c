/* Newton's direction: the linear solve, and the renewal of a preconditioner that slows it. */
#include "nonlinear/newton/newton.h"

#include <math.h>

const RekryOption max_linear_option = {
    "newton.max_linear_iterations",
    REKRY_OPTION_INTEGER,
    "2000",
    .min = 1,
    .max = 1e9,
    .help = "The most linear iterations in one Newton step. A solve that stops short still gives a "
            "step."};

const RekryOption *const newton_options[] = {&max_linear_option, NULL};

/* A breakdown after this many iterations is the method's, and sooner the Jacobian's. */
enum { LONG_SOLVE = 50 };

typedef struct {
    Operator jacobian;
    double shift;
    Solve *solve;
} ShiftedJacobian;

static void multiply_shifted(void *data, Vec *y, const Vec *v)
{
    const ShiftedJacobian *shifted = data;
    const Vec *weight = shifted->solve->problem->u_weight;
    Vec *weighted = shifted->solve->trial.f;
    operator_apply(shifted->jacobian, y, v);
    if (weight)
        vec_pointwise(weighted, v, POINTWISE_PRODUCT, weight);
    vec_add(y, shifted->shift, weight ? weighted : v);
}

static LinearTask make_task(Newton *newton, Operator matrix)
{
    Solve *solve = newton->solve;
    LinearTask task = engine_task(solve->engine, matrix, preconditioner_operator(solve));
    task.fixed = task.fixed || !solve->problem->precond;
    task.left = task.left && solve->problem->precond;
    task.lowest = SINGLE;
    if (newton->attempt->accelerate) /* steps on a model can replace even the shortest solves */
        task.shortest_lesson = 2;
    if (preconditioner_is_matrix(solve))
        engine_task_under_matrix(solve->engine, &task);
    task.norm = solve->point.norm;
    task.tolerance = newton->eta * task.norm;
    task.max_iterations = option_int(&solve->context->options, &max_linear_option);
    task.slowest_pace = task.left ? INFINITY : preconditioner_slowest_pace(solve);
    task.afresh = solve->cold;
    task.reserved = solve->reserved;
    return task;
}

/* *pace is that of a solve which was given up for its slowness, or else 0. */
static RekryStatus solve_linearised(Newton *newton, Jacobian *jacobian, Vec *step, double shift,
                                    double *pace)
{
    Solve *solve = newton->solve;
    SCRATCH(scratch, &solve->context->space);
    Vec *r = NULL;
    TRY(scratch_vector(&scratch, &r));
    vec_scale(r, -1, solve->point.f);
    ShiftedJacobian shifted = {jacobian_operator(jacobian), shift, solve};
    LinearTask task =
        make_task(newton, shift != 0 ? (Operator){multiply_shifted, &shifted} : shifted.jacobian);
    if (task.left)
        vec_fill(step, 0);
    RekryStatus status = task.left ? engine_solve(solve->engine, &task, step, r)
                                   : engine_run(solve->engine, &task, step, r);
    newton->linear_norm = task.norm;
    double decades = log10(solve->point.norm / task.norm);
    preconditioner_enter(solve, task.iterations, decades);
    newton->close = preconditioner_exists(solve) && task.iterations <= CLOSE_PACE * decades + 1;
    newton->long_solve = task.iterations >= LONG_SOLVE;
    *pace = task.too_slow ? task.slowest_pace : 0;
    return status;
}

/* Factors of the Jacobian at this very point give the step by themselves, unless the system is so
 * large that its condition may magnify the errors of the differences. */
static bool factors_suffice(const Newton *newton)
{
    const Solve *solve = newton->solve;
    const Approximation *matrix = &solve->engine->matrix;
    return preconditioner_is_matrix(solve) && solve->matrix_iteration == solve->iteration &&
           matrix->inverse.exact && !matrix->assembled && !newton->doubts_factors &&
           solve->context->space.length <= SMALL_SYSTEM && !engine_is_steered(solve->engine);
}

static RekryStatus step_by_factors(Newton *newton, Vec *step)
{
    Solve *solve = newton->solve;
    operator_apply(preconditioner_operator(solve), step, solve->point.f);
    vec_scale(step, -1, step);
    engine_remove_null_part(solve->engine, step);
    newton->linear_norm = 0;
    newton->close = newton->by_factors = true;
    return REKRY_OK;
}

static RekryStatus find_step(Newton *newton, Vec *step, double shift)
{
    Solve *solve = newton->solve;
    RekryStatus status = REKRY_OK;
    double pace = 0;
    for (int round = 0; round == 0 || pace > 0; round++) {
        if (round > 2) /* all that could be renewed has been */
            solve->matrix_iteration = solve->setup_iteration = solve->iteration;
        TRY(preconditioner_prepare_for(solve, pace, shift));
        if (factors_suffice(newton))
            return step_by_factors(newton, step);
        /* The user's values may be wrong, so even fresh ones give way if they are slow. */
        bool on_trial = round == 0 && solve->engine->matrix.assembled &&
                        solve->matrix_iteration == solve->iteration;
        if (on_trial)
            solve->matrix_iteration = 0;
        Jacobian jacobian = jacobian_at(solve);
        status = solve_linearised(newton, &jacobian, step, shift, &pace);
        if (is_bad_point(status) &&
            !solve->problem->jv) { /* the differences may have left the domain */
            jacobian.step /= -16;
            status = solve_linearised(newton, &jacobian, step, shift, &pace);
        }
        if (on_trial && pace == 0)
            solve->matrix_iteration = solve->iteration;
    }
    return status;
}

RekryStatus newton_direction(Newton *newton, Vec *step, double shift)
{
    Solve *solve = newton->solve;
    newton->eta = forcing_term(newton);
    newton->by_factors = false;
    newton->linear_norm = solve->point.norm;
    RekryStatus status = find_step(newton, step, shift);
    newton->fell_short =
        status == REKRY_STAGNATED || (status == REKRY_BREAKDOWN && newton->long_solve) ||
        (status == REKRY_MAX_ITERATIONS &&
         solve->context->stats.now[STAT_RESIDUALS] < solve->problem->residual_limit);
    if (status_is_fatal(status) ||
        (status != REKRY_OK && !(newton->linear_norm < solve->point.norm)))
        return status;
    newton->step_length = problem_length(solve->problem, step);
    return isfinite(newton->step_length)
               ? REKRY_OK
               : space_take_fault(&solve->context->space, REKRY_NOT_FINITE);
}
