/* Charts as inline SVG. Their colours and type come from the page's style sheet, by class. */
#ifndef REPORT_CHART_H
#define REPORT_CHART_H

#include <stdbool.h>
#include <stdio.h>

typedef struct {
    const char *label;
    bool logarithmic, whole; /* `whole` keeps the ticks at integers */
    bool tight;              /* ends at the data rather than at a tick */
    bool used;
    double low, high; /* exponents, if logarithmic */
} Axis;

typedef struct {
    FILE *out;
    int width, height;
    Axis x, y;

    /* The points of a line that fall in one column of pixels are drawn as their range. */
    bool drawing;
    double column, top, bottom, last;
} Chart;

/* Call this for all the data first. What cannot be drawn, such as NaN, is passed over. */
void chart_include(Chart *chart, double x, double y);

/* Opens an <svg>, which the caller closes. */
void chart_begin(Chart *chart, const char *title);

/* A line through points in order of x. chart_lift ends a stroke, and the next point starts one. */
void chart_begin_line(Chart *chart, const char *style);
void chart_point(Chart *chart, double x, double y);
void chart_vertex(Chart *chart, double x, double y); /* for a line that may turn back in x */
void chart_lift(Chart *chart);
void chart_end_line(Chart *chart);

void chart_dot(const Chart *chart, double x, double y, const char *style);
void chart_bar(const Chart *chart, double left, double right, double y, const char *style);

/* A grid of values as colours, row by row from the bottom, with its scale. */
void chart_field(FILE *out, int width, int height, const double *values, long long columns,
                 long long rows);

#endif
