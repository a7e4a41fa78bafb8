/* The HTML report: one page, with no script and nothing to fetch. */
#include "cli/formats/escape.h"
#include "cli/report/chart.h"
#include "cli/report/record.h"

#include <math.h>

enum { WIDE = 1060, HALF = 500, HEIGHT = 230, MOST_BARS = 200, MOST_DECISIONS = 500 };

static const char style[] =
    ":root{color-scheme:light dark;--page:#f4f5f7;--card:#fff;--ink:#1c2430;--soft:#5d6878;"
    "--rule:#e3e6eb;--main:#2563c9;--second:#d9791a;--good:#18794e;--bad:#c62f2f}\n"
    "@media(prefers-color-scheme:dark){:root{--page:#12161c;--card:#1b212a;--ink:#e6e9ee;"
    "--soft:#9aa5b4;--rule:#2e3744;--main:#6ea3f7;--second:#f0a353;--good:#4cc38a;--bad:#f47272}}\n"
    "body{margin:0 auto;max-width:1100px;padding:24px 20px;background:var(--page);color:var(--ink);"
    "font:15px/1.45 system-ui,sans-serif;overflow-wrap:anywhere}\n"
    "h1{margin:0;font-size:28px}h2{margin:0 0 8px;font-size:15px}p{margin:4px "
    "0;color:var(--soft)}\n"
    "h1 span{margin-left:8px;padding:2px 12px;border:1.5px solid;border-radius:14px;font-size:14px;"
    "vertical-align:5px;color:var(--good)}h1 .failed,p.failed{color:var(--bad)}\n"
    "h2 small{margin-left:10px;font-size:13px;font-weight:400;color:var(--soft)}\n"
    "main,dl{display:grid;gap:14px;margin:14px 0}main{grid-template-columns:1fr 1fr}\n"
    "dl{grid-template-columns:repeat(auto-fit,minmax(150px,1fr))}\n"
    "section,dl div{min-width:0;padding:12px 18px;background:var(--card);"
    "border:1px solid var(--rule);border-radius:10px}.wide{grid-column:1/-1}\n"
    "@media(max-width:760px){main{grid-template-columns:1fr}}\n"
    "dt{font-size:13px;color:var(--soft)}dd{margin:0;font-size:23px;font-weight:600}\n"
    "svg{display:block;width:100%;overflow:visible}text{font-size:12px;fill:var(--soft);text-"
    "anchor:middle}"
    "tspan{font-size:9px}.end{text-anchor:end}.start{text-anchor:start}\n"
    ".grid{stroke:var(--rule)}.axis{stroke:var(--soft)}.main{fill:var(--main)}"
    "svg .failed{fill:var(--bad)}circle{opacity:.75}\n"
    ".line,.limit{fill:none;stroke:var(--main);stroke-width:1.6;stroke-linejoin:round;"
    "stroke-linecap:round}.limit{stroke:var(--second)}\n"
    ".scroll{max-height:340px;overflow:auto}table{width:100%;border-collapse:collapse;"
    "font-size:13px}td,th{padding:3px 12px 3px 0;text-align:left;vertical-align:top;"
    "border-top:1px solid var(--rule)}th{font-weight:400;color:var(--soft);white-space:nowrap}\n";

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
    const struct {
        const char *label;
        double value;
    } tiles[] = {{"unknowns", (double)record->size},
                 {record->linear ? "systems" : "steps", (double)record->step_count},
                 {cost_name(record), record_stat(record, record->linear ? "matvecs" : "residuals")},
                 {"linear iterations", record_stat(record, "linear_iterations")},
                 {"Newton iterations", record_stat(record, "newton_iterations")}};
    fputs("</p>\n<dl>", out);
    for (size_t i = 0; i < sizeof tiles / sizeof *tiles - record->linear; i++)
        fprintf(out, "<div><dt>%s</dt><dd>%.0f</dd></div>\n", tiles[i].label, tiles[i].value);
    fprintf(out, "<div><dt>solution norm</dt><dd>%.6g</dd></div></dl>\n", record->solution_norm);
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
    begin_section(out, "Convergence", "a stroke for each solve, with its tolerance in orange",
                  true);
    chart_begin(&chart, "Residual norm against cost");
    draw_events(&chart, record, true);
    draw_events(&chart, record, false);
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
    const double *u = record->solutions + (record->solution_count - 1) * record->size;
    bool shaped =
        record->rows > 0 && record->columns > 0 && record->columns <= record->size / record->rows;
    begin_section(out, "Solution",
                  record->linear ? "of the last system" : "after the last converged step", false);
    if (shaped && record->rows > 1) {
        chart_field(out, HALF, HEIGHT, u, record->columns, record->rows);
    } else {
        long long count = shaped ? record->columns : record->size;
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
    fputs("<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>\n"
          "<meta name='viewport' content='width=device-width,initial-scale=1'>\n<title>Rekry: ",
          out);
    put_html(out, record->title);
    fprintf(out, "</title>\n<style>\n%s</style></head><body>\n", style);
    write_heading(out, record);
    fputs("<main>\n", out);
    write_residuals(out, record);
    write_figure(out, record, record->linear ? STEP_MATVECS : STEP_RESIDUALS, "Cost of each solve",
                 cost_name(record));
    write_figure(out, record, STEP_CARRIED, "Carried space", "vectors");
    write_ritz_values(out, record);
    write_solution(out, record);
    write_decisions(out, record);
    write_options(out, record);
    fprintf(out, "</main>\n<p>Rekry %s</p></body></html>\n", rekry_version());
}
