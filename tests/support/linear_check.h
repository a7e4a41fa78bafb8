/* Assertions on the outcome of a linear solve, which they pass on. */
#ifndef TESTS_SUPPORT_LINEAR_CHECK_H
#define TESTS_SUPPORT_LINEAR_CHECK_H

#include "core/matrix.h"
#include "tests/support/check.h"
#include "tests/support/rig.h"

/* The rig sums in another order than the solver. */
#define NORM_ROUNDING 1e-12

/* For a solve from zero: success if and only if the tolerance is met, an iterate no worse than the
 * guess, and a reported norm that is its own. */
static inline Outcome assert_honest(const Rig *rig, Outcome outcome, double tolerance)
{
    double reported = rig_stat(rig, "residual_norm") / array_norm(rig->b, rig->n);
    bool fits = outcome.status == REKRY_OK ? outcome.residual <= tolerance * (1 + NORM_ROUNDING)
                                           : outcome.residual >= tolerance * (1 - NORM_ROUNDING);
    if (outcome.status < 0 || outcome.status == REKRY_CONTINUE || !fits ||
        !(outcome.residual <= 1 + NORM_ROUNDING) ||
        !(fabs(reported - outcome.residual) <= NORM_ROUNDING * outcome.residual))
        fail_msg("a true residual of %g, but: %s", outcome.residual,
                 rekry_linear_message(rig->linear));
    return outcome;
}

static inline Outcome solved_at(int line, const Rig *rig, Outcome outcome, double tolerance)
{
    if (outcome.status != REKRY_OK || !(outcome.residual <= tolerance * (1 + NORM_ROUNDING)))
        fail_msg("line %d: a true residual of %g: %s", line, outcome.residual,
                 rekry_linear_message(rig->linear));
    return outcome;
}

#define assert_solved(rig, outcome, tolerance) solved_at(__LINE__, rig, outcome, tolerance)

#endif
