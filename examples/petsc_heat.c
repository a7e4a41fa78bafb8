/* An ordinary PETSc program, which knows nothing of Rekry and has no Jacobian: the nonlinear heat
 * equation u_t = ∇·((1 + u²)∇u) + s on the unit square, with insulated edges and a circling source.
 *
 *     mpicc petsc_heat.c $(pkg-config --cflags --libs petsc) -lm -o petsc_heat
 *     mpirun -n 2 ./petsc_heat -dll_append /usr/local/lib/librekrypetsc.so -snes_type rekry
 */
#include <petscdmda.h>
#include <petscts.h>

typedef struct {
    int calls;
} Heat;

static PetscScalar flux(PetscScalar from, PetscScalar to)
{
    return (1 + (from * from + to * to) / 2) * (from - to);
}

static PetscReal source(PetscReal t, PetscReal x, PetscReal y)
{
    PetscReal dx = x - 0.5 - 0.25 * PetscCosReal(6 * t), dy = y - 0.5 - 0.25 * PetscSinReal(6 * t);
    return 100 * PetscExpReal(-100 * (dx * dx + dy * dy));
}

static PetscErrorCode residual(DMDALocalInfo *grid, PetscReal t, void *values, void *rates,
                               void *results, void *data)
{
    PetscScalar **u = values, **rate = rates, **f = results;
    PetscReal hx = 1.0 / grid->mx, hy = 1.0 / grid->my;
    ((Heat *)data)->calls++;
    for (PetscInt j = grid->ys; j < grid->ys + grid->ym; j++) {
        PetscInt south = PetscMax(j - 1, 0), north = PetscMin(j + 1, grid->my - 1);
        for (PetscInt i = grid->xs; i < grid->xs + grid->xm; i++) {
            PetscInt west = PetscMax(i - 1, 0), east = PetscMin(i + 1, grid->mx - 1);
            f[j][i] = rate[j][i] - source(t, (i + 0.5) * hx, (j + 0.5) * hy) +
                      (flux(u[j][i], u[j][west]) + flux(u[j][i], u[j][east])) / (hx * hx) +
                      (flux(u[j][i], u[south][i]) + flux(u[j][i], u[north][i])) / (hy * hy);
        }
    }
    return 0;
}

int main(int argc, char **argv)
{
    Heat heat = {0};
    DM dm = NULL;
    TS ts = NULL;
    Vec u = NULL;
    PetscReal hottest = 0;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR,
                           48, 48, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &dm));
    PetscCall(DMSetFromOptions(dm));
    PetscCall(DMSetUp(dm));
    PetscCall(DMDATSSetIFunctionLocal(dm, INSERT_VALUES, residual, &heat));
    PetscCall(DMCreateGlobalVector(dm, &u));
    PetscCall(VecSet(u, 1));

    PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
    PetscCall(TSSetDM(ts, dm));
    PetscCall(TSSetType(ts, TSBEULER));
    PetscCall(TSSetTimeStep(ts, 0.01));
    PetscCall(TSSetMaxSteps(ts, 30));
    PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
    PetscCall(TSSetFromOptions(ts));
    PetscCall(TSSolve(ts, u));

    PetscCall(VecMax(u, NULL, &hottest));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "hottest %.6f, after %d residual calls\n",
                          (double)hottest, heat.calls));
    PetscCall(TSDestroy(&ts));
    PetscCall(VecDestroy(&u));
    PetscCall(DMDestroy(&dm));
    PetscCall(PetscFinalize());
    return 0;
}
