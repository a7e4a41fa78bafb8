/* Arrays in host memory. Each thread owns a fixed range of rows and takes it a tile at a time, so
 * that the vector being worked on stays in cache while the columns stream past. */
#include "core/backend.h"

#include "core/threads.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

enum {
    SHORT_TILE = 1024, /* for columns that come from cache: the vector stays in the first level */
    LONG_TILE = 16384, /* for columns that come from memory: the prefetcher has time to settle */
    GRAM_TILE = 512,   /* a tile of every column fits the second-level cache */
    GRAM_COLUMNS = 16, /* taken in one sweep */
    TRANSFORM_TILE = 256
};

/* Each thread has three buffers, on the heap because the host's stacks may be small: two for a tile
 * each, and one for partial sums. With several threads each has LONG_TILE entries. */
enum { FIRST_TILE, SECOND_TILE, PARTIAL_SUMS, BUFFERS };

static size_t buffer_length(const Space *space)
{
    return space->local_length < LONG_TILE ? (space->local_length / 8 + 1) * 8 : LONG_TILE;
}

static double *buffer_of(const Space *space, int part, int which)
{
    return space->buffers + (size_t)(part * BUFFERS + which) * buffer_length(space);
}

bool host_reserve_buffers(Space *space, int threads)
{
    if (threads <= space->buffered_threads)
        return true;
    double *buffers =
        aligned_alloc(64, (size_t)threads * BUFFERS * buffer_length(space) * sizeof *buffers);
    if (!buffers)
        return false;
    free(space->buffers);
    space->buffers = buffers;
    space->buffered_threads = threads;
    return true;
}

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

/* The columns of one precision that are taken together, from column `first` and this row on. A long
 * run is cut evenly at its end, as a short last group would cost a pass for little work. */
static void next_group(Group *group, Span v, int first, size_t row)
{
    Precision precision = v.columns[first]->precision;
    int most = v.columns[0]->space->kernels->group_size, run = 1;
    while (run < 2 * most && first + run < v.count &&
           v.columns[first + run]->precision == precision)
        run++;
    group->count = run > most ? (run + 1) / 2 : run;
    group->single = precision == SINGLE;
    for (int j = 0; j < group->count; j++)
        group->columns[j] = address(v.columns[first + j], row);
}

static const double *as_double(const Vec *x, size_t row, size_t n, double *buffer)
{
    if (x->precision == DOUBLE)
        return address(x, row);
    x->space->kernels->widen(n, address(x, row), buffer);
    return buffer;
}

static void take_dots(int part, Span a, Span b, double *sums)
{
    const Space *space = a.columns[0]->space;
    Rows rows = rows_of(space, part);
    size_t tile = b.count > 2 ? GRAM_TILE : tile_for(rows);
    memset(sums, 0, (size_t)a.count * (size_t)b.count * sizeof *sums);
    for (size_t row = rows.begin; row < rows.end; row += tile) {
        size_t n = tile_at(rows, row, tile);
        for (int k = 0; k < b.count; k += 2) {
            bool pair = k + 1 < b.count;
            const double *x = as_double(b.columns[k], row, n, buffer_of(space, part, FIRST_TILE));
            const double *y =
                pair ? as_double(b.columns[k + 1], row, n, buffer_of(space, part, SECOND_TILE))
                     : NULL;
            Group group;
            for (int j = 0; j < a.count; j += group.count) {
                next_group(&group, a, j, row);
                double *x_dots = sums + k * a.count + j;
                space->kernels->dots(n, &group, x, x_dots, y, pair ? x_dots + a.count : NULL);
            }
        }
    }
}

/* The threads' sums are added in a fixed order, so the bits do not depend on timing. */
static void dots(Span a, Span b, double *out)
{
    const Space *space = a.columns[0]->space;
    int width = min_int(GRAM_COLUMNS, LONG_TILE / a.count);
    assert(width > 0);
    for (int k = 0; k < b.count; k += width) {
        Span some = span_part(b, k, min_int(width, b.count - k));
        double *sums = out + k * a.count;
        IN_THREADS(part, space->threads,
                   take_dots(part, a, some, part ? buffer_of(space, part, PARTIAL_SUMS) : sums));
        for (int part = 1; part < space->threads; part++)
            for (int i = 0; i < a.count * some.count; i++)
                sums[i] += buffer_of(space, part, PARTIAL_SUMS)[i];
    }
}

/* Tiles run backwards here and forwards in take_dots, so each sweep starts on what is in cache. */
static void combine_part(int part, Vec *y, Span v, const double *c)
{
    const Kernels *kernels = y->space->kernels;
    double *buffer = buffer_of(y->space, part, FIRST_TILE);
    Rows rows = rows_of(y->space, part);
    size_t tile = tile_for(rows);
    for (size_t index = (rows.end - rows.begin + tile - 1) / tile; index-- > 0;) {
        size_t row = rows.begin + index * tile, n = tile_at(rows, row, tile);
        Group group;
        for (int j = 0; j < v.count; j += group.count) {
            next_group(&group, v, j, row);
            bool direct = j + group.count == v.count && y->precision == DOUBLE;
            kernels->combine(n, &group, c + j, j ? buffer : NULL,
                             direct ? address(y, row) : buffer);
        }
        if (y->precision == SINGLE)
            kernels->narrow(n, buffer, address(y, row));
    }
}

static void combine(Vec *y, Span v, const double *c)
{
    IN_THREADS(part, y->space->threads, combine_part(part, y, v, c));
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
    double *memory = small_alloc((share * (size_t)space->threads + 8) * sizeof *memory);
    if (!memory)
        return REKRY_NO_MEMORY;
    double *panels = memory + -(uintptr_t)memory % 64 / sizeof *memory; /* on a cache line */
    IN_THREADS(part, space->threads,
               transform_rows(rows_of(space, part), out, in, q, panels + share * (size_t)part));
    small_free(memory);
    return REKRY_OK;
}

static void fill_rows(Rows rows, double *x, double value)
{
    for (size_t i = rows.begin; i < rows.end; i++)
        x[i] = value;
}

static void fill(Vec *x, double value)
{
    IN_THREADS(part, x->space->threads, fill_rows(rows_of(x->space, part), x->data, value));
}

static void pointwise_rows(Rows rows, Vec *out, const Vec *x, Pointwise operation, const Vec *y)
{
    if (rows.begin < rows.end)
        out->space->kernels->pointwise(rows.end - rows.begin, operation, address(x, rows.begin),
                                       address(y, rows.begin), address(out, rows.begin));
}

static void pointwise(Vec *out, const Vec *x, Pointwise operation, const Vec *y)
{
    IN_THREADS(part, out->space->threads,
               pointwise_rows(rows_of(out->space, part), out, x, operation, y));
}

const Backend host_backend = {dots, combine, transform, fill, pointwise};
