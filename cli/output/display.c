#include "cli/output/display.h"

#include "cli/output/results.h"
#include "report/escape.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BAR_WIDTH = 30 };
static const double redraw_interval = 0.1;

Display display_create(const Arguments *arguments, Outcome *outcome)
{
    const char *kind = getenv("TERM");
    bool terminal = isatty(fileno(outcome->out)) && !(kind && strcmp(kind, "dumb") == 0);
    return (Display){outcome, arguments->json, terminal && !arguments->json, omp_get_wtime(),
                     -redraw_interval};
}

double display_seconds(const Display *display)
{
    return omp_get_wtime() - display->started;
}

static const char *unit(const Record *record)
{
    return record->linear ? "system" : "step";
}

void display_heading(const Display *display, const Record *record)
{
    FILE *out = display->outcome->out;
    if (display->json)
        return;
    put_plain(out, record->title);
    fprintf(out, ": %lld unknown%s, %d %s%s", record->size, record->size == 1 ? "" : "s",
            record->planned, unit(record), record->planned == 1 ? "" : "s");
    if (record->step_count > 0)
        fprintf(out, ", resumed after step %zu", record->step_count);
    fputc('\n', out);
    (void)fflush(out);
}

void display_clear(const Display *display)
{
    if (!display->terminal)
        return;
    fputs("\r\033[K", display->outcome->out);
    (void)fflush(display->outcome->out);
}

void display_bar(Display *display, const char *name, const Record *record)
{
    FILE *out = display->outcome->out;
    double seconds = display_seconds(display);
    if (!display->terminal || seconds < display->drawn + redraw_interval)
        return;
    display->drawn = seconds;
    fprintf(out, "\r%s [", name);
    for (size_t i = 0; i < BAR_WIDTH; i++)
        fputc(i * record->planned < BAR_WIDTH * record->step_count ? '#' : '.', out);
    const char *cost = record->linear ? "matvecs" : "residuals";
    fprintf(out, "] %zu/%d, %.0f %s\033[K", record->step_count, record->planned,
            record_stat(record, cost), cost);
    (void)fflush(out);
}

static void print_step(FILE *out, const Record *record)
{
    const Step *step = &record->steps[record->step_count - 1];
    const double *figure = step->figures;
    fprintf(out, "%s %zu/%d: %s, ", unit(record), record->step_count, record->planned,
            step->status == REKRY_OK ? "converged" : rekry_status_name(step->status));
    if (record->linear)
        fprintf(out, "%.0f matvecs, true relative residual %.2e\n", figure[STEP_MATVECS],
                figure[STEP_RELATIVE_RESIDUAL]);
    else
        fprintf(out, "%.0f residuals, %.0f iterations, residual norm %.2e\n",
                figure[STEP_RESIDUALS], figure[STEP_NEWTON_ITERATIONS], figure[STEP_RESIDUAL_NORM]);
    (void)fflush(out);
}

void display_step(Display *display, const Record *record)
{
    if (display->json)
        return;
    /* Each linear system is a result of its own, so its line stays on a terminal too. */
    if (record->linear || !display->terminal) {
        print_step(display->outcome->out, record);
        display->drawn = -redraw_interval;
    }
    display_bar(display, unit(record), record);
}

void display_point(const Display *display, const Record *record)
{
    FILE *out = display->outcome->out;
    if (display->json || record->status != REKRY_OK)
        return;
    const BranchPoint *point = &record->points[record->point_count - 1];
    if (record->point_count == 1) {
        put_plain(out, record->description);
        fputc('\n', out);
    }
    fprintf(out, "point %d: ", point->on_path.index);
    put_plain(out, record->parameter);
    fprintf(out, " = %.8g, solution norm %.6g, %.0f residuals%s\n", point->on_path.parameter,
            point->norm, record->steps[record->step_count - 1].figures[STEP_RESIDUALS],
            point->on_path.kind == REKRY_POINT_FOLD ? ", a fold" : "");
    (void)fflush(out);
}

static void print_summary(const Display *display, const Record *record)
{
    static const char *const labels[STEP_COUNTS] = {"residual calls", "matvecs",
                                                    "Newton iterations", "linear iterations"};
    FILE *out = display->outcome->out;
    display_clear(display);
    fputs(record->status == REKRY_OK ? "converged" : "not converged: ", out);
    put_plain(out, record->message.text);
    fputc('\n', out);
    for (int i = 0; i < STEP_COUNTS; i++)
        if (!record->linear || i == STEP_MATVECS || i == STEP_LINEAR_ITERATIONS)
            fprintf(out, "  %-18s %.0f\n", labels[i], record_stat(record, figure_names[i]));
    fprintf(out, "  %-18s %.9g\n", "solution norm", record->solution_norm);
    for (size_t i = 0; i < record->point_count; i++)
        if (record->points[i].on_path.kind == REKRY_POINT_FOLD)
            fprintf(out, "  %-18s %.8g\n", "fold at", record->points[i].on_path.parameter);
    if (display->terminal)
        fprintf(out, "  %-18s %.2f s\n", "time", display_seconds(display));
}

void display_results(const Display *display, const Record *record)
{
    if (display->json)
        record_write_json(display->outcome->out, record);
    else
        print_summary(display, record);
    (void)fflush(display->outcome->out);
    display->outcome->printed = true;
    display->outcome->converged = record->status == REKRY_OK;
}
