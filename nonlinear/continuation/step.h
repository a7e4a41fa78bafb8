/* One try at the next point of a path. It changes nothing that a retry depends on. */
#ifndef NONLINEAR_CONTINUATION_STEP_H
#define NONLINEAR_CONTINUATION_STEP_H

#include "nonlinear/continuation/tracer.h"

typedef struct {
    Station station;
    RekryPointKind kind;
    Pair curvature;
    double next_step;
} Advance;

/* A step of about this length along the tangent, cut short at a fold or at the target. */
RekryStatus step_along(Tracer *tracer, double step, Advance *advance);

/* A step of this much in s alone, for where there is no tangent to go by: at the start, and at a
 * corner. If `strict`, the new tangent must point along the chord. */
RekryStatus step_in_parameter(Tracer *tracer, double change, bool strict, Advance *advance);

#endif
