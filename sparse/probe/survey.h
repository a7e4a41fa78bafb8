/* Moving a few unknowns shows how long the rows are, and on which diagonals their entries lie. */
#ifndef SPARSE_PROBE_SURVEY_H
#define SPARSE_PROBE_SURVEY_H

#include "sparse/probe/prober.h"

/* Leaves the draft's sighting. Its row length is infinite if F is dense. */
RekryStatus survey_rows(Prober *prober);

/* Moves one unknown in each `spacing` or more, and marks the rows that respond although none of
 * their columns was moved. That needs no values, which a missing entry would have spoilt. The row
 * length is about the mean number of missing entries. */
RekryStatus survey_errors(Prober *prober, int spacing, Sighting *sighting);

static inline Design sighting_design(const Sighting *sighting)
{
    return (Design){SAMPLE, sighting->seed, 1, sighting->spacing};
}

#endif
