/* One linear system as a method sees it:  A·x = r, right-preconditioned by P⁻¹H. */
#ifndef LINEAR_PRECONDITIONED_SYSTEM_H
#define LINEAR_PRECONDITIONED_SYSTEM_H

#include "recycle/inverse_model.h"

/* The latest Arnoldi cycle, from which Ritz values are computed on request. */
typedef struct {
    Matrix hessenberg;
    Matrix overlap; /* the leading columns of VᵀW; the others are the identity's */
} Spectrum;

typedef struct System System;
struct System {
    Context *context;
    Operator matrix;
    Operator precond;          /* P⁻¹, or {0} */
    const InverseModel *model; /* H, or NULL */
    bool flexible;             /* P⁻¹H may change from one application to the next */
    Precision precision;       /* the lowest that a basis may have */
    Vec *work;                 /* for system_precondition */

    double tolerance; /* on ‖r‖₂ */
    double norm;      /* ‖r‖₂ by the method's recurrence */
    int iterations, max_iterations;
    double first_norm, slowest_pace; /* iterations a decade that cut max_iterations short, or 0 */
    bool inner; /* a preconditioner's own iterations, which are neither counted nor reported */

    bool unchanged;     /* A is that of the last solve */
    bool recycle;       /* what is learned may be kept for the next solve */
    Span trouble, test; /* the user's directions, of unit length */

    /* Offered each Arnoldi cycle, if not NULL. The model may have changed afterwards. */
    RekryStatus (*learn)(System *system, const Lesson *lesson);
    void *learner;
    int shortest_lesson;   /* the fewest steps of a cycle that may start a model */
    int shortest_recycled; /* and a recycled space */
    int reserved;          /* vectors of doubles that other parts are yet to take */
    Spectrum *spectrum;
};

extern const RekryOption restart_option;

static inline bool system_is_preconditioned(const System *system)
{
    return system->precond.apply || model_rank(system->model) > 0;
}

/* z = P⁻¹H·r, which is a copy if there is neither. `projections` is Uᵀr for the model, or NULL. */
void system_precondition(const System *system, Vec *z, const Vec *r, const double *projections);

/* The same, as an Operator. */
Operator system_preconditioner(System *system);

/* Judges a residual norm: REKRY_OK, REKRY_CONTINUE, or why the solve must end. */
RekryStatus system_test(System *system, double norm);

/* Counts an iteration, tells the monitor, and then judges as system_test does. */
RekryStatus system_step(System *system, double norm);

/* Why a reduction gave NaN: a callback's fault, which is taken, or else REKRY_NOT_FINITE. */
RekryStatus system_failure(System *system);

/* The vectors of doubles that `memory` leaves for bases. */
double system_room(const System *system);

/* The cycle length: `linear.restart`, or `usual`, cut to what `memory` leaves when each step takes
 * `cost` vectors of doubles and `held` of those in use will serve again. */
int system_restart(const System *system, int usual, double cost, double held);

#endif
