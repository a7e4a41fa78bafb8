/* The inside of SUNLinSol_Rekry. */
#ifndef BINDINGS_SUNDIALS_SUNLINSOL_H
#define BINDINGS_SUNDIALS_SUNLINSOL_H

#include "bindings/sundials/replay.h"
#include "linear/interface/rekry_linear.h"

#include <rekry/sundials.h>
#include <sunlinsol/sunlinsol_spfgmr.h>

typedef struct {
    /* First, as the setters of SUNDIALS' Krylov solvers write here if a program still calls them.
     * SPFGMR's content is the largest, and all have `pretype` in one place. Only that is read. */
    struct _SUNLinearSolverContent_SPFGMR stock;
    int side; /* the pretype that linear.side was last set from */

    RekryLinear *linear;
    Recorders recorders;
    bool checked; /* the ranks have compared their arguments since the last initialisation */

    SUNATimesFn atimes;
    SUNPSetupFn psetup;
    SUNPSolveFn psolve;
    void *atimes_data, *precond_data;
    N_Vector s1, s2;  /* either may be NULL, and their values change between solves */
    bool new_weights; /* given since the last solve or initialisation, as the integrators do */
    bool zero_guess;

    Vec *residual; /* P₁⁻¹(b − A·x) at the guess, unscaled */
    int iterations, flag;
    double norm;
} LinearAdapter;

/* Sets linear.side from the pretype. */
RekryStatus linear_adapter_choose_side(LinearAdapter *adapter);

/* Solves until ‖S₁P₁⁻¹(b − A·x)‖₂ ≤ tolerance by the method's recurrence. Leaves b alone, and
 * returns a SUNDIALS code. */
int linear_adapter_solve(LinearAdapter *adapter, N_Vector x, N_Vector b, double tolerance);

#endif
