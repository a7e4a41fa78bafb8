#include "sparse/probe/fit.h"

#include <math.h>

static inline double dot(const double *x, const double *y, int count)
{
    double sum = 0;
    if (count < 16) {
        for (int i = 0; i < count; i++)
            sum += x[i] * y[i];
        return sum;
    }
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < count; i++)
        sum += x[i] * y[i];
    return sum;
}

/* AᵀA = RᵀR. The diagonal holds reciprocals, and 0 for a column that is left out. */
static void factorise(Matrix a, Matrix r)
{
    for (int j = 0; j < a.columns; j++) {
        const double *column = &AT(a, 0, j);
        double *above = &AT(r, 0, j);
        for (int i = 0; i < j; i++)
            above[i] =
                (dot(&AT(a, 0, i), column, a.rows) - dot(&AT(r, 0, i), above, i)) * AT(r, i, i);
        double whole = dot(column, column, a.rows), pivot = whole - dot(above, above, j);
        above[j] = pivot > 1e-9 * whole ? 1 / sqrt(pivot) : 0;
    }
}

/* Adds the solution to x, and takes its part out of y. */
static void improve(Matrix a, Matrix r, double *y, double *x, double *change)
{
    for (int j = 0; j < a.columns; j++)
        change[j] = (dot(&AT(a, 0, j), y, a.rows) - dot(&AT(r, 0, j), change, j)) * AT(r, j, j);
    for (int j = a.columns - 1; j >= 0; j--) {
        double found = change[j] * AT(r, j, j);
        for (int i = 0; i < j; i++)
            change[i] -= found * AT(r, i, j);
        for (int i = 0; i < a.rows; i++)
            y[i] -= found * AT(a, i, j);
        x[j] += found;
    }
}

double row_fit(Matrix a, double *y, double *x, double *work)
{
    Matrix r = matrix_view(work + a.columns, a.columns, a.columns);
    factorise(a, r);
    double growth = 1;
    for (int j = 0; j < a.columns; j++) {
        x[j] = 0;
        growth = AT(r, j, j) > growth ? AT(r, j, j) : growth;
    }
    improve(a, r, y, x, work);
    if (growth > 30)
        improve(a, r, y, x, work);
    return growth;
}
