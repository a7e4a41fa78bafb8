#include "report/chart.h"

#include "report/escape.h"

#include <math.h>

enum { LEFT = 64, RIGHT = 18, TOP = 10, BOTTOM = 42, MOST_CELLS = 128, SHADES = 48 };

static double transform(const Axis *axis, double value)
{
    value = axis->logarithmic ? log10(value) : value;
    return fabs(value) < 1e300 ? value : NAN;
}

static void widen(Axis *axis, double value)
{
    axis->low = axis->used ? fmin(axis->low, value) : value;
    axis->high = axis->used ? fmax(axis->high, value) : value;
    axis->used = true;
}

void chart_include(Chart *chart, double x, double y)
{
    x = transform(&chart->x, x);
    y = transform(&chart->y, y);
    if (!isnan(x + y)) {
        widen(&chart->x, x);
        widen(&chart->y, y);
    }
}

/* Rounds the range outwards, and returns a spacing of 1, 2 or 5 times a power of ten. */
static double choose_ticks(Axis *axis, int most)
{
    bool whole = axis->whole || axis->logarithmic;
    if (axis->high - axis->low <= 1e-4 * fabs(axis->high) + 1e-290) {
        double margin = whole || fabs(axis->high) < 1e-280 ? 1 : 0.01 * fabs(axis->high);
        axis->low -= axis->low == 0 ? 0 : margin;
        axis->high += margin;
    }
    double least = (axis->high - axis->low) / most, power = pow(10, floor(log10(least)));
    double factor = least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10;
    double spacing = fmax(factor * power, whole ? 1 : 0);
    double unit = axis->logarithmic ? 1 : spacing;
    if (!axis->tight) {
        axis->low = unit * floor(axis->low / unit);
        axis->high = unit * ceil(axis->high / unit);
    }
    return spacing;
}

static double across(const Chart *chart, double x)
{
    return LEFT +
           (chart->width - LEFT - RIGHT) * ((x - chart->x.low) / (chart->x.high - chart->x.low));
}

static double down(const Chart *chart, double y)
{
    return TOP +
           (chart->height - TOP - BOTTOM) * ((chart->y.high - y) / (chart->y.high - chart->y.low));
}

static void draw_axis(Chart *chart, Axis *axis)
{
    FILE *out = chart->out;
    bool upright = axis == &chart->y;
    int floor_line = chart->height - BOTTOM;
    double spacing = choose_ticks(axis, upright ? 7 : chart->width / 70);
    long last = lround(floor(axis->high / spacing + 1e-9));
    for (long i = lround(ceil(axis->low / spacing - 1e-9)); i <= last; i++) {
        double tick = (double)i * spacing;
        if (upright)
            fprintf(out, "<path class='grid' d='M%d %.1fH%d'/><text class='end' x='%d' y='%.1f'>",
                    LEFT, down(chart, tick), chart->width - RIGHT, LEFT - 7, down(chart, tick) + 4);
        else
            fprintf(out, "<path class='axis' d='M%.1f %dv4'/><text x='%.1f' y='%d'>",
                    across(chart, tick), floor_line, across(chart, tick), floor_line + 18);
        fprintf(out, axis->logarithmic ? "10<tspan dy='-5'>%g</tspan></text>\n" : "%g</text>\n",
                tick);
    }
    if (upright)
        fprintf(out, "<text transform='translate(11 %d) rotate(-90)'>", (TOP + floor_line) / 2);
    else
        fprintf(out, "<path class='axis' d='M%d %dH%d'/><text x='%d' y='%d'>", LEFT, floor_line,
                chart->width - RIGHT, (LEFT + chart->width - RIGHT) / 2, chart->height - 4);
    put_html(out, axis->label);
    fputs("</text>\n", out);
}

static void begin_picture(FILE *out, int width, int height, const char *title)
{
    fprintf(out, "<svg viewBox='0 0 %d %d' role='img' aria-label='%s'>\n", width, height, title);
}

void chart_begin(Chart *chart, const char *title)
{
    begin_picture(chart->out, chart->width, chart->height, title);
    draw_axis(chart, &chart->y);
    draw_axis(chart, &chart->x);
}

