/* A seeded family of small systems in mixed units, each with one root:
 *
 *     F(u) = R·A·(φ(u/c) − φ(x)).
 *
 * A is pentadiagonal and diagonally dominant, and φ increases. The diagonal matrices R and c take
 * one value in each third of the entries, within 1, 1e±3 or 1e±6 and within 1, 1e±1.5 or 1e±3.
 * u/c starts between 2 below and 5 above x. */
#ifndef TESTS_SUPPORT_MIXED_UNITS_H
#define TESTS_SUPPORT_MIXED_UNITS_H

#include "tests/support/trial.h"

enum { MIXED_MOST = 40 };

/* A success further than this from x, in any entry of u/c, is wrong. */
#define MIXED_TOLERANCE 0.01

typedef struct {
    int shape; /* φ(t) is t, t + t³, sinh 2t or t + e³ᵗ */
    double a[MIXED_MOST][5], r[MIXED_MOST];
} MixedUnits;

/* Fills `system`, which must outlive the trial. */
Trial *mixed_units_open(MixedUnits *system, uint64_t seed);

#endif
