/* The noise that the iterations inside two coupled solvers leave in G.
 *
 * Over a short step a smooth F is straight. One that is noisy is not, and nor is one that jumps
 * when an inner solver takes one iteration more. So when the residual has stopped falling, F is
 * probed in the middle of a step that raised it. */
#ifndef NONLINEAR_COUPLING_INNER_NOISE_H
#define NONLINEAR_COUPLING_INNER_NOISE_H

#include "nonlinear/coupling/coupling.h"

/* The error in F over ‖u‖: as measured, or as newton.noise says, or else 0. */
double inner_noise_level(const Solve *solve);

/* Whether the residuals of the iterate and the trial point are both near a noise that was measured.
 */
bool inner_noise_drowns_pair(const Solve *solve);

bool inner_noise_is_likely(const Solve *solve, const Coupling *coupling);

/* Turns the trial point from the iterate before into the probe. */
RekryStatus inner_noise_place_probe(Solve *solve);

/* REKRY_STAGNATED if this probe and an earlier one agree that noise explains the residual, and
 * otherwise REKRY_CONTINUE. */
RekryStatus inner_noise_judge(Solve *solve, Coupling *coupling);

#endif
