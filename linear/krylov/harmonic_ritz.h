/* Harmonic Ritz pairs of an Arnoldi cycle, and the choice of those to keep at a restart. */
#ifndef LINEAR_KRYLOV_HARMONIC_RITZ_H
#define LINEAR_KRYLOV_HARMONIC_RITZ_H

#include "linear/preconditioned_system.h"

enum { DEFLATED_USUAL_RESTART = 40, HARMONIC_RITZ_MATRICES = 9 };

extern const RekryOption *const deflation_options[];

/* The most vectors that a cycle of this length keeps. */
int deflation_limit(const Options *options, int restart);

/* The coordinates in W of the vectors to keep, of which there may be none. `overlap` holds the
 * leading columns of VᵀW. Takes HARMONIC_RITZ_MATRICES. */
Matrix harmonic_ritz_vectors(Scratch *scratch, const Options *options, int restart,
                             Matrix hessenberg, Matrix overlap);

/* As rekry_linear_ritz_values. */
RekryStatus harmonic_ritz_values(const Spectrum *spectrum, int capacity, double *real,
                                 double *imaginary, int *count, Message *message);

#endif
