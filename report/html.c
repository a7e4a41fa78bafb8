/* The HTML report: one page, with no script and nothing to fetch. */
#include "core/text.h"
#include "report/branch.h"
#include "report/chart.h"
#include "report/escape.h"
#include "report/pattern.h"
#include "report/record.h"
#include "report/style.h"

#include <math.h>

enum {
    WIDE = 1060,
    HALF = 500,
    HEIGHT = 230,
    MOST_BARS = 200,
    MOST_MARKS = 300,
    MOST_DECISIONS = 500
};

static void begin_section(FILE *out, const char *title, const char *note, bool wide)
{
    fprintf(out, "<section%s><h2>%s<small>%s</small></h2>\n", wide ? " class='wide'" : "", title,
            note);
}

static const char *cost_name(const Record *record)
{
    return record->linear ? "matvecs" : "residual calls";
}

static double cost_at(const Record *record, const Event *event)
{
    return record->linear ? event->matvecs : event->residuals;
}

static void write_tile(FILE *out, const char *label, double count)
{
    if (count > 0)
        fprintf(out, "<div><dt>%s</dt><dd>%.0f</dd></div>\n", label, count);
}

static void write_heading(FILE *out, const Record *record)
{
    bool converged = record->status == REKRY_OK;
    fputs("<h1>", out);
    put_html(out, record->title);
    fprintf(out, " <span%s</span></h1>\n<p>",
            converged ? ">converged" : " class='failed'>not converged");
    put_html(out, record->description);
    fputs("</p><p class='failed'>", out);
    put_html(out, record->message.text);
    fputs("</p>\n<dl>", out);
    write_tile(out, record->context->space.distributed ? "unknowns on this rank" : "unknowns",
               (double)record->size);
    write_tile(out, record->linear ? "systems" : "steps", (double)record->step_count);
    write_tile(out, cost_name(record),
               record_stat(record, record->linear ? "matvecs" : "residuals"));
    write_tile(out, "linear iterations", record_stat(record, "linear_iterations"));
    write_tile(out, "Newton iterations", record_stat(record, "newton_iterations"));
    write_tile(out, "preconditioner calls", record_stat(record, "preconditioner_calls"));
    write_tile(out, "preconditioner set-ups", record_stat(record, "preconditioner_setups"));
    write_tile(out, "Jacobian refreshes", record_stat(record, "jacobian.refreshes"));
    if (!isnan(record->solution_norm))
        fprintf(out, "<div><dt>solution norm</dt><dd>%.6g</dd></div>", record->solution_norm);
    fputs("</dl>\n", out);
}

/* Each step has a stroke of its own, unless they are too many to tell apart. */
static void draw_events(Chart *chart, const Record *record, bool tolerance)
{
    chart_begin_line(chart, tolerance ? "limit" : "line");
    int step = 0;
    for (size_t i = 0; i < record->event_count; i++) {
        const Event *event = &record->events[i];
        if (event->decision)
            continue;
        if (event->step != step && record->step_count <= WIDE)
            chart_lift(chart);
        step = event->step;
        chart_point(chart, cost_at(record, event), tolerance ? event->tolerance : event->norm);
    }
    chart_end_line(chart);
}

/* A mark at the last iterate before each refresh, unless it would hide the mark before it. */
static void draw_refreshes(const Chart *chart, const Record *record)
{
    const Event *before = NULL;
    double marked = -INFINITY;
    for (size_t i = 0; i < record->event_count; i++) {
        const Event *event = &record->events[i];
        if (event->decision)
            continue;
        if (before && event->refreshes > before->refreshes &&
            cost_at(record, before) >= marked + chart->x.high / MOST_MARKS) {
            marked = cost_at(record, before);
            chart_dot(chart, marked, before->norm, "refresh");
        }
        before = event;
    }
}

