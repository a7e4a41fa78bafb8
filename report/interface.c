/* <rekry/report.h>: a record that a solver keeps of itself. */
#include "linear/interface/rekry_linear.h"
#include "nonlinear/interface/rekry_solver.h"
#include "report/files.h"
#include "report/record.h"

#include <math.h>
#include <rekry/report.h>
#include <stdlib.h>

typedef struct {
    Observer observer; /* first, so that it stands for the whole */
    Record record;
} Recorder;

static Record *record_of(Observer *observer)
{
    return &((Recorder *)observer)->record;
}

static void hear(Observer *observer, const RekryEvent *event)
{
    (void)record_monitor(event, record_of(observer));
}

static void conclude(Observer *observer, RekryStatus status)
{
    Record *record = record_of(observer);
    record_solve(record, status, record->context->message.text,
                 record_stat(record, "residual_norm"), NAN);
}

static void destroy(Observer *observer)
{
    record_free(record_of(observer));
    free(observer);
}

static RekryStatus begin(Context *context, RekrySolver *solver, RekryLinear *linear)
{
    TRY(context_admit(context));
    Recorder *recorder = malloc(sizeof *recorder);
    REQUIRE(recorder, &context->message, REKRY_NO_MEMORY, "out of memory");
    *recorder =
        (Recorder){{hear, conclude, destroy},
                   {.description = "", .context = context, .solver = solver, .linear = linear}};
    context_observe(context, &recorder->observer);
    return REKRY_OK;
}

static double norm_of(const double *values, size_t count)
{
    double norm = 0;
    for (size_t i = 0; i < count; i++)
        norm = hypot(norm, values[i]);
    return norm;
}

static RekryStatus write_page(Context *context, const char *path, const char *title,
                              const double *values, size_t columns, size_t rows)
{
    LIBRARY_MODES;
    TRY(context_admit(context));
    Message *message = &context->message;
    size_t held = context->space.local_length;
    REQUIRE(path && *path, message, REKRY_BAD_ARGUMENT, "the report needs a path");
    REQUIRE(context->observer, message, REKRY_BAD_ARGUMENT,
            "nothing has been recorded; call record before the solves");
    REQUIRE(!values || (rows > 0 && columns > 0 && columns <= LLONG_MAX / sizeof *values / rows),
            message, REKRY_BAD_ARGUMENT, "values cannot be drawn as %zu columns and %zu rows",
            columns, rows);
    Record *record = record_of(context->observer);
    REQUIRE(!record->out_of_memory, message, REKRY_NO_MEMORY, "the record did not fit in memory");
    record->title = title ? title : "Solves";
    record->options = context->options;
    record->size = (long long)held;
    record->picture = (Picture){values, (long long)columns, (long long)rows};
    record->solution_norm = values && columns * rows == held ? norm_of(values, held) : NAN;
    record_finish(record);

    Replacement output;
    TRY(file_begin(&output, path, message));
    record_write_report(output.file, record);
    return file_end(&output, true, message);
}

RekryStatus rekry_solver_record(RekrySolver *solver)
{
    return begin(solver_context(solver), solver, NULL);
}

RekryStatus rekry_linear_record(RekryLinear *linear)
{
    return begin(linear_context(linear), NULL, linear);
}

RekryStatus rekry_solver_write_report(RekrySolver *solver, const char *path, const char *title,
                                      const double *values, size_t columns, size_t rows)
{
    return write_page(solver_context(solver), path, title, values, columns, rows);
}

RekryStatus rekry_linear_write_report(RekryLinear *linear, const char *path, const char *title,
                                      const double *values, size_t columns, size_t rows)
{
    return write_page(linear_context(linear), path, title, values, columns, rows);
}
