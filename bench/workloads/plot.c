#include "bench/workloads/plot.h"

#include <math.h>
#include <stdio.h>

enum { WIDTH = 720, MARGIN = 24, BARS_LEFT = 116, BARS_WIDTH = 285, TOP = 96, ROW = 60, BAR = 14 };

static const char style[] =
    "<style>\n"
    "text{font:13px system-ui,sans-serif;fill:#1f2328}.page{fill:#fff}\n"
    ".title{font-size:15px}.title,.ratio{font-weight:600}.ratio{font-size:13px;text-anchor:end}\n"
    ".note{fill:#59636e;font-size:12px}.rekry{fill:#0969da}.peer{fill:#c3cad2}.pattern{fill:#"
    "d9791a}\n"
    "@media(prefers-color-scheme:dark){text{fill:#f0f6fc}.page{fill:#0d1117}\n"
    ".note{fill:#9198a1}.rekry{fill:#4493f8}.peer{fill:#484f58}}\n"
    "</style>\n";

static void draw_bar(FILE *svg, int top, double width, const char *kind, double calls,
                     const char *solver)
{
    fprintf(svg, "<rect class='%s' x='%d' y='%d' width='%.1f' height='%d' rx='2'/>\n", kind,
            BARS_LEFT, top, width, BAR);
    fprintf(svg, "<text class='note' x='%.1f' y='%d'>%.0f %s</text>\n", BARS_LEFT + width + 6,
            top + BAR - 3, calls, solver);
}

static void draw_row(FILE *svg, int top, const PlotRow *row)
{
    static const char *const kinds[RIVALS] = {"peer", "pattern"};
    static const char *const given[RIVALS] = {", residual only", " with the pattern"};
    double unit =
        BARS_WIDTH / fmax(row->rekry_calls, fmax(row->rivals[0].calls, row->rivals[1].calls));
    fprintf(svg, "<text x='%d' y='%d'>%s</text>\n", MARGIN, top + BAR - 3, row->workload);
    draw_bar(svg, top, unit * row->rekry_calls, "rekry", row->rekry_calls, "Rekry");
    for (int i = RIVALS - 1; i >= 0; i--) {
        Rival rival = row->rivals[i];
        if (rival.calls == 0)
            continue;
        char name[64];
        snprintf(name, sizeof name, "%s%s%s", rival.name, given[i],
                 rival.recorded ? " (recorded)" : "");
        top += BAR + 2;
        draw_bar(svg, top, unit * rival.calls, kinds[i], rival.calls, name);
        fprintf(svg, "<text class='ratio' x='%d' y='%d'>%.2f×</text>\n", WIDTH - MARGIN,
                top + BAR - 3, rival.calls / row->rekry_calls);
    }
}

int plot_calls(const char *path, const PlotRow *rows, int count, const double mean_ratios[RIVALS])
{
    if (isnan(mean_ratios[RESIDUAL_ONLY] + mean_ratios[WITH_PATTERN])) {
        fprintf(stderr, "%s was not written, because a run failed\n", path);
        return 0;
    }
    FILE *svg = fopen(path, "w");
    if (!svg) {
        perror(path);
        return 0;
    }
    int height = TOP + count * ROW + 10;
    fprintf(svg,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
            "role='img'>\n<title>Residual calls by Rekry and by its best rivals</title>\n%s"
            "<rect class='page' width='100%%' height='100%%' rx='8'/>\n",
            WIDTH, height, WIDTH, height, style);
    fprintf(svg,
            "<text class='title' x='%d' y='34'>Rivals' calls over Rekry's: %.1f× residual only",
            MARGIN, mean_ratios[RESIDUAL_ONLY]);
    if (mean_ratios[WITH_PATTERN] > 0)
        fprintf(svg, ", %.2f× with the pattern", mean_ratios[WITH_PATTERN]);
    fprintf(svg,
            "</text>\n<text class='note' x='%d' y='56'>Geometric means. Rekry has only the "
            "residual and keeps one set-up.</text>\n"
            "<text class='note' x='%d' y='73'>Each rival and its set-up are chosen anew for each "
            "workload.</text>\n",
            MARGIN, MARGIN);
    for (int i = 0; i < count; i++)
        draw_row(svg, TOP + i * ROW, &rows[i]);
    fputs("</svg>\n", svg);
    if (ferror(svg) | fclose(svg)) {
        perror(path);
        return 0;
    }
    return 1;
}
