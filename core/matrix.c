#include "core/matrix.h"

#include <math.h>
#include <string.h>

RekryStatus matrix_resize(Matrix *a, int rows, int columns)
{
    if (a->data && a->rows == rows && a->columns == columns)
        return REKRY_OK;
    double *data =
        small_zeros((size_t)max_int(rows, 1) * (size_t)max_int(columns, 1) * sizeof *data);
    if (!data)
        return REKRY_NO_MEMORY;
    Matrix resized = matrix_view(data, rows, columns);
    if (a->data)
        matrix_copy(resized,
                    matrix_part(*a, 0, 0, min_int(rows, a->rows), min_int(columns, a->columns)));
    small_free(a->data);
    *a = resized;
    return REKRY_OK;
}

RekryStatus matrix_assign(Matrix *a, Matrix from)
{
    TRY(matrix_resize(a, from.rows, from.columns));
    matrix_copy(*a, from);
    return REKRY_OK;
}

RekryStatus matrix_reserve(Matrix *a, int order)
{
    if (a->data && order <= a->stride)
        return REKRY_OK;
    int before = a->rows;
    TRY(matrix_resize(a, order + order / 2, order + order / 2));
    matrix_set_order(a, before);
    return REKRY_OK;
}

void matrix_free(Matrix *a)
{
    small_free(a->data);
    *a = (Matrix){0};
}

void matrix_copy(Matrix to, Matrix from)
{
    for (int j = 0; from.rows > 0 && j < from.columns; j++)
        memmove(&AT(to, 0, j), &AT(from, 0, j), (size_t)from.rows * sizeof(double));
}

void matrix_copy_transposed(Matrix to, Matrix from)
{
    for (int j = 0; j < from.columns; j++)
        for (int i = 0; i < from.rows; i++)
            AT(to, j, i) = AT(from, i, j);
}

void matrix_set_diagonal(Matrix a, double value)
{
    for (int j = 0; j < a.columns; j++)
        for (int i = 0; i < a.rows; i++)
            AT(a, i, j) = i == j ? value : 0;
}

void matrix_scale(Matrix a, double factor)
{
    for (int j = 0; j < a.columns; j++)
        for (int i = 0; i < a.rows; i++)
            AT(a, i, j) *= factor;
}

void matrix_add(Matrix a, double factor, Matrix b)
{
    for (int j = 0; j < b.columns; j++)
        for (int i = 0; i < b.rows; i++)
            AT(a, i, j) += factor * AT(b, i, j);
}

bool matrix_is_finite(Matrix a)
{
    bool finite = true;
    for (int j = 0; j < a.columns; j++)
        for (int i = 0; i < a.rows; i++)
            finite &= isfinite(AT(a, i, j)) != 0;
    return finite;
}

double array_dot(const double *x, const double *y, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += x[i] * y[i];
    return sum;
}

double array_norm(const double *x, int count)
{
    return sqrt(array_dot(x, x, count));
}
