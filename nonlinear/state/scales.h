/* The size of each unknown and of each equation's terms, found without being told; and the noise in
 * F. These evaluate points beside the iterate, and spoil the trial point. */
#ifndef NONLINEAR_STATE_SCALES_H
#define NONLINEAR_STATE_SCALES_H

#include "nonlinear/state/iterates.h"

/* A positive size for each unknown of the iterate, or zeros if neither it nor the guess has any. */
RekryStatus scales_of_unknowns(Solve *solve, Vec *size);

/* The same, but a few strays far below the rest, which are likely to be zeros, are not sized apart:
 * they would shorten every difference. */
RekryStatus scales_for_differences(Solve *solve, Vec *size);

/* Whether the guess shows more units than the named fields and the user's scaling account for. */
RekryStatus scales_are_mixed(Solve *solve, bool *mixed);

/* Fills v with entries of either sign, between a half and the whole of `size`. */
void scales_random_direction(Solve *solve, Vec *v, const Vec *size, Vec *work);

/* Takes one more probe into `terms`, which rises towards the size of each equation's terms,
 * max |F|, |J|·size. It starts as zeros. A probe that cannot be evaluated adds nothing. */
RekryStatus scales_probe(Solve *solve, const Vec *size, Vec *terms);

/* 1/x, with the root mean square of x standing in for an entry that is zero. `out` may be x. */
RekryStatus scales_invert(Vec *out, const Vec *x);

/* The noise in each entry of f, and its norm beside that of J·size. Zero if it cannot be told. */
RekryStatus noise_measure(Solve *solve, Vec *noise, double *relative);

/* A residual within this many times the noise cannot be told from zero. */
#define NOISE_MARGIN 8

/* After poor steps. REKRY_STAGNATED if noise explains the residual, and otherwise REKRY_CONTINUE,
 * with *changed saying whether the differences now allow for more noise than they did. */
RekryStatus noise_review(Solve *solve, bool *changed);

#endif