static void write_residuals(FILE *out, const Record *record)
{
    Chart chart = {out, WIDE, HEIGHT,
                   .x = {cost_name(record), .whole = true, .tight = true, .used = true},
                   .y = {"residual norm", .logarithmic = true}};
    for (size_t i = 0; i < record->event_count; i++) {
        const Event *event = &record->events[i];
        if (event->decision)
            continue;
        chart_include(&chart, cost_at(record, event), event->norm);
        chart_include(&chart, cost_at(record, event), event->tolerance);
    }
    begin_section(out, "Convergence",
                  record_stat(record, "jacobian.refreshes") > 0
                      ? "a stroke for each solve, with its tolerance in orange and a green dot "
                        "where the Jacobian was refreshed"
                      : "a stroke for each solve, with its tolerance in orange",
                  true);
    chart_begin(&chart, "Residual norm against cost");
    draw_events(&chart, record, true);
    draw_events(&chart, record, false);
    draw_refreshes(&chart, record);
    fputs("</svg>\n</section>\n", out);
}

static void write_figure(FILE *out, const Record *record, Figure figure, const char *title,
                         const char *label)
{
    Chart chart = {out, HALF, HEIGHT,
                   .x = {record->linear ? "system" : "step", .whole = true, .tight = true},
                   .y = {label, .whole = true, .used = true}};
    chart_include(&chart, 0.4, 0);
    for (size_t i = 0; i < record->step_count; i++)
        chart_include(&chart, (double)i + 1.6, record->steps[i].figures[figure]);
    begin_section(out, title, "", false);
    chart_begin(&chart, title);
    if (record->step_count > MOST_BARS) {
        chart_begin_line(&chart, "line");
        for (size_t i = 0; i < record->step_count; i++)
            chart_point(&chart, (double)i + 1, record->steps[i].figures[figure]);
        chart_end_line(&chart);
    } else {
        for (size_t i = 0; i < record->step_count; i++)
            chart_bar(&chart, (double)i + 0.6, (double)i + 1.4, record->steps[i].figures[figure],
                      record->steps[i].status == REKRY_OK ? "main" : "failed");
    }
    fputs("</svg>\n</section>\n", out);
}

static void write_ritz_values(FILE *out, const Record *record)
{
    int count = record->ritz_count < MOST_RITZ_VALUES ? record->ritz_count : MOST_RITZ_VALUES;
    Chart chart = {out, HALF, HEIGHT, .x = {"real part", .used = true}, .y = {"imaginary part"}};
    for (int i = 0; i < count; i++) { /* a real spectrum is drawn across the middle */
        double height = fmax(fabs(record->ritz_imaginary[i]), 0.1 * fabs(record->ritz_real[i]));
        chart_include(&chart, record->ritz_real[i], height);
        chart_include(&chart, record->ritz_real[i], -height);
    }
    begin_section(out, "Ritz values", "harmonic, from the last Arnoldi cycle", false);
    if (count == 0) {
        fputs("<p>None: the last solve ran no Arnoldi cycle.</p></section>\n", out);
        return;
    }
    chart_begin(&chart, "Ritz values");
    for (int i = 0; i < count; i++)
        chart_dot(&chart, record->ritz_real[i], record->ritz_imaginary[i], "main");
    fputs("</svg>\n</section>\n", out);
}

static void write_solution(FILE *out, const Record *record)
{
    const double *u = record->picture.values;
    long long count = record->picture.columns;
    begin_section(out, "Solution",
                  record->parameter  ? "at the last point"
                  : !record->planned ? ""
                  : record->linear   ? "of the last system"
                                     : "after the last converged step",
                  false);
    if (record->picture.rows > 1) {
        chart_field(out, HALF, HEIGHT, u, count, record->picture.rows);
    } else {
        Chart chart = {out, HALF, HEIGHT, .x = {"unknown", .whole = true, .tight = true},
                       .y = {"value"}};
        for (long long i = 0; i < count; i++)
            chart_include(&chart, (double)i + 1, u[i]);
        chart_begin(&chart, "The solution");
        chart_begin_line(&chart, "line");
        for (long long i = 0; i < count; i++)
            chart_point(&chart, (double)i + 1, u[i]);
        chart_end_line(&chart);
        fputs("</svg>\n", out);
    }
    fputs("</section>\n", out);
}

