/* The entries of a rank's rows that lie in other ranks' columns, and the messages that a product
 * needs for them. The ranks own consecutive indices, in their own order. */
#ifndef SPARSE_HALO_H
#define SPARSE_HALO_H

#include "core/space.h"
#include "sparse/arranged.h"

typedef struct Exchange Exchange;

/* It starts as {0}. */
typedef struct {
    int ranks, first; /* this rank's first index */
    int ghosts;
    int *ghost; /* the other ranks' columns that it has entries in, ascending */
    int *place; /* of each of its own columns in the arranged order */
    size_t count;
    Entry *entries;     /* by ascending row of the arranged matrix, and by place among the ghosts */
    Exchange *exchange; /* NULL on one rank */
} Halo;

/* Finds who needs what, from the pattern. All ranks call it, and get the same status. */
RekryStatus halo_open(Halo *halo, Space *space, const Sparse *a);

/* Takes the values, once the block has been filled. */
void halo_fill(Halo *halo, const Arranged *arranged, const Sparse *a);

/* y = B·x or Bᵀ·x for the whole arranged matrix. All ranks call it. */
void halo_multiply(const Halo *halo, const Arranged *arranged, bool transposed, double *y,
                   const double *x);

/* Writes the values of a·diag(size), or with `divide` of a·diag(size)⁻¹, where each rank has the
 * sizes of its own columns. All ranks call it, and get the same status. */
RekryStatus halo_scale_columns(Space *space, const Sparse *a, const double *size, bool divide,
                               double *values);

void halo_free(Halo *halo);

#endif
