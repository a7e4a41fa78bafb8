/* Constraints: rows with next to nothing on the diagonal, as in a saddle point. Exchanging each
 * with another row would spoil the symmetry of the pattern, and incomplete factors with it. If it
 * comes after its neighbours instead, their elimination gives it a pivot: ur Rehman, Vuik and
 * Segal, "A comparison of preconditioners for incompressible Navier-Stokes solvers". */
#include "sparse/arranged.h"

#include <math.h>
#include <string.h>

/* A longer row is dense, and would make the search for its entries quadratic. */
enum { LONGEST_SEARCHED = 512 };

double arranged_entry(const Sparse *b, int i, int j)
{
    for (size_t k = b->start[i]; k < b->start[i + 1] && k < b->start[i] + LONGEST_SEARCHED; k++)
        if (b->column[k] == j)
            return b->value[k];
    return 0;
}

RekryStatus constraints_foresee_pivots(Sparse *b)
{
    TEMPORARY(double, pivot, b->rows);
    if (!pivot)
        return REKRY_NO_MEMORY;
    for (int i = 0; i < b->rows; i++)
        for (size_t k = b->start[i]; is_weak(b, i) && k < b->start[i + 1]; k++) {
            int j = b->column[k];
            if (!is_weak(b, j))
                pivot[i] += fabs(b->value[k] * arranged_entry(b, j, i) / b->value[b->start[j]]);
        }
    for (int i = 0; i < b->rows; i++)
        b->value[b->start[i]] += pivot[i];
    return REKRY_OK;
}

int constraints_count(const Sparse *b)
{
    int count = 0;
    for (int i = 0; i < b->rows; i++)
        count += is_weak(b, i);
    return count;
}

/* Lists row i, and then the constraints whose turn has passed and that waited for it last. */
static int *list_row(int *order, const Sparse *b, int i, int *awaited, const bool *passed)
{
    *order++ = i;
    for (size_t k = b->start[i]; !is_weak(b, i) && k < b->start[i + 1]; k++)
        if (--awaited[b->column[k]] == 0 && passed[b->column[k]])
            *order++ = b->column[k];
    return order;
}

RekryStatus constraints_defer(const Sparse *b, double share, int *order)
{
    int n = b->rows;
    TEMPORARY(int, awaited, n);
    TEMPORARY(int, given, n);
    TEMPORARY(bool, passed, n);
    if (!awaited || !given || !passed)
        return REKRY_NO_MEMORY;
    memcpy(given, order, (size_t)n * sizeof *order);
    for (int i = 0; i < n; i++)
        for (size_t k = b->start[i]; !is_weak(b, i) && k < b->start[i + 1]; k++)
            awaited[b->column[k]]++;
    for (int i = 0; i < n; i++)
        awaited[i] = is_weak(b, i) ? (int)ceil(share * awaited[i]) : 0;
    for (int k = 0; k < n; k++) {
        passed[given[k]] = true;
        if (awaited[given[k]] <= 0)
            order = list_row(order, b, given[k], awaited, passed);
    }
    return REKRY_OK;
}
