/* Rekry on plain arrays of doubles, with no SUNDIALS header, context or vector.
 *
 * Each rekry_array_* function is its namesake in <rekry/rekry.h> or <rekry/linear.h>, with an array
 * of n doubles for each vector. Solves work on the caller's arrays, and callbacks on the solver's,
 * without copies. A set of `count` vectors is one array that holds them one after another. */
#ifndef REKRY_ARRAY_H
#define REKRY_ARRAY_H

#include <rekry/common.h>
#include <rekry/path.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct RekrySolver RekrySolver;
typedef struct RekryLinear RekryLinear;

/* Callbacks return 0, a positive value for "this point is no good, try another", or a negative
 * value to stop. Their arrays are valid during the call only. */
typedef int (*RekryArrayFn)(const double *in, double *out, void *user);
typedef int (*RekryArrayJacobianFn)(const double *u, const double *in, double *out, void *user);
typedef int (*RekryArraySetupFn)(const double *u, const double *f, void *user);
typedef int (*RekryLinearAssembleFn)(double *values, void *user);

/* F(u) = 0. */

REKRY_API RekryStatus rekry_array_create(size_t n, RekrySolver **solver);
REKRY_API RekryStatus rekry_array_set_residual(RekrySolver *solver, RekryArrayFn residual,
                                               void *user);
REKRY_API RekryStatus rekry_array_set_fixed_point(RekrySolver *solver, RekryArrayFn map,
                                                  void *user);
REKRY_API RekryStatus rekry_array_set_jv(RekrySolver *solver, RekryArrayJacobianFn jv, void *user);
REKRY_API RekryStatus rekry_array_set_jacobian(RekrySolver *solver, const int64_t *row_start,
                                               const int64_t *columns, RekryArrayFn assemble,
                                               void *user);
REKRY_API RekryStatus rekry_array_set_preconditioner(RekrySolver *solver, RekryArraySetupFn setup,
                                                     RekryArrayJacobianFn precond, void *user);
REKRY_API RekryStatus rekry_array_set_scaling(RekrySolver *solver, const double *u_scale,
                                              const double *f_scale);
REKRY_API RekryStatus rekry_array_set_bounds(RekrySolver *solver, const double *lower,
                                             const double *upper);
REKRY_API RekryStatus rekry_array_set_null_space(RekrySolver *solver, int count,
                                                 const double *basis);
REKRY_API RekryStatus rekry_array_set_trouble_space(RekrySolver *solver, int count,
                                                    const double *trouble, const double *test);
REKRY_API RekryStatus rekry_array_set_field(RekrySolver *solver, const char *name,
                                            const double *mask, double rtol, double atol);
REKRY_API RekryStatus rekry_array_solve(RekrySolver *solver, double *u);
REKRY_API RekryStatus rekry_array_step_residual(RekrySolver *solver, double *u, const double *f);
REKRY_API RekryStatus rekry_array_step_fixed_point(RekrySolver *solver, double *u, const double *g);
REKRY_API RekryStatus rekry_array_accept(RekrySolver *solver, double *u, const double *value);
REKRY_API RekryStatus rekry_array_check_jv(RekrySolver *solver, const double *u, const double *v,
                                           double *error);

/* Continuation, tangents and adjoints. */

REKRY_API RekryStatus rekry_array_continue(RekrySolver *solver, double *u, double *s, double target,
                                           RekryPathFn monitor, void *user);
REKRY_API RekryStatus rekry_array_path_begin(RekrySolver *solver, double *u, double s,
                                             double target);
REKRY_API RekryStatus rekry_array_path_next(RekrySolver *solver, double *u, double target);
REKRY_API RekryStatus rekry_array_set_transpose(RekrySolver *solver, RekryArrayJacobianFn jtv,
                                                RekryArrayJacobianFn precond, void *user);
REKRY_API RekryStatus rekry_array_tangent(RekrySolver *solver, const double *u, const double *b,
                                          double *x);
REKRY_API RekryStatus rekry_array_adjoint(RekrySolver *solver, const double *u, const double *g,
                                          double *lambda);

/* A x = b. */

REKRY_API RekryStatus rekry_array_linear_create(size_t n, RekryLinear **linear);
REKRY_API RekryStatus rekry_array_linear_set_operator(RekryLinear *linear, RekryArrayFn matvec,
                                                      void *user);
REKRY_API RekryStatus rekry_array_linear_set_preconditioner(RekryLinear *linear,
                                                            RekryArrayFn precond, void *user);
