#include "linear/engine/engine.h"

#include "linear/engine/exposed_matrix.h"
#include "linear/krylov/gmres.h"

#include <float.h>
#include <math.h>

const RekryOption recycle_option = {
    "linear.recycle", REKRY_OPTION_BOOLEAN, "true", .plain = "false",
    .help = "Carry the method's subspace or inverse model to the next system."};
static const RekryOption side_option = {
    "linear.side", REKRY_OPTION_WORD, "right", .words = "right|left",
    .help = "Where the user's preconditioner acts. left costs a matvec to check each solve."};
static const RekryOption flexible_option = {
    "linear.flexible", REKRY_OPTION_BOOLEAN, "true",
    .help = "The user's preconditioner may vary within a solve. false saves storage if it is a "
            "fixed linear map."};
static const RekryOption inner_option = {
    "linear.inner",
    REKRY_OPTION_INTEGER,
    "0",
    .min = 0,
    .max = 1000,
    .help = "Precondition by this many inner GMRES steps, which use the user's preconditioner."};
static const RekryOption precision_option = {
    "linear.precision",
    REKRY_OPTION_WORD,
    "auto",
    .plain = "double",
    .words = "auto|double",
    .help = "auto keeps GMRES's basis and the inverse model in single precision inside Newton, "
            "where the forcing term allows. Sums are always double."};

const RekryOption *const engine_options[] = {
    &method_option,   &restart_option, &recycle_option,   &side_option,
    &flexible_option, &inner_option,   &precision_option, NULL};

/* Rounding a basis to single precision perturbs the residual by 6e-8 times a condition number. */
static const double single_precision_reduction = 1e-4;

/* Very short solves leave a model nothing to save. */
enum { SHORTEST_LESSON = 4 };

/* Under a sparse matrix, only a cycle this long shows that something is left to learn. */
enum { LESSON_UNDER_MATRIX = 12 };

void engine_free(Engine *engine)
{
    carried_free(&engine->carried);
    approximation_free(&engine->matrix, NULL);
    given_free(&engine->given);
    block_free(&engine->trouble);
    block_free(&engine->test);
    block_free(&engine->null_space);
    matrix_free(&engine->spectrum.hessenberg);
    matrix_free(&engine->spectrum.overlap);
}

LinearTask engine_task(const Engine *engine, Operator matrix, Operator precond)
{
    const Options *options = &engine->context->options;
    return (LinearTask){matrix, precond, .fixed = !option_flag(options, &flexible_option),
                        .left = precond.apply && option_is(options, &side_option, "left"),
                        .shortest_lesson = SHORTEST_LESSON};
}

void engine_task_under_matrix(const Engine *engine, LinearTask *task)
{
    task->fixed = engine->matrix.inverse.exact;
    task->left = false;
    task->lowest = DOUBLE;
    if (engine->matrix.survey.sparse)
        task->shortest_lesson = task->shortest_recycled = LESSON_UNDER_MATRIX;
}

RekryStatus engine_begin(Engine *engine, bool nonlinear, bool needs_model)
{
    const Options *options = &engine->context->options;
    const LinearMethod *method = linear_method_at(option_word(options, &method_option));
    engine_match_pattern(engine);
    if (!option_flag(options, &recycle_option))
        carried_drop_state(&engine->carried);
    TRY(nested_restart(&engine->carried.nested, options, nonlinear, needs_model && !method->model));
    TRY(carried_select(&engine->carried, method));
    if (method->begin)
        method->begin(engine->carried.state);
    return approximation_begin(&engine->matrix, engine->context, block_span(&engine->null_space),
                               engine_allows_matrix(engine));
}

bool engine_is_steered(const Engine *engine)
{
    const Options *options = &engine->context->options;
    return !option_is(options, &method_option, "auto") || nested_is_named(options);
}

bool engine_allows_matrix(const Engine *engine)
{
    return approximation_is_allowed(engine->context, &engine->given, engine_is_steered(engine));
}

static void drop_carried(void *carried)
{
    carried_free(carried);
}

RekryStatus engine_renew_matrix(Engine *engine, const Occasion *occasion)
{
    return approximation_renew(&engine->matrix, occasion, drop_carried, &engine->carried);
}

const InverseModel *engine_model(const Engine *engine)
{
    const Carried *carried = &engine->carried;
    if (carried->nested.preconditions)
        return &carried->nested.model;
    return carried->state && carried->method->model ? carried->method->model(carried->state) : NULL;
}

RekryStatus engine_teach(Engine *engine, const Lesson *lesson)
{
    const Carried *carried = &engine->carried;
    if (carried->nested.preconditions || !carried->state || !carried->method->learn)
        return REKRY_OK;
    return carried->method->learn(carried->state, engine->context, lesson);
}

