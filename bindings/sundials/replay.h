/* The adjoint methods of CVODES and IDAS take the forward steps again from each checkpoint, and
 * overrun an array unless they come out the same. So nothing may be carried there. */
#ifndef BINDINGS_SUNDIALS_REPLAY_H
#define BINDINGS_SUNDIALS_REPLAY_H

#include "core/context.h"

#include <stdint.h>

/* The addresses of CVodeF and IDASolveF, which write the checkpoints; 0 where there is none. */
typedef struct {
    uintptr_t linked[2], loaded[2];
} Recorders;

/* `callback` is the address of any function of the package that the adapter is attached to. */
Recorders recorders_find(uintptr_t callback);

/* The option `replayable`, which is first set if a recorder is among the callers. */
bool must_be_replayable(Context *context, const Recorders *recorders);

#endif
