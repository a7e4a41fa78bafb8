/* The inside of SUNNonlinSol_Rekry. */
#ifndef BINDINGS_SUNDIALS_SUNNONLINSOL_H
#define BINDINGS_SUNDIALS_SUNNONLINSOL_H

#include "nonlinear/interface/rekry_solver.h"

#include <rekry/sundials.h>

typedef struct {
    SUNNonlinearSolver self;
    RekrySolver *solver;    /* holds the options, the statistics and the secant pairs */
    SUNLinearSolver linear; /* or NULL */

    SUNNonlinSolSysFn system;
    SUNNonlinSolLSetupFn setup;
    SUNNonlinSolLSolveFn solve;
    SUNNonlinSolConvTestFn test;
    void *test_data;
    int max_iterations;

    sunbooleantype jacobian_is_current;
    Vec *weights;       /* those under which the pairs were taken */
    double decade_cost; /* linear iterations for each power of ten, lately */

    int iteration;             /* from 0, in the current attempt */
    long iterations, failures; /* of the current solve */
} NonlinearAdapter;

/* Improves the correction to the integrator's predictor until its test is met. Returns a SUNDIALS
 * code. */
int nonlinear_adapter_solve(SUNNonlinearSolver self, N_Vector predictor, N_Vector correction,
                            N_Vector weights, double tolerance, sunbooleantype needs_setup,
                            void *integrator);

#endif
