/* RekryLinear: the public face of the linear engine. */
#include "linear/interface/rekry_linear.h"

#include "core/checkpoint.h"
#include "linear/engine/own_matrix.h"
#include "linear/krylov/harmonic_ritz.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

static const RekryOption rtol_option = {
    "linear.rtol", REKRY_OPTION_REAL,
    "1e-8",        .min = 0,
    .max = 1,      .help = "A stand-alone linear solve ends at ‖b − Ax‖ ≤ max(atol, rtol·‖b‖)."};
static const RekryOption atol_option = {"linear.atol",  REKRY_OPTION_REAL,         "0", .min = 0,
                                        .max = DBL_MAX, .help = "See linear.rtol."};
static const RekryOption max_iterations_option = {
    "linear.max_iterations",
    REKRY_OPTION_INTEGER,
    "10000",
    .min = 0,
    .max = 1e9,
    .help = "The most iterations of a stand-alone linear solve, and again of its retry."};
static const RekryOption unchanged_option = {
    "linear.unchanged", REKRY_OPTION_BOOLEAN, "false",
    .help = "The operator and preconditioner are those of the last stand-alone solve, so nothing "
            "needs a refresh. A wrong claim costs iterations, not accuracy."};
const RekryOption replayable_option = {
    "replayable", REKRY_OPTION_BOOLEAN, "false",
    .help = "A SUNDIALS adapter's result depends on the present system alone, as checkpointed "
            "adjoints need. It sets itself inside CVodeF and IDASolveF."};

const RekryOption *const linear_options[] = {&rtol_option,           &atol_option,
                                             &max_iterations_option, &unchanged_option,
                                             &replayable_option,     NULL};

RekryStatus rekry_linear_create(N_Vector like, RekryLinear **linear)
{
    if (!linear)
        return REKRY_BAD_ARGUMENT;
    *linear = calloc(1, sizeof **linear);
    if (!*linear)
        return space_decline(like);
    (*linear)->engine.context = &(*linear)->context;
    RekryStatus status = context_init(&(*linear)->context, like);
    if (status != REKRY_OK) {
        rekry_linear_destroy(*linear);
        *linear = NULL;
    }
    return status;
}

void rekry_linear_destroy(RekryLinear *linear)
{
    if (!linear)
        return;
    engine_free(&linear->engine);
    context_observe(&linear->context, NULL);
    space_free(&linear->context.space);
    free(linear);
}

RekryStatus rekry_linear_set_operator(RekryLinear *linear, RekryMatvecFn matvec, void *user)
{
    TRY(context_admit(linear_context(linear)));
    REQUIRE(matvec, &linear->context.message, REKRY_BAD_ARGUMENT, "the matvec callback is NULL");
    linear->matvec = matvec;
    linear->matvec_user = user;
    return REKRY_OK;
}

RekryStatus rekry_linear_set_preconditioner(RekryLinear *linear, RekryMatvecFn precond, void *user)
{
    TRY(context_admit(linear_context(linear)));
    linear->precond = precond;
    linear->precond_user = user;
    return REKRY_OK;
}

RekryStatus rekry_linear_set_monitor(RekryLinear *linear, RekryMonitorFn monitor, void *user)
{
    return context_set_monitor(linear_context(linear), monitor, user);
}

RekryStatus rekry_linear_set_trouble_space(RekryLinear *linear, int count, const N_Vector *trouble,
                                           const N_Vector *test)
{
    LIBRARY_MODES;
    TRY(context_admit(linear_context(linear)));
    return engine_set_trouble_space(&linear->engine, count, trouble, test);
}

RekryStatus rekry_linear_set_null_space(RekryLinear *linear, int count, const N_Vector *basis)
{
    LIBRARY_MODES;
    TRY(context_admit(linear_context(linear)));
    return engine_set_null_space(&linear->engine, count, basis);
}

RekryStatus rekry_linear_set(RekryLinear *linear, const char *key, const char *value)
{
    LIBRARY_MODES;
    TRY(context_admit(linear_context(linear)));
    return options_set(&linear->context.options, key, value, &linear->context.message);
}

RekryStatus rekry_linear_set_real(RekryLinear *linear, const char *key, double value)
{
    LIBRARY_MODES;
    TRY(context_admit(linear_context(linear)));
    return options_set_real(&linear->context.options, key, value, &linear->context.message);
}

