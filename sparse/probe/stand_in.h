/* A dense row cannot be measured in fewer calls than it has entries, so another stands in for it.
 *
 * A constraint is a multiple of its multiplier's column, transposed, and dense columns are measured
 * like any other. So those are tried against the row's responses first.
 *
 * Any other stand-in changes the matrix by rank one, which costs a Krylov method an iteration,
 * provided that the matrix stays nonsingular. It holds the diagonal, columns that no other row has,
 * and some chosen at random, and it has the true row's sum. */
#ifndef SPARSE_PROBE_STAND_IN_H
#define SPARSE_PROBE_STAND_IN_H

#include "sparse/probe/evidence.h"

/* Writes the rows that are marked as dense, once the others are known. */
RekryStatus stand_ins_place(Prober *prober, const Evidence *evidence);

#endif
