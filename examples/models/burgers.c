/* Burgers' equation ∂u/∂t + (∂/∂x + ∂/∂y)(u²/2) = νΔu, by central differences and backward Euler.
 * A smooth hump steepens into a moving front, so old Jacobians soon mislead. */
#include "examples/models/builtin.h"
#include "examples/models/grid.h"

#include <math.h>
#include <stdlib.h>

enum { SIZE, DT, VISCOSITY };

static const RekryParameter parameters[] = {
    GRID_SIZE_PARAMETER(96),
    {"dt", REKRY_OPTION_REAL, 0.02, 1e-12, 1e12, NULL, "The time step"},
    {"viscosity", REKRY_OPTION_REAL, 0.01, 0, 1e12, NULL, "Sets the width of the front"},
    {0}};

typedef struct {
    Grid grid;
    double dt, viscosity;
    const double *old;
    double frame[];
} Burgers;

static int create(const double *values, int steps, RekryProblem *problem)
{
    (void)steps;
    Grid grid = grid_describe(values[SIZE], 1, problem);
    Burgers *burgers = calloc(1, sizeof *burgers + frame_length(grid) * sizeof(double));
    if (!burgers)
        return -1;
    *burgers = (Burgers){.grid = grid, .dt = values[DT], .viscosity = values[VISCOSITY]};
    problem->data = burgers;
    problem->open_ended = 1;
    return 0;
}

static int start(N_Vector u, void *data)
{
    Grid grid = ((Burgers *)data)->grid;
    for (long j = 0; j < grid.m; j++)
        for (long i = 0; i < grid.m; i++)
            NV_Ith_S(u, j * grid.m + i) =
                sin(M_PI * grid_coordinate(grid, i)) * sin(M_PI * grid_coordinate(grid, j));
    return 0;
}

static int begin_step(int step, N_Vector old, void *data)
{
    (void)step;
    ((Burgers *)data)->old = NV_DATA_S(old);
    return 0;
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    Burgers *burgers = data;
    Grid grid = burgers->grid;
    double convection = burgers->dt / (4 * grid.h);
    double diffusion = burgers->dt * burgers->viscosity / (grid.h * grid.h);
    frame_fill(grid, NV_DATA_S(u), burgers->frame);
    for (long j = 0; j < grid.m; j++) {
        const double *row = frame_row(grid, burgers->frame, j), *old = burgers->old + j * grid.m;
        double *restrict out = NV_DATA_S(f) + j * grid.m;
        for (long i = 0; i < grid.m; i++) {
            Neighbours v = neighbours(grid, row + i);
            double outflow =
                v.east * v.east - v.west * v.west + v.north * v.north - v.south * v.south;
            out[i] = row[i] - old[i] + convection * outflow - diffusion * laplacian(grid, row + i);
        }
    }
    return 0;
}

const RekryModel burgers_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "burgers",
    .description = "Viscous Burgers flow that steepens into a moving front",
    .steps = 40,
    .parameters = parameters,
    .create = create,
    .destroy = free,
    .start = start,
    .begin_step = begin_step,
    .residual = residual,
};
