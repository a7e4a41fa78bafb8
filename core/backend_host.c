/* Arrays in host memory. Each thread owns a fixed range of rows and takes it a tile at a time, so
 * that the vector being worked on stays in cache while the columns stream past. */
#include "core/backend.h"

#include <stdlib.h>
#include <string.h>

enum {
    SHORT_TILE = 1024, /* for columns that come from cache: the vector stays in the first level */
    LONG_TILE = 16384, /* for columns that come from memory: the prefetcher has time to settle */
    GRAM_TILE = 512,   /* a tile of every column fits the second-level cache */
    GRAM_COLUMNS = 16, /* bounds a thread's partial sums */
    TRANSFORM_TILE = 256
};

typedef struct {
    size_t begin, end;
} Rows;

static Rows rows_of(const Space *space, int part)
{
    size_t n = space->local_length, parts = (size_t)space->threads;
    size_t share = (n / parts / PANEL_ROWS + 1) * PANEL_ROWS;
    size_t begin = share * (size_t)part, end = begin + share;
    return (Rows){begin < n ? begin : n, end < n ? end : n};
}

static size_t tile_for(Rows rows)
{
    return rows.end - rows.begin > 2 * LONG_TILE ? LONG_TILE : SHORT_TILE;
}

static size_t tile_at(Rows rows, size_t row, size_t tile)
{
    return rows.end - row < tile ? rows.end - row : tile;
}

static void *address(const Vec *x, size_t row)
{
    return (char *)x->data + row * (x->precision == SINGLE ? sizeof(float) : sizeof(double));
}

/* Cuts the columns into groups of one precision, and returns how many there are. A long run is cut
 * evenly at its end, as a short last group would cost a pass for little work. */
static int make_groups(Group *groups, Span v)
{
    int most = v.columns[0]->space->kernels->group_size, count = 0;
    for (int first = 0; first < v.count; first += groups[count++].count) {
        Precision precision = v.columns[first]->precision;
        int run = 1;
        while (run < 2 * most && first + run < v.count &&
               v.columns[first + run]->precision == precision)
            run++;
        groups[count].count = run > most ? (run + 1) / 2 : run;
        groups[count].single = precision == SINGLE;
        for (int j = 0; j < groups[count].count; j++)
            groups[count].columns[j] = v.columns[first + j]->data;
    }
    return count;
}

static Group group_from_row(const Group *group, size_t row)
{
    Group moved = *group;
    for (int j = 0; j < group->count; j++)
        moved.columns[j] = (const char *)group->columns[j] +
                           row * (group->single ? sizeof(float) : sizeof(double));
    return moved;
}

static const double *as_double(const Vec *x, size_t row, size_t n, double *buffer)
{
    if (x->precision == DOUBLE)
        return address(x, row);
    x->space->kernels->widen(n, address(x, row), buffer);
    return buffer;
}

static void add_dots(Rows rows, Span a, Span b, double *sums)
{
    const Kernels *kernels = a.columns[0]->space->kernels;
    _Alignas(64) double buffers[2][LONG_TILE];
    size_t tile = b.count > 2 ? GRAM_TILE : tile_for(rows);
    Group groups[a.count];
    int group_count = make_groups(groups, a);
    for (size_t row = rows.begin; row < rows.end; row += tile) {
        size_t n = tile_at(rows, row, tile);
        for (int k = 0; k < b.count; k += 2) {
            bool pair = k + 1 < b.count;
            const double *x = as_double(b.columns[k], row, n, buffers[0]);
            const double *y = pair ? as_double(b.columns[k + 1], row, n, buffers[1]) : NULL;
            for (int g = 0, j = 0; g < group_count; g++) {
                Group group = group_from_row(&groups[g], row);
                double *x_dots = sums + k * a.count + j;
                kernels->dots(n, &group, x, x_dots, y, pair ? x_dots + a.count : NULL);
                j += group.count;
            }
        }
    }
}

/* The threads' sums are added in a fixed order, so the bits do not depend on timing. */
static void add_dots_in_threads(const Space *space, Span a, Span b, double *sums)
{
    int count = a.count * b.count;
#pragma omp parallel for ordered schedule(static, 1) num_threads(space->threads)
    for (int part = 0; part < space->threads; part++) {
        double partial[count];
        memset(partial, 0, sizeof partial);
        add_dots(rows_of(space, part), a, b, partial);
#pragma omp ordered
        for (int i = 0; i < count; i++)
            sums[i] += partial[i];
    }
}

static void dots(Span a, Span b, double *out)
{
    const Space *space = a.columns[0]->space;
    memset(out, 0, (size_t)a.count * (size_t)b.count * sizeof *out);
    for (int k = 0; k < b.count; k += GRAM_COLUMNS) {
        Span some = span_part(b, k, min_int(GRAM_COLUMNS, b.count - k));
        if (space->threads == 1)
            add_dots(rows_of(space, 0), a, some, out + k * a.count);
        else
            add_dots_in_threads(space, a, some, out + k * a.count);
    }
}