REKRY_API RekryStatus rekry_array_linear_set_null_space(RekryLinear *linear, int count,
                                                        const double *basis);
REKRY_API RekryStatus rekry_array_linear_set_trouble_space(RekryLinear *linear, int count,
                                                           const double *trouble,
                                                           const double *test);
REKRY_API RekryStatus rekry_array_linear_solve(RekryLinear *linear, const double *b, double *x);
REKRY_API RekryStatus rekry_array_linear_stabilise(RekryLinear *linear, RekryArrayFn map,
                                                   void *user, double *x);

/* A RekryArrayFn, whose `user` is a RekryLinear. */
REKRY_API int rekry_array_linear_deflated_preconditioner(const double *r, double *z, void *linear);

/* The handles are the usual ones, so every function that takes no vector works on them. Those are
 * declared again here, because their own headers include SUNDIALS. */
/* NOLINTBEGIN(readability-redundant-declaration) */

REKRY_API void rekry_solver_destroy(RekrySolver *solver);
REKRY_API RekryStatus rekry_solver_set_field_size_rtol(RekrySolver *solver, const char *name,
                                                       double rtol);
REKRY_API RekryStatus rekry_solver_set_monitor(RekrySolver *solver, RekryMonitorFn monitor,
                                               void *user);
REKRY_API RekryStatus rekry_solver_set(RekrySolver *solver, const char *key, const char *value);
REKRY_API RekryStatus rekry_solver_set_real(RekrySolver *solver, const char *key, double value);
REKRY_API RekryStatus rekry_solver_read_yaml(RekrySolver *solver, const char *path);
REKRY_API RekryStatus rekry_solver_get(const RekrySolver *solver, const char *key, char *value,
                                       size_t size);
REKRY_API RekryStatus rekry_solver_stat(const RekrySolver *solver, const char *name, double *value);
REKRY_API RekryStatus rekry_solver_ritz_values(RekrySolver *solver, int capacity, double *real,
                                               double *imaginary, int *count);
REKRY_API RekryStatus rekry_solver_jacobian(RekrySolver *solver, int64_t capacity,
                                            int64_t *row_start, int64_t *columns, double *values,
                                            int64_t *count);
REKRY_API const char *rekry_solver_message(const RekrySolver *solver);
REKRY_API RekryStatus rekry_solver_reject(RekrySolver *solver);
REKRY_API RekryStatus rekry_solver_reset(RekrySolver *solver);
REKRY_API RekryStatus rekry_solver_save(RekrySolver *solver, const char *path);
REKRY_API RekryStatus rekry_solver_load(RekrySolver *solver, const char *path);

REKRY_API void rekry_linear_destroy(RekryLinear *linear);
REKRY_API RekryStatus rekry_linear_set_monitor(RekryLinear *linear, RekryMonitorFn monitor,
                                               void *user);
REKRY_API RekryStatus rekry_linear_set(RekryLinear *linear, const char *key, const char *value);
REKRY_API RekryStatus rekry_linear_set_real(RekryLinear *linear, const char *key, double value);
REKRY_API RekryStatus rekry_linear_read_yaml(RekryLinear *linear, const char *path);
REKRY_API RekryStatus rekry_linear_get(const RekryLinear *linear, const char *key, char *value,
                                       size_t size);
REKRY_API RekryStatus rekry_linear_stat(const RekryLinear *linear, const char *name, double *value);
REKRY_API RekryStatus rekry_linear_ritz_values(RekryLinear *linear, int capacity, double *real,
                                               double *imaginary, int *count);
REKRY_API RekryStatus rekry_linear_set_matrix(RekryLinear *linear, const int64_t *row_start,
                                              const int64_t *columns,
                                              RekryLinearAssembleFn assemble, void *user);
REKRY_API RekryStatus rekry_linear_matrix(RekryLinear *linear, int64_t capacity, int64_t *row_start,
                                          int64_t *columns, double *values, int64_t *count);
REKRY_API const char *rekry_linear_message(const RekryLinear *linear);
REKRY_API RekryStatus rekry_linear_refresh_deflation(RekryLinear *linear);
REKRY_API RekryStatus rekry_linear_reset(RekryLinear *linear);
REKRY_API RekryStatus rekry_linear_save(RekryLinear *linear, const char *path);
REKRY_API RekryStatus rekry_linear_load(RekryLinear *linear, const char *path);

/* NOLINTEND(readability-redundant-declaration) */

#ifdef __cplusplus
}
#endif
#endif
