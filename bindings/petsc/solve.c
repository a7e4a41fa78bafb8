/* SNESSolve. */
#include "bindings/petsc/plugin.h"

/* A stage of a Rosenbrock method is one linear solve by definition; iterating would spoil it. */
static PetscErrorCode solve_linear_stage(SNES snes)
{
    Vec x = snes->vec_sol, step = snes->vec_sol_update;
    PetscCall(SNESComputeFunction(snes, x, snes->vec_func));
    PetscCall(SNESComputeJacobian(snes, x, snes->jacobian, snes->jacobian_pre));
    PetscCall(KSPSetOperators(snes->ksp, snes->jacobian, snes->jacobian_pre));
    PetscCall(KSPSolve(snes->ksp, snes->vec_func, step));
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    PetscInt iterations = 0;
    PetscCall(KSPGetConvergedReason(snes->ksp, &reason));
    PetscCall(KSPGetIterationNumber(snes->ksp, &iterations));
    snes->linear_its += iterations;
    snes->iter = 1;
    snes->reason = reason < 0 ? SNES_DIVERGED_LINEAR_SOLVE : SNES_CONVERGED_ITS;
    return reason < 0 ? PETSC_SUCCESS : VecAXPY(x, -1, step);
}

/* A TS does not tell its SNES of a rejected step, but it counts them. */
static PetscErrorCode take_back_rejected_step(Plugin *plugin, TS ts)
{
    PetscInt rejections = 0;
    PetscCall(TSGetStepRejections(ts, &rejections));
    if (rejections > plugin->rejections) /* it is no error if that step needed no solve */
        (void)rekry_solver_reject(plugin->solver);
    plugin->rejections = rejections;
    return PETSC_SUCCESS;
}

static PetscErrorCode survey(Plugin *plugin)
{
    Uses old = plugin->uses, *uses = &plugin->uses;
    PetscCall(program_survey(plugin->snes, uses));
    plugin->connected = plugin->connected && old.jacobian == uses->jacobian &&
                        old.products == uses->products && old.bounds == uses->bounds &&
                        old.preconditioner == uses->preconditioner && old.matrix == uses->matrix;
    return PETSC_SUCCESS;
}

static PetscErrorCode give_bounds(Plugin *plugin)
{
    if (!plugin->uses.bounds)
        return workspace_check(plugin, rekry_solver_set_bounds(plugin->solver, NULL, NULL));
    N_Vector *bounds = N_VCloneVectorArray(2, plugin->u);
    PetscCheck(bounds, PETSC_COMM_SELF, PETSC_ERR_MEM, "Rekry: out of memory");
    PetscCall(vector_to_array(plugin->snes->xl, N_VGetArrayPointer(bounds[0])));
    PetscCall(vector_to_array(plugin->snes->xu, N_VGetArrayPointer(bounds[1])));
    RekryStatus status = rekry_solver_set_bounds(plugin->solver, bounds[0], bounds[1]);
    N_VDestroyVectorArray(bounds, 2);
    return workspace_check(plugin, status);
}

static PetscErrorCode evaluate_guess(Plugin *plugin)
{
    SNES snes = plugin->snes;
    double *u = N_VGetArrayPointer(plugin->u);
    if (plugin->uses.bounds) {
        PetscCall(VecPointwiseMax(snes->vec_sol, snes->vec_sol, snes->xl));
        PetscCall(VecPointwiseMin(snes->vec_sol, snes->vec_sol, snes->xu));
    }
    PetscCall(vector_to_array(snes->vec_sol, u));
    plugin->evaluation.valid = plugin->linearisation.valid = false;
    plugin->evaluation.unclaimed = true;
    snes->vec_func_init_set = PETSC_FALSE;
    return callbacks_evaluate_at(plugin, u);
}

/* Many programs give their matrix its entries or its null space only when they first compute it.
 * The first step would need it at the guess anyway. */
static PetscErrorCode connect(Plugin *plugin)
{
    const Uses *uses = &plugin->uses;
    bool refused = false;
    if (uses->products || (uses->jacobian && uses->preconditioner))
        PetscCall(callbacks_linearise_at(plugin, N_VGetArrayPointer(plugin->u), &refused));
    PetscCall(callbacks_connect(plugin));
    PetscCall(workspace_check(
        plugin, rekry_solver_set_monitor(plugin->solver, iterations_monitor, plugin)));
    PetscCall(structure_give_pattern(plugin));
    plugin->connected = true;
    plugin->snes->reason = refused ? SNES_DIVERGED_JACOBIAN_DOMAIN : plugin->snes->reason;
    return PETSC_SUCCESS;
}

static PetscErrorCode iterate(Plugin *plugin)
{
    plugin->error = PETSC_SUCCESS;
    plugin->refusal = SNES_CONVERGED_ITERATING;
    plugin->linearisation.at_iterate = false;
    if (setjmp(plugin->escape))
        return plugin->error;
    RekryStatus status = rekry_solver_solve(plugin->solver, plugin->u);
    PetscCall(plugin->error);
    PetscCall(PetscInfo(plugin->snes, "%s\n", rekry_solver_message(plugin->solver)));
    return iterations_conclude(plugin, status);
}

static PetscErrorCode solve_from_guess(Plugin *plugin, bool under_ts)
{
    KSP ksp = plugin->snes->ksp;
    if (!plugin->connected)
        PetscCall(connect(plugin));
    PetscCall(give_bounds(plugin));
    PetscCall(structure_give_null_space(plugin));
    PetscCall(keys_apply(plugin, under_ts));
    PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
    PetscErrorCode error = plugin->snes->reason ? PETSC_SUCCESS : iterate(plugin);
    /* Adjoint solves, and programs, use the KSP for themselves. */
    PetscCall(KSPSetReusePreconditioner(ksp, PETSC_FALSE));
    return error;
}

PetscErrorCode plugin_solve(SNES snes)
{
    Plugin *plugin = snes->data;
    TS ts = NULL;
    PetscBool rosenbrock = PETSC_FALSE;
    snes->reason = SNES_CONVERGED_ITERATING;
    snes->iter = snes->numFailures = snes->numLinearSolveFailures = 0;
    snes->norm = 0;
    PetscCall(program_ts(snes, &ts));
    PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSROSW, &rosenbrock));
    if (rosenbrock)
        return solve_linear_stage(snes);

    PetscCall(workspace_prepare(plugin));
    plugin->abandoned = true; /* until the end is reached */
    if (ts)
        PetscCall(take_back_rejected_step(plugin, ts));
    PetscCall(survey(plugin));
    PetscCall(evaluate_guess(plugin));
    PetscCall(iterations_begin(plugin));
    if (!snes->reason)
        PetscCall(solve_from_guess(plugin, ts != NULL));
    if (snes->reason == SNES_DIVERGED_MAX_IT && snes->normschedule != SNES_NORM_ALWAYS)
        snes->reason = SNES_CONVERGED_ITS; /* as a smoother */
    plugin->abandoned = false;
    return PETSC_SUCCESS;
}
