#include "cli/output/results.h"

#include "cli/formats/market.h"
#include "core/text.h"
#include "report/escape.h"

#include <math.h>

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

void record_write_path(FILE *out, const Record *record)
{
    static const char *const kinds[] = {"start", "regular", "fold", "target"};
    fputs("point,parameter,solution_norm,largest,residual_norm,residuals,kind\n", out);
    for (size_t i = 0; i < record->point_count; i++) {
        const BranchPoint *point = &record->points[i];
        fprintf(out, "%zu,%.17g,%.17g,%.17g,%.17g,%.0f,%s\n", i, point->on_path.parameter,
                point->norm, point->largest, point->on_path.norm, point->residuals,
                kinds[point->on_path.kind]);
    }
}

void record_write_solution(FILE *out, const Record *record)
{
    market_write_array(out, record->solutions, record->size, record->solution_count);
}

void record_write_jacobian(FILE *out, const Record *record)
{
    const Probed *probed = record->jacobian;
    market_write_matrix(
        out, &probed->matrix, probed->size,
        probed->incomplete == 0
            ? NULL
            : "Some rows were too long or too noisy to probe, and are only approximate.");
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

static void write_json_folds(FILE *out, const Record *record)
{
    fputs(",\n  \"parameter\": ", out);
    put_json_real(out, record->point_count > 0
                           ? record->points[record->point_count - 1].on_path.parameter
                           : NAN);
    fputs(",\n  \"folds\": [", out);
    for (size_t i = 0; i < record->point_count; i++) {
        const BranchPoint *point = &record->points[i];
        if (point->on_path.kind != REKRY_POINT_FOLD)
            continue;
        fputs(point->on_path.folds > 1 ? ", {\"parameter\": " : "{\"parameter\": ", out);
        put_json_real(out, point->on_path.parameter);
        fprintf(out, ", \"point\": %zu, \"solution_norm\": ", i);
        put_json_real(out, point->norm);
        fputc('}', out);
    }
    fputc(']', out);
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
    if (record->parameter)
        write_json_folds(out, record);
    fputs(",\n  \"steps\": [", out);
    for (size_t i = 0; i < record->step_count; i++) {
        fputs(i ? ",\n    " : "\n    ", out);
        write_json_step(out, &record->steps[i], i + 1);
    }
    fputs("\n  ],\n  \"stats\": ", out);
    write_json_stats(out, record);
    fputs("\n}\n", out);
}
