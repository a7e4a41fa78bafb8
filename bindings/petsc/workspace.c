/* The solver and the vectors of one size of problem.
 *
 * Entries are copied between Rekry's vectors and PETSc's. Lending the array would not do for a
 * ghosted or a nested Vec, and PETSc would not see that it had changed. */
#include "bindings/petsc/plugin.h"

#include "core/sundials_compat.h"

#include <nvector/nvector_parallel.h>
#include <nvector/nvector_serial.h>

PetscErrorCode vector_from_array(Vec vector, const double *array)
{
    PetscInt rows = 0;
    PetscScalar *entries = NULL;
    PetscCall(VecGetLocalSize(vector, &rows));
    PetscCall(VecGetArray(vector, &entries));
    PetscCall(PetscArraycpy(entries, array, rows));
    return VecRestoreArray(vector, &entries);
}

PetscErrorCode vector_to_array(Vec vector, double *array)
{
    PetscInt rows = 0;
    const PetscScalar *entries = NULL;
    PetscCall(VecGetLocalSize(vector, &rows));
    PetscCall(VecGetArrayRead(vector, &entries));
    PetscCall(PetscArraycpy(array, entries, rows));
    return VecRestoreArrayRead(vector, &entries);
}

PetscErrorCode vector_equals_array(Vec vector, const double *array, bool *equal)
{
    PetscInt rows = 0;
    const PetscScalar *entries = NULL;
    int differs = 0;
    PetscCall(VecGetLocalSize(vector, &rows));
    PetscCall(VecGetArrayRead(vector, &entries));
    for (PetscInt i = 0; i < rows && !differs; i++)
        differs = entries[i] != array[i];
    PetscCall(VecRestoreArrayRead(vector, &entries));
    PetscCall(largest_of_ranks(PetscObjectComm((PetscObject)vector), &differs));
    *equal = !differs;
    return PETSC_SUCCESS;
}

PetscErrorCode workspace_check(const Plugin *plugin, RekryStatus status)
{
    PetscCheck(status >= 0, comm_of(plugin->snes),
               status == REKRY_NO_MEMORY ? PETSC_ERR_MEM : PETSC_ERR_LIB, "Rekry: %s",
               plugin->solver ? rekry_solver_message(plugin->solver) : rekry_status_name(status));
    return PETSC_SUCCESS;
}

PetscErrorCode workspace_free(Plugin *plugin)
{
    Linearisation *linearisation = &plugin->linearisation;
    Vec *vectors[] = {&plugin->in,           &plugin->out,        &plugin->evaluation.x,
                      &plugin->evaluation.f, &linearisation->x,   &linearisation->of_x,
                      &linearisation->of_f,  &plugin->shown.last, &plugin->shown.anchor};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        PetscCall(VecDestroy(vectors[i]));
    rekry_solver_destroy(plugin->solver);
    if (plugin->u)
        N_VDestroy(plugin->u);
    if (plugin->sundials)
        SUNContext_Free(&plugin->sundials);
    if (plugin->comm != MPI_COMM_NULL)
        PetscCall(PetscCommRestoreComm(comm_of(plugin->snes), &plugin->comm));
    *plugin = (Plugin){plugin->snes, plugin->keys, plugin->logs, .comm = MPI_COMM_NULL};
    return PETSC_SUCCESS;
}

static PetscErrorCode create_solver(Plugin *plugin)
{
    SNES snes = plugin->snes;
    PetscInt size = 0;
    PetscCall(VecGetSize(snes->vec_sol, &size));
    PetscCheck((sunindextype)size == size, comm_of(snes), PETSC_ERR_SUP,
               "Rekry: SUNDIALS was built with indices too short for this problem");
    PetscCall(VecGetLocalSize(snes->vec_sol, &plugin->rows));
    PetscCallMPI(MPI_Comm_size(comm_of(snes), &plugin->ranks));
    PetscCall(PetscCommGetComm(comm_of(snes), &plugin->comm));
    if (SUNContext_Create(COMPAT_NO_COMMUNICATOR, &plugin->sundials) == 0)
        plugin->u = plugin->ranks == 1
                        ? N_VNew_Serial(size, plugin->sundials)
                        : N_VNew_Parallel(plugin->comm, plugin->rows, size, plugin->sundials);
    PetscCheck(plugin->u, PETSC_COMM_SELF, PETSC_ERR_MEM, "Rekry: out of memory");
    PetscCall(workspace_check(plugin, rekry_solver_create(plugin->u, &plugin->solver)));
    return PETSC_SUCCESS;
}

PetscErrorCode workspace_prepare(Plugin *plugin)
{
    SNES snes = plugin->snes;
    PetscInt rows = 0;
    PetscCall(VecGetLocalSize(snes->vec_sol, &rows));
    int renew = !plugin->solver || plugin->abandoned || rows != plugin->rows;
    PetscCall(largest_of_ranks(comm_of(snes), &renew));
    if (!renew)
        return PETSC_SUCCESS;
    PetscCall(workspace_free(plugin));
    Vec *like_x[] = {&plugin->in,         &plugin->out,          &plugin->evaluation.x,
                     &plugin->shown.last, &plugin->shown.anchor, &plugin->linearisation.x};
    for (size_t i = 0; i < sizeof like_x / sizeof *like_x; i++)
        PetscCall(VecDuplicate(snes->vec_sol, like_x[i]));
    PetscCall(VecDuplicate(snes->vec_func, &plugin->evaluation.f));
    return create_solver(plugin);
}
