/* Matrices of the kinds that a sparse solver meets. Free each with sparse_free. */
#ifndef TESTS_SUPPORT_GRIDS_H
#define TESTS_SUPPORT_GRIDS_H

#include "tests/support/matrices.h"

/* mass·u − div κ grad u + wind·(sum of central differences), with a mesh width of 1. */
typedef struct {
    int dimension, side;
    double mass, wind;
    double decades; /* that κ varies over, at random from patch to patch */
    int patch;      /* the side of one, in points; 0 stands for 1 */
    bool insulated; /* in place of zero boundary values */
} Diffusion;

Sparse make_diffusion(Diffusion diffusion);

/* Stokes flow on a staggered grid of side^dimension cells, with the velocities first. Outflow at
 * the far faces fixes the pressure. */
Sparse make_stokes(int dimension, int side);

/* Adds a full first row and a full first column. These two free `a`. */
Sparse make_bordered(Sparse a, uint64_t seed);

/* Lists the rows at random, and the columns too if asked, with row units over `decades`. */
Sparse make_shuffled(Sparse a, bool columns, double decades, uint64_t seed);

#endif
