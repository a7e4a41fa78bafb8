/* The check on a relative tolerance. ‖F‖ ≤ rtol·‖F(guess)‖ can be met far from the root: if the
 * guess was poor, or if some equations are small beside others. So each equation is also divided by
 * the size of its own terms. That gives a backward error e, which no choice of units changes, and
 * which must be small in itself and beside the guess's. */
#ifndef NONLINEAR_STRATEGY_VERIFY_H
#define NONLINEAR_STRATEGY_VERIFY_H

#include "nonlinear/state/scales.h"

/* If the weights are measured scales, makes the iteration aim at the check from its start. */
void verify_aim(Solve *solve);

/* Checks the iterate, which has met the tolerance. REKRY_CONTINUE means that the solve has a new
 * limit on its norm, and perhaps new weights, and must go on. */
RekryStatus verify_root(Solve *solve);

/* After going on has failed with `status`: REKRY_OK if the best iterate passes but for noise.
 * Otherwise solve->unsolved names the worst equation. */
RekryStatus verify_shortfall(Solve *solve, RekryStatus status);

/* Weighs the equations and unknowns by their scales at the iterate, in this solve and later ones.
 */
RekryStatus verify_adopt_scales(Solve *solve);

#endif
