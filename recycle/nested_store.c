#include "recycle/nested_store.h"

#include <float.h>
#include <math.h>

static const RekryOption keep_option = {
    "nested.keep", REKRY_OPTION_WORD, "off", .words = "off|first|all",
    .help = "Which GMRES cycles become nested dynamic preconditioners. They take the place of the "
            "inverse model."};
static const RekryOption guess_option = {
    "nested.guess", REKRY_OPTION_BOOLEAN, "false",
    .help = "Start each linear solve from the best point in the last stored Krylov space."};
static const RekryOption lambda_option = {
    "nested.lambda",
    REKRY_OPTION_REAL,
    "last",
    .words = "last|mean|aitken",
    .min = DBL_MIN,
    .max = DBL_MAX,
    .help =
        "The size of the eigenvalue assumed outside the Krylov space: the last or mean diagonal "
        "entry of R, the inverse of the cycle's Aitken factor, or a number."};
static const RekryOption depth_option = {
    "nested.depth", REKRY_OPTION_INTEGER, "20",
    .min = 1,       .max = 1000,          .help = "The most preconditioners in the store."};
static const RekryOption vectors_option = {
    "nested.vectors",
    REKRY_OPTION_INTEGER,
    "auto",
    .words = "auto",
    .min = 2,
    .max = 2000,
    .help = "The most vectors in the store. auto is what `memory` leaves."};
static const RekryOption restart_option = {
    "nested.restart", REKRY_OPTION_WORD, "auto", .words = "auto|clear|first|keep",
    .help =
        "What the store keeps from one solve to the next: nothing, its first preconditioner, or "
        "all until it is full. auto is clear for nonlinear solves and keep for linear ones."};

const RekryOption *const nested_options[] = {&keep_option,  &guess_option,   &lambda_option,
                                             &depth_option, &vectors_option, &restart_option,
                                             NULL};

bool nested_guesses(const Options *options)
{
    return option_flag(options, &guess_option);
}

bool nested_is_named(const Options *options)
{
    return nested_guesses(options) || !option_is(options, &keep_option, "off");
}

static RekryStatus return_to_first(NestedStore *store)
{
    int rank = store->first.core.rows;
    TRY(matrix_assign(&store->model.core, store->first.core));
    TRY(matrix_assign(&store->guess, store->first.guess));
    TRY(matrix_resize(&store->model.gram, rank, rank));
    block_truncate(&store->model.basis, rank);
    store->model.gamma = store->first.gamma;
    store->depth = 1;
    store->full = false;
    return REKRY_OK;
}

RekryStatus nested_restart(NestedStore *store, const Options *options, bool nonlinear, bool needed)
{
    store->preconditions =
        option_given(options, &keep_option) ? !option_is(options, &keep_option, "off") : needed;
    if (!store->preconditions && !nested_guesses(options))
        nested_free(store);
    bool keep = option_is(options, &restart_option, "keep") ||
                (option_is(options, &restart_option, "auto") && !nonlinear);
    if (option_is(options, &restart_option, "first") && store->depth > 0)
        return return_to_first(store);
    if (!keep || store->full)
        nested_free(store);
    return REKRY_OK;
}

/* The cycle took the step W·e for the change C·e of the residual, where e = Cᵀr₀. Aitken's factor
 * is the multiple of the change that best fits the step. */
static double aitken_lambda(const Lesson *lesson, Pairs pairs)
{
    int rows = pairs.c.rows, count = pairs.c.columns;
    LOCAL_ARRAY(double, e, count);
    LOCAL_ARRAY(double, step, rows);
    LOCAL_ARRAY(double, change, rows);
    for (int j = 0; j < count; j++)
        e[j] = array_dot(&AT(pairs.c, 0, j), lesson->sources.data, rows);
    dense_apply(step, pairs.w, e);
    dense_apply(change, pairs.c, e);
    return array_dot(change, change, rows) / array_dot(step, change, rows);
}

static double choose_lambda(const Options *options, const Lesson *lesson, Pairs pairs)
{
    double last = pairs_last_diagonal(pairs);
    double lambda = option_is(options, &lambda_option, "last")   ? last
                    : option_is(options, &lambda_option, "mean") ? pairs_mean_diagonal(pairs)
                    : option_is(options, &lambda_option, "aitken")
                        ? aitken_lambda(lesson, pairs)
                        : copysign(option_real(options, &lambda_option), last);
    return isnormal(lambda) ? lambda : last;
}

static RekryStatus add_level(NestedStore *store, const Options *options, const Lesson *lesson)
{
    int rank = model_rank(&store->model) + lesson->basis->count;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 12, rank));
    Pairs pairs = lesson_pairs(&scratch, lesson);
    if (pairs.c.columns == 0)
        return REKRY_OK;
    Matrix solve = dense_product(&scratch, "NT", pairs.w, pairs.c);
    Matrix guess = scratch_matrix(&scratch, rank, rank);
    matrix_copy(matrix_columns(guess, rank - solve.columns, solve.columns),
                model_compose(&scratch, &store->model, lesson, solve));
    TRY(model_learn(&store->model, lesson, pairs, choose_lambda(options, lesson, pairs)));
    if (model_rank(&store->model) < rank)
        return REKRY_OK;
    TRY(matrix_assign(&store->guess, guess));
    if (++store->depth > 1)
        return REKRY_OK;
    store->first.gamma = store->model.gamma;
    TRY(matrix_assign(&store->first.core, store->model.core));
    return matrix_assign(&store->first.guess, guess);
}

RekryStatus nested_learn(NestedStore *store, const Options *options, const Lesson *lesson, int room)
{
    if (option_is(options, &keep_option, "first") && store->depth > 0)
        return REKRY_OK;
    if (!store->preconditions) /* for the guess, only the newest space counts */
        nested_free(store);
    room = (int)space_share(options, &vectors_option, room, room);
    store->full = store->depth >= option_int(options, &depth_option) ||
                  model_rank(&store->model) + lesson->basis->count > min_int(room, MAX_COLUMNS / 2);
    return store->full ? REKRY_OK : add_level(store, options, lesson);
}

void nested_guess(const NestedStore *store, Vec *y, const Vec *b)
{
    InverseModel solve = {.basis = store->model.basis, .core = store->guess};
    model_apply(&solve, y, b, NULL);
}

void nested_free(NestedStore *store)
{
    model_free(&store->model);
    matrix_free(&store->guess);
    matrix_free(&store->first.core);
    matrix_free(&store->first.guess);
    *store = (NestedStore){.preconditions = store->preconditions};
}

void nested_archive(Archive *archive, NestedStore *store)
{
    model_archive(archive, &store->model);
    int rank = model_rank(&store->model), first_rank = store->first.core.rows;
    archive_int(archive, &store->depth, rank > 0, rank);
    archive_flag(archive, &store->full);
    archive_square(archive, &store->guess, rank);
    archive_int(archive, &first_rank, rank > 0, rank);
    archive_real(archive, &store->first.gamma);
    archive_square(archive, &store->first.core, first_rank);
    archive_square(archive, &store->first.guess, first_rank);
}
