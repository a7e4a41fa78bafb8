/* An Inverse on a whole matrix and serial vectors. It must not move once it is open. */
#ifndef TESTS_SUPPORT_INVERSE_RIG_H
#define TESTS_SUPPORT_INVERSE_RIG_H

#include "linear/assembled/inverse.h"
#include "tests/support/grids.h"

typedef struct {
    Sparse matrix;
    InverseRequest request;
    Inverse inverse;
    Operator precond;
    Vec *r, *z;
    double *b, *x; /* their entries */
    Context context;
    SUNContext sundials;
} InverseRig;

/* Takes over the matrix. Memory is unbounded, and a call costs 20 products. */
void inverse_rig_open(InverseRig *rig, Sparse matrix);
void inverse_rig_close(InverseRig *rig);

RekryStatus inverse_rig_update(InverseRig *rig);

/* Makes b the image of a random vector, so that a singular system has a solution too. */
void inverse_rig_pose(InverseRig *rig, bool transposed, uint64_t seed);

/* Solves for b, and returns the relative residual with the rows scaled to one size. */
double inverse_rig_solve(InverseRig *rig, bool transposed, double tolerance);

#endif
