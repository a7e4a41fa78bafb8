/* min ‖c − H̄·y‖, kept solved by Givens rotations while H̄ grows a column at a time. H̄ is upper
 * Hessenberg but for a dense leading block, which deflated restarts leave. */
#ifndef LINEAR_KRYLOV_HESSENBERG_H
#define LINEAR_KRYLOV_HESSENBERG_H

#include "core/matrix.h"

typedef struct {
    int row; /* it mixes this row and the next */
    double cosine, sine;
} Rotation;

typedef struct {
    int size;       /* columns so far */
    Matrix h;       /* H̄ */
    Matrix r;       /* its triangular factor */
    Matrix vectors; /* the rotated c, and the residual norm after each column */
    double largest; /* column norm */
    Rotation *rotations;
    int rotation_count;
} Hessenberg;

RekryStatus hessenberg_open(Hessenberg *problem, int capacity);
void hessenberg_close(Hessenberg *problem);

/* Starts from k leading columns, of k or k + 1 rows, and the first k + 1 entries of c. */
RekryStatus hessenberg_start(Hessenberg *problem, Matrix leading, const double *c);

/* Adds a column of size + 2 entries, unless it depends on the others. */
bool hessenberg_append(Hessenberg *problem, const double *column);

static inline Matrix hessenberg_matrix(const Hessenberg *problem)
{
    return matrix_part(problem->h, 0, 0, problem->size + 1, problem->size);
}

double hessenberg_norm(const Hessenberg *problem);
double hessenberg_first_norm(const Hessenberg *problem); /* ‖c‖ */

/* Writes y and the residual c − H̄·y, and returns the number of columns used: fewer than all if the
 * last ones would make y so large that its rounding outweighs their gain. */
int hessenberg_solve(const Hessenberg *problem, double *y, double *residual);

#endif
