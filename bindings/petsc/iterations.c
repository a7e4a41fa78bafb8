/* Rekry's iterates as the iterations of a SNES: its monitors, its test and its reasons.
 *
 * Limits and tests were chosen with Newton's method in mind. So a prediction or an accelerated
 * step, which costs one call, is no iteration unless it meets a tolerance. */
#include "bindings/petsc/plugin.h"

#include <petsc/private/kspimpl.h>
#include <string.h>

/* A damped or inexact step can be short far from a root. The step that the test is told of is
 * therefore a whole stretch of steps, over which ‖F‖ fell by this factor. */
static const double stretch_gain = 100;

static bool has_default_test(SNES snes)
{
    return snes->ops->converged == SNESConvergedDefault;
}

static bool is_kind(const RekryEvent *event, const char *kind)
{
    return strcmp(event->text, kind) == 0;
}

/* Programs compare the SNES's count with the KSP's. */
static PetscInt count_linear_iterations(Plugin *plugin)
{
    double total = 0;
    (void)rekry_solver_stat(plugin->solver, "linear_iterations", &total);
    PetscInt added = (PetscInt)(total - plugin->shown.linear_iterations);
    plugin->shown.linear_iterations = total;
    plugin->snes->linear_its += added;
    plugin->snes->ksp->totalits += added;
    return added;
}

static PetscErrorCode begin_stretch(Shown *shown, Vec x, PetscReal norm)
{
    shown->anchor_norm = norm;
    return VecCopy(x, shown->anchor);
}

/* Takes the length of the stretch if this iterate ends it, and else leaves it infinite. */
static PetscErrorCode measure_stretch(Plugin *plugin, const RekryEvent *event, bool *is_short)
{
    Shown *shown = &plugin->shown;
    PetscReal size = 0;
    bool restarts = is_kind(event, "guess");
    shown->stretch = PETSC_MAX_REAL;
    if (!restarts && event->norm > shown->anchor_norm / stretch_gain)
        return PETSC_SUCCESS;
    PetscCall(vector_from_array(plugin->in, inside_iterate(plugin->solver)));
    if (!restarts) {
        PetscCall(VecAXPY(shown->anchor, -1, plugin->in));
        PetscCall(VecNorm(shown->anchor, NORM_2, &shown->stretch));
        PetscCall(VecNorm(plugin->in, NORM_2, &size));
        *is_short = shown->stretch < plugin->snes->stol * size;
    }
    return begin_stretch(shown, plugin->in, event->norm);
}

/* Rekry has the last word on the default relative tolerance, since it checks each equation. */
static PetscErrorCode ask_test(Plugin *plugin)
{
    SNES snes = plugin->snes;
    PetscReal step = plugin->shown.stretch;
    if (snes->reason) /* a monitor has set it */
        return PETSC_SUCCESS;
    PetscCall(snes->ops->converged(snes, snes->iter, snes->iter ? snes->xnorm : 0, step, snes->norm,
                                   &snes->reason, snes->cnvP));
    plugin->shown.awaits_check = has_default_test(snes) &&
                                 snes->reason == SNES_CONVERGED_FNORM_RELATIVE &&
                                 !(step < snes->stol * snes->xnorm);
    if (plugin->shown.awaits_check)
        snes->reason = SNES_CONVERGED_ITERATING;
    else if (!snes->reason && snes->iter >= snes->max_its)
        snes->reason = SNES_DIVERGED_MAX_IT;
    else if (!snes->reason && snes->ops->update)
        PetscCall(snes->ops->update(snes, snes->iter));
    return PETSC_SUCCESS;
}

/* The iterate and its residual are in the SNES's vectors. */
static PetscErrorCode show(Plugin *plugin, PetscReal norm)
{
    SNES snes = plugin->snes;
    snes->norm = norm;
    PetscCall(VecNorm(snes->vec_sol, NORM_2, &snes->xnorm));
    PetscCall(VecCopy(snes->vec_sol, plugin->shown.last));
    snes->ksp->its = count_linear_iterations(plugin);
    PetscCall(SNESLogConvergenceHistory(snes, norm, snes->ksp->its));
    PetscCall(SNESMonitor(snes, snes->iter, norm));
    return ask_test(plugin);
}

PetscErrorCode iterations_begin(Plugin *plugin)
{
    SNES snes = plugin->snes;
    PetscReal norm = 0;
    snes->ynorm = plugin->shown.stretch = 0;
    PetscCall(callbacks_copy_residual(plugin, snes->vec_func));
    PetscCall(VecCopy(plugin->evaluation.x, snes->vec_sol));
    PetscCall(VecNorm(snes->vec_func, NORM_2, &norm));
    PetscCall(begin_stretch(&plugin->shown, snes->vec_sol, norm));
    if (!PetscIsInfOrNanReal(norm))
        return show(plugin, norm);
    int refused = plugin->evaluation.refused;
    PetscCall(largest_of_ranks(comm_of(snes), &refused));
    snes->reason = refused ? SNES_DIVERGED_FUNCTION_DOMAIN : SNES_DIVERGED_FUNCTION_NANORINF;
    return PETSC_SUCCESS;
}

/* Under the default globalisation, a rise of ‖F‖ is a trial that is taken back if it leads nowhere,
 * and no divergence. */
