/* Finding what the open rows lack, in any ordering, by rounds of probes. Each round is sized by
 * what the earlier ones left, and they end when the rows still open are not worth another. */
#ifndef SPARSE_PROBE_ROUNDS_H
#define SPARSE_PROBE_ROUNDS_H

#include "sparse/probe/evidence.h"

/* `lacking` is a guess at the wrong entries of an open row. Updates the misfits and `open`. Rows
 * that stay open because every class responds are marked as dense. */
RekryStatus rounds_run(Prober *prober, Evidence *evidence, double lacking, double *misfit,
                       double *open);

#endif
