/* The noise that the iterations inside two coupled solvers leave in G.
 *
 * A smooth F changes in proportion to a step, and noise does not. So when the residual has stopped
 * falling, F is probed a short way back along the last step. */
#ifndef NONLINEAR_COUPLING_INNER_NOISE_H
#define NONLINEAR_COUPLING_INNER_NOISE_H

#include "nonlinear/coupling/coupling.h"

/* The error in F over ‖u‖: as measured, or as newton.noise says, or rounding. */
double inner_noise_level(const Solve *solve);

bool inner_noise_is_likely(const Solve *solve, const Coupling *coupling);

/* Turns the trial point from the iterate before into the probe. */
void inner_noise_place_probe(Solve *solve);

/* REKRY_STAGNATED if this probe and an earlier one agree that noise explains the residual, and
 * otherwise REKRY_CONTINUE. */
RekryStatus inner_noise_judge(Solve *solve, Coupling *coupling);

#endif
