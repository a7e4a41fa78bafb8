/* The inside of SUNNonlinSol_Rekry. */
#ifndef BINDINGS_SUNDIALS_SUNNONLINSOL_H
#define BINDINGS_SUNDIALS_SUNNONLINSOL_H

#include "bindings/sundials/replay.h"
#include "nonlinear/interface/rekry_solver.h"

#include <rekry/sundials.h>
#include <sunnonlinsol/sunnonlinsol_newton.h>

typedef struct {
    /* First, as Newton's own setters and getters reach here if a program still calls them. */
    struct _SUNNonlinearSolverContent_Newton stock;

    SUNNonlinearSolver self;
    RekrySolver *solver;    /* holds the options, the statistics and the secant pairs */
    SUNLinearSolver linear; /* or NULL */
    Recorders recorders;
    bool checked; /* the vectors have been found to fit since the last initialisation */

    Vec *weights;       /* those under which the pairs were taken */
    double decade_cost; /* linear iterations for each power of ten, lately */
} NonlinearAdapter;

/* Makes the solver fit vectors like y, forgetting what it has learned if they may be new to it. */
RekryStatus nonlinear_adapter_fit(NonlinearAdapter *adapter, N_Vector y);

/* Improves the correction to the integrator's predictor until its test is met. Returns a SUNDIALS
 * code. */
int nonlinear_adapter_solve(SUNNonlinearSolver self, N_Vector predictor, N_Vector correction,
                            N_Vector weights, double tolerance, sunbooleantype needs_setup,
                            void *integrator);

#endif
