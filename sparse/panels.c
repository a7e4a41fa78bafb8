#include "sparse/panels.h"

#include "sparse/arranged.h"

#include <limits.h>

enum { WIDEST = 4 };

/* The entries off the diagonal, by lines. */
typedef struct {
    int *start, *index;
    int *source; /* the place of each in the Columns */
} Lines;

static void gather_lines(Lines lines, Columns triangle)
{
    int *next = lines.start + 1;
    for (int pass = 0; pass < 2; pass++) {
        for (int j = 0; j < triangle.n; j++)
            for (int k = triangle.start[j]; k < triangle.start[j + 1]; k++) {
                int i = triangle.row[k], line = i < j ? i : j;
                if (i != j && pass == 0) {
                    next[line + 1]++;
                } else if (i != j) {
                    lines.index[next[line]] = i + j - line;
                    lines.source[next[line]++] = k;
                }
            }
        for (int i = 0; pass == 0 && i < triangle.n; i++)
            next[i + 1] += next[i];
    }
}

/* Whether a line has just those indices of the panel's first line that lie beyond it. */
static bool continues(Lines lines, int first, int line, const int *owner)
{
    const int *start = lines.start;
    bool alike = owner[line] == first + 1 &&
                 start[line + 1] - start[line] == start[first + 1] - start[first] - (line - first);
    for (int k = start[line]; alike && k < start[line + 1]; k++)
        alike = owner[lines.index[k]] == first + 1;
    return alike;
}

static void add_panel(Panels *panels, Lines lines, int first, int *owner, int *place)
{
    for (int k = lines.start[first]; k < lines.start[first + 1]; k++)
        owner[lines.index[k]] = first + 1;
    int width = 1, length = 0;
    for (; width < WIDEST && first + width < panels->n &&
           continues(lines, first, first + width, owner);
         width++)
        place[first + width] = width - 1;
    for (int k = lines.start[first]; k < lines.start[first + 1]; k++)
        if (lines.index[k] >= first + width) {
            place[lines.index[k]] = width - 1 + length++;
            panels->index[panels->indices++] = lines.index[k];
        }
    for (int j = 0; j < width; j++)
        for (int k = lines.start[first + j]; k < lines.start[first + j + 1]; k++)
            panels->slot[lines.source[k]] =
                (unsigned)panels->values + (unsigned)(place[lines.index[k]] * width + j);
    panels->values += (size_t)(width - 1 + length) * (size_t)width;
    panels->panel[panels->count++] = (Panel){width, length};
}

static RekryStatus lay_out(Panels *panels, Columns triangle)
{
    size_t n = (size_t)triangle.n, entries = (size_t)triangle.start[n];
    TEMPORARY(int, lists, 3 * n + 2 + 2 * entries);
    *panels = (Panels){triangle.n, .panel = array_of(n, sizeof(Panel)),
                       .index = array_of(entries, sizeof(int)),
                       .slot = array_of(entries, sizeof(unsigned))};
    if (!lists || !panels->panel || !panels->index || !panels->slot || entries > UINT_MAX / 2)
        return REKRY_NO_MEMORY;
    int *owner = lists, *place = owner + n;
    Lines lines = {place + n, place + 2 * n + 2, place + 2 * n + 2 + entries};
    gather_lines(lines, triangle);
    for (int first = 0; first < triangle.n; first += panels->panel[panels->count - 1].width)
        add_panel(panels, lines, first, owner, place);
    int *shorter = realloc(panels->index, (panels->indices + 1) * sizeof *shorter);
    panels->index = shorter ? shorter : panels->index;
    panels->value = array_of(panels->values, sizeof *panels->value);
    return panels->value ? REKRY_OK : REKRY_NO_MEMORY;
}

RekryStatus panels_fill(Panels *panels, Columns triangle, const double *scale)
{
    if (!panels->value && lay_out(panels, triangle) != REKRY_OK) {
        panels_free(panels);
        return REKRY_NO_MEMORY;
    }
    for (int j = 0; j < triangle.n; j++)
        for (int k = triangle.start[j]; k < triangle.start[j + 1]; k++)
            if (triangle.row[k] != j)
                panels->value[panels->slot[k]] =
                    scale ? triangle.value[k] * scale[triangle.row[k]] : triangle.value[k];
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

static size_t size_of(Panel panel)
{
    return (size_t)(panel.width - 1 + panel.length) * (size_t)panel.width;
}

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
    free(panels->slot);
    *panels = (Panels){0};
}
