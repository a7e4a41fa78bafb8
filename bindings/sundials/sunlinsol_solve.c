/* A solve of SUNLinSol_Rekry. */
#include "bindings/sundials/scaled_system.h"

#include "core/sundials_compat.h"

#include <math.h>

/* A solve this short often passes its tolerance by far, which can spare a Newton step. Single
 * precision would spoil that, so it waits until the last solve was longer. */
enum { SHORT_SOLVE = 3 };

/* A's scale and weights change at every solve, so a model soon goes stale, and must save more. */
enum { SHORTEST_LESSON = 10 };

enum { MOST_CHECKS = 3 };

/* Runs the method once on the residual r, and adds its step to x. */
static RekryStatus run_once(Scaled *scaled, LinearTask *task, Vec *r)
{
    SCRATCH(scratch, r->space);
    Vec *step = NULL;
    TRY(scratch_vector(&scratch, &step));
    double norm = task->norm;
    RekryStatus status = engine_run(scaled->own.engine, task, step, r);
    scaled->adapter->iterations += task->iterations;
    if (status < 0)
        return status;
    /* Under P₁ a matrix needs one more product, so one iteration is no loss beside it. */
    bool spared = scaled->left && !own_matrix_in_use(&scaled->own) && task->iterations > 1;
    own_matrix_enter(&scaled->own, task, task->iterations - spared, norm);
    /* The step may come from a last call of the preconditioner, which no recurrence has seen. */
    if ((scaled->right || status != REKRY_OK) && !isfinite(vec_norm(step))) {
        task->norm = norm;
        task->too_slow = false;
        return space_take_fault(r->space, REKRY_NOT_FINITE);
    }
    vec_add(&scaled->x, 1, step);
    scaled->from_zero = false;
    return status;
}

/* The matrix cannot act inside P₁⁻¹, as P₁ itself is not to be had. So the run leaves P₁ out, and
 * gains the factor that is wanted and a margin. The next residual shows whether that was enough. */
static RekryStatus run_under_matrix(Scaled *scaled, LinearTask *task, Vec *r, double margin)
{
    Scaled bare = *scaled;
    bare.left = false;
    LinearTask run = *task;
    run.matrix.data = &bare;
    own_matrix_precondition(&scaled->own, &run, (Operator){scaled_invert, scaled});
    if (scaled->left) {
        run.norm = scaled_residual(&bare, r);
        run.tolerance *= run.norm / task->norm / margin;
        if (!isfinite(run.norm))
            return space_take_fault(r->space, REKRY_NOT_FINITE);
    }
    double before = run.norm;
    RekryStatus status = run_once(scaled, &run, r);
    task->norm = scaled->left ? task->norm * run.norm / before : run.norm;
    task->iterations = run.iterations;
    task->too_slow = run.too_slow;
    return status == REKRY_OK && scaled->left ? REKRY_CONTINUE : status;
}

/* Goes on from x as it is, with a new run whenever one stops for the sake of the matrix. */
static RekryStatus improve(Scaled *scaled, LinearTask *task)
{
    const LinearAdapter *adapter = scaled->adapter;
    SCRATCH(scratch, &scaled->context->space);
    Vec *r = NULL;
    TRY(scratch_vector(&scratch, &r));
    for (int limit = task->max_iterations, checks = 0;;) {
        task->norm = scaled_residual(scaled, r);
        if (!isfinite(task->norm))
            return space_take_fault(r->space, REKRY_NOT_FINITE);
        if (isnan(scaled->first_norm))
            scaled->first_norm = task->norm;
        /* KINSOL, which gives its weights only once, searches for ever along a step of zero. */
        if (!adapter->new_weights && adapter->zero_guess && task->tolerance >= scaled->first_norm)
            task->tolerance = scaled->first_norm / 2;
        if (task->norm <= task->tolerance)
            return REKRY_OK;
        if (checks == MOST_CHECKS)
            return REKRY_STAGNATED;
        TRY(own_matrix_prepare(&scaled->own, task));
        LinearTask run = *task;
        run.max_iterations = limit;
        RekryStatus status = own_matrix_in_use(&scaled->own)
                                 ? run_under_matrix(scaled, &run, r, 2 << 3 * checks)
                                 : run_once(scaled, &run, r);
        task->norm = run.norm;
        task->too_slow = run.too_slow;
        if (status != REKRY_CONTINUE && !(status == REKRY_MAX_ITERATIONS && run.too_slow))
            return status;
        checks += status == REKRY_CONTINUE;
        limit -= run.iterations;
    }
}

static RekryStatus run(Scaled *scaled, LinearTask *task, bool replayable)
{
    Engine *engine = &scaled->adapter->linear->engine;
    SCRATCH(scratch, &scaled->context->space);
    if (scaled->left || scaled->right)
        TRY(scratch_vector(&scratch, &scaled->work));
    TRY(engine_begin(engine, false, false));
    scaled_open_matrix(scaled, !replayable && engine_allows_matrix(engine));
    engine->matrix_is_current = false;
    bool carried = carried_dimension(&engine->carried) > 0;
    RekryStatus status = improve(scaled, task);
    carried = carried || own_matrix_in_use(&scaled->own);
    if (!status_allows_retry(status) || !carried || isnan(scaled->first_norm))
        return status;
    engine_start_afresh(engine);
    scaled->own.allowed = false;
    task->lowest = DOUBLE;
    task->afresh = engine->carried.nested.preconditions; /* it could mislead again */
    return improve(scaled, task);
}