RekryStatus rekry_linear_get(const RekryLinear *linear, const char *key, char *value, size_t size)
{
    LIBRARY_MODES;
    return linear ? options_get(&linear->context.options, key, value, size) : REKRY_BAD_ARGUMENT;
}

static void multiply(void *data, Vec *y, const Vec *x)
{
    RekryLinear *linear = data;
    if (context_may_call(&linear->context, STAT_MATVECS, y))
        context_check(&linear->context, "matvec",
                      linear->matvec(x->nvector, y->nvector, linear->matvec_user), y);
}

static void precondition(void *data, Vec *z, const Vec *r)
{
    RekryLinear *linear = data;
    if (context_may_call(&linear->context, STAT_PRECONDITIONER_CALLS, z))
        context_check(&linear->context, "preconditioner",
                      linear->precond(r->nvector, z->nvector, linear->precond_user), z);
}

LinearTask linear_task(RekryLinear *linear, double norm)
{
    const Options *options = &linear->context.options;
    LinearTask task = engine_task(&linear->engine, (Operator){multiply, linear},
                                  (Operator){linear->precond ? precondition : NULL, linear});
    task.tolerance =
        fmax(option_real(options, &atol_option), option_real(options, &rtol_option) * norm);
    task.max_iterations = option_int(options, &max_iterations_option);
    task.unchanged = option_flag(options, &unchanged_option);
    task.norm = NAN;
    return task;
}

static const char *advice_for(RekryStatus status, bool preconditioned)
{
    if (preconditioned && status == REKRY_MAX_ITERATIONS)
        return "the iteration limit was reached, so the preconditioner is too weak or unstable for "
               "this matrix; try another, or raise linear.max_iterations";
    if (preconditioned && status == REKRY_STAGNATED)
        return "the residual stopped falling, so the preconditioner may be too weak or unstable "
               "for this matrix; try another, a larger linear.restart or, near rounding, a larger "
               "linear.rtol";
    switch (status) {
    case REKRY_MAX_ITERATIONS:
        return "the iteration limit was reached; try a preconditioner, or raise "
               "linear.max_iterations";
    case REKRY_STAGNATED:
        return "the residual stopped falling; try a preconditioner, a larger linear.restart or, if "
               "it is near rounding, a larger linear.rtol";
    case REKRY_BREAKDOWN:
        return "the method broke down; check that the operator and preconditioner are not "
               "singular, "
               "or that b is in the range";
    case REKRY_DIVERGED:
        return "the iteration diverged; try linear.method auto, or a better preconditioner";
    case REKRY_REFUSED:
        return "a callback refused its input; check the matvec and the preconditioner";
    default:
        return "NaN or infinity turned up; check b, the guess, the matvec and the preconditioner";
    }
}

RekryStatus linear_conclude(RekryLinear *linear, const LinearTask *task, RekryStatus status)
{
    Context *context = &linear->context;
    context->stats.now[STAT_RESIDUAL_NORM] = task->norm;
    context->stats.now[STAT_TOLERANCE] = task->tolerance;
    context->stats.now[STAT_CARRIED] = carried_dimension(&linear->engine.carried);
    message_set(&context->message, status,
                "%s%s after %d iterations: ‖b − Ax‖ = %.3g, tolerance %.3g%s%s",
                status == REKRY_OK ? "" : "not ", "converged", task->iterations, task->norm,
                task->tolerance, status == REKRY_OK ? "" : ": ",
                status == REKRY_OK ? "" : advice_for(status, linear->precond != NULL));
    return context_end_solve(context, status);
}

/* With b = 0, x keeps its part in the null space if that meets the tolerance, and is 0 otherwise.
 */
static RekryStatus solve_homogeneous(Engine *engine, LinearTask *task, Vec *x, const Vec *b)
{
    if (engine->null_space.count > 0) {
        SCRATCH(scratch, x->space);
        Vec *r = NULL;
        TRY(scratch_vector(&scratch, &r));
        for (int projected = 0; projected < 2; projected++) {
            operator_apply(task->matrix, r, x);
            if ((task->norm = vec_norm(r)) <= task->tolerance)
                return REKRY_OK;
            TRY(space_take_fault(x->space, REKRY_OK));
            vec_copy(r, x);
            engine_remove_null_part(engine, r);
            vec_add(x, -1, r);
        }
    }
    vec_fill(x, 0);
    return engine_solve(engine, task, x, b);
}

