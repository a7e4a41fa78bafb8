/* From a predicted point and tangent to true ones. */
#ifndef NONLINEAR_CONTINUATION_CORRECTOR_H
#define NONLINEAR_CONTINUATION_CORRECTOR_H

#include "nonlinear/continuation/tracer.h"

#include <math.h>

/* Newton's method from station->at, at right angles to the station's unit tangent, or with s fixed.
 * It gives up unless every step halves the residual, so that it cannot wander to another branch.
 * The root is left as the solve's point too. */
RekryStatus correct_point(Tracer *tracer, Station *station, bool fixed_s);

/* The same from the path's start, which has just met the user's tolerance, with s fixed. Only its
 * equations are judged, each beside its own terms, since the path has no extent yet. */
RekryStatus correct_start(Tracer *tracer);

/* Turns a guess into the unit tangent at the solve's point, on the guess's side. It is good to a
 * few digits, and sharp if its slope is small. */
RekryStatus correct_tangent(Tracer *tracer, Pair *tangent);

/* The error in the slope of a sharp tangent. */
static inline double slope_error(const Tracer *tracer)
{
    return fmin(100 * pow(solve_noise(tracer->solve), 2.0 / 3), 0.01);
}

#endif
