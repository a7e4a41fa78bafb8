/* A reacting channel flow. Fuel enters from the west in a pulsing stream and burns in one Arrhenius
 * step, lit by a hot spot. The unknowns are the temperature rise and then the share of fuel that is
 * spent; both are zero on the boundary. Convection is upwind, and time steps are implicit Euler. */
#include "examples/models/builtin.h"
#include "examples/models/grid.h"

#include <math.h>
#include <stdlib.h>

enum { SIZE, DT };

static const RekryParameter parameters[] = {
    GRID_SIZE_PARAMETER(64),
    {"dt", REKRY_OPTION_REAL, 0.025, 1e-9, 1e3, NULL, "The time step"},
    {0}};

static const double conduction = 0.05, fuel_diffusion = 0.03;
static const double damkohler = 1, activation = 4;

typedef struct {
    Grid grid;
    double dt, speed;
    const double *old;
    double frames[];
} Flame;

static int create(const double *values, int steps, RekryProblem *problem)
{
    (void)steps;
    Grid grid = grid_describe(values[SIZE], 2, problem);
    Flame *flame = problem->data =
        calloc(1, sizeof *flame + 2 * frame_length(grid) * sizeof(double));
    if (!flame)
        return -1;
    *flame = (Flame){.grid = grid, .dt = values[DT]};
    problem->open_ended = 1;
    return 0;
}

static int begin_step(int step, N_Vector old, void *data)
{
    Flame *flame = data;
    flame->old = NV_DATA_S(old);
    flame->speed = 1 + 0.5 * sin(2 * M_PI * (step + 1) * flame->dt);
    return 0;
}

static double transport(Grid grid, const double *at, double speed, double diffusion)
{
    return speed * (at[0] - at[-1]) / grid.h - diffusion * laplacian(grid, at) / (grid.h * grid.h);
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    Flame *flame = data;
    Grid grid = flame->grid;
    long count = grid.m * grid.m;
    double *heat_frame = flame->frames, *spent_frame = heat_frame + frame_length(grid);
    frame_fill(grid, NV_DATA_S(u), heat_frame);
    frame_fill(grid, NV_DATA_S(u) + count, spent_frame);
    for (long j = 0; j < grid.m; j++) {
        double y = grid_coordinate(grid, j), speed = 4 * flame->speed * y * (1 - y);
        for (long i = 0, at = j * grid.m; i < grid.m; i++, at++) {
            const double *heat = frame_row(grid, heat_frame, j) + i;
            const double *spent = frame_row(grid, spent_frame, j) + i;
            double x = grid_coordinate(grid, i);
            double spark = 3 * fmax(0, 1 - 50 * ((x - 0.3) * (x - 0.3) + (y - 0.5) * (y - 0.5)));
            double rate = damkohler * (1 - *spent) * exp(activation * *heat / (1 + fabs(*heat)));
            NV_Ith_S(f, at) = *heat - flame->old[at] +
                              flame->dt * (transport(grid, heat, speed, conduction) - rate - spark);
            NV_Ith_S(f, count + at) =
                *spent - flame->old[count + at] +
                flame->dt * (transport(grid, spent, speed, fuel_diffusion) - rate);
        }
    }
    return 0;
}

const RekryModel flame_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "flame",
    .description = "Ignition and burning in a pulsing channel flow",
    .steps = 40,
    .parameters = parameters,
    .create = create,
    .destroy = free,
    .begin_step = begin_step,
    .residual = residual,
};
