/* The values on a known pattern, from as many probes as the longest row has entries.
 *
 * Columns that share no row share a colour, and a probe (Curtis, Powell and Reid). A column for
 * which no colour is left is spread over all the probes with random weights, and found by least
 * squares from those that its row has to spare (Newsam and Ramsdell). On MPI all columns are, as no
 * rank knows the others' rows. */
#ifndef SPARSE_PROBE_SWEEP_H
#define SPARSE_PROBE_SWEEP_H

#include "sparse/probe/evidence.h"

/* Least squares magnifies errors unless it has equations to spare, which matters under noise. */
static inline int sweep_probes(const Probed *probed)
{
    return probed->longest + (probed->stepping.error > 1e-4 ? 2 + probed->longest / 8 : 0);
}

/* Replaces the evidence, the values and the rows' scales, and sets each row's misfit with the
 * check. With `prune`, entries that cannot be told from noise become 0. */
RekryStatus sweep(Prober *prober, Evidence *evidence, bool prune, double *misfit);

#endif
