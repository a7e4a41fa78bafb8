/* rekry solve: a sequence of linear systems from Matrix Market files. */
#include "cli/formats/market.h"
#include "cli/output/display.h"
#include "cli/output/outputs.h"
#include "core/sundials_compat.h"
#include "core/text.h"
#include "examples/models/protocol.h"
#include "linear/interface/rekry_linear.h"

#include <errno.h>
#include <nvector/nvector_serial.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { NONE, JACOBI, ILU0 };

typedef struct {
    const Arguments *arguments;
    Message *message;
    Settings settings;
    Outputs outputs;
    int precond_kind, threads;

    Sparse matrix; /* only one is in memory at a time */
    SparsePreconditioner precond;
    Sparse *right_sides; /* for each file */
    int file, vector;    /* the next right-hand side */

    SUNContext context;
    N_Vector b, x, r;
    RekryLinear *linear;
    double *solutions;
    char description[128];
    Record record;
} Solve;

static RekryStatus check_override(const char *key, Message *message)
{
    for (int i = 0; i < CHECKPOINT_FILE; i++)
        if (strcmp(key, run_keys[KEY_SOLUTION + i].key) == 0)
            return REKRY_OK;
    REQUIRE(!key_within(key, "problem") && !key_within(key, "output"), message, REKRY_BAD_OPTION,
            "'rekry solve' has no key '%.200s'", key);
    return REKRY_OK;
}

static RekryStatus read_options(Solve *solve)
{
    const Arguments *arguments = solve->arguments;
    Message *message = solve->message;
    Options *options = &solve->record.options;
    const char *precond = arguments->precond ? arguments->precond : "none";
    solve->precond_kind = text_find_word("none|jacobi|ilu0", precond);
    REQUIRE(solve->precond_kind >= 0, message, REKRY_BAD_ARGUMENT,
            "--precond must be none, jacobi or ilu0, not '%.200s'", precond);
    text_format(solve->description, sizeof solve->description, "preconditioner: %s", precond);

    options_init(options, rekry_option_at);
    if (arguments->matrices.count == 1)
        TRY(options_set(options, "linear.unchanged", "true", message));
    TRY(arguments_settings(arguments, &solve->settings, message));
    TRY(settings_apply(&solve->settings, options, message));
    char text[32];
    double threads = 0; /* for "auto" */
    if (options_get(options, "threads", text, sizeof text) == REKRY_OK)
        text_to_real(text, &threads);
    solve->threads = (int)threads;

    for (int i = 0; i < arguments->overrides.count; i++)
        TRY(check_override(arguments->overrides.items[i].key, message));
    return outputs_read(&solve->outputs, &arguments->overrides, message);
}

static RekryStatus check_inputs(const Solve *solve, const Words *inputs)
{
    for (int i = 0; i < inputs->count; i++) {
        REQUIRE(access(inputs->items[i], R_OK) == 0, solve->message, REKRY_BAD_FILE,
                "%s: cannot open: %s", inputs->items[i], strerror(errno));
        TRY(outputs_spare(&solve->outputs, inputs->items[i], solve->message));
    }
    return REKRY_OK;
}

static RekryStatus load_matrix(Solve *solve, int index)
{
    const char *path = solve->arguments->matrices.items[index];
    Message *message = solve->message;
    sparse_preconditioner_free(&solve->precond);
    sparse_free(&solve->matrix);
    TRY(market_read_matrix(&solve->matrix, path, solve->threads, message));
    REQUIRE(index == 0 || solve->matrix.rows == solve->record.size, message, REKRY_BAD_FILE,
            "%s: this matrix has %d rows, but the first has %lld", path, solve->matrix.rows,
            solve->record.size);
    if (solve->precond_kind == NONE)
        return REKRY_OK;
    RekryStatus status = (solve->precond_kind == JACOBI ? sparse_jacobi : sparse_ilu0)(
        &solve->precond, &solve->matrix, message);
    REQUIRE(status == REKRY_OK, message, status, "%s: %s; try --precond none", path, message->text);
    return REKRY_OK;
}

static RekryStatus load_right_sides(Solve *solve)
{
    const Words *files = &solve->arguments->right_sides;
    int matrices = solve->arguments->matrices.count;
    long long systems = files->count ? 0 : matrices;
    solve->right_sides = calloc(files->count + 1, sizeof *solve->right_sides);
    REQUIRE(solve->right_sides, solve->message, REKRY_NO_MEMORY, "out of memory");
    for (int i = 0; i < files->count; i++) {
        TRY(market_read_vectors(&solve->right_sides[i], files->items[i], solve->matrix.rows,
                                solve->message));
        systems += solve->right_sides[i].rows;
    }
    REQUIRE(systems <= INT_MAX && (matrices == 1 || matrices == systems), solve->message,
            REKRY_BAD_ARGUMENT,
            "%d matrices for %lld right-hand side%s; give one matrix for all, or one for each",
            matrices, systems, systems == 1 ? "" : "s");
    solve->record.planned = (int)systems;
    return REKRY_OK;
}

