/* Sequences of linear systems A x = b, from a matvec callback. */
#ifndef REKRY_LINEAR_H
#define REKRY_LINEAR_H

#include <rekry/common.h>
#include <sundials/sundials_nvector.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct RekryLinear RekryLinear;

/* Writes the image of x into y and leaves x alone. Returns 0, a positive value to refuse, or a
 * negative value for an error. */
typedef int (*RekryMatvecFn)(N_Vector x, N_Vector y, void *user);

/* `like` gives the type and size of all vectors. It is cloned, so only its SUNContext must outlive
 * the solver. */
REKRY_API RekryStatus rekry_linear_create(N_Vector like, RekryLinear **linear);
REKRY_API void rekry_linear_destroy(RekryLinear *linear);

/* What was learned is kept when either callback is replaced. The preconditioner applies P⁻¹ on the
 * side that `linear.side` names; NULL removes it. */
REKRY_API RekryStatus rekry_linear_set_operator(RekryLinear *linear, RekryMatvecFn matvec,
                                                void *user);
REKRY_API RekryStatus rekry_linear_set_preconditioner(RekryLinear *linear, RekryMatvecFn precond,
                                                      void *user);
REKRY_API RekryStatus rekry_linear_set_monitor(RekryLinear *linear, RekryMonitorFn monitor,
                                               void *user);

/* Directions known to be slow, such as coarse or subdomain vectors, from which DFPI and GCRO-DR
 * start. `test` is NULL, or as many vectors for DFPI's Petrov-Galerkin projection. All are copied,
 * and a count of 0 removes them. */
REKRY_API RekryStatus rekry_linear_set_trouble_space(RekryLinear *linear, int count,
                                                     const N_Vector *trouble, const N_Vector *test);

/* Vectors that A maps to zero (copied). A solve leaves x unchanged along them. */
REKRY_API RekryStatus rekry_linear_set_null_space(RekryLinear *linear, int count,
                                                  const N_Vector *basis);

/* Options. A call that fails changes nothing. */
REKRY_API RekryStatus rekry_linear_set(RekryLinear *linear, const char *key, const char *value);
REKRY_API RekryStatus rekry_linear_set_real(RekryLinear *linear, const char *key, double value);
REKRY_API RekryStatus rekry_linear_read_yaml(RekryLinear *linear, const char *path);
REKRY_API RekryStatus rekry_linear_get(const RekryLinear *linear, const char *key, char *value,
                                       size_t size);

/* x is the guess on entry. REKRY_OK means that the true residual ‖b − A x‖₂ is at most
 * max(linear.atol, linear.rtol·‖b‖₂). Otherwise x is the best finite iterate. */
REKRY_API RekryStatus rekry_linear_solve(RekryLinear *linear, N_Vector b, N_Vector x);

/* Stabilises and speeds up the caller's own iteration x ← G(x) by DFPI, at one call of `map` per
 * iteration. G may be mildly nonlinear. The operator, the preconditioner and linear.method play no
 * part. REKRY_OK means that a call gave ‖G(x) − x‖₂ ≤ max(linear.atol, linear.rtol·s), where s is
 * the larger of ‖G(guess)‖₂ and ‖G(guess) − guess‖₂. Otherwise x is the best point that was tried.
 */
REKRY_API RekryStatus rekry_linear_stabilise(RekryLinear *linear, RekryMatvecFn map, void *user,
                                             N_Vector x);

/* A RekryMatvecFn, whose `user` is a RekryLinear, to precondition another solver: it acts as A⁻¹ on
 * that RekryLinear's trouble space, and as its preconditioner elsewhere. The space is the one that
 * was given, and what DFPI has kept from earlier solves. Returns a RekryStatus. */
REKRY_API int rekry_linear_deflated_preconditioner(N_Vector r, N_Vector z, void *linear);

/* Brings that preconditioner up to date after A has changed, at one matvec for each vector. */
REKRY_API RekryStatus rekry_linear_refresh_deflation(RekryLinear *linear);

REKRY_API RekryStatus rekry_linear_stat(const RekryLinear *linear, const char *name, double *value);

/* The harmonic Ritz values of the preconditioned operator from the latest Arnoldi cycle, smallest
 * modulus first. At most `capacity` are written; `count` receives how many there are. */
REKRY_API RekryStatus rekry_linear_ritz_values(RekryLinear *linear, int capacity, double *real,
                                               double *imaginary, int *count);

/* The last outcome, in words. */
REKRY_API const char *rekry_linear_message(const RekryLinear *linear);

/* Forgets all that was learned. Options, callbacks and totals stay. */
REKRY_API RekryStatus rekry_linear_reset(RekryLinear *linear);

/* Checkpoints of all that was learned, and of the totals. A failed save leaves the earlier file
 * whole, and a failed load leaves the solver unchanged. */
REKRY_API RekryStatus rekry_linear_save(RekryLinear *linear, const char *path);
REKRY_API RekryStatus rekry_linear_load(RekryLinear *linear, const char *path);

#ifdef __cplusplus
}
#endif
#endif
