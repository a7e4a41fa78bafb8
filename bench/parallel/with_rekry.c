/* Rekry, from the residual alone. The settings are keys and values in turn. */
#include "bench/parallel/cube.h"
#include "core/sundials_compat.h"

#include <nvector/nvector_parallel.h>
#include <rekry/rekry.h>
#include <stdlib.h>

typedef struct {
    SUNContext context;
    N_Vector u;
    RekrySolver *solver;
} Rekry;

static int residual(N_Vector u, N_Vector f, void *cube)
{
    cube_residual(cube, N_VGetArrayPointer(u), N_VGetArrayPointer(f));
    return 0;
}

static void destroy(void *data)
{
    Rekry *rekry = data;
    rekry_solver_destroy(rekry->solver);
    N_VDestroy(rekry->u);
    SUNContext_Free(&rekry->context);
    free(rekry);
}

static void *create(Cube *cube, char **settings)
{
    Rekry *rekry = calloc(1, sizeof *rekry);
    if (!rekry)
        return NULL;
    SUNContext_Create(COMPAT_NO_COMMUNICATOR, &rekry->context);
    rekry->u = N_VMake_Parallel(MPI_COMM_WORLD, cube->rows, cube->m * cube->m * cube->m,
                                cube->known, rekry->context);
    bool sound = rekry_solver_create(rekry->u, &rekry->solver) == REKRY_OK &&
                 rekry_solver_set_residual(rekry->solver, residual, cube) == REKRY_OK &&
                 rekry_solver_set(rekry->solver, "newton.rtol", "0") == REKRY_OK;
    for (; sound && *settings; settings += 2)
        sound =
            settings[1] && rekry_solver_set(rekry->solver, settings[0], settings[1]) == REKRY_OK;
    if (!sound)
        destroy(rekry);
    return sound ? rekry : NULL;
}

static void solve(void *data, double *u, double tolerance)
{
    Rekry *rekry = data;
    N_VSetArrayPointer(u, rekry->u);
    rekry_solver_set_real(rekry->solver, "newton.atol", tolerance);
    rekry_solver_solve(rekry->solver, rekry->u);
}

const Marcher rekry_marcher = {"rekry", create, solve, destroy};
