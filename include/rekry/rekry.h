/* Rekry: sequences of nonlinear systems F(u) = 0, from callbacks alone.
 *
 * One solver lives through a time loop, and each solve starts with what the earlier ones learned.
 * On MPI every call that takes a solver is collective, except those that only read it. */
#ifndef REKRY_REKRY_H
#define REKRY_REKRY_H

#include <rekry/common.h>
#include <rekry/continuation.h>
#include <rekry/gradient.h>
#include <rekry/jacobian.h>
#include <rekry/linear.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct RekrySolver RekrySolver;

/* Callbacks write their last vector (set-up writes none) and leave the others alone. They return 0,
 * a positive value for "this point is no good, try another", or a negative value to stop. */
typedef int (*RekryResidualFn)(N_Vector u, N_Vector f, void *user);
typedef int (*RekryJvFn)(N_Vector u, N_Vector v, N_Vector jv, void *user); /* may be approximate */
typedef int (*RekrySetupFn)(N_Vector u, N_Vector f, void *user);
typedef int (*RekryPrecondFn)(N_Vector u, N_Vector r, N_Vector z, void *user); /* may vary */

/* `like` gives the type and size of all vectors. It is cloned, so only its SUNContext must outlive
 * the solver. */
REKRY_API RekryStatus rekry_solver_create(N_Vector like, RekrySolver **solver);
REKRY_API void rekry_solver_destroy(RekrySolver *solver);

/* The problem. Vectors given here are copied, and NULL removes an optional part. */

/* Either F(u) = 0, or u = G(u) with `map` writing G(u), for which F(u) is u − G(u). */
REKRY_API RekryStatus rekry_solver_set_residual(RekrySolver *solver, RekryResidualFn residual,
                                                void *user);
REKRY_API RekryStatus rekry_solver_set_fixed_point(RekrySolver *solver, RekryResidualFn map,
                                                   void *user);

/* Products with the Jacobian of F. Without this callback they are finite differences. */
REKRY_API RekryStatus rekry_solver_set_jv(RekrySolver *solver, RekryJvFn jv, void *user);

/* `precond` approximates z = J⁻¹r. `setup` may be NULL. In a caller-owned loop, and under iqn and
 * iqn-imvj, it is the inverse Jacobian from which coupling starts. */
REKRY_API RekryStatus rekry_solver_set_preconditioner(RekrySolver *solver, RekrySetupFn setup,
                                                      RekryPrecondFn precond, void *user);

/* Positive weights under which the entries of u_scale∘u are alike in size, and those of f_scale∘F
 * too. Tolerances then apply to ‖f_scale∘F‖₂. */
REKRY_API RekryStatus rekry_solver_set_scaling(RekrySolver *solver, N_Vector u_scale,
                                               N_Vector f_scale);

/* Every point that a callback sees has lower ≤ u ≤ upper. */
REKRY_API RekryStatus rekry_solver_set_bounds(RekrySolver *solver, N_Vector lower, N_Vector upper);

/* Directions along which F does not change. A solve leaves u unchanged along them. */
REKRY_API RekryStatus rekry_solver_set_null_space(RekrySolver *solver, int count,
                                                  const N_Vector *basis);

/* As rekry_linear_set_trouble_space, for the Jacobian. */
REKRY_API RekryStatus rekry_solver_set_trouble_space(RekrySolver *solver, int count,
                                                     const N_Vector *trouble, const N_Vector *test);

/* Names the entries where `mask` is 1 (it is 0 elsewhere), so that they are scaled as a group.
 * Unless both tolerances are 0, convergence also needs the field's own residual norm to be at most
 * max(atol, rtol·its first nonzero norm in the solve). Naming a field again replaces it. The
 * statistic "field.NAME" is its residual norm. */
REKRY_API RekryStatus rekry_solver_set_field(RekrySolver *solver, const char *name, N_Vector mask,
                                             double rtol, double atol);

/* Lets a named field also pass at a residual norm of rtol·‖G(u)‖₂ over the field, or of rtol·‖u‖₂
 * if the problem is F(u) = 0. Set newton.rtol to 1 to leave convergence to the fields alone. */
REKRY_API RekryStatus rekry_solver_set_field_size_rtol(RekrySolver *solver, const char *name,
                                                       double rtol);

REKRY_API RekryStatus rekry_solver_set_monitor(RekrySolver *solver, RekryMonitorFn monitor,
                                               void *user);

/* Options. A call that fails changes nothing. */

REKRY_API RekryStatus rekry_solver_set(RekrySolver *solver, const char *key, const char *value);
REKRY_API RekryStatus rekry_solver_set_real(RekrySolver *solver, const char *key, double value);
REKRY_API RekryStatus rekry_solver_read_yaml(RekrySolver *solver, const char *path);
REKRY_API RekryStatus rekry_solver_get(const RekrySolver *solver, const char *key, char *value,
                                       size_t size);

/* Solving. */

/* u is the guess on entry. REKRY_OK means that ‖F(u)‖₂ ≤ max(newton.atol, newton.rtol·‖F(guess)‖₂),
 * or that the guess was a root already, as far as rounding can tell. Otherwise u is the best finite
 * iterate. */
REKRY_API RekryStatus rekry_solver_solve(RekrySolver *solver, N_Vector u);

/* The caller-owned loop, for codes that cannot be called back. Hand in u with F(u), or with G(u).
 * REKRY_CONTINUE means that u now holds the next point to evaluate; any other status ends the solve
 * as rekry_solver_solve would. Pass NULL for a point that could not be evaluated. */
REKRY_API RekryStatus rekry_solver_step_residual(RekrySolver *solver, N_Vector u, N_Vector f);
REKRY_API RekryStatus rekry_solver_step_fixed_point(RekrySolver *solver, N_Vector u, N_Vector g);

/* Ends a caller-owned solve at the point just evaluated, by a test of the caller's own, and keeps
 * what it has taught. `value` is F(u) or G(u), as in that solve's steps, or NULL if there is no new
 * evaluation. u is left as it is. With no solve open, this does nothing. */
REKRY_API RekryStatus rekry_solver_accept(RekrySolver *solver, N_Vector u, N_Vector value);

/* Takes back the last solve, finished or not, as after a rejected time step. */
REKRY_API RekryStatus rekry_solver_reject(RekrySolver *solver);

/* Compares the Jv callback with central differences at u, along v or, if v is NULL, along a
 * direction that moves every unknown. `error` receives the relative difference, and the message
 * says where it is largest. */
REKRY_API RekryStatus rekry_solver_check_jv(RekrySolver *solver, N_Vector u, N_Vector v,
                                            double *error);

/* Results. */

REKRY_API RekryStatus rekry_solver_stat(const RekrySolver *solver, const char *name, double *value);

/* As rekry_linear_ritz_values, for the latest Jacobian. */
REKRY_API RekryStatus rekry_solver_ritz_values(RekrySolver *solver, int capacity, double *real,
                                               double *imaginary, int *count);

/* The last outcome, in words. */
REKRY_API const char *rekry_solver_message(const RekrySolver *solver);

/* What was learned. */

/* Forgets it all. Options, the problem and the totals stay. */
REKRY_API RekryStatus rekry_solver_reset(RekrySolver *solver);

/* Checkpoints of all that was learned, and of the totals. A failed save leaves the earlier file
 * whole, and a failed load leaves the solver unchanged. */
REKRY_API RekryStatus rekry_solver_save(RekrySolver *solver, const char *path);
REKRY_API RekryStatus rekry_solver_load(RekrySolver *solver, const char *path);

#ifdef __cplusplus
}
#endif
#endif
