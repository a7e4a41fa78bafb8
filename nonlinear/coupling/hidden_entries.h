/* The check that a relative tolerance was not met by large entries alone, or by a poor guess.
 *
 * F is in the units of u, so each entry of F is first compared with that of u, which costs no call.
 * An entry can also be small because its terms cancel, as where a field changes sign. One probe
 * measures the terms of each equation, and serves the next solves too. If the iteration then
 * neglects some entries, the multi-vector Jacobian weighs each by its own size. */
#ifndef NONLINEAR_COUPLING_HIDDEN_ENTRIES_H
#define NONLINEAR_COUPLING_HIDDEN_ENTRIES_H

#include "nonlinear/coupling/coupling.h"

/* *excess is at most 1 if the iterate passes, or needs no check. */
RekryStatus hidden_entries_measure(Solve *solve, Coupling *coupling, double *excess);

/* For an iterate that has not passed: says whether to probe, and sets weights if they are due. */
RekryStatus hidden_entries_respond(Solve *solve, Coupling *coupling, bool *probe);

void hidden_entries_place_probe(Solve *solve, const Coupling *coupling);

/* Takes in the probe. Returns REKRY_CONTINUE unless it fails. */
RekryStatus hidden_entries_judge(Solve *solve);

/* At the guess: notes whether its entries span decades, and sets weights by entry if the attempt
 * asks for them, or raises the sizes behind those that the entries have outgrown. */
RekryStatus hidden_entries_begin(Solve *solve, Coupling *coupling);

#endif
