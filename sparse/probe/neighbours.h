/* Guessing what a row lacks from the rows around it. The likely columns are those of the transpose,
 * and those of the rows that share columns with it, whatever the order of the equations. The few
 * that the rounds allow are fitted, and kept if they then predict the check. That takes no call. */
#ifndef SPARSE_PROBE_NEIGHBOURS_H
#define SPARSE_PROBE_NEIGHBOURS_H

#include "sparse/probe/evidence.h"

/* Longer rows and columns have too many neighbours to tell anything. */
enum { MAX_NEIGHBOURHOOD = 64 };

/* Completes some of the open rows, and sets their misfits. */
RekryStatus neighbours_guess(Prober *prober, const Evidence *evidence, double *misfit);

#endif
