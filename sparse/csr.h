/* Sparse matrices in compressed rows, and two preconditioners for them. */
#ifndef SPARSE_CSR_H
#define SPARSE_CSR_H

#include "core/status.h"

#include <stdbool.h>
#include <sundials/sundials_nvector.h>

typedef struct {
    int rows, columns;
    size_t *start; /* row i holds the entries from start[i] up to start[i + 1] */
    int *column;   /* ascending within a row */
    double *value;
    int threads; /* that share the rows */
} Sparse;

typedef struct {
    int row, column; /* from 0 */
    double value;
} Entry;

/* Builds a matrix from entries in any order, summing repeated ones. At most `threads` threads will
 * work on it; 0 leaves that to OpenMP. Returns false if memory runs out. */
bool sparse_assemble(Sparse *matrix, int rows, int columns, const Entry *entries, size_t count,
                     int threads);
void sparse_free(Sparse *matrix);

/* y = A x. The second is a RekryMatvecFn for vectors with an array pointer. */
void sparse_multiply(const Sparse *matrix, const double *x, double *y);
int sparse_matvec(N_Vector x, N_Vector y, void *matrix);

/* Writes row i out in full. */
void sparse_copy_row(const Sparse *matrix, int i, double *row);

/* It shares the matrix's pattern, so the matrix must outlive it. */
typedef struct {
    const Sparse *matrix;
    size_t *diagonal; /* the position of each row's diagonal entry */
    double *inverse;  /* of each pivot */
    double *factors;  /* L below the diagonal and U from it on; NULL for Jacobi */
} SparsePreconditioner;

/* A zero pivot gives REKRY_BREAKDOWN. Free the preconditioner whatever the status. */
RekryStatus sparse_jacobi(SparsePreconditioner *precond, const Sparse *matrix, Message *message);
RekryStatus sparse_ilu0(SparsePreconditioner *precond, const Sparse *matrix, Message *message);
void sparse_preconditioner_free(SparsePreconditioner *precond);

/* z = P⁻¹r, as a RekryMatvecFn. */
int sparse_precondition(N_Vector r, N_Vector z, void *precond);

#endif
