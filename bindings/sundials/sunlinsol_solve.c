/* SUNDIALS' system  S₁P₁⁻¹·A·P₂⁻¹S₂⁻¹, handed to the engine as the operator S₁P₁⁻¹A with the right
 * preconditioner P₂⁻¹S₂⁻¹. So x, a null space and a trouble space stay in the user's units. */
#include "bindings/sundials/sunlinsol.h"

#include "core/sundials_compat.h"

#include <math.h>

/* A solve this short often passes its tolerance by far, which can spare a Newton step. Single
 * precision would spoil that, so it waits until the last solve was longer. */
enum { SHORT_SOLVE = 3 };

/* A's scale and weights change at every solve, so a model soon goes stale, and must save more. */
enum { SHORTEST_LESSON = 10 };

static const char preconditioner_name[] = "preconditioner";

typedef struct {
    LinearAdapter *adapter;
    Context *context;
    Vec x, b, s1, s2;
    bool left, right; /* whether P₁ and P₂ are there */
    double tolerance;
    Vec *work;
    double first_norm;
    bool from_zero; /* x is still zero */
} Scaled;

/* The packages' difference quotients divide by ‖x‖, so they never see a zero. */
static void call_atimes(const Scaled *scaled, Vec *y, const Vec *x)
{
    const LinearAdapter *adapter = scaled->adapter;
    double norm = vec_norm(x);
    if (!(norm > 0 && isfinite(norm)))
        vec_fill(y, norm);
    else if (context_may_call(scaled->context, STAT_MATVECS, y))
        context_check(scaled->context, "matvec",
                      adapter->atimes(adapter->atimes_data, x->nvector, y->nvector), y);
}

static void call_psolve(const Scaled *scaled, Vec *z, const Vec *r, int side)
{
    const LinearAdapter *adapter = scaled->adapter;
    if (context_may_call(scaled->context, STAT_PRECONDITIONER_CALLS, z))
        context_check(
            scaled->context, preconditioner_name,
            adapter->psolve(adapter->precond_data, r->nvector, z->nvector, scaled->tolerance, side),
            z);
}

/* y = S₁P₁⁻¹A·x */
static void multiply(void *data, Vec *y, const Vec *x)
{
    const Scaled *scaled = data;
    call_atimes(scaled, scaled->left ? scaled->work : y, x);
    if (scaled->left)
        call_psolve(scaled, y, scaled->work, SUN_PREC_LEFT);
    if (scaled->s1.nvector)
        vec_pointwise(y, y, POINTWISE_PRODUCT, &scaled->s1);
}

/* z = P₂⁻¹S₂⁻¹r. psolve gets a copy, as some use their input for workspace. */
static void precondition(void *data, Vec *z, const Vec *r)
{
    const Scaled *scaled = data;
    Vec *unscaled = scaled->right ? scaled->work : z;
    if (scaled->s2.nvector)
        vec_pointwise(unscaled, r, POINTWISE_QUOTIENT, &scaled->s2);
    else
        vec_copy(unscaled, r);
    if (scaled->right)
        call_psolve(scaled, z, unscaled, SUN_PREC_RIGHT);
}

/* r = S₁P₁⁻¹(b − A·x). Returns its norm. */
static double find_residual(const Scaled *scaled, Vec *r)
{
    Vec *unscaled = scaled->adapter->residual, *defect = scaled->left ? scaled->work : unscaled;
    if (scaled->from_zero) {
        vec_copy(defect, &scaled->b);
    } else {
        call_atimes(scaled, defect, &scaled->x);
        vec_sum(defect, 1, &scaled->b, -1, defect);
    }
    if (scaled->left)
        call_psolve(scaled, unscaled, defect, SUN_PREC_LEFT);
    vec_copy(r, unscaled);
    if (scaled->s1.nvector)
        vec_pointwise(r, r, POINTWISE_PRODUCT, &scaled->s1);
    return vec_norm(r);
}

/* Runs the method once, from x as it is. */
static RekryStatus improve(Scaled *scaled, LinearTask *task)
{
    LinearAdapter *adapter = scaled->adapter;
    SCRATCH(scratch, &scaled->context->space);
    Vec *r = NULL, *step = NULL;
    TRY(scratch_vector(&scratch, &r));
    TRY(scratch_vector(&scratch, &step));
    double norm = task->norm = find_residual(scaled, r);
    if (!isfinite(norm))
        return space_take_fault(r->space, REKRY_NOT_FINITE);
    if (isnan(scaled->first_norm))
        scaled->first_norm = norm;
    /* KINSOL, which gives its weights only once, searches for ever along a step of zero. */
    if (!adapter->new_weights && adapter->zero_guess && task->tolerance >= scaled->first_norm)
        task->tolerance = scaled->first_norm / 2;
    RekryStatus status = engine_run(&adapter->linear->engine, task, step, r);
    adapter->iterations += task->iterations;
    if (status < 0)
        return status;
    /* The step may come from a last call of the preconditioner, which no recurrence has seen. */
    if ((scaled->right || status != REKRY_OK) && !isfinite(vec_norm(step))) {
        task->norm = norm;
        return space_take_fault(r->space, REKRY_NOT_FINITE);
    }
    vec_add(&scaled->x, 1, step);
    scaled->from_zero = false;
    return status;
}

static RekryStatus run(Scaled *scaled, LinearTask *task)
{
    Engine *engine = &scaled->adapter->linear->engine;
    SCRATCH(scratch, &scaled->context->space);
    if (scaled->left || scaled->right)
        TRY(scratch_vector(&scratch, &scaled->work));
    TRY(engine_begin(engine, false, false));
    bool carried = carried_dimension(&engine->carried) > 0;
    RekryStatus status = improve(scaled, task);
    if (!status_allows_retry(status) || !carried || isnan(scaled->first_norm))
        return status;
    engine_start_afresh(engine);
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
    LinearTask sided = engine_task(&adapter->linear->engine, (Operator){multiply, scaled},
                                   (Operator){precondition, scaled});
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
    bool psolve_failed = scaled->context->failed_callback == preconditioner_name;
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
    if (must_be_replayable(scaled.context, &adapter->recorders)) {
        carried_free(&adapter->linear->engine.carried);
        adapter->iterations = 0;
    }
    scaled.from_zero = adapter->zero_guess;
    if (scaled.from_zero)
        vec_fill(&scaled.x, 0);
    LinearTask task = make_task(&scaled);
    adapter->iterations = 0;
    RekryStatus status = run(&scaled, &task);
    task.iterations = adapter->iterations;
    adapter->norm = task.norm;
    /* IDA ignores x if there were no iterations, though a projection alone may have found it. */
    if (adapter->iterations == 0 && task.norm < scaled.first_norm)
        adapter->iterations = 1;
    return sundials_code(&scaled, linear_conclude(adapter->linear, &task, status), task.norm);
}