static void write_pattern(FILE *out, const Sparse *matrix)
{
    char note[64];
    size_t entries = matrix->start[matrix->rows];
    text_format(note, sizeof note, "%zu entries, %.1f a row", entries,
                (double)entries / matrix->rows);
    begin_section(out, "Sparse Jacobian", note, false);
    pattern_draw(out, HALF, HEIGHT, matrix);
    fputs("</section>\n", out);
}

static void write_decisions(FILE *out, const Record *record)
{
    size_t count = 0, seen = 0;
    for (size_t i = 0; i < record->event_count; i++)
        count += record->events[i].decision;
    begin_section(out, "Decisions", count > MOST_DECISIONS ? "the latest 500" : "", false);
    fputs("<div class='scroll'><table>\n", out);
    for (size_t i = 0; i < record->event_count; i++) {
        const Event *event = &record->events[i];
        if (!event->decision || ++seen + MOST_DECISIONS <= count)
            continue;
        fprintf(out, "<tr><th>%s %d</th><td>", record->linear ? "system" : "step", event->step + 1);
        put_html(out, event->text);
        fputs("</td></tr>\n", out);
    }
    fprintf(out, "</table></div>%s</section>\n",
            count ? "" : "<p>The solver never changed course.</p>");
}

static void write_options(FILE *out, const Record *record)
{
    const Options *options = &record->options;
    begin_section(out, "Options", "those that were given come first, in bold", false);
    if (record->reduction > 0)
        fprintf(out, "<p>Each step sets newton.atol to %g·‖F(old)‖.</p>\n", record->reduction);
    fputs("<div class='scroll'><table>\n", out);
    for (int given = 1; given >= 0; given--)
        for (int i = 0; i < options->count; i++) {
            const RekryOption *row = options->rows[i];
            char value[32];
            if (option_given(options, row) != given ||
                options_get(options, row->key, value, sizeof value) != REKRY_OK)
                continue;
            fputs("<tr title='", out);
            put_html(out, row->help);
            fprintf(out,
                    given ? "'><th>%s</th><td><b>%s</b></td></tr>\n"
                          : "'><th>%s</th><td>%s</td></tr>\n",
                    row->key, value);
        }
    fputs("</table></div></section>\n", out);
}

void record_write_report(FILE *out, const Record *record)
{
    locale_t previous = text_enter_c_locale();
    fputs("<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>\n"
          "<meta name='viewport' content='width=device-width,initial-scale=1'>\n<title>Rekry: ",
          out);
    put_html(out, record->title);
    fprintf(out, "</title>\n<style>\n%s</style></head><body>\n", style);
    write_heading(out, record);
    fputs("<main>\n", out);
    if (record->point_count > 0) {
        begin_section(out, "Branch", "a dot for each point, and a red one for each fold", true);
        branch_write(out, record, WIDE, 3 * HEIGHT / 2);
        fputs("</section>\n", out);
    }
    write_residuals(out, record);
    write_figure(out, record, record->linear ? STEP_MATVECS : STEP_RESIDUALS, "Cost of each solve",
                 cost_name(record));
    write_figure(out, record, STEP_CARRIED, "Carried space", "vectors");
    if (record_stat(record, "preconditioner_calls") > 0)
        write_figure(out, record, STEP_PRECONDITIONER_CALLS, "Preconditioner", "calls");
    if (record_stat(record, "preconditioner_setups") > 0)
        write_figure(out, record, STEP_PRECONDITIONER_SETUPS, "Preconditioner set-ups", "set-ups");
    if (record->jacobian)
        write_pattern(out, &record->jacobian->matrix);
    write_ritz_values(out, record);
    if (record->picture.values)
        write_solution(out, record);
    write_decisions(out, record);
    write_options(out, record);
    fprintf(out, "</main>\n<p>Rekry %s</p></body></html>\n", rekry_version());
    text_leave_c_locale(previous);
}
