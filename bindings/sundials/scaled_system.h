/* SUNDIALS' system  S₁P₁⁻¹·A·P₂⁻¹S₂⁻¹, handed to the engine as the operator S₁P₁⁻¹A with the right
 * preconditioner P₂⁻¹S₂⁻¹. So x, a null space and a trouble space stay in the user's units. */
#ifndef BINDINGS_SUNDIALS_SCALED_SYSTEM_H
#define BINDINGS_SUNDIALS_SCALED_SYSTEM_H

#include "bindings/sundials/sunlinsol.h"
#include "linear/engine/own_matrix.h"

typedef struct {
    LinearAdapter *adapter;
    Context *context;
    Vec x, b, s1, s2;
    bool left, right; /* whether P₁ and P₂ are there */
    double tolerance;
    OwnMatrix own;
    Vec *work;
    double first_norm;
    bool from_zero; /* x is still zero */
} Scaled;

/* What Context.failed_callback is after a failure of psolve. */
extern const char scaled_psolve_name[];

/* Operators on a Scaled. */
void scaled_multiply(void *data, Vec *y, const Vec *x);     /* S₁P₁⁻¹A */
void scaled_precondition(void *data, Vec *z, const Vec *r); /* P₂⁻¹S₂⁻¹ */
void scaled_invert(void *data, Vec *z, const Vec *r); /* A⁻¹S₁⁻¹, by the sparse matrix */

/* r = S₁P₁⁻¹(b − A·x). Returns its norm. */
double scaled_residual(const Scaled *scaled, Vec *r);

/* Sets `own` from the rest. */
void scaled_open_matrix(Scaled *scaled, bool allowed);

#endif
