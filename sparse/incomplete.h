/* Incomplete factors B ≈ L·D·U of an arranged matrix, with L and U unit triangles. They only
 * precondition, so single precision is enough for their entries. */
#ifndef SPARSE_INCOMPLETE_H
#define SPARSE_INCOMPLETE_H

#include "sparse/arranged.h"

typedef struct {
    int column;
    float value;
} Term;

/* By rows, without the diagonal. */
typedef struct {
    unsigned *start;
    Term *terms;
    size_t capacity;
} Triangle;

/* It starts as {0}. */
typedef struct {
    int n;
    Triangle lower, upper;
    double *reciprocal; /* of D */
    double operations;  /* the multiplications that making them took */
} Incomplete;

/* Keeps B's own pattern, and the fill that exceeds `drop` times its row's 1-norm. An infinite
 * `drop` gives ILU(0). REKRY_BREAKDOWN if solving with the factors would be unstable. */
RekryStatus incomplete_factor(Incomplete *ilu, const Sparse *b, double drop, double max_bytes);

/* z = (LDU)⁻¹r, or the same with the transpose. */
void incomplete_solve(const Incomplete *ilu, bool transposed, double *z, const double *r);

double incomplete_entries(const Incomplete *ilu);
double incomplete_bytes(const Incomplete *ilu);
void incomplete_free(Incomplete *ilu);

#endif
