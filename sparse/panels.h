/* A unit triangular factor, copied into a form that is quick to solve with. Line k, a column of L
 * or a row of U, has its entries at indices above k. Neighbouring lines of complete factors tend to
 * have the same indices, so a few share one list as a panel. */
#ifndef SPARSE_PANELS_H
#define SPARSE_PANELS_H

#include "core/status.h"

#include <stddef.h>

/* A triangle without its diagonal, as KLU stores it. Column j begins at storage[start[j]] with its
 * rows, as ints in any order, and goes on with their values. */
typedef struct {
    int n;
    const int *start, *length;
    const double *storage;
} Factor;

typedef struct {
    int width, length; /* its lines, and the indices that they have beyond it */
} Panel;

/* It starts as {0}. */
typedef struct {
    int n, count;
    Panel *panel;
    size_t indices, values;
    int *index;
    double *value; /* for each panel, width − 1 rows within it, and then `length` rows */
} Panels;

/* These copy a lower triangle, or an upper one whose row i is multiplied by scale[i]. The layout is
 * made at the first call, so later ones must bring the same pattern. */
RekryStatus panels_copy_lower(Panels *panels, Factor lower);
RekryStatus panels_copy_upper(Panels *panels, Factor upper, const double *scale);

/* x ← T⁻¹x and x ← T⁻ᵀx, where the lines are the columns of T. */
void panels_forward(const Panels *panels, double *x);
void panels_backward(const Panels *panels, double *x);

void panels_free(Panels *panels);

#endif
