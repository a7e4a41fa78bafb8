/* Complete factors of an arranged matrix, by KLU, or by LAPACK if they would be nearly full. A
 * singular matrix gives a bounded generalised inverse. */
#ifndef SPARSE_LU_H
#define SPARSE_LU_H

#include "core/matrix.h"
#include "sparse/arranged.h"
#include "sparse/panels.h"

/* It starts as {0}. The factors depend on the matrix, the two orders and the two flags alone. */
typedef struct {
    int n;
    int *row, *column;          /* of each pivot */
    double entries, operations; /* of the factors, and the multiplications that make them */
    bool dense, packed;         /* into panels */

    void *symbolic, *numeric; /* KLU's */
    Panels lower, upper;
    double *reciprocal; /* of each pivot, and then a vector of workspace */
    Matrix full;        /* LAPACK's */
    int *exchanges;
} Lu;

/* lu_order.c: orders the pivots, and predicts the counts. Free the Lu if it fails. */
RekryStatus lu_analyse(Lu *lu, const Sparse *b, double max_bytes);

/* Keeps the pivots while they are accurate, and otherwise chooses new ones. */
RekryStatus lu_factor(Lu *lu, const Sparse *b, double max_bytes);

/* Keeps the pivots. */
RekryStatus lu_refactor(Lu *lu, const Sparse *b);

/* x ← B⁻¹x or B⁻ᵀx */
void lu_solve(const Lu *lu, bool transposed, double *x);

/* What the factors take, or will take. */
double lu_bytes(const Lu *lu);

/* The first leaves the analysis. */
void lu_drop_factors(Lu *lu);
void lu_free(Lu *lu);

#endif
