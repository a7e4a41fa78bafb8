/* Least squares for one row. There are millions of these and most have a handful of unknowns, where
 * a call of LAPACK would cost more than the arithmetic. The weights are random numbers of size 1,
 * so the normal equations lose far fewer digits than a difference has lost already. */
#ifndef SPARSE_PROBE_FIT_H
#define SPARSE_PROBE_FIT_H

#include "core/matrix.h"

#include <stddef.h>

/* The workspace that row_fit needs, in doubles. */
static inline size_t fit_work(int columns)
{
    return (size_t)columns * (size_t)(columns + 1);
}

/* Finds the x that minimises ‖A·x − y‖, and leaves y − A·x in y. A column that depends on those
 * before it gets 0. Returns an estimate of the factor by which errors in y grow. */
double row_fit(Matrix a, double *y, double *x, double *work);

#endif
