/* What the program's matrix tells before any solve: its pattern and its null space. */
#include "bindings/petsc/plugin.h"

#include <petsc/private/dmimpl.h>

/* A matrix whose entries are in place and can be read by rows, or NULL. With -snes_mf the SNES has
 * none, but a DM can make one, unless it is a mere shell or knows nothing of how its parts couple.
 */
static PetscErrorCode find_matrix(const Plugin *plugin, Mat *matrix)
{
    SNES snes = plugin->snes;
    PetscBool implicit = PETSC_FALSE, blind = PETSC_FALSE, sparse = PETSC_FALSE,
              filled = PETSC_FALSE;
    PetscInt rows = 0;
    PetscCall(PetscObjectTypeCompareAny((PetscObject)snes->jacobian_pre, &implicit, MATMFFD,
                                        MATSHELL, ""));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)snes->dm, &blind, DMSHELL, DMCOMPOSITE, ""));
    if (implicit && !blind && snes->dm->ops->creatematrix) {
        PetscCall(DMCreateMatrix(snes->dm, matrix));
    } else {
        PetscCall(PetscObjectReference((PetscObject)snes->jacobian_pre));
        *matrix = snes->jacobian_pre;
    }
    PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)*matrix, &sparse, MATSEQAIJ, MATMPIAIJ,
                                            MATSEQBAIJ, MATMPIBAIJ, ""));
    PetscCall(MatAssembled(*matrix, &filled));
    PetscCall(MatGetLocalSize(*matrix, &rows, NULL));
    int unfit = !sparse || !filled || rows != plugin->rows;
    PetscCall(largest_of_ranks(comm_of(snes), &unfit));
    return unfit ? MatDestroy(matrix) : PETSC_SUCCESS;
}

/* Fills `row_start`, and `columns` unless that is NULL. Bounds and pseudo-time need the diagonal.
 */
static PetscErrorCode read_pattern(Mat matrix, int64_t *row_start, int64_t *columns)
{
    PetscInt first = 0, end = 0;
    int64_t count = row_start[0] = 0;
    PetscCall(MatGetOwnershipRange(matrix, &first, &end));
    for (PetscInt row = first; row < end; row++) {
        PetscInt length = 0, place = 0;
        const PetscInt *entries = NULL;
        PetscCall(MatGetRow(matrix, row, &length, &entries, NULL));
        while (place < length && entries[place] < row)
            place++;
        PetscInt added = place == length || entries[place] != row;
        for (PetscInt k = 0; columns && k < length + added; k++)
            columns[count + k] = k < place ? entries[k] : k == place ? row : entries[k - added];
        row_start[row - first + 1] = count += length + added;
        PetscCall(MatRestoreRow(matrix, row, &length, &entries, NULL));
    }
    return PETSC_SUCCESS;
}

/* Rekry gets the pattern only if it is to make the preconditioner. */
PetscErrorCode structure_give_pattern(Plugin *plugin)
{
    Mat matrix = NULL;
    int64_t *row_start = NULL, *columns = NULL;
    plugin->longest_row = 0;
    PetscCall(find_matrix(plugin, &matrix));
    plugin->has_pattern =
        matrix && !plugin->uses.preconditioner && !keys_is(&plugin->keys, "jacobian.probe", "off");
    if (matrix) {
        PetscCall(PetscMalloc1(plugin->rows + 1, &row_start));
        PetscCall(read_pattern(matrix, row_start, NULL));
        for (PetscInt i = 0; i < plugin->rows; i++)
            plugin->longest_row =
                PetscMax(plugin->longest_row, (int)(row_start[i + 1] - row_start[i]));
        PetscCall(largest_of_ranks(comm_of(plugin->snes), &plugin->longest_row));
    }
    if (plugin->has_pattern) {
        PetscCall(PetscMalloc1(row_start[plugin->rows] + 1, &columns));
        PetscCall(read_pattern(matrix, row_start, columns));
    }
    RekryStatus status =
        rekry_solver_set_jacobian(plugin->solver, columns ? row_start : NULL, columns, NULL, NULL);
    PetscCall(PetscFree(row_start));
    PetscCall(PetscFree(columns));
    PetscCall(MatDestroy(&matrix));
    return workspace_check(plugin, status);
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