static bool is_iteration(const Plugin *plugin, const RekryEvent *event)
{
    SNES snes = plugin->snes;

    if (is_kind(event, "guess"))
        return false;
    if (is_kind(event, "prediction") || is_kind(event, "accelerated"))
        return event->norm <= event->tolerance;
    return !(snes->divtol > 0 && snes->rnorm0 > 0 && event->norm > snes->divtol * snes->rnorm0 &&
             keys_is(&plugin->keys, "newton.globalisation", "auto"));
}

static PetscErrorCode take_iterate(Plugin *plugin, PetscReal norm)
{
    SNES snes = plugin->snes;
    if (snes->iter >= snes->max_its) { /* the check has asked for more */
        snes->reason = SNES_DIVERGED_MAX_IT;
        return PETSC_SUCCESS;
    }
    snes->iter++;
    PetscCall(vector_from_array(snes->vec_sol, inside_iterate(plugin->solver)));
    PetscScalar *f = NULL;
    PetscCall(VecGetArray(snes->vec_func, &f));
    inside_copy_residual(plugin->solver, f);
    PetscCall(VecRestoreArray(snes->vec_func, &f));
    /* PETSc's update is subtracted. */
    PetscCall(VecWAXPY(snes->vec_sol_update, -1, snes->vec_sol, plugin->shown.last));
    PetscCall(VecNorm(snes->vec_sol_update, NORM_2, &snes->ynorm));
    return show(plugin, norm);
}

static PetscErrorCode log_event(const Plugin *plugin, const RekryEvent *event)
{
    SNES snes = plugin->snes;
    int indent = 2 * (int)((PetscObject)snes)->tablevel + 4;
    if (event->kind == REKRY_EVENT_DECISION)
        return PetscPrintf(comm_of(snes), "%*sRekry: %s\n", indent, "", event->text);
    double calls = 0;
    (void)rekry_solver_stat(plugin->solver, "last.residuals", &calls);
    return PetscPrintf(comm_of(snes), "%*sRekry: norm %.6e after %.0f calls (%s)\n", indent, "",
                       event->norm, calls, event->text);
}

/* Where the test and Rekry's tolerance disagree, the tolerance is moved. */
static PetscErrorCode observe(Plugin *plugin, const RekryEvent *event)
{
    SNES snes = plugin->snes;
    if (plugin->logs)
        PetscCall(log_event(plugin, event));
    if (event->kind != REKRY_EVENT_NONLINEAR)
        return PETSC_SUCCESS;
    snes->reason = SNES_CONVERGED_ITERATING;
    plugin->shown.awaits_check = false;
    bool is_short = false;
    PetscCall(measure_stretch(plugin, event, &is_short));
    if (is_short || is_iteration(plugin, event))
        PetscCall(take_iterate(plugin, event->norm));
    if (snes->reason > 0)
        inside_retarget(plugin->solver, event->norm);
    else if (event->norm <= event->tolerance && !plugin->shown.awaits_check)
        inside_retarget(plugin->solver, event->norm / stretch_gain);
    return PETSC_SUCCESS;
}

int iterations_monitor(const RekryEvent *event, void *data)
{
    return event->kind == REKRY_EVENT_LINEAR ? 0
                                             : callbacks_outcome(data, observe(data, event), false);
}

static SNESConvergedReason reason_for(const Plugin *plugin, RekryStatus status, int refusal)
{
    SNES snes = plugin->snes;
    if (status == REKRY_OK && plugin->shown.awaits_check)
        return SNES_CONVERGED_FNORM_RELATIVE;
    if (status == REKRY_OK || (snes->stol > 0 && inside_reached_rounding(plugin->solver)))
        return snes->ops->converged == SNESConvergedSkip ? SNES_CONVERGED_ITS
                                                         : SNES_CONVERGED_SNORM_RELATIVE;
    switch (status) {
    case REKRY_MAX_ITERATIONS:
        return SNES_DIVERGED_MAX_IT;
    case REKRY_BREAKDOWN:
        return SNES_DIVERGED_LINEAR_SOLVE;
    case REKRY_DIVERGED:
        return SNES_DIVERGED_DTOL;
    case REKRY_NOT_FINITE:
        return SNES_DIVERGED_FUNCTION_NANORINF;
    case REKRY_REFUSED:
        return refusal ? refusal : SNES_DIVERGED_FUNCTION_DOMAIN;
    default:
        return SNES_DIVERGED_LINE_SEARCH;
    }
}

/* The solution is the iterate that the test passed, or else Rekry's best. */
PetscErrorCode iterations_conclude(Plugin *plugin, RekryStatus status)
{
    SNES snes = plugin->snes;
    double *u = N_VGetArrayPointer(plugin->u);
    (void)count_linear_iterations(plugin);
    if (snes->reason > 0) {
        PetscCall(vector_to_array(plugin->shown.last, u));
    } else if (!snes->reason) {
        PetscCall(workspace_check(plugin, status));
        int refusal = -(int)plugin->refusal;
        PetscCall(largest_of_ranks(comm_of(snes), &refusal));
        snes->reason = reason_for(plugin, status, -refusal);
    }
    PetscCall(callbacks_evaluate_at(plugin, u));
    PetscCall(vector_from_array(snes->vec_sol, u));
    PetscCall(callbacks_copy_residual(plugin, snes->vec_func));
    return VecNorm(snes->vec_func, NORM_2, &snes->norm);
}
