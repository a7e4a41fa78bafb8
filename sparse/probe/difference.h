/* Differences of F, in units of each unknown's size. The response to weights v is J·diag(size)·v.
 */
#ifndef SPARSE_PROBE_DIFFERENCE_H
#define SPARSE_PROBE_DIFFERENCE_H

#include "sparse/probe/magnitudes.h"

/* Takes the workspace, and sets the sizes for this point. */
RekryStatus difference_prepare(Prober *prober);

/* Sets the sizes again, after a change of the stepping or of `least`. */
void difference_resize(Prober *prober);

/* Settles where differences are taken from. That costs a call unless it is u itself. */
RekryStatus difference_stand(Prober *prober);

/* The response to `factor` times one probe, divided by the factor. */
RekryStatus difference_take(Prober *prober, const Design *design, int probe, double factor,
                            double *response);

/* The same for the weights in prober->point, which it overwrites. */
RekryStatus difference_along(Prober *prober, double factor, double *response);

/* Whether F could not be had at the point tried, though it may be at another. */
static inline bool difference_refused(RekryStatus status)
{
    return status == REKRY_REFUSED || status == REKRY_NOT_FINITE;
}

/* How far unknown j may move from u, upwards for way = 1 and downwards for −1. */
double difference_room(const Prober *prober, int j, int way);

#endif
