/* Steps that cost one residual call and no linear solve. */
#ifndef NONLINEAR_ACCELERATION_ACCELERATION_H
#define NONLINEAR_ACCELERATION_ACCELERATION_H

#include "nonlinear/newton/newton.h"

/* A change in f of less than this share of it is rounding. */
#define SECANT_ROUNDING 1e-12

extern const RekryOption *const acceleration_options[];
extern const RekryOption *const washio_options[];
extern const RekryOption acceleration_option;

/* `acceleration.depth` and `acceleration.filter`, or the method's usual values. The depth is cut so
 * that `cost` vectors a pair fit into `room`. */
int acceleration_depth(const Options *options, int usual, double cost, int room);
double acceleration_filter(const Options *options, double usual);

/* Adds the pair between the iterate and the trial point. *norm is ‖Δf‖, or 0 if it was skipped. */
RekryStatus acceleration_add_pair(Solve *solve, Secants *history, double *norm);

/* step −= P⁻¹H·remainder, the step with the frozen Jacobian. `remainder` is spoilt. */
RekryStatus acceleration_frozen_step(Solve *solve, Vec *step, Vec *remainder);

/* Counts an evaluated trial point as an accelerated step. */
void acceleration_count(Solve *solve);

/* Washio's steps after each Newton step, as Deparis, Gerbeau and Vasseur take them. */
RekryStatus washio_accelerate(Newton *newton);

/* Anderson's steps on the inverse model, which then learns from them. */
RekryStatus model_accelerate(Newton *newton);

#endif
