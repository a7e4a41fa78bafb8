#include "report/branch.h"

#include "report/chart.h"
#include "report/escape.h"

static void draw(FILE *out, const Record *record, int width, int height)
{
    Chart chart = {out, width, height, .x = {record->parameter}, .y = {"largest |u|"}};
    const BranchPoint *points = record->points;
    for (size_t i = 0; i < record->point_count; i++)
        chart_include(&chart, points[i].on_path.parameter, points[i].largest);
    chart_begin(&chart, "The branch of solutions");
    chart_begin_line(&chart, "line");
    for (size_t i = 0; i < record->point_count; i++)
        chart_vertex(&chart, points[i].on_path.parameter, points[i].largest);
    chart_end_line(&chart);
    for (size_t i = 0; i < record->point_count; i++)
        chart_dot(&chart, points[i].on_path.parameter, points[i].largest,
                  points[i].on_path.kind == REKRY_POINT_FOLD ? "fold" : "main");
    fputs("</svg>\n", out);
}

void branch_write(FILE *out, const Record *record, int width, int height)
{
    draw(out, record, width, height);
    fputs("<div class='scroll'><table>\n", out);
    for (size_t i = 0; i < record->point_count; i++) {
        const BranchPoint *point = &record->points[i];
        if (point->on_path.kind != REKRY_POINT_FOLD)
            continue;
        fprintf(out, "<tr><th>fold %d</th><td>", point->on_path.folds);
        put_html(out, record->parameter);
        fprintf(out, " = %.8g</td><td>largest |u| = %.5g</td></tr>\n", point->on_path.parameter,
                point->largest);
    }
    fputs("</table></div>", out);
}