static bool locate(const Chart *chart, double *x, double *y)
{
    *x = across(chart, transform(&chart->x, *x));
    *y = down(chart, transform(&chart->y, *y));
    return isfinite(*x + *y);
}

void chart_begin_line(Chart *chart, const char *style)
{
    fprintf(chart->out, "<path class='%s' d='", style);
}

void chart_lift(Chart *chart)
{
    if (chart->drawing && chart->top < chart->bottom)
        fprintf(chart->out, "V%.1fV%.1fV%.1f", chart->top, chart->bottom, chart->last);
    chart->drawing = false;
}

void chart_point(Chart *chart, double x, double y)
{
    if (!locate(chart, &x, &y))
        return;
    bool joined = chart->drawing;
    if (!joined || x > chart->column + 1) {
        chart_lift(chart);
        fprintf(chart->out, joined ? "L%.1f %.1f" : "M%.1f %.1fh0", x, y);
        chart->column = x;
        chart->top = chart->bottom = y;
    }
    chart->drawing = true;
    chart->top = fmin(chart->top, y);
    chart->bottom = fmax(chart->bottom, y);
    chart->last = y;
}

void chart_vertex(Chart *chart, double x, double y)
{
    chart->column = -INFINITY;
    chart_point(chart, x, y);
}

void chart_end_line(Chart *chart)
{
    chart_lift(chart);
    fputs("'/>\n", chart->out);
}

void chart_dot(const Chart *chart, double x, double y, const char *style)
{
    if (locate(chart, &x, &y))
        fprintf(chart->out, "<circle class='%s' cx='%.1f' cy='%.1f' r='3'/>\n", style, x, y);
}

void chart_bar(const Chart *chart, double left, double right, double y, const char *style)
{
    double base = 0;
    if (locate(chart, &left, &y) && locate(chart, &right, &base))
        fprintf(chart->out, "<path class='%s' d='M%.2f %.1fV%.1fH%.2fV%.1fz'/>\n", style, left,
                base, y, right, base);
}

/* From dark blue through green to yellow, with lightness rising all the way. */
static void begin_shade(FILE *out, int shade)
{
    double t = shade / (SHADES - 1.0);
    fprintf(out, "<path fill='hsl(%.0f,%.0f%%,%.0f%%)' d='", 250 - 200 * t, 50 + 40 * t * t * t,
            20 + 28 * t + 16 * t * t * t);
}

void chart_field(FILE *out, int width, int height, const double *values, long long columns,
                 long long rows)
{
    Axis range = {0};
    for (long long i = 0; i < columns * rows; i++)
        widen(&range, values[i]);
    long long wide = columns < MOST_CELLS ? columns : MOST_CELLS;
    long long high = rows < MOST_CELLS ? rows : MOST_CELLS;
    int side = height - 2 * TOP, left = (width - side) / 2 - 30, scale = left + side + 16;
    begin_picture(out, width, height, "The solution");
    fprintf(out, "<g shape-rendering='crispEdges'><g transform='translate(%d %d) scale(%g %g)'>\n",
            left, TOP + side, (double)side / (double)wide, -(double)side / (double)high);
    for (int shade = 0; shade < SHADES; shade++) {
        begin_shade(out, shade);
        for (long long j = 0; j < high; j++)
            for (long long i = 0; i < wide; i++) {
                double value = values[j * rows / high * columns + i * columns / wide];
                double t = fmax(0, (value - range.low) / (range.high - range.low));
                if ((int)fmin(SHADES - 1, t * SHADES) == shade)
                    fprintf(out, "M%lld %lldh1v1h-1", i, j);
            }
        fputs("'/>\n", out);
    }
    fputs("</g>\n", out);
    for (int shade = 0; shade < SHADES; shade++) {
        begin_shade(out, shade);
        fprintf(out, "M%d %dh12V%.1fh-12'/>\n", scale, TOP,
                TOP + side * (1 - (double)shade / SHADES));
    }
    for (int top = 0; top < 2; top++)
        fprintf(out, "<text class='start' x='%d' y='%d'>%.3g</text>\n", scale + 18,
                top ? TOP + 9 : TOP + side, top ? range.high : range.low);
    fputs("</g></svg>\n", out);
}