static RekryStatus create_solver(Solve *solve)
{
    Record *record = &solve->record;
    Message *message = solve->message;
    record->size = solve->matrix.rows;
    record->solution_count = *solve->outputs.paths[SOLUTION_FILE] ? record->planned : 1;
    record->solutions = solve->solutions =
        calloc(record->size * record->solution_count + 1, sizeof *solve->solutions);
    REQUIRE(solve->solutions && SUNContext_Create(COMPAT_NO_COMMUNICATOR, &solve->context) == 0,
            message, REKRY_NO_MEMORY, "the solutions do not fit in memory");
    solve->b = N_VNew_Serial(record->size, solve->context);
    solve->x = N_VNew_Serial(record->size, solve->context);
    solve->r = N_VNew_Serial(record->size, solve->context);
    REQUIRE(solve->b && solve->x && solve->r &&
                rekry_linear_create(solve->x, &solve->linear) == REKRY_OK,
            message, REKRY_NO_MEMORY, "the solver does not fit in memory");
    record->linear = solve->linear;
    record->context = &solve->linear->context;
    solve->linear->context.options = record->options;
    rekry_linear_set_operator(solve->linear, sparse_matvec, &solve->matrix);
    if (*solve->outputs.paths[HISTORY_FILE] || *solve->outputs.paths[REPORT_FILE])
        rekry_linear_set_monitor(solve->linear, record_monitor, record);
    if (solve->precond_kind != NONE)
        rekry_linear_set_preconditioner(solve->linear, sparse_precondition, &solve->precond);
    return REKRY_OK;
}

static void next_right_side(Solve *solve)
{
    if (solve->arguments->right_sides.count == 0) {
        N_VConst(1, solve->x);
        sparse_matvec(solve->x, solve->b, &solve->matrix);
        return;
    }
    if (solve->vector == solve->right_sides[solve->file].rows) {
        solve->file++;
        solve->vector = 0;
    }
    sparse_copy_row(&solve->right_sides[solve->file], solve->vector++, NV_DATA_S(solve->b));
}

static RekryStatus solve_system(Solve *solve, int index)
{
    Record *record = &solve->record;
    if (index > 0 && solve->arguments->matrices.count > 1)
        TRY(load_matrix(solve, index));
    next_right_side(solve);
    N_VConst(0, solve->x);
    RekryStatus status = rekry_linear_solve(solve->linear, solve->b, solve->x);
    const char *cause = rekry_linear_message(solve->linear);
    REQUIRE(status >= 0, solve->message, status, "system %d: %s", index + 1, cause);

    /* The residual that is reported owes nothing to the solver. */
    sparse_matvec(solve->x, solve->r, &solve->matrix);
    N_VLinearSum(1, solve->b, -1, solve->r, solve->r);
    Message told;
    message_set(&told, status, "%s%s", cause,
                solve->precond_kind == NONE ? "; --precond offers jacobi and ilu0"
                : solve->precond_kind == JACOBI
                    ? "; try --precond ilu0"
                    : "; ILU(0) can be unstable, so try --precond jacobi or none");
    record_solve(record, status, told.text, protocol_norm(solve->r), protocol_norm(solve->b));
    REQUIRE(!record->out_of_memory, solve->message, REKRY_NO_MEMORY, "out of memory");
    memcpy(solve->solutions + index % record->solution_count * record->size, NV_DATA_S(solve->x),
           record->size * sizeof *solve->solutions);
    return REKRY_OK;
}

static RekryStatus execute(Solve *solve, Outcome *outcome)
{
    const Arguments *arguments = solve->arguments;
    Record *record = &solve->record;
    TRY(read_options(solve));
    TRY(check_inputs(solve, &arguments->matrices));
    TRY(check_inputs(solve, &arguments->right_sides));
    TRY(outputs_spare(&solve->outputs, arguments->file, solve->message));
    TRY(outputs_check(&solve->outputs, solve->message));
    TRY(load_matrix(solve, 0));
    TRY(load_right_sides(solve));
    TRY(create_solver(solve));

    Display display = display_create(arguments, outcome);
    display_heading(&display, record);
    for (int i = 0; i < record->planned; i++) {
        RekryStatus status = solve_system(solve, i);
        display_clear(&display);
        TRY(status);
        display_step(&display, record);
    }
    record->solution_norm = protocol_norm(solve->x);
    record->picture = (Picture){NV_DATA_S(solve->x), record->size, 1};
    record_finish(record);
    display_results(&display, record);
    return outputs_write(&solve->outputs, record, solve->message);
}

RekryStatus command_solve(const Arguments *arguments, Outcome *outcome)
{
    Solve solve = {.arguments = arguments, .message = &outcome->message};
    solve.record =
        (Record){.title = arguments->matrices.items[0], .description = solve.description};
    RekryStatus status = execute(&solve, outcome);
    record_free(&solve.record);
    rekry_linear_destroy(solve.linear);
    N_VDestroy(solve.b);
    N_VDestroy(solve.x);
    N_VDestroy(solve.r);
    if (solve.context)
        SUNContext_Free(&solve.context);
    for (int i = 0; solve.right_sides && i < arguments->right_sides.count; i++)
        sparse_free(&solve.right_sides[i]);
    free(solve.right_sides);
    free(solve.solutions);
    sparse_preconditioner_free(&solve.precond);
    sparse_free(&solve.matrix);
    settings_free(&solve.settings);
    return status;
}
