/* Taking an attempt to its end, and what is tried when it fails. */
#ifndef NONLINEAR_STRATEGY_CURES_H
#define NONLINEAR_STRATEGY_CURES_H

#include "nonlinear/newton/newton.h"

/* Newton, from a start that gave `status`, until a root passes the check. */
RekryStatus attempt_converge(Solve *solve, RekryStatus status, Attempt *attempt);

/* Tries what suits the cause of the `first` attempt's failure, if it has failed. `carried` says
 * that it leant on earlier solves, or on steps that the textbook would not take. */
RekryStatus cures_try(Solve *solve, Attempt first, RekryStatus status, bool carried);

#endif