Precision engine_precision(const Engine *engine, Precision lowest, double reduction)
{
    const Context *context = engine->context;
    return context->space.host && reduction >= single_precision_reduction &&
                   option_is(&context->options, &precision_option, "auto")
               ? lowest
               : DOUBLE;
}

void engine_remove_null_part(const Engine *engine, Vec *x)
{
    Span basis = block_span(&engine->null_space);
    LOCAL_ARRAY(double, along, basis.count + 1);
    span_dots(along, basis, x);
    span_add(x, 1, -1, basis, along);
}

/* The layers that wrap the user's preconditioner. */
typedef struct {
    Engine *engine;
    const LinearTask *task;
    Operator outer; /* the user's, without the null space */
    int inner_steps;
} Layers;

/* A preconditioner for a singular operator can be huge along the null space. */
static void precondition_outside_null_space(void *data, Vec *z, const Vec *r)
{
    const Layers *layers = data;
    operator_apply(layers->task->precond, z, r);
    engine_remove_null_part(layers->engine, z);
}

static RekryStatus take_inner_steps(const Layers *layers, Vec *z, const Vec *r)
{
    Context *context = layers->engine->context;
    System inner = {context,
                    layers->task->matrix,
                    layers->outer,
                    .flexible = layers->outer.apply && !layers->task->fixed,
                    .norm = vec_norm(r),
                    .max_iterations = layers->inner_steps,
                    .inner = true};
    inner.tolerance = DBL_EPSILON * inner.norm;
    vec_fill(z, 0);
    if (!(inner.norm > 0))
        return REKRY_OK;
    SCRATCH(scratch, &context->space);
    Vec *residual = NULL;
    TRY(scratch_vector(&scratch, &residual));
    vec_copy(residual, r);
    return gmres_cycles(&inner, (int)fmin(layers->inner_steps, context->space.length), 1, z,
                        residual);
}

static void precondition_by_gmres(void *data, Vec *z, const Vec *r)
{
    RekryStatus status = take_inner_steps(data, z, r);
    if (status_is_fatal(status) || status == REKRY_REFUSED)
        space_halt(z->space, status);
    else if (status == REKRY_NOT_FINITE)
        vec_fill(z, NAN);
}

static RekryStatus learn_nested(System *system, const Lesson *lesson)
{
    NestedStore *store = system->learner;
    const Space *space = &system->context->space;
    int count = lesson->basis->count, cycle = min_int(GMRES_USUAL_RESTART, (int)space->limit / 5);
    if (system->norm > system->tolerance) /* only the next solve can choose a shorter cycle */
        cycle = max_int(cycle, count - 1);
    /* The next cycle needs a V and perhaps a Z, and inherits those that stay out of the store. */
    int needed = (cycle + 1) * (1 + system->flexible);
    int inherited = count * (lesson->borrowed + system->flexible);
    int room = space_room(space, system->precision) + (lesson->borrowed ? 0 : count) -
               max_int(needed - inherited, 0) -
               system->reserved * (system->precision == SINGLE ? 2 : 1);
    return nested_learn(store, &system->context->options, lesson, model_rank(&store->model) + room);
}

/* Deparis, Gerbeau and Vasseur, section 2.2. The guess is kept only if it helps. */
static RekryStatus start_from_nested_guess(const NestedStore *store, System *system, Vec *x, Vec *r)
{
    SCRATCH(scratch, &system->context->space);
    Vec *y = NULL, *residual = NULL;
    TRY(scratch_vector(&scratch, &y));
    TRY(scratch_vector(&scratch, &residual));
    nested_guess(store, system->precond.apply ? y : x, r);
    if (system->precond.apply)
        operator_apply(system->precond, x, y);
    operator_apply(system->matrix, residual, x);
    vec_sum(residual, 1, r, -1, residual);
    double norm = vec_norm(residual);
    if (norm < system->norm) {
        vec_copy(r, residual);
        return system_test(system, norm);
    }
    vec_fill(x, 0);
    return system_test(system, system->norm);
}

static RekryStatus run_method(Carried *carried, System *system, Vec *x, Vec *r)
{
    const LinearMethod *method = carried->method;
    RekryStatus status = REKRY_CONTINUE;
    if (system->learn && nested_guesses(&system->context->options) && carried->nested.depth > 0)
        status = start_from_nested_guess(&carried->nested, system, x, r);
    /* A method with no Arnoldi process gets its first level from a cycle of GMRES. */
    if (status == REKRY_CONTINUE && system->learn && !method->teaches && carried->nested.depth == 0)
        status = gmres_cycles(system, gmres_restart(system, GMRES_USUAL_RESTART), 1, x, r);
    return status == REKRY_CONTINUE ? method->solve(carried->state, system, x, r) : status;
}

