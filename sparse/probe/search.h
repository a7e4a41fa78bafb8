/* The search for a step. Two differences along one line disagree by rounding, which falls as the
 * step grows, and by curvature, which grows with it. */
#ifndef SPARSE_PROBE_SEARCH_H
#define SPARSE_PROBE_SEARCH_H

#include "sparse/probe/prober.h"

/* Counts by half decades, from 1e-16 up to 1. */
enum { DECADE_BINS = 33 };

static inline int decade_bin(double ratio)
{
    int bin = ratio > 1e-16 ? (int)(0.60206 * (ilogb(ratio < 1 ? ratio : 1) + 53.2)) : 0;
    return min_int(bin, DECADE_BINS - 1);
}

/* The ratio that this share of the counts stays under; 1 if there are none. */
double decade_quantile(const double *counts, double share);

typedef struct {
    double gap;    /* relative, in most rows that respond; 1 if none do, infinite if refused */
    bool coarse;   /* the step is lost in rounding, as far as the last bits tell */
    double silent; /* rows that do not respond */
    double rough;  /* rows that disagree altogether, and not by rounding */
} Trial;

/* Compares two responses, which came from steps of `step` times `factors`. Sets each row's noise in
 * F. */
RekryStatus trial_compare(Prober *prober, const double *const responses[2], const double steps[2],
                          double *noise, Trial *trial);

/* Tries the first step times `factor`. */
typedef RekryStatus (*TrialFn)(void *data, double factor, Trial *trial);

/* Starts from *trial, made with the factor 1, and stops at a gap of `good`. The last trial that it
 * makes is the best. */
RekryStatus search_step(TrialFn try_factor, void *data, double good, Trial *trial);

#endif