static RekryStatus view_arguments(RekryLinear *linear, N_Vector b, N_Vector x, Vec *right_side,
                                  Vec *solution)
{
    Context *context = &linear->context;
    REQUIRE(linear->matvec, &context->message, REKRY_BAD_ARGUMENT,
            "there is no operator; call rekry_linear_set_operator first");
    TRY(space_view(&context->space, b, "b", right_side, &context->message));
    TRY(space_view(&context->space, x, "x", solution, &context->message));
    REQUIRE(b != x, &context->message, REKRY_BAD_ARGUMENT, "b and x are the same vector");
    return REKRY_OK;
}

RekryStatus rekry_linear_solve(RekryLinear *linear, N_Vector b, N_Vector x)
{
    LIBRARY_MODES;
    Context *context = linear_context(linear);
    TRY(context_admit(context));
    Vec right_side, solution;
    TRY(context_concur(context, view_arguments(linear, b, x, &right_side, &solution),
                       linear->precond != NULL));

    context_begin_solve(context);
    double norm = vec_norm(&right_side);
    LinearTask task = linear_task(linear, norm);
    task.own = &(OwnMatrix){&linear->engine, task.matrix, task.precond,
                            .allowed = engine_allows_matrix(&linear->engine)};
    linear->engine.matrix_is_current &= task.unchanged;
    RekryStatus status =
        isfinite(norm) ? engine_begin(&linear->engine, false, false) : REKRY_NOT_FINITE;
    if (status == REKRY_OK)
        status = norm == 0 ? solve_homogeneous(&linear->engine, &task, &solution, &right_side)
                           : engine_solve(&linear->engine, &task, &solution, &right_side);
    return linear_conclude(linear, &task, status);
}

RekryStatus rekry_linear_stat(const RekryLinear *linear, const char *name, double *value)
{
    return context_stat(linear ? &linear->context : NULL, name, value);
}

RekryStatus rekry_linear_ritz_values(RekryLinear *linear, int capacity, double *real,
                                     double *imaginary, int *count)
{
    LIBRARY_MODES;
    return linear ? harmonic_ritz_values(&linear->engine.spectrum, capacity, real, imaginary, count,
                                         &linear->context.message)
                  : REKRY_BAD_ARGUMENT;
}

const char *rekry_linear_message(const RekryLinear *linear)
{
    return linear ? linear->context.message.text : "the solver is NULL";
}

void linear_forget(RekryLinear *linear)
{
    carried_free(&linear->engine.carried);
    approximation_free(&linear->engine.matrix, &linear->context);
    linear->context.stats.now[STAT_CARRIED] = 0;
}

RekryStatus rekry_linear_reset(RekryLinear *linear)
{
    TRY(context_admit(linear_context(linear)));
    linear_forget(linear);
    return REKRY_OK;
}

static void archive_learned(Archive *archive, void *part)
{
    Engine *engine = part;
    carried_archive(archive, &engine->carried);
    approximation_archive(archive, &engine->matrix);
    if (archive->version >= 2)
        archive_flag(archive, &engine->matrix_is_current);
}

RekryStatus rekry_linear_save(RekryLinear *linear, const char *path)
{
    LIBRARY_MODES;
    TRY(context_admit(linear_context(linear)));
    return checkpoint_save(&linear->context, path, CHECKPOINT_LINEAR, archive_learned,
                           &linear->engine);
}

RekryStatus rekry_linear_load(RekryLinear *linear, const char *path)
{
    LIBRARY_MODES;
    TRY(context_admit(linear_context(linear)));
    Engine loaded = {0}, *engine = &linear->engine;
    RekryStatus status =
        checkpoint_load(&linear->context, path, CHECKPOINT_LINEAR, archive_learned, &loaded);
    if (status != REKRY_OK) {
        engine_free(&loaded);
        return status;
    }
    linear_forget(linear);
    engine->carried = loaded.carried;
    engine->matrix = loaded.matrix;
    engine->matrix_is_current = loaded.matrix_is_current;
    return REKRY_OK;
}
