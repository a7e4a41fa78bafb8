/* The preconditioner of weighted residuals, and when it is renewed. It is the sparse Jacobian if
 * that is in use, or else the user's, or else the scaling of u. All of these spoil the trial point.
 */
#ifndef NONLINEAR_NEWTON_PRECONDITIONER_H
#define NONLINEAR_NEWTON_PRECONDITIONER_H

#include "nonlinear/state/iterates.h"

bool preconditioner_is_matrix(const Solve *solve);

/* Whether it is more than a scaling. */
static inline bool preconditioner_exists(const Solve *solve)
{
    return solve->problem->precond || preconditioner_is_matrix(solve);
}

static inline bool preconditioner_can_be_renewed(const Solve *solve)
{
    return solve->problem->setup || preconditioner_is_matrix(solve);
}

/* Whether it was renewed at the iterate. */
static inline bool preconditioner_is_fresh(const Solve *solve)
{
    return (preconditioner_is_matrix(solve) ? solve->matrix_iteration : solve->setup_iteration) ==
           solve->iteration;
}

/* {0} if there is none at all. */
Operator preconditioner_operator(Solve *solve);

/* Call at the start of each attempt. */
void preconditioner_begin(Solve *solve);

/* Makes the factors of the sparse Jacobian, if it is in use, those of J + shift·u_weight. */
RekryStatus preconditioner_shift(Solve *solve, double shift);

/* Renews what is due, for J + shift·u_weight. `pace` is one that has just been seen, or 0. */
RekryStatus preconditioner_prepare_for(Solve *solve, double pace, double shift);

static inline RekryStatus preconditioner_prepare(Solve *solve)
{
    return preconditioner_prepare_for(solve, 0, 0);
}

/* Enters some calls in the ledgers, with the decades by which they cut the residual. */
void preconditioner_enter(Solve *solve, double calls, double decades);

bool preconditioner_is_due(Solve *solve);

/* The pace, in calls a decade, at which a linear solve had better stop for a renewal. */
double preconditioner_slowest_pace(Solve *solve);

/* After a step that was cut very short. Unpreconditioned, it may have been far from Newton's, so a
 * matrix whose price is known becomes due once the solve has spent half of that. */
void preconditioner_hasten_matrix(Solve *solve);

/* After a failure: makes a renewal due, and says whether that can change anything. */
bool preconditioner_expire(Solve *solve);

#endif
