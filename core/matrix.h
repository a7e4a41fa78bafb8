/* Small dense matrices, stored by columns. A Matrix is a view, and is passed by value. */
#ifndef CORE_MATRIX_H
#define CORE_MATRIX_H

#include "core/reserve.h"
#include "core/stack.h"
#include "core/status.h"

#include <stdbool.h>

typedef struct {
    double *data;
    int rows, columns;
    int stride; /* from one column to the next */
} Matrix;

#define AT(matrix, i, j) ((matrix).data[(i) + (size_t)(j) * (size_t)(matrix).stride])

static inline int min_int(int a, int b)
{
    return a < b ? a : b;
}

static inline int max_int(int a, int b)
{
    return a > b ? a : b;
}

static inline Matrix matrix_view(double *data, int rows, int columns)
{
    return (Matrix){data, rows, columns, max_int(rows, 1)};
}

static inline Matrix matrix_part(Matrix a, int row, int column, int rows, int columns)
{
    return (Matrix){rows && columns ? &AT(a, row, column) : a.data, rows, columns, a.stride};
}

static inline Matrix matrix_columns(Matrix a, int first, int count)
{
    return matrix_part(a, 0, first, a.rows, count);
}

/* For a matrix that owns its entries, and starts as {0}. Resizing keeps the entries that both
 * shapes share, zeroes the others, and changes nothing when it fails. */
RekryStatus matrix_resize(Matrix *a, int rows, int columns);
RekryStatus matrix_assign(Matrix *a, Matrix from);
void matrix_free(Matrix *a);

/* Makes room for a square matrix to grow to this order in place, by matrix_set_order, which leaves
 * the new entries unset. */
RekryStatus matrix_reserve(Matrix *a, int order);

static inline void matrix_set_order(Matrix *a, int order)
{
    a->rows = a->columns = order;
}

/* Copies `from` into the top left corner of `to`. */
void matrix_copy(Matrix to, Matrix from);
void matrix_copy_transposed(Matrix to, Matrix from);
void matrix_set_diagonal(Matrix a, double value); /* and zero elsewhere */
void matrix_scale(Matrix a, double factor);
void matrix_add(Matrix a, double factor, Matrix b); /* A += factor·B */
bool matrix_is_finite(Matrix a);

double array_dot(const double *x, const double *y, int count);
double array_norm(const double *x, int count);

#endif
