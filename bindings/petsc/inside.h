/* What the plug-in needs from inside the library. PETSc too has a type called Vec, so no file can
 * include the headers of both. */
#ifndef BINDINGS_PETSC_INSIDE_H
#define BINDINGS_PETSC_INSIDE_H

#include "core/options.h"

#include <rekry/rekry.h>
#include <stdint.h>

/* Options apart from a solver, which can be made only once the size is known. */
void keys_init(Options *keys);
RekryStatus keys_set(Options *keys, const char *key, const char *text, Message *message);
const char *keys_value(const Options *keys, const char *key, char *text, size_t size);
RekryStatus keys_read_yaml(Options *keys, const char *path, Message *message);
void keys_hand_over(const Options *keys, RekrySolver *solver);

/* For a monitor: the iterate, and its residual. */
const double *inside_iterate(const RekrySolver *solver);
void inside_copy_residual(RekrySolver *solver, double *f);

/* For a monitor: replaces the tolerance of the solve under way by an absolute one. */
void inside_retarget(RekrySolver *solver, double tolerance);

/* Whether the last solve ended where no step is left but one of the size of rounding. */
bool inside_reached_rounding(const RekrySolver *solver);

#endif
