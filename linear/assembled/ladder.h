/* The parts of an Inverse. ladder.c chooses and makes the factors, and inner.c iterates on them. */
#ifndef LINEAR_ASSEMBLED_LADDER_H
#define LINEAR_ASSEMBLED_LADDER_H

#include "linear/assembled/inverse.h"

/* Prices the rungs for a new pattern, whose graph `width` unknowns cut in two. */
RekryStatus ladder_survey(Inverse *inverse, int width);

/* Factorises on the present rung, or else on the nearest that works. */
RekryStatus ladder_factor(Inverse *inverse);

/* Factorises on the present rung, with the present pivots. */
RekryStatus ladder_restore(Inverse *inverse);

/* Books an inner iteration's work, and climbs if that would have paid, or if it is `stuck`. */
RekryStatus ladder_review(Inverse *inverse, double work, double digits, bool stuck);

/* z = M⁻¹r or M⁻ᵀr for the present factors, in the arranged order. */
void ladder_solve(Inverse *inverse, bool transposed, Vec *z, const Vec *r);

/* As inverse_apply, in the arranged order. It spoils r. */
RekryStatus inner_solve(Inverse *inverse, bool transposed, Vec *x, Vec *r, double tolerance,
                        Operator precond);

/* Sums over the ranks, as space_reduce does, but returns the fault. */
static inline RekryStatus sum_or_fault(Space *space, double *sums, int count)
{
    if (space->distributed)
        space_reduce(space, sums, count);
    return space_take_fault(space, REKRY_OK);
}

/* One status for all ranks, where each has REKRY_OK, REKRY_BREAKDOWN or REKRY_NO_MEMORY. */
static inline RekryStatus common_status(Space *space, RekryStatus status)
{
    double failures[2 + 1] = {status<0, status> 0};
    TRY(sum_or_fault(space, failures, 2));
    return failures[0] > 0 ? REKRY_NO_MEMORY : failures[1] > 0 ? REKRY_BREAKDOWN : REKRY_OK;
}

#endif
