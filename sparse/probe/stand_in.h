/* A dense row is not measured. Any other row in its place changes the matrix by rank one, which
 * costs a Krylov method an iteration, provided that the matrix stays nonsingular. So the stand-in
 * holds the diagonal, columns that no other row has, and some chosen at random, and it has the true
 * row's sum. */
#ifndef SPARSE_PROBE_STAND_IN_H
#define SPARSE_PROBE_STAND_IN_H

#include "sparse/probe/prober.h"

/* Gives the rows that are marked as dense their patterns. */
RekryStatus stand_ins_place(Prober *prober);

/* Gives them their values, from the response to the check. */
void stand_ins_fill(Prober *prober);

#endif