/* Runs the statement once for each thread's `rows`. One thread enters no parallel region. */
#define FOR_EACH_PART(space, statement)                                                            \
    if ((space)->threads == 1) {                                                                   \
        const int part = 0;                                                                        \
        Rows rows = rows_of(space, part);                                                          \
        statement;                                                                                 \
    } else {                                                                                       \
        const int parts = (space)->threads;                                                        \
        _Pragma("omp parallel for schedule(static, 1) num_threads(parts)") for (int part = 0;      \
                                                                                part < parts;      \
                                                                                part++)            \
        {                                                                                          \
            Rows rows = rows_of(space, part);                                                      \
            statement;                                                                             \
        }                                                                                          \
    }

/* Tiles run backwards here and forwards in add_dots, so each sweep starts on what is in cache. */
static void combine_rows(Rows rows, Vec *y, Span v, const double *c)
{
    const Kernels *kernels = y->space->kernels;
    _Alignas(64) double buffer[LONG_TILE];
    size_t tile = tile_for(rows);
    Group groups[v.count];
    int group_count = make_groups(groups, v);
    for (size_t index = (rows.end - rows.begin + tile - 1) / tile; index-- > 0;) {
        size_t row = rows.begin + index * tile, n = tile_at(rows, row, tile);
        for (int g = 0, j = 0; g < group_count; g++) {
            Group group = group_from_row(&groups[g], row);
            bool direct = j + group.count == v.count && y->precision == DOUBLE;
            kernels->combine(n, &group, c + j, j ? buffer : NULL,
                             direct ? address(y, row) : buffer);
            j += group.count;
        }
        if (y->precision == SINGLE)
            kernels->narrow(n, buffer, address(y, row));
    }
}

static void combine(Vec *y, Span v, const double *c)
{
    FOR_EACH_PART(y->space, combine_rows(rows, y, v, c))
}

/* Copies a tile of every input into panels, after which the outputs may overwrite the inputs. */
static void pack(double *panels, Span in, size_t row, size_t n)
{
    _Alignas(64) double buffer[TRANSFORM_TILE] = {0};
    for (size_t j = 0; j < (size_t)in.count; j++) {
        const double *column = as_double(in.columns[j], row, n, buffer);
        if (n < TRANSFORM_TILE)
            column = memmove(buffer, column, n * sizeof *buffer);
        for (size_t i = 0; i < n; i += PANEL_ROWS)
            memcpy(panels + i * (size_t)in.count + j * PANEL_ROWS, column + i,
                   PANEL_ROWS * sizeof *column);
    }
}

static void transform_rows(Rows rows, Span out, Span in, Matrix q, double *panels)
{
    const Kernels *kernels = out.columns[0]->space->kernels;
    _Alignas(64) double results[PANEL_OUTPUTS][TRANSFORM_TILE];
    for (size_t row = rows.begin; row < rows.end; row += TRANSFORM_TILE) {
        size_t n = tile_at(rows, row, TRANSFORM_TILE);
        pack(panels, in, row, n);
        for (int first = 0; first < out.count; first += PANEL_OUTPUTS) {
            const double *weights[PANEL_OUTPUTS];
            double *targets[PANEL_OUTPUTS];
            for (size_t i = 0; i < n; i += PANEL_ROWS) {
                for (int j = 0; j < PANEL_OUTPUTS; j++) {
                    weights[j] = &AT(q, 0, min_int(first + j, out.count - 1));
                    targets[j] = results[j] + i;
                }
                kernels->panel(in.count, panels + i * (size_t)in.count, weights, targets);
            }
            for (int j = 0; j < min_int(PANEL_OUTPUTS, out.count - first); j++) {
                Vec *column = out.columns[first + j];
                if (column->precision == SINGLE)
                    kernels->narrow(n, results[j], address(column, row));
                else
                    memcpy(address(column, row), results[j], n * sizeof(double));
            }
        }
    }
}

static RekryStatus transform(Span out, Span in, Matrix q)
{
    Space *space = out.columns[0]->space;
    size_t share = (size_t)in.count * TRANSFORM_TILE;
    double *panels = aligned_alloc(64, share * (size_t)space->threads * sizeof *panels);
    if (!panels)
        return REKRY_NO_MEMORY;
    FOR_EACH_PART(space, transform_rows(rows, out, in, q, panels + share * (size_t)part))
    free(panels);
    return REKRY_OK;
}

static void fill_rows(Rows rows, double *x, double value)
{
    for (size_t i = rows.begin; i < rows.end; i++)
        x[i] = value;
}

static void fill(Vec *x, double value)
{
    FOR_EACH_PART(x->space, fill_rows(rows, x->data, value))
}

static void pointwise_rows(Rows rows, Vec *out, const Vec *x, Pointwise operation, const Vec *y)
{
    if (rows.begin < rows.end)
        out->space->kernels->pointwise(rows.end - rows.begin, operation, address(x, rows.begin),
                                       address(y, rows.begin), address(out, rows.begin));
}

static void pointwise(Vec *out, const Vec *x, Pointwise operation, const Vec *y)
{
    FOR_EACH_PART(out->space, pointwise_rows(rows, out, x, operation, y))
}

const Backend host_backend = {dots, combine, transform, fill, pointwise};
