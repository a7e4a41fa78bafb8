/* How large the unknowns are. Fields in different units show as clusters of magnitudes with empty
 * decades between them, and an unknown is judged by its own cluster. */
#ifndef SPARSE_PROBE_MAGNITUDES_H
#define SPARSE_PROBE_MAGNITUDES_H

#include "sparse/probe/prober.h"

/* Sets prober->typical, and prober->clusters if there are several. */
RekryStatus magnitudes_measure(Prober *prober);

static inline double magnitude_of(const Prober *prober, int j)
{
    return prober->site->u ? fabs(((const double *)prober->site->u->data)[j]) : 0;
}

/* The root mean square of the cluster that this magnitude is in; that of all unknowns for 0. */
double magnitudes_around(const Prober *prober, double magnitude);

#endif
