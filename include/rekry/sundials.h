/* Rekry inside SUNDIALS: a linear solver for KINSOL, CVODE, ARKODE and IDA, and a nonlinear solver
 * for the three integrators. Free them with SUNLinSolFree and SUNNonlinSolFree.
 *
 * Both carry what they learn from step to step. The adjoint methods of CVODES and IDAS replay steps
 * and cannot bear that, so inside CVodeF and IDASolveF both set the option `replayable`, and carry
 * nothing. Set it yourself if you replay steps in another way, or have inlined those functions. */
#ifndef REKRY_SUNDIALS_H
#define REKRY_SUNDIALS_H

#include <rekry/rekry.h>
#include <sundials/sundials_linearsolver.h>
#include <sundials/sundials_nonlinearsolver.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Takes the place of SUNLinSol_SPGMR. `side` is SUN_PREC_NONE, SUN_PREC_LEFT, SUN_PREC_RIGHT or
 * SUN_PREC_BOTH. Returns NULL if an argument is bad or memory runs out. */
REKRY_API SUNLinearSolver SUNLinSol_Rekry(N_Vector like, int side, SUNContext context);

/* The handle for its options, statistics, monitor, message and checkpoints, which lives as long as
 * `solver` does. NULL if `solver` is of another kind. */
REKRY_API RekryLinear *SUNLinSolGetLinear_Rekry(SUNLinearSolver solver);

/* Takes the place of SUNNonlinSol_Newton or _NewtonSens. `linear` is the integrator's linear
 * solver, of any kind, whose iteration counts show when a prediction is worth its call. It may be
 * NULL, and otherwise must live until the integrator is reinitialised or resized. Returns NULL if
 * an argument is bad or memory runs out. */
REKRY_API SUNNonlinearSolver SUNNonlinSol_Rekry(N_Vector like, SUNLinearSolver linear,
                                                SUNContext context);

/* As SUNLinSolGetLinear_Rekry. */
REKRY_API RekrySolver *SUNNonlinSolGetSolver_Rekry(SUNNonlinearSolver solver);

#ifdef __cplusplus
}
#endif
#endif
