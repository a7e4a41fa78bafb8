/* The program's residual, matrix and PC as Rekry's callbacks.
 *
 * A SNES promises that the residual was last evaluated at the point where the Jacobian is asked
 * for, and at the solution that it returns. TS relies on that, and so do many programs. */
#include "bindings/petsc/plugin.h"

#include <petsc/private/pcimpl.h>

/* After an error PETSc returns at once on the rank that met it, since the others may be waiting in
 * a collective call of the program's. Rekry would first wait for their agreement, so it is jumped
 * over. */
int callbacks_outcome(Plugin *plugin, PetscErrorCode error, bool refused)
{
    plugin->error = error ? error : plugin->error;
    if (error && plugin->ranks > 1)
        longjmp(plugin->escape, 1);
    return error || plugin->snes->reason < 0 ? -1 : refused;
}

static PetscErrorCode evaluate(Plugin *plugin, const double *u)
{
    SNES snes = plugin->snes;
    Evaluation *evaluation = &plugin->evaluation;
    evaluation->valid = plugin->linearisation.at_iterate = false;
    PetscCall(vector_from_array(evaluation->x, u));
    PetscCall(SNESComputeFunction(snes, evaluation->x, evaluation->f));
    evaluation->refused = FUNCTION_DOMAIN_ERROR(snes);
    FUNCTION_DOMAIN_ERROR(snes) = PETSC_FALSE;
    evaluation->count = snes->nfuncs;
    evaluation->valid = true;
    return PETSC_SUCCESS;
}

PetscErrorCode callbacks_evaluate_at(Plugin *plugin, const double *u)
{
    const Evaluation *evaluation = &plugin->evaluation;
    bool there = false;
    if (evaluation->valid && evaluation->count == plugin->snes->nfuncs)
        PetscCall(vector_equals_array(evaluation->x, u, &there));
    return there ? PETSC_SUCCESS : evaluate(plugin, u);
}

static PetscErrorCode read_residual(const Plugin *plugin, double *f)
{
    return plugin->uses.bounds ? bounds_reformulate(plugin, f)
                               : vector_to_array(plugin->evaluation.f, f);
}

PetscErrorCode callbacks_copy_residual(const Plugin *plugin, Vec f)
{
    PetscScalar *entries = NULL;
    PetscCall(VecGetArray(f, &entries));
    PetscCall(read_residual(plugin, entries));
    return VecRestoreArray(f, &entries);
}

static PetscErrorCode compute_residual(Plugin *plugin, const double *u, double *f)
{
    SNES snes = plugin->snes;
    bool unclaimed = plugin->evaluation.unclaimed;
    plugin->evaluation.unclaimed = false;
    if (!unclaimed && snes->max_funcs >= 0 && snes->nfuncs >= snes->max_funcs) {
        snes->reason = snes->reason > 0 ? snes->reason : SNES_DIVERGED_FUNCTION_COUNT;
        if (snes->reason < 0)
            return PETSC_SUCCESS;
    }
    PetscCall(unclaimed ? callbacks_evaluate_at(plugin, u) : evaluate(plugin, u));
    if (plugin->evaluation.refused)
        plugin->refusal = SNES_DIVERGED_FUNCTION_DOMAIN;
    return read_residual(plugin, f);
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    Plugin *plugin = data;
    PetscErrorCode error = compute_residual(plugin, N_VGetArrayPointer(u), N_VGetArrayPointer(f));
    return callbacks_outcome(plugin, error, plugin->evaluation.refused);
}

/* Colourings, matrix-free operators and multigrid take their point from the SNES's own vectors. */
static PetscErrorCode compute_matrix(Plugin *plugin, const double *u, bool *refused)
{
    SNES snes = plugin->snes;
    PetscCall(callbacks_evaluate_at(plugin, u));
    PetscCall(VecCopy(plugin->evaluation.x, snes->vec_sol));
    PetscCall(VecCopy(plugin->evaluation.f, snes->vec_func));
    if (plugin->uses.bounds)
        PetscCall(bounds_linearise(plugin));
    snes->jacobiandomainerror = PETSC_FALSE;
    PetscCall(SNESComputeJacobian(snes, snes->vec_sol, snes->jacobian, snes->jacobian_pre));
    PetscCall(KSPSetOperators(snes->ksp, snes->jacobian, snes->jacobian_pre));
    PetscCall(KSPSetReusePreconditioner(snes->ksp, PETSC_TRUE)); /* until Rekry asks for a set-up */
    plugin->evaluation.valid = plugin->uses.jacobian; /* a DM's differences are not counted */
    int outside = snes->jacobiandomainerror;
    snes->jacobiandomainerror = PETSC_FALSE;
    PetscCall(largest_of_ranks(comm_of(snes), &outside));
    *refused = outside;
    plugin->refusal = outside ? SNES_DIVERGED_JACOBIAN_DOMAIN : plugin->refusal;
    return PETSC_SUCCESS;
}

