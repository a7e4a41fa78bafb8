/* Reading columns off the rounds, as in an invertible Bloom table (Goodrich and Mitzenmacher).
 *
 * If just one entry of a row is wrong or missing in a class, the ratios of that class's remainders
 * are the digits that name its column. It is then taken out of every round, which leaves others
 * alone in their classes. An entry that was misread is wrong in turn, and is cancelled so. */
#ifndef SPARSE_PROBE_PEEL_H
#define SPARSE_PROBE_PEEL_H

#include "sparse/probe/evidence.h"

/* Corrects the open rows, and sets their misfits. Each starts again from the pinned matrix, as a
 * misreading hides the true entries of its class, and the new round may expose it. A row that
 * was complete before the last round, and predicts that too, is closed. */
RekryStatus peel(Prober *prober, Evidence *evidence, double *misfit);

#endif
