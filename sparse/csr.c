#include "sparse/csr.h"

#include "core/threads.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

/* Fewer entries than this take less time than waking a thread does. */
enum { ENTRIES_PER_THREAD = 50000 };

/* Turns counts, held one place to the right, into the start of each group. */
static void accumulate(size_t *start, int groups)
{
    for (int i = 0; i < groups; i++)
        start[i + 1] += start[i];
}

/* Orders the entries by row, then column, then position, with two counting sorts. */
static size_t *sort(const Sparse *matrix, const Entry *entries, size_t count)
{
    size_t *row_start = calloc((size_t)matrix->rows + 1, sizeof *row_start);
    size_t *column_start = calloc((size_t)matrix->columns + 1, sizeof *column_start);
    size_t *by_column = calloc(count + 1, sizeof *by_column);
    size_t *order =
        row_start && column_start && by_column ? calloc(count + 1, sizeof *order) : NULL;
    if (order) {
        for (size_t k = 0; k < count; k++) {
            row_start[entries[k].row + 1]++;
            column_start[entries[k].column + 1]++;
        }
        accumulate(row_start, matrix->rows);
        accumulate(column_start, matrix->columns);
        for (size_t k = 0; k < count; k++)
            by_column[column_start[entries[k].column]++] = k;
        for (size_t k = 0; k < count; k++)
            order[row_start[entries[by_column[k]].row]++] = by_column[k];
    }
    free(row_start);
    free(column_start);
    free(by_column);
    return order;
}

static bool repeats(const Entry *entries, const size_t *order, size_t k)
{
    return k > 0 && entries[order[k]].row == entries[order[k - 1]].row &&
           entries[order[k]].column == entries[order[k - 1]].column;
}

/* Each page goes to the memory nearest the thread that will multiply by it. */
static void touch_first(Sparse *matrix, Rows rows)
{
    for (size_t k = matrix->start[rows.begin]; k < matrix->start[rows.end]; k++) {
        matrix->column[k] = 0;
        matrix->value[k] = 0;
    }
}

static bool fill(Sparse *matrix, const Entry *entries, const size_t *order, size_t count)
{
    matrix->start = calloc((size_t)matrix->rows + 1, sizeof *matrix->start);
    if (!matrix->start)
        return false;
    for (size_t k = 0; k < count; k++)
        matrix->start[entries[order[k]].row + 1] += !repeats(entries, order, k);
    accumulate(matrix->start, matrix->rows);

    size_t stored = matrix->start[matrix->rows];
    matrix->column = malloc((stored + 1) * sizeof *matrix->column);
    matrix->value = malloc((stored + 1) * sizeof *matrix->value);
    if (!matrix->column || !matrix->value)
        return false;
    IN_THREADS(part, matrix->threads,
               touch_first(matrix, threads_share(matrix->rows, part, matrix->threads)));
    double sum = 0;
    for (size_t k = 0, at = 0; k < count; k++) {
        bool repeated = repeats(entries, order, k);
        at += k > 0 && !repeated;
        sum = entries[order[k]].value + (repeated ? sum : 0);
        matrix->column[at] = entries[order[k]].column;
        matrix->value[at] = sum;
    }
    return true;
}

bool sparse_assemble(Sparse *matrix, int rows, int columns, const Entry *entries, size_t count,
                     int threads)
{
    size_t allowed = threads > 0 ? threads : omp_get_max_threads();
    size_t useful = count < ENTRIES_PER_THREAD ? 1 : count / ENTRIES_PER_THREAD;
    *matrix = (Sparse){rows, columns, .threads = (int)(useful < allowed ? useful : allowed)};
    size_t *order = sort(matrix, entries, count);
    bool built = order && fill(matrix, entries, order, count);
    free(order);
    if (!built)
        sparse_free(matrix);
    return built;
}

void sparse_free(Sparse *matrix)
{
    free(matrix->start);
    free(matrix->column);
    free(matrix->value);
    *matrix = (Sparse){0};
}

static void multiply_rows(const Sparse *matrix, Rows rows, const double *x, double *y)
{
    const size_t *start = matrix->start;
    const int *column = matrix->column;
    const double *value = matrix->value;
    for (size_t i = rows.begin; i < rows.end; i++) {
        double sum = 0;
        for (size_t k = start[i]; k < start[i + 1]; k++)
            sum += value[k] * x[column[k]];
        y[i] = sum;
    }
}

void sparse_multiply(const Sparse *matrix, const double *x, double *y)
{
    int parts = matrix->threads > 1 ? matrix->threads : 1;
    IN_THREADS(part, parts, multiply_rows(matrix, threads_share(matrix->rows, part, parts), x, y));
}

int sparse_matvec(N_Vector x, N_Vector y, void *matrix)
{
    sparse_multiply(matrix, N_VGetArrayPointer(x), N_VGetArrayPointer(y));
    return 0;
}

void sparse_copy_row(const Sparse *matrix, int i, double *row)
{
    memset(row, 0, matrix->columns * sizeof *row);
    for (size_t k = matrix->start[i]; k < matrix->start[i + 1]; k++)
        row[matrix->column[k]] = matrix->value[k];
}
