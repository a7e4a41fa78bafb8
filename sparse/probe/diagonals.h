/* On a grid, the entries lie on a few diagonals. Then the rows that a sample of unknowns changes
 * are that sample, shifted by each diagonal's offset, and counting coincidences finds the offsets.
 */
#ifndef SPARSE_PROBE_DIAGONALS_H
#define SPARSE_PROBE_DIAGONALS_H

#include "sparse/probe/prober.h"

/* Gives the rows an entry of 0 on each diagonal that holds many of the missing ones, if those
 * are most of them. Long rows take a few more sightings than the one given. */
RekryStatus diagonals_guess(Prober *prober, const Sighting *first, bool *guessed);

/* Removes the zeros that a sweep has left on them, as where a grid line wraps round. A zero between
 * rows that have a column in common is likely to be an accident of this point. It stays, if it does
 * not lengthen a refresh. */
RekryStatus diagonals_trim(Prober *prober, const double *misfit);

#endif
