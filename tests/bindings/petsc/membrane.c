#include "tests/bindings/petsc/membrane.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void membrane_options(const char *options)
{
    CALL(PetscOptionsClear(NULL));
    CALL(PetscOptionsInsertString(NULL, "-snes_type rekry"));
    CALL(PetscOptionsInsertString(NULL, options));
}

static void fill_point(Membrane *membrane, const DMDALocalInfo *grid, PetscInt i, PetscInt j)
{
    MatStencil centre = {.j = j, .i = i};
    MatStencil sides[] = {
        {.j = j, .i = i - 1}, {.j = j, .i = i + 1}, {.j = j - 1, .i = i}, {.j = j + 1, .i = i}};
    for (int k = 0; k < COUNT_OF(sides); k++)
        if (sides[k].i >= 0 && sides[k].i < grid->mx && sides[k].j >= 0 && sides[k].j < grid->my)
            CALL(MatSetValuesStencil(membrane->laplacian, 1, &centre, 2,
                                     (MatStencil[]){centre, sides[k]}, (PetscScalar[]){1, -1},
                                     ADD_VALUES));
}

static PetscErrorCode apply(const Membrane *membrane, Vec u, Vec f)
{
    PetscCall(VecPointwiseMult(f, u, u));
    PetscCall(VecPointwiseMult(f, f, u));
    PetscCall(VecScale(f, membrane->cubic));
    return MatMultAdd(membrane->laplacian, u, f, f);
}

void membrane_create(Membrane *membrane, int size)
{
    DMDALocalInfo grid;
    PetscScalar **root = NULL;
    CALL(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, size,
                      size, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &membrane->dm));
    CALL(DMSetUp(membrane->dm));
    CALL(DMCreateMatrix(membrane->dm, &membrane->laplacian));
    CALL(DMCreateMatrix(membrane->dm, &membrane->matrix));
    Vec *vectors[] = {&membrane->root, &membrane->source, &membrane->u, &membrane->last_point};
    for (int k = 0; k < COUNT_OF(vectors); k++)
        CALL(DMCreateGlobalVector(membrane->dm, vectors[k]));
    CALL(DMDAGetLocalInfo(membrane->dm, &grid));
    CALL(DMDAVecGetArray(membrane->dm, membrane->root, &root));
    for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++) {
        for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) {
            root[j][i] = 1 + 0.5 * sin(5.0 * i / size) * cos(3.0 * j / size);
            fill_point(membrane, &grid, i, j);
        }
    }
    CALL(DMDAVecRestoreArray(membrane->dm, membrane->root, &root));
    CALL(MatAssemblyBegin(membrane->laplacian, MAT_FINAL_ASSEMBLY));
    CALL(MatAssemblyEnd(membrane->laplacian, MAT_FINAL_ASSEMBLY));
    CALL(apply(membrane, membrane->root, membrane->source));
    CALL(VecSet(membrane->u, 0.4));
}

void membrane_destroy(Membrane *membrane)
{
    Vec *vectors[] = {&membrane->root, &membrane->source, &membrane->u, &membrane->last_point};
    for (int k = 0; k < COUNT_OF(vectors); k++)
        CALL(VecDestroy(vectors[k]));
    CALL(SNESDestroy(&membrane->snes));
    CALL(MatDestroy(&membrane->laplacian));
    CALL(MatDestroy(&membrane->matrix));
    CALL(DMDestroy(&membrane->dm));
}

static bool is_last_rank(void)
{
    int rank = 0, ranks = 0;
    MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
    MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
    return rank == ranks - 1;
}

PetscErrorCode membrane_residual(SNES snes, Vec u, Vec f, void *data)
{
    Membrane *membrane = data;
    DM dm = NULL;
    PetscReal highest = 0;
    PetscCall(VecGetDM(u, &dm));
    PetscCheck(dm == membrane->dm, PETSC_COMM_SELF, PETSC_ERR_PLIB, "u has lost its DM");
    PetscCheck(++membrane->calls != membrane->failing_call, PETSC_COMM_SELF, PETSC_ERR_USER,
               "the residual fails");
    PetscCall(VecCopy(u, membrane->last_point));
    PetscCall(apply(membrane, u, f));
    PetscCall(VecMax(u, NULL, &highest));
    bool outside = membrane->ceiling > 0 && highest > membrane->ceiling;
    membrane->refusals += outside;
    if (outside && is_last_rank())
        PetscCall(SNESSetFunctionDomainError(snes));
    return VecAXPY(f, membrane->homogeneous ? 0 : -1, membrane->source);
}

