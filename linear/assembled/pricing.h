/* What a sparse matrix costs and saves, in residual calls, and so when it is worth having. */
#ifndef LINEAR_ASSEMBLED_PRICING_H
#define LINEAR_ASSEMBLED_PRICING_H

#include "linear/assembled/approximation.h"

/* Discovery takes at least this many calls, so a system of up to twice this size is differenced
 * whole. */
enum { LEAST_DISCOVERY = 16 };

static inline bool is_given(const GivenMatrix *given)
{
    return given && given->pattern.start;
}

static inline bool is_dense(const Approximation *approximation)
{
    return approximation->state > MATRIX_UNSEEN && !approximation->survey.sparse;
}

/* jacobian.cost */
double pricing_call_cost(const Context *context);

/* The calls that a new matrix would take. */
double pricing_probes_needed(const Approximation *approximation, const Occasion *occasion);

/* Enters a state with no matrix in use, and the pace to hope for with one, refreshes included. */
void pricing_do_without(Approximation *approximation, MatrixState state);

/* Whether a matrix that was bought for the sake of speed has lost more than it cost. */
bool pricing_has_not_paid(const Approximation *approximation, const Occasion *occasion);

/* The user's values may be wrong. They are passed over while they have been slower than probes
 * would be, with the probes counted in, and a margin of two. */
bool pricing_trusts_assembly(Approximation *approximation, const GivenMatrix *given);

/* Puts a new matrix in use, and opens its accounts. */
void pricing_note_renewal(Approximation *approximation, const Occasion *occasion, double probes);

#endif
