/* PETSc's SNES with coloured differences, handed the pattern and the seven colours of a DMDA. The
 * settings are PETSc's own options. */
#include "bench/parallel/cube.h"

#include <petscdmda.h>
#include <petscsnes.h>

typedef struct {
    DM grid;
    SNES snes;
    Vec u;
} Petsc;

static const char common_settings[] =
    "-snes_rtol 0 -snes_stol 0 -snes_max_it 1000 -snes_max_funcs 1000000 -mat_fd_type ds "
    "-snes_lag_jacobian 10 -snes_lag_jacobian_persists -ksp_type bcgs -ksp_pc_side right";

static PetscErrorCode residual(SNES snes, Vec u, Vec f, void *cube)
{
    const double *in = NULL;
    double *out = NULL;
    (void)snes;
    PetscCall(VecGetArrayRead(u, &in));
    PetscCall(VecGetArrayWrite(f, &out));
    cube_residual(cube, in, out);
    PetscCall(VecRestoreArrayWrite(f, &out));
    return VecRestoreArrayRead(u, &in);
}

/* No two points of a seven-point stencil have the same i + 2j + 3k modulo 7. A DMDA's own colouring
 * would take 27 calls. */
static PetscErrorCode colour(Petsc *petsc, Cube *cube)
{
    ISColoringValue *colours = NULL;
    ISColoring colouring = NULL;
    MatFDColoring differences = NULL;
    Mat jacobian = NULL;
    PetscCall(PetscMalloc1(cube->rows, &colours));
    for (int at = 0, m = cube->m; at < cube->rows; at++)
        colours[at] = (at % m + 2 * (at / m % m) + 3 * (cube->first + at / m / m)) % 7;
    PetscCall(
        ISColoringCreate(PETSC_COMM_WORLD, 7, cube->rows, colours, PETSC_OWN_POINTER, &colouring));
    PetscCall(DMCreateMatrix(petsc->grid, &jacobian));
    PetscCall(MatFDColoringCreate(jacobian, colouring, &differences));
    PetscCall(MatFDColoringSetFunction(differences,
                                       (PetscErrorCode(*)(void))(void (*)(void))residual, cube));
    PetscCall(MatFDColoringSetFromOptions(differences));
    PetscCall(MatFDColoringSetUp(jacobian, colouring, differences));
    PetscCall(
        PetscObjectCompose((PetscObject)jacobian, "SNESMatFDColoring", (PetscObject)differences));
    PetscCall(
        SNESSetJacobian(petsc->snes, jacobian, jacobian, SNESComputeJacobianDefaultColor, NULL));
    PetscCall(MatFDColoringDestroy(&differences));
    PetscCall(ISColoringDestroy(&colouring));
    return MatDestroy(&jacobian);
}

static PetscErrorCode set_up(Petsc *petsc, Cube *cube, char **settings)
{
    int ranks = 1, m = cube->m;
    MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
    PetscInt *planes = NULL;
    PetscCall(PetscMalloc1(ranks, &planes));
    for (int p = 0; p < ranks; p++)
        planes[p] = m * (p + 1) / ranks - m * p / ranks;
    PetscCall(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE,
                           DMDA_STENCIL_STAR, m, m, m, 1, 1, ranks, 1, 1, NULL, NULL, planes,
                           &petsc->grid));
    PetscCall(PetscFree(planes));
    PetscCall(DMSetUp(petsc->grid));
    PetscCall(DMCreateGlobalVector(petsc->grid, &petsc->u));
    PetscCall(PetscOptionsInsertString(NULL, common_settings));
    for (; settings[0] && settings[1]; settings += 2)
        PetscCall(PetscOptionsSetValue(NULL, settings[0], settings[1]));
    PetscCall(SNESCreate(PETSC_COMM_WORLD, &petsc->snes));
    PetscCall(SNESSetFunction(petsc->snes, NULL, residual, cube));
    PetscCall(colour(petsc, cube));
    return SNESSetFromOptions(petsc->snes);
}

static void destroy(void *data)
{
    Petsc *petsc = data;
    SNESDestroy(&petsc->snes);
    VecDestroy(&petsc->u);
    DMDestroy(&petsc->grid);
    free(petsc);
    PetscFinalize();
}

static void *create(Cube *cube, char **settings)
{
    Petsc *petsc = PetscInitializeNoArguments() == 0 ? calloc(1, sizeof *petsc) : NULL;
    if (!petsc || set_up(petsc, cube, settings) == 0)
        return petsc;
    destroy(petsc);
    return NULL;
}

static void solve(void *data, double *u, double tolerance)
{
    Petsc *petsc = data;
    KSP ksp = NULL;
    SNESGetKSP(petsc->snes, &ksp);
    SNESSetTolerances(petsc->snes, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT,
                      PETSC_DEFAULT);
    KSPSetTolerances(ksp, PETSC_DEFAULT, 0.7 * tolerance, PETSC_DEFAULT, PETSC_DEFAULT);
    VecPlaceArray(petsc->u, u);
    SNESSolve(petsc->snes, NULL, petsc->u);
    VecResetArray(petsc->u);
}

const Marcher petsc_marcher = {"petsc", create, solve, destroy};
