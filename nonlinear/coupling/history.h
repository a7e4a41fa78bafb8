/* What coupling carries from one solve to the next, beside the secant pairs. It starts as {0}. */
#ifndef NONLINEAR_COUPLING_HISTORY_H
#define NONLINEAR_COUPLING_HISTORY_H

#include "recycle/backoff.h"
#include "recycle/multivector.h"
#include "recycle/secants.h"

/* The numbers, which a copy preserves. */
typedef struct {
    double unit;         /* the factor on the starting Jacobian, or 0 until a pair has shown it */
    double noise;        /* in F, over ‖u‖, if a probe has found any */
    double terms_norm;   /* ‖u‖ where the terms were measured, or 0 */
    int terms_age;       /* solves since then */
    int cold_iterations; /* that the Jacobian took from nothing to its first convergence */
    int fruitless;       /* solves in a row that were cut short with no headway */
    Backoff rest;        /* from carrying a Jacobian, after it has cost more than none */
    bool has_converged;  /* so that cold_iterations is complete */
    bool surrogate;      /* the starting Jacobian is the user's */
} CouplingHabits;

/* What coupling knows of why the last solve failed. */
typedef enum { CAUSE_UNKNOWN, CAUSE_NOISE, CAUSE_HIDDEN_ENTRIES } CouplingCause;

typedef struct {
    Multivector jacobian;
    Vec *weight;   /* on F and u in the Jacobian's basis, or NULL for 1 */
    Vec *sizes;    /* of the entries, once some have been found hidden; they then set the weight */
    Vec *terms;    /* the size of each equation's terms, or NULL */
    Vec *expected; /* the residual of a probe for noise, while that is being evaluated */
    CouplingHabits habits;
    CouplingCause cause;

    /* What taking back the last solve returns to. */
    CouplingHabits habits_before;
    int pairs_before, rank_before; /* of the secants */
    bool opened;                   /* that solve got as far as marking the Jacobian */
} CouplingHistory;

/* Marks the state that a rejection of the coming solve returns to. Opening then marks the Jacobian,
 * which can fail. */
void coupling_history_mark(CouplingHistory *history, const Secants *secants);
RekryStatus coupling_history_open(CouplingHistory *history);
RekryStatus coupling_history_rewind(CouplingHistory *history, Secants *secants);

/* Drops what cannot be carried over to new weights. */
void coupling_history_reweigh(CouplingHistory *history, Secants *secants);

void coupling_history_free(CouplingHistory *history, Secants *secants);
void coupling_history_archive(Archive *archive, CouplingHistory *history);

#endif