static PetscErrorCode local_residual(DMDALocalInfo *grid, void *values, void *results, void *data)
{
    Membrane *membrane = data;
    PetscScalar **u = values, **f = results, **source = NULL;
    membrane->calls++;
    PetscCall(DMDAVecGetArrayRead(grid->da, membrane->source, &source));
    for (PetscInt j = grid->ys; j < grid->ys + grid->ym; j++) {
        for (PetscInt i = grid->xs; i < grid->xs + grid->xm; i++)
            f[j][i] = 4 * u[j][i] - u[j][PetscMax(i - 1, 0)] - u[j][PetscMin(i + 1, grid->mx - 1)] -
                      u[PetscMax(j - 1, 0)][i] - u[PetscMin(j + 1, grid->my - 1)][i] +
                      membrane->cubic * pow(u[j][i], 3) - source[j][i];
    }
    return DMDAVecRestoreArrayRead(grid->da, membrane->source, &source);
}

PetscErrorCode membrane_jacobian(SNES snes, Vec u, Mat operator, Mat matrix, void *data)
{
    (void)snes;
    Membrane *membrane = data;
    Vec diagonal = NULL;
    PetscCheck(distance_between(u, membrane->last_point) == 0, PETSC_COMM_SELF, PETSC_ERR_PLIB,
               "the Jacobian is wanted where the residual was not last evaluated");
    membrane->assemblies++;
    PetscCall(VecDuplicate(u, &diagonal));
    PetscCall(VecPointwiseMult(diagonal, u, u));
    PetscCall(VecScale(diagonal, 3 * membrane->cubic));
    PetscCall(MatCopy(membrane->laplacian, matrix, SAME_NONZERO_PATTERN));
    PetscCall(MatDiagonalSet(matrix, diagonal, ADD_VALUES));
    PetscCall(MatAssemblyBegin(operator, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(operator, MAT_FINAL_ASSEMBLY));
    return VecDestroy(&diagonal);
}

void membrane_pose(Membrane *membrane, Offer offer)
{
    if (!membrane->snes)
        CALL(SNESCreate(PETSC_COMM_WORLD, &membrane->snes));
    SNES snes = membrane->snes;
    if (offer != BARE)
        CALL(SNESSetDM(snes, membrane->dm));
    if (offer == LOCAL_FORM)
        CALL(DMDASNESSetFunctionLocal(membrane->dm, INSERT_VALUES, local_residual, membrane));
    else
        CALL(SNESSetFunction(snes, NULL, membrane_residual, membrane));
    if (offer == MATRIX)
        CALL(
            SNESSetJacobian(snes, membrane->matrix, membrane->matrix, membrane_jacobian, membrane));
    CALL(SNESSetFromOptions(snes));
}

SNESConvergedReason membrane_solve(Membrane *membrane)
{
    SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
    CALL(SNESSolve(membrane->snes, membrane->homogeneous ? membrane->source : NULL, membrane->u));
    CALL(SNESGetConvergedReason(membrane->snes, &reason));
    return reason;
}

double distance_between(Vec a, Vec b)
{
    Vec difference = NULL;
    PetscReal norm = 0;
    CALL(VecDuplicate(a, &difference));
    CALL(VecCopy(a, difference));
    CALL(VecAXPY(difference, -1, b));
    CALL(VecNorm(difference, NORM_INFINITY, &norm));
    CALL(VecDestroy(&difference));
    return norm;
}

/* What -snes_view prints after `text`, or NULL if it does not print that. */
static const char *view_after(SNES snes, const char *text)
{
    static char view[16384];
    PetscViewer viewer = NULL;
    FILE *file = fmemopen(memset(view, 0, sizeof view), sizeof view - 1, "w");
    CALL(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, file, &viewer));
    CALL(SNESView(snes, viewer));
    CALL(PetscViewerDestroy(&viewer));
    CALL(fclose(file));
    MPI_Bcast(view, sizeof view, MPI_CHAR, 0, PETSC_COMM_WORLD);
    const char *found = strstr(view, text);
    return found ? found + strlen(text) : NULL;
}

bool view_contains(SNES snes, const char *text)
{
    return view_after(snes, text) != NULL;
}

double rekry_statistic(SNES snes, const char *name)
{
    char text[64];
    CALL(PetscSNPrintf(text, sizeof text, " %s=", name));
    const char *value = view_after(snes, text);
    return value ? strtod(value, NULL) : 0;
}

int main(int argc, char **argv)
{
    int rank = 0;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
    if (rank > 0 && !freopen("/dev/null", "w", stdout))
        return 2;
    int failures = run_answer_tests() + run_behaviour_tests() + run_stepping_tests();
    PetscCall(PetscOptionsClear(NULL));
    PetscCall(PetscFinalize());
    return failures > 0;
}
