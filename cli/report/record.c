#include "cli/report/record.h"

#include "cli/formats/escape.h"
#include "cli/formats/market.h"
#include "core/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const figure_names[STEP_FIGURES] = {
    "residuals", "matvecs",   "newton_iterations", "linear_iterations",
    "carried",   "tolerance", "residual_norm",     "relative_residual"};

void record_free(Record *record)
{
    for (size_t i = 0; i < record->event_count; i++)
        free(record->events[i].text);
    free(record->events);
    free(record->steps);
}

double record_stat(const Record *record, const char *name)
{
    double value = 0;
    return context_stat(record->context, name, &value) == REKRY_OK ? value : 0;
}

/* An array is full whenever its length is a power of two. */
static void *with_room(void *items, size_t count, size_t item_size)
{
    return count & (count - 1) ? items : realloc(items, (count ? 2 * count : 1) * item_size);
}

void record_add_step(Record *record, const Step *step)
{
    Step *steps = with_room(record->steps, record->step_count, sizeof *steps);
    record->out_of_memory |= !steps;
    if (steps) {
        record->steps = steps;
        steps[record->step_count++] = *step;
    }
}

void record_add_event(Record *record, const Event *event)
{
    char *text = strdup(event->text);
    Event *events = text ? with_room(record->events, record->event_count, sizeof *events) : NULL;
    if (!events) {
        record->out_of_memory = true;
        free(text);
        return;
    }
    record->events = events;
    events[record->event_count] = *event;
    events[record->event_count++].text = text;
}

int record_monitor(const RekryEvent *event, void *user)
{
    Record *record = user;
    bool decision = event->kind == REKRY_EVENT_DECISION;
    if (decision || event->kind == (record->linear ? REKRY_EVENT_LINEAR : REKRY_EVENT_NONLINEAR))
        record_add_event(record,
                         &(Event){(int)record->step_count, event->iteration, decision,
                                  record_stat(record, "residuals"), record_stat(record, "matvecs"),
                                  event->norm, event->tolerance, (char *)event->text});
    return record->out_of_memory;
}

void record_solve(Record *record, RekryStatus status, const char *message, double norm,
                  double reference)
{
    Step step = {.status = status};
    for (int i = 0; i < STEP_RESIDUAL_NORM; i++) {
        char name[64];
        text_format(name, sizeof name, "%s%s", i < STEP_COUNTS ? "last." : "", figure_names[i]);
        step.figures[i] = record_stat(record, name);
    }
    step.figures[STEP_RESIDUAL_NORM] = norm;
    step.figures[STEP_RELATIVE_RESIDUAL] = norm == 0 ? 0 : norm / reference;
    record_add_step(record, &step);
    if (status != REKRY_OK && record->status == REKRY_OK)
        record->status =
            message_set(&record->message, status, "%s %zu: %s", record->linear ? "system" : "step",
                        record->step_count, message);
}

void record_write_history(FILE *out, const Record *record)
{
    fputs("step,iteration,residuals,matvecs,residual_norm,tolerance,kind\n", out);
    for (size_t i = 0; i < record->event_count; i++) {
        const Event *event = &record->events[i];
        if (event->decision)
            continue;
        fprintf(out, "%d,%d,%.0f,%.0f,%.17g,%.17g,", event->step + 1, event->iteration,
                event->residuals, event->matvecs, event->norm, event->tolerance);
        put_csv(out, event->text);
        fputc('\n', out);
    }
}

void record_write_solution(FILE *out, const Record *record)
{
    market_write_array(out, record->solutions, record->size, record->solution_count);
}

static void write_json_step(FILE *out, const Step *step, size_t number)
{
    fprintf(out, "{\"step\": %zu, \"converged\": %s, \"status\": \"%s\"", number,
            step->status == REKRY_OK ? "true" : "false", rekry_status_name(step->status));
    for (int i = 0; i < STEP_FIGURES; i++) {
        fprintf(out, ", \"%s\": ", figure_names[i]);
        put_json_real(out, step->figures[i]);
    }
    fputc('}', out);
}

static void write_json_stats(FILE *out, const Record *record)
{
    for (int i = 0; rekry_stat_at(i); i++) {
        fprintf(out, "%s\"%s\": ", i ? ", " : "{", rekry_stat_at(i)->name);
        put_json_real(out, record_stat(record, rekry_stat_at(i)->name));
    }
    fputc('}', out);
}

static void write_json_fields(FILE *out, const Record *record)
{
    fputs(",\n  \"fields\": {", out);
    for (const RekryField *field = record->fields; field && field->name; field++) {
        Message name;
        double norm = NAN;
        text_format(name.text, sizeof name.text, "field.%s", field->name);
        (void)rekry_solver_stat(record->solver, name.text, &norm);
        fputs(field == record->fields ? "" : ", ", out);
        put_json(out, field->name);
        fputs(": ", out);
        put_json_real(out, norm);
    }
    fputc('}', out);
}

void record_write_json(FILE *out, const Record *record)
{
    fprintf(out, "{\n  \"converged\": %s,\n  \"status\": \"%s\",\n  \"message\": ",
            record->status == REKRY_OK ? "true" : "false", rekry_status_name(record->status));
    put_json(out, record->message.text);
    fputs(",\n  \"problem\": ", out);
    put_json(out, record->title);
    fprintf(out, ",\n  \"size\": %lld,\n  \"solution_norm\": ", record->size);
    put_json_real(out, record->solution_norm);
    write_json_fields(out, record);
    fputs(",\n  \"steps\": [", out);
    for (size_t i = 0; i < record->step_count; i++) {
        fputs(i ? ",\n    " : "\n    ", out);
        write_json_step(out, &record->steps[i], i + 1);
    }
    fputs("\n  ],\n  \"stats\": ", out);
    write_json_stats(out, record);
    fputs("\n}\n", out);
}
