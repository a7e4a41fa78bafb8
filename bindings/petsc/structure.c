/* What the program's matrix tells before any solve: its pattern and its null space. */
#include "bindings/petsc/plugin.h"

PetscErrorCode structure_give_pattern(Plugin *plugin)
{
    plugin->longest_row = 20;
    return PETSC_SUCCESS;
}

static PetscErrorCode give_basis(Plugin *plugin, MatNullSpace space)
{
    PetscBool constant = PETSC_FALSE;
    PetscInt count = 0;
    const Vec *vectors = NULL;
    if (space)
        PetscCall(MatNullSpaceGetVecs(space, &constant, &count, &vectors));
    int total = (int)count + (constant ? 1 : 0);
    N_Vector *basis = total > 0 ? N_VCloneVectorArray(total, plugin->u) : NULL;
    PetscCheck(basis || total == 0, PETSC_COMM_SELF, PETSC_ERR_MEM, "Rekry: out of memory");
    for (int j = 0; j < total; j++) {
        if (j < count)
            PetscCall(vector_to_array(vectors[j], N_VGetArrayPointer(basis[j])));
        else
            N_VConst(1, basis[j]);
    }
    RekryStatus status = rekry_solver_set_null_space(plugin->solver, total, basis);
    if (basis)
        N_VDestroyVectorArray(basis, total);
    return workspace_check(plugin, status);
}

PetscErrorCode structure_give_null_space(Plugin *plugin)
{
    MatNullSpace space = NULL;
    PetscObjectId id = 0;
    PetscCall(MatGetNullSpace(plugin->snes->jacobian, &space));
    if (!space)
        PetscCall(MatGetNullSpace(plugin->snes->jacobian_pre, &space));
    if (space)
        PetscCall(PetscObjectGetId((PetscObject)space, &id));
    if (id != plugin->null_space)
        PetscCall(give_basis(plugin, space));
    plugin->null_space = id;
    return PETSC_SUCCESS;
}
