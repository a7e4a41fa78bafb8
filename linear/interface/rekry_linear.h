/* The inside of RekryLinear. */
#ifndef LINEAR_INTERFACE_REKRY_LINEAR_H
#define LINEAR_INTERFACE_REKRY_LINEAR_H

#include "linear/engine/engine.h"

#include <rekry/linear.h>

struct RekryLinear {
    Context context; /* first, so that a NULL handle gives a NULL context */
    Engine engine;
    RekryMatvecFn matvec, precond;
    void *matvec_user, *precond_user;
};

extern const RekryOption *const linear_options[];
extern const RekryOption replayable_option;

static inline Context *linear_context(RekryLinear *linear)
{
    return (Context *)linear;
}

/* The user's operator and preconditioner, with the limits that the options set. The tolerance is
 * for a right-hand side of this norm. */
LinearTask linear_task(RekryLinear *linear, double norm);

void linear_forget(RekryLinear *linear);

/* Ends a solve: records the outcome in the statistics and the message. */
RekryStatus linear_conclude(RekryLinear *linear, const LinearTask *task, RekryStatus status);

#endif
