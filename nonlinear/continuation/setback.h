/* What to do when a step along a path has failed. */
#ifndef NONLINEAR_CONTINUATION_SETBACK_H
#define NONLINEAR_CONTINUATION_SETBACK_H

#include "nonlinear/continuation/tracer.h"

bool setback_allows_retry(const Tracer *tracer, RekryStatus status);

/* Looks for another cause than the step's length, if `tries` have failed before it or it was
 * `very_short`. Returns REKRY_OK if another step may follow, and sets the factor for its length. */
RekryStatus setback_recover(Tracer *tracer, RekryStatus status, int tries, bool very_short,
                            double *factor);

/* Why the path cannot go on, and what to try. */
const char *setback_explain(const Tracer *tracer, RekryStatus status);

/* Measures the noise in F at the path's point. If that has not grown, it may go on to take each
 * equation and unknown at its own scale. Neither is repeated until the steps have been long. */
RekryStatus setback_review(Tracer *tracer, bool scales_too, bool *noisier);

#endif
