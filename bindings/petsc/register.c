/* The SNES type: its registration, its life and its view. */
#include "bindings/petsc/plugin.h"

#include <rekry/petsc.h>
#include <string.h>

static PetscErrorCode view_uses(const Plugin *plugin, PetscViewer viewer)
{
    const Uses *uses = &plugin->uses;
    PetscCall(PetscViewerASCIIPrintf(viewer, "products with the Jacobian: %s\n",
                                     uses->products ? "the program's matrix" : "differences"));
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "preconditioner: %s\n",
        uses->preconditioner  ? "the PC below, under Rekry's Krylov method"
        : plugin->has_pattern ? "Rekry's own, from the program's pattern; the PC below is unused"
                              : "Rekry's own, by probing; the PC below is unused"));
    if (uses->bounds)
        PetscCall(PetscViewerASCIIPrintf(viewer, "bounds: as a complementarity problem\n"));
    return PETSC_SUCCESS;
}

static PetscErrorCode view_statistics(const Plugin *plugin, PetscViewer viewer)
{
    PetscCall(
        PetscViewerASCIIPrintf(viewer, "last solve: %s\n", rekry_solver_message(plugin->solver)));
    const RekryStat *stat = NULL;
    for (int i = 0; (stat = rekry_stat_at(i)); i++) {
        double value = 0;
        if (rekry_solver_stat(plugin->solver, stat->name, &value) == REKRY_OK && value != 0)
            PetscCall(PetscViewerASCIIPrintf(viewer, "  %s=%.9g\n", stat->name, value));
    }
    return PETSC_SUCCESS;
}

/* Lists the keys that differ from their defaults, whether the user or the SNES set them. */
static PetscErrorCode view_keys(const Plugin *plugin, PetscViewer viewer)
{
    Options initial;
    keys_init(&initial);
    for (int i = 0; i < initial.count; i++) {
        const char *key = initial.rows[i]->key;
        char usual[64], value[64];
        if (!plugin->connected ||
            rekry_solver_get(plugin->solver, key, value, sizeof value) != REKRY_OK)
            keys_value(&plugin->keys, key, value, sizeof value);
        if (option_given(&plugin->keys, initial.rows[i]) ||
            strcmp(value, keys_value(&initial, key, usual, sizeof usual)) != 0)
            PetscCall(PetscViewerASCIIPrintf(viewer, "%s: %s\n", key, value));
    }
    return PETSC_SUCCESS;
}

static PetscErrorCode view(SNES snes, PetscViewer viewer)
{
    const Plugin *plugin = snes->data;
    PetscBool text = PETSC_FALSE;
    PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &text));
    if (!text)
        return PETSC_SUCCESS;
    PetscCall(PetscViewerASCIIPrintf(viewer, "Rekry %s\n", rekry_version()));
    PetscCall(view_keys(plugin, viewer));
    if (!plugin->connected)
        return PETSC_SUCCESS;
    PetscCall(view_uses(plugin, viewer));
    return view_statistics(plugin, viewer);
}

static PetscErrorCode reset(SNES snes)
{
    PetscCall(VecDestroy(&snes->xl));
    PetscCall(VecDestroy(&snes->xu));
    return workspace_free(snes->data);
}

/* SNESSetType leaves the old type's reset in place for a new type that has none. */
static PetscErrorCode destroy(SNES snes)
{
    PetscCall(workspace_free(snes->data));
    snes->ops->reset = NULL;
    return PetscFree(snes->data);
}

static PetscErrorCode create(SNES snes)
{
    Plugin *plugin = NULL;
    PetscCall(PetscNew(&plugin));
    plugin->snes = snes;
    plugin->comm = MPI_COMM_NULL;
    keys_init(&plugin->keys);
    snes->data = plugin;
    snes->ops->setfromoptions = keys_from_database;
    snes->ops->setup = SNESSetUpMatrices;
    snes->ops->solve = plugin_solve;
    snes->ops->view = view;
    snes->ops->reset = reset;
    snes->ops->destroy = destroy;
    snes->usesksp = snes->alwayscomputesfinalresidual = PETSC_TRUE;
    snes->usesnpc = PETSC_FALSE;
    return PETSC_SUCCESS;
}

int rekry_petsc_register(void)
{
    PetscBool ready = PETSC_FALSE;
    PetscCall(PetscInitialized(&ready));
    return ready ? (int)SNESRegister("rekry", create) : (int)PETSC_ERR_ORDER;
}

/* -dll_append calls the function of this name, in the middle of PetscInitialize. */
REKRY_API PetscErrorCode PetscDLLibraryRegister_rekrypetsc(void);
PetscErrorCode PetscDLLibraryRegister_rekrypetsc(void)
{
    return SNESRegister("rekry", create);
}
