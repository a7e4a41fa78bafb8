/* What all the parts of one solver share. It holds pointers into itself, so it never moves. */
#ifndef CORE_CONTEXT_H
#define CORE_CONTEXT_H

#include "core/float_modes.h"
#include "core/stats.h"
#include "core/vector.h"

/* Hears what the monitor does and how each solve ends, and cannot change either. */
typedef struct Observer {
    void (*hear)(struct Observer *observer, const RekryEvent *event);
    void (*conclude)(struct Observer *observer, RekryStatus status);
    void (*destroy)(struct Observer *observer);
} Observer;

typedef struct {
    Space space;
    Options options;
    Stats stats;
    Message message;
    RekryMonitorFn monitor;
    void *monitor_user;
    Observer *observer;
    const char *failed_callback; /* on this rank, for the message */
    int failed_code;
    bool lent_modes;        /* the host has its floating-point modes back for a callback */
    bool success_is_agreed; /* by the reductions that found it, so its end needs no other */
    bool unconcluded;       /* a solve has begun, and the observer has not heard its end */
    bool busy; /* inside a solve, so that a callback cannot pull the solver from under it */
} Context;

/* y = A·x. A failure is raised as a fault of the space, and shows in the next reduction. */
typedef struct {
    void (*apply)(void *data, Vec *y, const Vec *x);
    void *data;
} Operator;

static inline void operator_apply(Operator a, Vec *y, const Vec *x)
{
    a.apply(a.data, y, x);
}

RekryStatus context_init(Context *context, N_Vector like);

/* Refuses a NULL context, which is a NULL handle, and a call from inside a callback. */
RekryStatus context_admit(Context *context);

RekryStatus context_set_monitor(Context *context, RekryMonitorFn monitor, void *user);

/* Destroys the observer before it, and owns this one, which may be NULL. */
void context_observe(Context *context, Observer *observer);

/* space_concur for a solve. The ranks must have the same options, storage and `traits`, a set of
 * bits for whatever else steers them. */
RekryStatus context_concur(Context *context, RekryStatus status, int traits);

void context_begin_solve(Context *context);

/* Folds a fault that is still pending into the status, and explains a status that has only one
 * possible cause. */
RekryStatus context_end_solve(Context *context, RekryStatus status);

static inline void context_count(Context *context, Stat stat)
{
    context->stats.now[stat]++;
}

RekryStatus context_stat(const Context *context, const char *name, double *value);

/* Whether callbacks may run: none does once the ranks know of a fault. */
static inline bool context_sound(const Context *context)
{
    return context->space.fault == REKRY_OK;
}

/* Counts a call that is about to be made, or clears the output of one that must be skipped. From a
 * true answer until context_check, the host's traps are on: do nothing between but make the call.
 */
bool context_may_call(Context *context, Stat calls, Vec *output);

/* Raises a callback's nonzero code as a fault, and clears the output that it may have left unset.
 */
void context_check(Context *context, const char *callback, int code, Vec *output);

/* Tells the monitor. Its wish to stop is raised as a fault. */
void context_report(Context *context, RekryEvent event);
void context_decide(Context *context, const char *decision);

#endif