static System make_system(Engine *engine, const LinearTask *task, Layers *layers)
{
    const Options *options = &engine->context->options;
    *layers = (Layers){engine, task, task->precond, option_int(options, &inner_option)};
    if (task->precond.apply && engine->null_space.count > 0)
        layers->outer = (Operator){precondition_outside_null_space, layers};
    bool inner = layers->inner_steps > 0;
    bool nested = !task->afresh && engine->carried.nested.preconditions;
    bool learns = nested || (!task->afresh && nested_guesses(options));
    return (System){.context = engine->context,
                    .matrix = task->matrix,
                    .precond = inner ? (Operator){precondition_by_gmres, layers} : layers->outer,
                    .model = nested ? &engine->carried.nested.model : NULL,
                    .flexible = inner || (task->precond.apply && !task->fixed),
                    .precision = engine_precision(engine, task->afresh ? DOUBLE : task->lowest,
                                                  task->tolerance / task->norm),
                    .tolerance = task->tolerance,
                    .norm = task->norm,
                    .max_iterations = task->max_iterations,
                    .first_norm = task->norm,
                    .slowest_pace = task->slowest_pace,
                    .unchanged = task->unchanged,
                    .recycle = !task->afresh && option_flag(options, &recycle_option),
                    .shortest_lesson = task->shortest_lesson,
                    .shortest_recycled = task->shortest_recycled,
                    .trouble = block_span(&engine->trouble),
                    .test = block_span(&engine->test),
                    .learn = learns ? learn_nested : NULL,
                    .learner = &engine->carried.nested,
                    .reserved = task->reserved + (inner ? 2 * layers->inner_steps + 4 : 0),
                    .spectrum = &engine->spectrum};
}

RekryStatus engine_run(Engine *engine, LinearTask *task, Vec *x, Vec *r)
{
    Context *context = engine->context;
    Carried *carried = &engine->carried;
    task->iterations = 0;
    vec_fill(x, 0);
    if (task->norm <= task->tolerance)
        return REKRY_OK;
    if (task->afresh)
        carried_free(carried);
    TRY(carried_select(carried, linear_method_at(option_word(&context->options, &method_option))));

    Layers layers;
    System system = make_system(engine, task, &layers);
    SCRATCH(scratch, &context->space);
    if (system.precond.apply)
        TRY(scratch_vector(&scratch, &system.work));
    RekryStatus status = task->afresh && carried->method->solve_afresh
                             ? carried->method->solve_afresh(&system, x, r)
                             : run_method(carried, &system, x, r);
    task->norm = system.norm;
    task->iterations = system.iterations;
    /* A limit on residual calls has the same status, but may strike in the middle of an update. */
    bool ran_out = status == REKRY_MAX_ITERATIONS && system.iterations >= system.max_iterations;
    task->too_slow = ran_out && system.iterations < task->max_iterations;
    if (status == REKRY_NO_MEMORY)
        carried_free(carried);
    else if (!system.recycle || (status != REKRY_OK && !ran_out))
        carried_drop_state(carried);
    if (status >= 0)
        engine_remove_null_part(engine, x);
    return status;
}

RekryStatus engine_set_trouble_space(Engine *engine, int count, const N_Vector *trouble,
                                     const N_Vector *test)
{
    Context *context = engine->context;
    Block tests = {0};
    TRY(block_copy_from(&tests, &context->space, test ? count : 0, test, "a test vector",
                        &context->message));
    RekryStatus status = block_copy_from(&engine->trouble, &context->space, count, trouble,
                                         "a trouble vector", &context->message);
    block_free(status == REKRY_OK ? &engine->test : &tests);
    if (status == REKRY_OK) {
        engine->test = tests;
        carried_drop_state(&engine->carried);
    }
    return status;
}

RekryStatus engine_set_null_space(Engine *engine, int count, const N_Vector *basis)
{
    Context *context = engine->context;
    Block copies = {0};
    TRY(block_copy_from(&copies, &context->space, count, basis, "a null vector",
                        &context->message));
    for (int j = 0; j < count; j++) {
        LOCAL_ARRAY(double, h, j + 1);
        double norm = 0;
        double left = span_orthogonalise(block_part(&copies, 0, j), copies.columns[j], h, &norm);
        if (!(left > sqrt(DBL_EPSILON) * norm)) {
            block_free(&copies);
            return message_set(&context->message, REKRY_BAD_ARGUMENT,
                               "null vector %d depends on those before it", j);
        }
        vec_scale(copies.columns[j], 1 / left, copies.columns[j]);
    }
    block_free(&engine->null_space);
    engine->null_space = copies;
    return REKRY_OK;
}
