/* Where a Newton solve starts: at the caller's guess, or at a prediction from earlier solves. The
 * functions that start a solve return REKRY_CONTINUE unless it has ended there. */
#ifndef NONLINEAR_STRATEGY_START_H
#define NONLINEAR_STRATEGY_START_H

#include "nonlinear/state/iterates.h"

extern const RekryOption *const start_options[];

/* `predictor.depth`, cut to fit `memory`. */
int start_depth(const Solve *solve);

RekryStatus start_from_guess(Solve *solve);

/* Starts from the prediction if there is one and it holds up, and otherwise from the guess. */
RekryStatus start_from_prediction(Solve *solve);

/* After convergence with a prediction or accelerated steps: REKRY_OK, or REKRY_CONTINUE if the root
 * seems to lie beyond a fold, in which case it is forgotten. */
RekryStatus start_check_branch(Solve *solve);

/* Gives the predictor the correction of a solve that has converged. */
RekryStatus start_record(Solve *solve);

#endif
