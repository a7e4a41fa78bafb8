/* SUNNonlinSol_Rekry as SUNDIALS sees it: the table of operations. */
#include "bindings/sundials/sunnonlinsol.h"

#include "core/sundials_compat.h"

#include <stdlib.h>

static NonlinearAdapter *adapter_of(SUNNonlinearSolver solver)
{
    return solver->content;
}

static SUNNonlinearSolver_Type get_type(SUNNonlinearSolver solver)
{
    (void)solver;
    return SUNNONLINEARSOLVER_ROOTFIND;
}

/* A program that starts its integrator again may have freed the linear solver and made another, as
 * it must to resize. Nothing tells of that, so the cost last measured has to serve from then on. */
static int initialize(SUNNonlinearSolver solver)
{
    NonlinearAdapter *adapter = adapter_of(solver);
    if (adapter->checked)
        adapter->linear = NULL;
    adapter->stock.jcur = adapter->checked = false;
    return 0;
}

static int set_system(SUNNonlinearSolver solver, SUNNonlinSolSysFn system)
{
    adapter_of(solver)->stock.Sys = system;
    adapter_of(solver)->recorders = recorders_find((uintptr_t)system);
    return 0;
}

static int set_linear_setup(SUNNonlinearSolver solver, SUNNonlinSolLSetupFn setup)
{
    adapter_of(solver)->stock.LSetup = setup;
    return 0;
}

static int set_linear_solve(SUNNonlinearSolver solver, SUNNonlinSolLSolveFn linear_solve)
{
    adapter_of(solver)->stock.LSolve = linear_solve;
    return 0;
}

static int set_test(SUNNonlinearSolver solver, SUNNonlinSolConvTestFn test, void *data)
{
    adapter_of(solver)->stock.CTest = test;
    adapter_of(solver)->stock.ctest_data = data;
    return 0;
}

static int set_max_iterations(SUNNonlinearSolver solver, int most)
{
    if (most < 1) {
        message_set(&adapter_of(solver)->solver->context.message, REKRY_BAD_ARGUMENT,
                    "the iteration limit must be at least 1, not %d", most);
        return COMPAT_NONLINEAR_FATAL;
    }
    adapter_of(solver)->stock.maxiters = most;
    return 0;
}

static int get_iterations(SUNNonlinearSolver solver, long *iterations)
{
    *iterations = adapter_of(solver)->stock.niters;
    return 0;
}

static int get_current_iteration(SUNNonlinearSolver solver, int *iteration)
{
    *iteration = adapter_of(solver)->stock.curiter;
    return 0;
}

static int get_failures(SUNNonlinearSolver solver, long *failures)
{
    *failures = adapter_of(solver)->stock.nconvfails;
    return 0;
}

static int destroy(SUNNonlinearSolver solver)
{
    NonlinearAdapter *adapter = adapter_of(solver);
    if (adapter) {
        space_release(&adapter->weights);
        rekry_solver_destroy(adapter->solver);
        free(adapter);
    }
    SUNNonlinSolFreeEmpty(solver);
    return 0;
}

SUNNonlinearSolver SUNNonlinSol_Rekry(N_Vector like, SUNLinearSolver linear, SUNContext context)
{
    SUNNonlinearSolver solver = context ? SUNNonlinSolNewEmpty(context) : NULL;
    if (context && !solver)
        space_decline(like);
    if (!solver)
        return NULL;
    *solver->ops = (struct _generic_SUNNonlinearSolver_Ops){.gettype = get_type,
                                                            .initialize = initialize,
                                                            .solve = nonlinear_adapter_solve,
                                                            .setsysfn = set_system,
                                                            .setlsetupfn = set_linear_setup,
                                                            .setlsolvefn = set_linear_solve,
                                                            .setctestfn = set_test,
                                                            .setmaxiters = set_max_iterations,
                                                            .getnumiters = get_iterations,
                                                            .getcuriter = get_current_iteration,
                                                            .getnumconvfails = get_failures,
                                                            .free = destroy};
    NonlinearAdapter *adapter = solver->content = malloc(sizeof *adapter);
    if (adapter) /* the integrator sets its own limit */
        *adapter = (NonlinearAdapter){.stock.maxiters = 3, .self = solver, .linear = linear};
    else
        space_decline(like);
    if (adapter && rekry_solver_create(like, &adapter->solver) == REKRY_OK) {
        adapter->solver->context.success_is_agreed = true;
        return solver;
    }
    destroy(solver);
    return NULL;
}

RekrySolver *SUNNonlinSolGetSolver_Rekry(SUNNonlinearSolver solver)
{
    return solver && solver->ops && solver->ops->free == destroy ? adapter_of(solver)->solver
                                                                 : NULL;
}
