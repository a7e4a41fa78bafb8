/* Small dense algebra, by BLAS and LAPACK. A routine that returns false has met a singular or
 * non-finite matrix. Results live in the Scratch, and each routine says how many matrices it takes
 * from there. */
#ifndef CORE_DENSE_H
#define CORE_DENSE_H

#include "core/scratch.h"

/* C = beta·C + alpha·op(A)·op(B), where `ops` is "NN", "TN", "NT" or "TT". */
void dense_multiply(Matrix c, double beta, double alpha, const char *ops, Matrix a, Matrix b);

/* op(A)·op(B). Takes 1. */
Matrix dense_product(Scratch *scratch, const char *ops, Matrix a, Matrix b);

/* y = A·x */
void dense_apply(double *y, Matrix a, const double *x);

/* Overwrites the tall A with Q, and returns R. Takes 1. */
Matrix dense_qr(Scratch *scratch, Matrix a);

/* B ← R⁻¹B and B ← B·R⁻¹, for an upper triangular R. */
void dense_left_divide(Matrix r, Matrix b);
void dense_right_divide(Matrix b, Matrix r);

/* Overwrites A with its LU factors. Row j was exchanged with row pivots[j]. */
bool dense_lu(Matrix a, int *pivots);

/* The X of least norm that minimises ‖A·X − B‖, with A cut to the rank at which its condition
 * number would pass 1/cut. Takes 3. */
bool dense_least_squares(Scratch *scratch, Matrix a, Matrix b, double cut, Matrix *x);

/* From the Gram matrix of some unit vectors U, finds a basis U·Q, orthonormal, with U ≈ (U·Q)·R.
 * A vector whose remainder is below `cut` adds nothing to it. Takes 4. */
bool dense_whiten(Scratch *scratch, Matrix gram, double cut, Matrix *q, Matrix *r);

/* Overwrites the symmetric A with its eigenvectors, eigenvalues ascending. Takes 3. */
bool dense_symmetric_eigen(Scratch *scratch, Matrix a, double *values);

/* Eigenpairs by falling modulus. A complex pair is adjacent, the positive imaginary part first, and
 * its two columns hold the real and imaginary parts of that member's vector, whose norm is 1. */
typedef struct {
    double *real, *imaginary;
    Matrix vectors;
} Eigen;

/* Takes 4. */
bool dense_eigen(Scratch *scratch, Matrix a, Eigen *eigen);

#endif
