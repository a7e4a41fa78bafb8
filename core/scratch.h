/* Temporary vectors and matrices, given back when the enclosing scope ends. */
#ifndef CORE_SCRATCH_H
#define CORE_SCRATCH_H

#include "core/vector.h"

enum { SCRATCH_VECTORS = 8 };

typedef struct {
    Space *space;
    int borrowed;
    Vec *vectors[SCRATCH_VECTORS];
    double *memory;
    size_t used, capacity;
} Scratch;

#define SCRATCH(name, in_space)                                                                    \
    __attribute__((cleanup(scratch_close))) Scratch name = {.space = (in_space)}

void scratch_close(Scratch *scratch);

/* Lends a double precision vector of unset values. */
RekryStatus scratch_vector(Scratch *scratch, Vec **vector);

/* Turns a lent vector, or NULL, into the caller's own. */
Vec *scratch_keep(Scratch *scratch, Vec *vector);

/* Makes room, once, for `matrices` of up to order × order, so that taking them cannot fail. */
RekryStatus scratch_reserve(Scratch *scratch, int matrices, int order);

Matrix scratch_matrix(Scratch *scratch, int rows, int columns); /* of zeros */
Matrix scratch_identity(Scratch *scratch, int rows, int columns);
Matrix scratch_copy(Scratch *scratch, Matrix a);
Matrix scratch_gram(Scratch *scratch, Span a, Span b); /* AᵀB */

#endif