PetscErrorCode callbacks_linearise_at(Plugin *plugin, const double *u, bool *refused)
{
    Linearisation *linearisation = &plugin->linearisation;
    if (linearisation->valid && !linearisation->at_iterate)
        PetscCall(vector_equals_array(linearisation->x, u, &linearisation->valid));
    if (!linearisation->valid) {
        PetscCall(compute_matrix(plugin, u, refused));
        PetscCall(vector_from_array(linearisation->x, u));
        linearisation->valid = !*refused;
    }
    linearisation->at_iterate = true;
    return PETSC_SUCCESS;
}

static PetscErrorCode multiply(Plugin *plugin, const double *u, const double *v, double *jv,
                               bool *refused)
{
    PetscCall(callbacks_linearise_at(plugin, u, refused));
    if (*refused)
        return PETSC_SUCCESS;
    PetscCall(vector_from_array(plugin->in, v));
    PetscCall(MatMult(plugin->snes->jacobian, plugin->in, plugin->out));
    if (plugin->uses.bounds) {
        PetscCall(VecPointwiseMult(plugin->out, plugin->out, plugin->linearisation.of_f));
        PetscCall(VecPointwiseMult(plugin->in, plugin->in, plugin->linearisation.of_x));
        PetscCall(VecAXPY(plugin->out, 1, plugin->in));
    }
    return vector_to_array(plugin->out, jv);
}

static int product(N_Vector u, N_Vector v, N_Vector jv, void *data)
{
    bool refused = false;
    PetscErrorCode error = multiply(data, N_VGetArrayPointer(u), N_VGetArrayPointer(v),
                                    N_VGetArrayPointer(jv), &refused);
    return callbacks_outcome(data, error, refused);
}

static PetscErrorCode rebuild(Plugin *plugin, const double *u, bool *refused)
{
    KSP ksp = plugin->snes->ksp;
    PC pc = NULL;
    PetscCall(callbacks_linearise_at(plugin, u, refused));
    if (*refused)
        return PETSC_SUCCESS;
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(vector_from_array(plugin->snes->vec_sol, u));
    PetscCall(KSPSetReusePreconditioner(ksp, PETSC_FALSE));
    PetscCall(PCSetUp(pc));
    PetscCall(PCSetUpOnBlocks(pc));
    PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
    *refused = pc->failedreason > 0;
    plugin->refusal = *refused ? SNES_DIVERGED_LINEAR_SOLVE : plugin->refusal;
    return PETSC_SUCCESS;
}

static int set_up(N_Vector u, N_Vector f, void *data)
{
    (void)f;
    bool refused = false;
    PetscErrorCode error = rebuild(data, N_VGetArrayPointer(u), &refused);
    return callbacks_outcome(data, error, refused);
}

static PetscErrorCode apply_pc(Plugin *plugin, const double *r, double *z)
{
    PC pc = NULL;
    PetscCall(KSPGetPC(plugin->snes->ksp, &pc));
    PetscCall(vector_from_array(plugin->in, r));
    PetscCall(PCApply(pc, plugin->in, plugin->out));
    return vector_to_array(plugin->out, z);
}

static int precondition(N_Vector u, N_Vector r, N_Vector z, void *data)
{
    (void)u;
    return callbacks_outcome(data, apply_pc(data, N_VGetArrayPointer(r), N_VGetArrayPointer(z)),
                             false);
}

PetscErrorCode callbacks_connect(Plugin *plugin)
{
    RekrySolver *solver = plugin->solver;
    bool pc = plugin->uses.preconditioner;
    PetscCall(workspace_check(plugin, rekry_solver_set_residual(solver, residual, plugin)));
    PetscCall(workspace_check(
        plugin, rekry_solver_set_jv(solver, plugin->uses.products ? product : NULL, plugin)));
    return workspace_check(plugin,
                           rekry_solver_set_preconditioner(solver, pc ? set_up : NULL,
                                                           pc ? precondition : NULL, plugin));
}
