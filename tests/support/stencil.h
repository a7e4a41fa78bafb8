/* Convection, diffusion and a cubic reaction on a square, with its Jacobian, row by row. */
#ifndef TESTS_SUPPORT_STENCIL_H
#define TESTS_SUPPORT_STENCIL_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

enum { SIDE = 24, CELLS = SIDE * SIDE, POINTS = 5 };

/* Lists a row's columns, out of order, and returns how many there are. */
static inline int stencil_columns(int i, int64_t *columns)
{
    int count = 0;
    if (i + SIDE < CELLS)
        columns[count++] = i + SIDE;
    columns[count++] = i;
    if (i % SIDE > 0)
        columns[count++] = i - 1;
    if (i >= SIDE)
        columns[count++] = i - SIDE;
    if (i % SIDE < SIDE - 1)
        columns[count++] = i + 1;
    return count;
}

static inline void stencil_pattern(int first, int rows, int64_t *start, int64_t *columns)
{
    start[0] = 0;
    for (int i = 0; i < rows; i++)
        start[i + 1] = start[i] + stencil_columns(first + i, columns + start[i]);
}

/* The linear part. */
static inline double stencil_weight(int i, int64_t j)
{
    bool in_line = j / SIDE == i / SIDE;
    if (j == i || (in_line && j == i - 1))
        return j == i ? 4.25 : -1.25;
    return (in_line && j == i + 1) || j == i - SIDE || j == i + SIDE ? -1 : 0;
}

static inline double stencil_root(int64_t i, double time)
{
    return 2 + sin(0.3 * (double)i + time);
}

static inline double stencil_residual(int i, const double *u, double time)
{
    int64_t columns[POINTS];
    double sum = 0.01 * (pow(u[i], 3) - pow(stencil_root(i, time), 3));
    for (int k = stencil_columns(i, columns) - 1; k >= 0; k--)
        sum += stencil_weight(i, columns[k]) * (u[columns[k]] - stencil_root(columns[k], time));
    return sum;
}

static inline double stencil_derivative(int i, int64_t j, const double *u)
{
    return stencil_weight(i, j) + (i == j ? 0.03 * u[i] * u[i] : 0);
}

#endif
