#include "sparse/panels.h"

#include "sparse/array.h"

#include <stdbool.h>

enum { WIDEST = 4 };

static const int *rows_of(Factor factor, int j)
{
    return (const int *)(factor.storage + factor.start[j]);
}

static const double *values_of(Factor factor, int j)
{
    return factor.storage + factor.start[j] +
           ((size_t)factor.length[j] * sizeof(int) + sizeof(double) - 1) / sizeof(double);
}

static size_t size_of(Panel panel)
{
    return (size_t)(panel.width - 1 + panel.length) * (size_t)panel.width;
}

typedef struct {
    int length;
    int inherited; /* its indices that are the next line's own, or that the next line has too */
} Line;

static void compare_columns(Line *lines, Factor lower, int *held_by)
{
    for (int j = lower.n - 1; j >= 0; j--) {
        const int *row = rows_of(lower, j);
        lines[j].length = lower.length[j];
        for (int k = 0; k < lower.length[j]; k++) {
            lines[j].inherited += row[k] == j + 1 || held_by[row[k]] == j + 1;
            held_by[row[k]] = j;
        }
    }
}

static void compare_rows(Line *lines, Factor upper, int *held_by)
{
    for (int j = 0; j < upper.n; j++) {
        const int *row = rows_of(upper, j);
        held_by[j] = j;
        for (int k = 0; k < upper.length[j]; k++)
            held_by[row[k]] = j;
        for (int k = 0; k < upper.length[j]; k++) {
            lines[row[k]].length++;
            lines[row[k]].inherited += held_by[row[k] + 1] == j;
        }
    }
}

/* Whether the next line has just those indices of this one that lie beyond it. */
static bool continues(const Line *line)
{
    return line[0].inherited == line[0].length && line[1].length == line[0].length - 1;
}

static RekryStatus lay_out(Panels *panels, Factor factor, void (*compare)(Line *, Factor, int *))
{
    int n = factor.n;
    TEMPORARY(Line, lines, n);
    TEMPORARY(int, held_by, n);
    panels_free(panels);
    panels->n = n;
    panels->panel = array_of((size_t)n, sizeof *panels->panel);
    if (!lines || !held_by || !panels->panel)
        return REKRY_NO_MEMORY;
    compare(lines, factor, held_by);
    for (int last = 0; last < n; last++) {
        int width = 1;
        for (; width < WIDEST && continues(&lines[last]); width++)
            last++;
        Panel panel = panels->panel[panels->count++] = (Panel){width, lines[last].length};
        panels->indices += (size_t)panel.length;
        panels->values += size_of(panel);
    }
    panels->index = array_of(panels->indices, sizeof *panels->index);
    panels->value = panels->index ? array_of(panels->values + WIDEST, sizeof(double)) : NULL;
    return panels->value ? REKRY_OK : REKRY_NO_MEMORY;
}

RekryStatus panels_copy_lower(Panels *panels, Factor lower)
{
    if (!panels->value)
        TRY(lay_out(panels, lower, compare_columns));
    TEMPORARY(int, place, lower.n);
    if (!place)
        return REKRY_NO_MEMORY;
    int *index = panels->index;
    double *value = panels->value;
    for (int p = 0, first = 0; p < panels->count; p++) {
        Panel panel = panels->panel[p];
        const int *beyond = rows_of(lower, first + panel.width - 1);
        for (int i = 1; i < panel.width; i++)
            place[first + i] = (i - 1) * panel.width;
        for (int k = 0; k < panel.length; k++) {
            *index++ = beyond[k];
            place[beyond[k]] = (panel.width - 1 + k) * panel.width;
        }
        for (int j = 0; j < panel.width; j++, first++) {
            const int *row = rows_of(lower, first);
            const double *entry = values_of(lower, first);
            for (int k = 0; k < lower.length[first]; k++)
                value[place[row[k]] + j] = entry[k];
        }
        value += size_of(panel);
    }
    return REKRY_OK;
}

/* Where a row's next entry goes. The last row of a panel also lists its indices. */
typedef struct {
    double *value;
    int *index, stride;
} Cursor;

