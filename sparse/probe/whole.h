/* A small system, column by column. */
#ifndef SPARSE_PROBE_WHOLE_H
#define SPARSE_PROBE_WHOLE_H

#include "sparse/probe/prober.h"

/* Replaces the pattern, the values and the noise. It takes a call for each column and one more if
 * the sizes are right, and otherwise searches for each column's step. */
RekryStatus whole_difference(Prober *prober);

#endif
