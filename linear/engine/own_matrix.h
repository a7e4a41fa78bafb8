/* The sparse matrix of a solver that has only a matvec to find it from: RekryLinear, and the
 * SUNDIALS adapter. Newton probes its residual instead. */
#ifndef LINEAR_ENGINE_OWN_MATRIX_H
#define LINEAR_ENGINE_OWN_MATRIX_H

#include "linear/engine/engine.h"

/* For one solve. */
struct OwnMatrix {
    Engine *engine;
    Operator matvec;   /* A, neither scaled nor preconditioned */
    Operator precond;  /* the user's, or {0} */
    const Vec *weight; /* 1/size of each unknown, or NULL */
    bool allowed;
};

static inline bool own_matrix_in_use(const OwnMatrix *own)
{
    return own && own->allowed && approximation_in_use(&own->engine->matrix);
}

/* Call before each run, with the task of the last one but the new norm. Finds or renews the matrix
 * if that is due, and sets the pace at which the run is to stop for it. */
RekryStatus own_matrix_prepare(OwnMatrix *own, LinearTask *task);

/* Makes `inverse`, which applies the matrix's, the only preconditioner of a run. */
void own_matrix_precondition(const OwnMatrix *own, LinearTask *task, Operator inverse);

/* z ≈ A⁻¹r, as an Operator on an OwnMatrix. z may be r. */
void own_matrix_apply(void *own, Vec *z, const Vec *r);

/* Call after each run, which took these calls from the norm `before`. */
void own_matrix_enter(OwnMatrix *own, const LinearTask *task, int calls, double before);

#endif
