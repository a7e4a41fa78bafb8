/* The sizes of the unknowns and the noise of the rows: measured by calls, or read off a matrix. */
#ifndef SPARSE_PROBE_STEPS_H
#define SPARSE_PROBE_STEPS_H

#include "sparse/probe/prober.h"

/* Measures the noise, and moves the steps or the footing if it is large. It leaves the response to
 * the check, and takes one call beside that if all is well. `moved` tells whether it was not. */
RekryStatus steps_calibrate(Prober *prober, bool *moved);

/* Enlarges the unknowns whose columns are faint in every row, and counts those that were too faint
 * to be measured well. Empty columns are tried with calls of their own, if `search`. */
RekryStatus steps_balance(Prober *prober, bool search, double *unseen);

#endif
