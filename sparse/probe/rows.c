#include "sparse/probe/rows.h"

#include <stdlib.h>
#include <string.h>

bool row_add(Row *row, int column, double value)
{
    int k = row_find(row, column);
    if (k == row->capacity)
        return false;
    row->column[k] = column;
    row->value[k] = value + (k < row->length ? row->value[k] : 0);
    row->length += k == row->length;
    return true;
}

void row_prune(Row *row, double threshold)
{
    int kept = 0;
    for (int k = 0; k < row->length; k++) {
        row->column[kept] = row->column[k];
        row->value[kept] = row->value[k];
        kept += fabs(row->value[k]) > threshold;
    }
    row->length = kept;
}

void row_load(Row *row, const Sparse *matrix)
{
    row->length =
        matrix->start ? (int)(matrix->start[row->index + 1] - matrix->start[row->index]) : 0;
    for (int k = 0; k < row->length; k++) {
        row->column[k] = matrix->column[matrix->start[row->index] + k];
        row->value[k] = matrix->value[matrix->start[row->index] + k];
    }
}

/* What one thread has written, for its range of rows. */
typedef struct {
    int *column;
    double *value;
    size_t length, capacity;
    char *work;
    bool failed;
} Part;

static bool part_resize(Part *part, size_t capacity)
{
    int *column = realloc(part->column, capacity * sizeof *column);
    part->column = column ? column : part->column;
    double *value = realloc(part->value, capacity * sizeof *value);
    part->value = value ? value : part->value;
    part->capacity = column && value ? capacity : part->capacity;
    return column && value;
}

static bool part_reserve(Part *part, size_t needed)
{
    return needed <= part->capacity || part_resize(part, needed + needed / 2);
}

/* By insertion, as rows are short or nearly in order. */
static void sort_row(Row *row)
{
    for (int k = 1; k < row->length; k++) {
        int column = row->column[k], at = k;
        double value = row->value[k];
        for (; at > 0 && row->column[at - 1] > column; at--) {
            row->column[at] = row->column[at - 1];
            row->value[at] = row->value[at - 1];
        }
        row->column[at] = column;
        row->value[at] = value;
    }
}

/* Leaves each row's length in start[i + 1]. */
static void edit_part(const Prober *prober, int index, Part *part, RowFn edit, void *data,
                      size_t *start)
{
    const Sparse *old = &prober->draft.matrix;
    Part own = *part;
    int from = prober_part(prober, index), to = prober_part(prober, index + 1);
    own.failed = old->start && !part_reserve(&own, old->start[to] - old->start[from]);
    for (int i = from; i < to && !own.failed; i++) {
        int length = old->start ? (int)(old->start[i + 1] - old->start[i]) : 0;
        int capacity = max_int(length, max_int(prober->longest_allowed, prober->draft.longest));
        own.failed = !part_reserve(&own, own.length + (size_t)capacity);
        if (own.failed)
            break;
        Row row = {i, length, capacity, own.column + own.length, own.value + own.length, own.work};
        row_load(&row, old);
        edit(&row, data);
        sort_row(&row);
        own.length += (size_t)row.length;
        start[i + 1] = (size_t)row.length;
    }
    *part = own;
}

void rows_drop(Prober *prober, const Sparse *matrix)
{
    prober_drop(prober, matrix->start);
    prober_drop(prober, matrix->column);
    prober_drop(prober, matrix->value);
}

/* The first part grows to hold the others, which spares a copy of it. */
static RekryStatus join_parts(Prober *prober, Part *parts, size_t *start)
{
    Probed *draft = &prober->draft;
    Sparse *matrix = &draft->matrix;
    if (matrix->start != prober->pinned.start)
        rows_drop(prober, matrix);
    draft->colour = NULL; /* evidence may still refer to it */
    matrix->start = start;
    for (int i = 0; i < prober->rows; i++)
        start[i + 1] += start[i];
    size_t entries = start[prober->rows];
    prober->starved |= !part_resize(&parts[0], entries + 1);
    for (int t = 0; t < prober->threads; t++)
        prober->starved |= parts[t].failed;
    double in_others = (double)(entries - parts[0].length) * (sizeof(int) + sizeof(double));
    prober->bytes += in_others;
    matrix->column = prober_hold(prober, parts[0].column, entries, sizeof(int));
    matrix->value = prober_hold(prober, parts[0].value, entries, sizeof(double));
    prober->bytes -= in_others;
    parts[0] = (Part){0};
    TRY(prober_fed(prober));
    IN_THREADS(t, prober->threads, {
        size_t at = start[prober_part(prober, t)];
        if (parts[t].length > 0) {
            memcpy(matrix->column + at, parts[t].column, parts[t].length * sizeof(int));
            memcpy(matrix->value + at, parts[t].value, parts[t].length * sizeof(double));
        }
    });
    return REKRY_OK;
}

RekryStatus rows_rewrite(Prober *prober, RowFn edit, void *data, size_t work)
{
    Part *parts;
    size_t *start;
    work = (work / 64 + 2) * 64;
    char *workspace = prober_take(prober, (size_t)prober->threads, work);
    TAKE(prober, parts, prober->threads);
    TAKE(prober, start, prober->rows + 1);
    TRY(prober_fed(prober));
    IN_THREADS(t, prober->threads, {
        parts[t].work = workspace + (size_t)t * work;
        edit_part(prober, t, &parts[t], edit, data, start);
    });
    RekryStatus status = join_parts(prober, parts, start);
    for (int t = 0; t < prober->threads; t++) {
        free(parts[t].column);
        free(parts[t].value);
    }
    prober_drop(prober, parts);
    prober_drop(prober, workspace);
    return status;
}

RekryStatus rows_measure(Prober *prober)
{
    const size_t *start = prober->draft.matrix.start;
    double longest = 0;
    for (int i = 0; i < prober->rows; i++)
        if (!prober_is_dense(prober, i))
            longest = larger(longest, (double)(start[i + 1] - start[i]));
    TRY(prober_largest(prober, &longest));
    prober->draft.longest = (int)longest;
    return REKRY_OK;
}

/* Each thread reads all rows and takes its own range of columns. Without `rows`, it counts. */
static void scatter(const Prober *prober, size_t *next, int *rows)
{
    const Sparse *matrix = &prober->draft.matrix;
    IN_THREADS(t, prober->threads, {
        int from = prober_part(prober, t), to = prober_part(prober, t + 1);
        for (int i = 0; i < prober->rows; i++) {
            size_t end = prober_is_dense(prober, i) ? 0 : matrix->start[i + 1];
            for (size_t k = matrix->start[i]; k < end; k++) {
                int j = matrix->column[k] - prober->first;
                if (j < from || j >= to)
                    continue;
                if (rows)
                    rows[next[j]] = i;
                next[j]++;
            }
        }
    });
}

RekryStatus columns_build(Prober *prober, Columns *columns)
{
    TAKE(prober, columns->start, (size_t)prober->rows + 2);
    TAKE(prober, columns->row, prober->draft.matrix.start[prober->rows]);
    TRY(prober_fed(prober));
    scatter(prober, columns->start + 2, NULL);
    for (int j = 0; j < prober->rows; j++)
        columns->start[j + 2] += columns->start[j + 1];
    scatter(prober, columns->start + 1, columns->row);
    return REKRY_OK;
}

void columns_drop(Prober *prober, Columns *columns)
{
    prober_drop(prober, columns->start);
    prober_drop(prober, columns->row);
}
