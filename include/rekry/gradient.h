/* Derivatives of a root: tangents and adjoints, with J the Jacobian of F at u.
 *
 * If F(u, p) = 0, then du/dp solves J·x = −∂F/∂p. For a cost c(u), the gradient in all parameters
 * at once is −λᵀ·∂F/∂p, where Jᵀλ = ∂c/∂u. */
#ifndef REKRY_GRADIENT_H
#define REKRY_GRADIENT_H

#include <rekry/common.h>
#include <sundials/sundials_nvector.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct RekrySolver RekrySolver;

/* Writes `out` from `in`, at the point u. It returns what the other callbacks do. */
typedef int (*RekryTransposeFn)(N_Vector u, N_Vector in, N_Vector out, void *user);

/* Optional: `jtv` gives Jᵀv, and `precond`, which may be NULL, approximates J⁻ᵀr. The set-up of
 * rekry_solver_set_preconditioner serves it too. A NULL `jtv` removes both. */
REKRY_API RekryStatus rekry_solver_set_transpose(RekrySolver *solver, RekryTransposeFn jtv,
                                                 RekryTransposeFn precond, void *user);

/* These solve J·x = b and Jᵀλ = g, and check the answer against differences of F. REKRY_OK means
 * that its estimated relative error, the statistic "gradient.error", is at most gradient.rtol.
 * Otherwise the answer is not written, and the message gives the cause. It may overwrite b or g.
 *
 * Without Jᵀv, an adjoint needs a Jacobian that is sparse or small, or it is REKRY_UNSUPPORTED. */
REKRY_API RekryStatus rekry_solver_tangent(RekrySolver *solver, N_Vector u, N_Vector b, N_Vector x);
REKRY_API RekryStatus rekry_solver_adjoint(RekrySolver *solver, N_Vector u, N_Vector g,
                                           N_Vector lambda);

#ifdef __cplusplus
}
#endif
#endif