/* The columns come in order, so each row is filled from its start to its end. */
RekryStatus panels_copy_upper(Panels *panels, Factor upper, const double *scale)
{
    if (!panels->value)
        TRY(lay_out(panels, upper, compare_rows));
    TEMPORARY(Cursor, cursors, upper.n);
    if (!cursors)
        return REKRY_NO_MEMORY;
    Cursor next = {panels->value, panels->index};
    for (int p = 0, line = 0; p < panels->count; p++) {
        Panel panel = panels->panel[p];
        for (int i = 0; i < panel.width; i++)
            cursors[line++] = (Cursor){next.value + i * (panel.width + 1),
                                       i == panel.width - 1 ? next.index : NULL, panel.width};
        next = (Cursor){next.value + size_of(panel), next.index + panel.length};
    }
    for (int j = 0; j < upper.n; j++) {
        const int *row = rows_of(upper, j);
        const double *entry = values_of(upper, j);
        for (int k = 0; k < upper.length[j]; k++) {
            Cursor *cursor = &cursors[row[k]];
            *cursor->value = entry[k] * scale[row[k]];
            cursor->value += cursor->stride;
            if (cursor->index)
                *cursor->index++ = j;
        }
    }
    return REKRY_OK;
}

/* Inlined with a constant width, so that a panel's unknowns stay in registers. */
#define SPECIALISED static inline __attribute__((always_inline))

SPECIALISED void spread(int width, int length, const int *index, const double *value, double *x,
                        int first)
{
    double own[WIDEST] = {x[first]};
    for (int i = 1; i < width; i++, value += width) {
        own[i] = x[first + i];
        for (int j = 0; j < i; j++)
            own[i] -= value[j] * own[j];
        x[first + i] = own[i];
    }
    for (int k = 0; k < length; k++, value += width) {
        double sum = value[0] * own[0];
        for (int j = 1; j < width; j++)
            sum += value[j] * own[j];
        x[index[k]] -= sum;
    }
}

SPECIALISED void collect(int width, int length, const int *index, const double *value, double *x,
                         int first)
{
    double sums[WIDEST] = {0};
    const double *row = value + (ptrdiff_t)(width - 1 + length) * width;
    for (int k = length - 1; k >= 0; k--) {
        row -= width;
        for (int j = 0; j < width; j++)
            sums[j] += row[j] * x[index[k]];
    }
    for (int i = width - 1; i >= 0; i--) {
        x[first + i] -= sums[i];
        for (int j = 0; j < i; j++)
            sums[j] += value[(i - 1) * width + j] * x[first + i];
    }
}

#define BY_WIDTH(kernel, panel, ...)                                                               \
    ((panel).width == 1   ? kernel(1, (panel).length, __VA_ARGS__)                                 \
     : (panel).width == 2 ? kernel(2, (panel).length, __VA_ARGS__)                                 \
     : (panel).width == 3 ? kernel(3, (panel).length, __VA_ARGS__)                                 \
                          : kernel(WIDEST, (panel).length, __VA_ARGS__))

void panels_forward(const Panels *panels, double *x)
{
    const int *index = panels->index;
    const double *value = panels->value;
    for (int p = 0, first = 0; p < panels->count; p++) {
        Panel panel = panels->panel[p];
        BY_WIDTH(spread, panel, index, value, x, first);
        index += panel.length;
        value += size_of(panel);
        first += panel.width;
    }
}

void panels_backward(const Panels *panels, double *x)
{
    const int *index = panels->index + panels->indices;
    const double *value = panels->value + panels->values;
    for (int p = panels->count - 1, first = panels->n; p >= 0; p--) {
        Panel panel = panels->panel[p];
        index -= panel.length;
        value -= size_of(panel);
        first -= panel.width;
        BY_WIDTH(collect, panel, index, value, x, first);
    }
}

void panels_free(Panels *panels)
{
    free(panels->panel);
    free(panels->index);
    free(panels->value);
    *panels = (Panels){0};
}
