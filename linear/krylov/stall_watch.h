/* Watches the cycles of one linear solve for a stall. A slow cycle may be the system's fault or the
 * inverse model's. Only an experiment can tell, so the next runs with the model set aside. */
#ifndef LINEAR_KRYLOV_STALL_WATCH_H
#define LINEAR_KRYLOV_STALL_WATCH_H

#include <math.h>
#include <stdbool.h>

/* The model is to blame when it is this much slower than no model. */
#define GUARD_SLOWDOWN 1.5

/* Gains are the decades by which a cycle cuts the residual. */
typedef struct {
    bool experiments;    /* are allowed */
    bool aside;          /* the next cycle is one, and must not use the model */
    double plain_gain;   /* of the last cycle without the model, or an estimate */
    double suspect_gain; /* of the cycle before the experiment */
    double recent_gain;  /* of the last few cycles together */
    int cycles;
} StallWatch;

/* Takes note of a whole cycle that has not ended the solve. Returns true if the model has lost the
 * experiment, or if ten cycles have left nine tenths of the residual. A cycle that gains a quarter
 * of a decade is never suspect, because an experiment costs a cycle too. */
static inline bool stall_watch_sees(StallWatch *watch, double gain, bool with_model)
{
    const double suspect_share = 0.25, stall_share = 0.9;
    const int stall_cycles = 10;
    if (watch->aside && gain > GUARD_SLOWDOWN * watch->suspect_gain)
        return true;
    if (!with_model)
        watch->plain_gain = gain;
    watch->aside =
        watch->experiments && with_model && gain < suspect_share * fmin(watch->plain_gain, 1);
    watch->suspect_gain = gain;
    if (watch->cycles++ % stall_cycles == 0)
        watch->recent_gain = 0;
    watch->recent_gain += gain;
    return watch->cycles % stall_cycles == 0 && watch->recent_gain < -log10(stall_share);
}

#endif
