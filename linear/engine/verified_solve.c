/* Linear solves that end on a true residual. A recurrence drifts, and a left preconditioner changes
 * the norm, so the method is run again on the true residual until that meets the tolerance. */
#include "linear/engine/own_matrix.h"

#include <math.h>

/* Runs in a row that may fail to halve the true residual. */
enum { PATIENCE = 3 };

typedef struct {
    const LinearTask *task;
    Vec *product;
} LeftSide;

static void multiply_and_precondition(void *data, Vec *y, const Vec *x)
{
    const LeftSide *left = data;
    operator_apply(left->task->matrix, left->product, x);
    operator_apply(left->task->precond, y, left->product);
}

static RekryStatus run_on_the_left(Engine *engine, LinearTask *task, Vec *step, Vec *r)
{
    SCRATCH(scratch, r->space);
    LeftSide left = {task, NULL};
    TRY(scratch_vector(&scratch, &left.product));
    vec_copy(left.product, r);
    operator_apply(task->precond, r, left.product);

    LinearTask run = *task;
    run.matrix = (Operator){multiply_and_precondition, &left};
    run.precond = (Operator){0};
    double first_norm = run.norm = vec_norm(r);
    run.tolerance = task->tolerance / task->norm * run.norm;
    vec_fill(step, 0);
    if (!(isfinite(run.norm) && run.norm > 0))
        return space_take_fault(r->space, run.norm == 0 ? REKRY_BREAKDOWN : REKRY_NOT_FINITE);
    RekryStatus status = engine_run(engine, &run, step, r);
    task->iterations = run.iterations;
    task->too_slow = run.too_slow;
    task->norm *= run.norm / first_norm;
    return status;
}

/* One run of the method, under the sparse matrix if there is one. A run that stops for the sake of
 * a new matrix has not failed. */
static RekryStatus run_once(Engine *engine, LinearTask *task, Vec *step, Vec *r)
{
    vec_fill(step, 0);
    if (task->own)
        TRY(own_matrix_prepare(task->own, task));
    LinearTask run = *task;
    if (own_matrix_in_use(task->own))
        own_matrix_precondition(task->own, &run, (Operator){own_matrix_apply, task->own});
    RekryStatus status =
        run.left ? run_on_the_left(engine, &run, step, r) : engine_run(engine, &run, step, r);
    own_matrix_enter(task->own, &run, run.iterations, task->norm);
    task->iterations = run.iterations;
    task->too_slow = run.too_slow;
    return run.too_slow && task->own ? REKRY_OK : status;
}

static double true_residual(const LinearTask *task, Vec *r, const Vec *x, const Vec *b)
{
    if (vec_norm(x) == 0) {
        vec_copy(r, b);
    } else {
        operator_apply(task->matrix, r, x);
        vec_sum(r, 1, b, -1, r);
    }
    return vec_norm(r);
}

static RekryStatus iterate(Engine *engine, LinearTask *task, Vec *best, const Vec *b)
{
    SCRATCH(scratch, b->space);
    Vec *x = NULL, *r = NULL, *step = NULL;
    TRY(scratch_vector(&scratch, &x));
    TRY(scratch_vector(&scratch, &r));
    TRY(scratch_vector(&scratch, &step));
    vec_copy(x, best);
    LinearTask run = *task;
    RekryStatus status = REKRY_OK;
    task->norm = INFINITY;
    for (int runs = 0, misses = 0;; runs++) {
        run.norm = true_residual(task, r, x, b);
        if (!isfinite(run.norm))
            return space_take_fault(b->space, status != REKRY_OK ? status : REKRY_NOT_FINITE);
        misses = run.norm < task->norm / 2 ? 0 : misses + !run.too_slow;
        if (run.norm < task->norm) {
            task->norm = run.norm;
            vec_copy(best, x);
        }
        if (run.norm <= task->tolerance) {
            if (status == REKRY_STOPPED) /* the wish still holds for a Newton solve */
                space_halt(b->space, status);
            return REKRY_OK;
        }
        if (status != REKRY_OK || misses == PATIENCE)
            return status != REKRY_OK ? status : REKRY_STAGNATED;
        if (run.max_iterations <= 0)
            return REKRY_MAX_ITERATIONS;

        /* After a miss aim lower, and doubt a claim that the operator was unchanged. */
        run.tolerance = ldexp(task->tolerance, -(runs > 0) - 2 * misses);
        run.unchanged = runs == 0 ? task->unchanged : runs > 1 || !task->unchanged;
        run.iterations = 0;
        status = run_once(engine, &run, step, r);
        task->iterations += run.iterations;
        run.max_iterations -= run.iterations;
        if (status < 0)
            return status;
        vec_add(x, 1, step);
    }
}

void engine_start_afresh(Engine *engine)
{
    context_count(engine->context, STAT_RETRIES);
    context_decide(engine->context, "the linear solve failed; trying again with nothing carried");
    carried_free(&engine->carried);
}

RekryStatus engine_solve(Engine *engine, LinearTask *task, Vec *x, const Vec *b)
{
    bool carried = carried_dimension(&engine->carried) > 0;
    task->iterations = 0;
    RekryStatus status = iterate(engine, task, x, b);
    carried = carried || own_matrix_in_use(task->own);
    if (!status_allows_retry(status) || !carried || isinf(task->norm))
        return status;
    engine_start_afresh(engine);
    LinearTask retry = *task;
    retry.own = NULL;
    retry.afresh =
        task->afresh || engine->carried.nested.preconditions; /* it could mislead again */
    status = iterate(engine, &retry, x, b);
    task->norm = fmin(task->norm, retry.norm);
    task->iterations = retry.iterations;
    return status;
}