RekryStatus linear_adapter_choose_side(LinearAdapter *adapter)
{
    adapter->side = adapter->stock.pretype;
    return rekry_linear_set(adapter->linear, "linear.side",
                            adapter->side == SUN_PREC_LEFT ? "left" : "right");
}

static RekryStatus view_arguments(Scaled *scaled, N_Vector x, N_Vector b)
{
    const LinearAdapter *adapter = scaled->adapter;
    Space *space = &scaled->context->space;
    Message *message = &scaled->context->message;
    REQUIRE(adapter->atimes, message, REKRY_BAD_ARGUMENT,
            "there is no operator; attach the solver to a package, or call SUNLinSolSetATimes");
    REQUIRE(scaled->tolerance >= 0, message, REKRY_BAD_ARGUMENT,
            "the tolerance must be at least 0, not %g", scaled->tolerance);
    TRY(space_view(space, x, "x", &scaled->x, message));
    TRY(space_view(space, b, "b", &scaled->b, message));
    REQUIRE(b != x, message, REKRY_BAD_ARGUMENT, "b and x are the same vector");
    if (adapter->s1)
        TRY(space_view(space, adapter->s1, "the scaling s1", &scaled->s1, message));
    return adapter->s2 ? space_view(space, adapter->s2, "the scaling s2", &scaled->s2, message)
                       : REKRY_OK;
}

/* A package keeps its vectors from one initialisation to the next, so one reduction checks them. */
static RekryStatus admit(Scaled *scaled, N_Vector x, N_Vector b)
{
    LinearAdapter *adapter = scaled->adapter;
    TRY(context_admit(scaled->context));
    if (adapter->side != adapter->stock.pretype)
        TRY(linear_adapter_choose_side(adapter));
    RekryStatus status = view_arguments(scaled, x, b);
    if (!adapter->checked)
        status = context_concur(scaled->context, status, adapter->psolve ? adapter->side : 0);
    adapter->checked |= status == REKRY_OK;
    return status;
}

static LinearTask make_task(Scaled *scaled)
{
    const LinearAdapter *adapter = scaled->adapter;
    LinearTask sided = engine_task(&adapter->linear->engine, (Operator){scaled_multiply, scaled},
                                   (Operator){scaled_precondition, scaled});
    bool preconditioned = adapter->psolve && adapter->side != SUN_PREC_NONE;
    scaled->left = preconditioned && (sided.left || adapter->side == SUN_PREC_BOTH);
    scaled->right = preconditioned && (!sided.left || adapter->side == SUN_PREC_BOTH);
    return (LinearTask){.matrix = sided.matrix,
                        .precond = scaled->right || adapter->s2 ? sided.precond : (Operator){0},
                        .fixed = sided.fixed || !scaled->right,
                        .tolerance = scaled->tolerance,
                        .max_iterations = linear_task(adapter->linear, 0).max_iterations,
                        .lowest = adapter->iterations > SHORT_SOLVE ? SINGLE : DOUBLE,
                        .shortest_lesson = SHORTEST_LESSON,
                        .norm = NAN};
}

/* The integrators take a code that they do not list for success, and IDA lists none for atimes. */
static int sundials_code(const Scaled *scaled, RekryStatus status, double norm)
{
    bool psolve_failed = scaled->context->failed_callback == scaled_psolve_name;
    if (psolve_failed && (status == REKRY_REFUSED || status == REKRY_CALLBACK_FAILED))
        return status == REKRY_REFUSED ? SUNLS_PSOLVE_FAIL_REC : SUNLS_PSOLVE_FAIL_UNREC;
    if (status == REKRY_OK || status_is_fatal(status))
        return status == REKRY_OK ? 0 : COMPAT_LINEAR_FATAL;
    bool reduced =
        status != REKRY_REFUSED && status != REKRY_NOT_FINITE && norm < scaled->first_norm;
    return reduced ? SUNLS_RES_REDUCED : SUNLS_CONV_FAIL;
}

int linear_adapter_solve(LinearAdapter *adapter, N_Vector x, N_Vector b, double tolerance)
{
    LIBRARY_MODES;
    Scaled scaled = {adapter, &adapter->linear->context, .tolerance = tolerance, .first_norm = NAN};
    if (admit(&scaled, x, b) != REKRY_OK)
        return COMPAT_LINEAR_FATAL;
    context_begin_solve(scaled.context);
    bool replayable = must_be_replayable(scaled.context, &adapter->recorders);
    if (replayable) {
        linear_forget(adapter->linear);
        adapter->iterations = 0;
    }
    scaled.from_zero = adapter->zero_guess;
    if (scaled.from_zero)
        vec_fill(&scaled.x, 0);
    LinearTask task = make_task(&scaled);
    adapter->iterations = 0;
    RekryStatus status = run(&scaled, &task, replayable);
    task.iterations = adapter->iterations;
    adapter->norm = task.norm;
    /* IDA ignores x if there were no iterations, though a projection alone may have found it. */
    if (adapter->iterations == 0 && task.norm < scaled.first_norm)
        adapter->iterations = 1;
    return sundials_code(&scaled, linear_conclude(adapter->linear, &task, status), task.norm);
}
