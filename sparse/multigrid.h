/* Algebraic multigrid on an arranged matrix that is spread over ranks, by hypre. */
#ifndef SPARSE_MULTIGRID_H
#define SPARSE_MULTIGRID_H

#include "sparse/halo.h"
#include "sparse/hypre/module.h"

/* It starts as {0}. */
typedef struct {
    const HypreModule *module;
    Hierarchy *hierarchy;
    double *weight; /* of each row, in the matrix that hypre has */
    bool transposed;
} Multigrid;

/* Cycles will approximate B⁻¹ or B⁻ᵀ. All ranks call it and get the same status, which is
 * REKRY_UNSUPPORTED if hypre is absent, or has failed. */
RekryStatus multigrid_build(Multigrid *multigrid, Space *space, const Arranged *arranged,
                            const Halo *halo, bool transposed);

void multigrid_cycle(const Multigrid *multigrid, int rows, double *z, const double *r);

/* An estimate of what a hierarchy takes. */
double multigrid_bytes(const Arranged *arranged);
void multigrid_free(Multigrid *multigrid);

#endif
