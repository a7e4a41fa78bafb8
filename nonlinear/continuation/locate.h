/* Special points between the path's point and `beyond`, which they replace. */
#ifndef NONLINEAR_CONTINUATION_LOCATE_H
#define NONLINEAR_CONTINUATION_LOCATE_H

#include "nonlinear/continuation/tracer.h"

RekryStatus locate_fold(Tracer *tracer, Station *beyond);

/* No fold may lie in between. */
RekryStatus locate_target(Tracer *tracer, Station *beyond);

#endif
