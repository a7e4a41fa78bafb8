/* Following the roots of F(u, s) = 0 as s changes, through folds. The solver's callbacks serve as
 * they are, and rekry_solver_set_parameter names the function that tells them s. */
#ifndef REKRY_CONTINUATION_H
#define REKRY_CONTINUATION_H

#include <rekry/path.h>
#include <sundials/sundials_nvector.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Solves at *s from the guess u, and follows the path until it meets `target` with at least
 * continuation.folds folds behind it. That is REKRY_OK. If the path cannot go on, u and *s are its
 * last point, and the message says why. `monitor` may be NULL. */
REKRY_API RekryStatus rekry_solver_continue(RekrySolver *solver, N_Vector u, double *s,
                                            double target, RekryPathFn monitor, void *user);

/* The same, one point at a time. Both write the point into u, and leave the parameter set to it.
 * They return REKRY_CONTINUE, or REKRY_OK at the target, or why there is no new point. The target
 * may change from call to call, and a path may go on from it. */
REKRY_API RekryStatus rekry_solver_path_begin(RekrySolver *solver, N_Vector u, double s,
                                              double target);
REKRY_API RekryStatus rekry_solver_path_next(RekrySolver *solver, N_Vector u, double target);

#ifdef __cplusplus
}
#endif
#endif
