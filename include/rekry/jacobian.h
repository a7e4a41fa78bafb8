/* The sparse matrix that a solver preconditions with: supplying it, and reading it out.
 *
 * Matrices are in compressed rows. Row i of this rank has the entries from row_start[i] up to
 * row_start[i + 1], and row_start[0] is 0. Columns count from 0 through the unknowns of all ranks,
 * in the ranks' order. On MPI all these calls are collective. */
#ifndef REKRY_JACOBIAN_H
#define REKRY_JACOBIAN_H

#include <rekry/common.h>
#include <stdint.h>
#include <sundials/sundials_nvector.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct RekrySolver RekrySolver;
typedef struct RekryLinear RekryLinear;

/* These write values[k] for each columns[k] that was given, into an array of zeros. They return 0,
 * a positive value to have the values probed this time, or a negative value to stop. */
typedef int (*RekryAssembleFn)(N_Vector u, double *values, void *user);
typedef int (*RekryLinearAssembleFn)(double *values, void *user);

/* The pattern of the Jacobian of F, which for a fixed point is I − G′(u), diagonal included. It is
 * copied. A row may list its columns in any order, but each only once. If `assemble` is NULL the
 * values are probed. A NULL `row_start` removes both.
 *
 * The matrix is only a preconditioner, so a wrong one costs calls, not correctness. What was
 * learned of it is kept if the pattern is the same as before, or as in a loaded checkpoint. */
REKRY_API RekryStatus rekry_solver_set_jacobian(RekrySolver *solver, const int64_t *row_start,
                                                const int64_t *columns, RekryAssembleFn assemble,
                                                void *user);

/* Copies out the Jacobian as it was last probed or assembled, which may be some steps ago, with
 * ascending columns. `count` receives this rank's number of entries. Pass three NULL arrays to ask
 * only for that; otherwise `columns` and `values` have room for `capacity` entries.
 * REKRY_UNSUPPORTED means that the solver holds no matrix. */
REKRY_API RekryStatus rekry_solver_jacobian(RekrySolver *solver, int64_t capacity,
                                            int64_t *row_start, int64_t *columns, double *values,
                                            int64_t *count);

/* The same for the operator A. */
REKRY_API RekryStatus rekry_linear_set_matrix(RekryLinear *linear, const int64_t *row_start,
                                              const int64_t *columns,
                                              RekryLinearAssembleFn assemble, void *user);
REKRY_API RekryStatus rekry_linear_matrix(RekryLinear *linear, int64_t capacity, int64_t *row_start,
                                          int64_t *columns, double *values, int64_t *count);

#ifdef __cplusplus
}
#endif
#endif
