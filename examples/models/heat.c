/* Nonlinear conduction ∂u/∂t = Δ(u + u³/3) + g by backward Euler, with g a hot spot. In `heat` the
 * spot circles smoothly. In `jumpy` it and the time step jump, so that history predicts nothing. */
#include "examples/models/builtin.h"
#include "examples/models/grid.h"

#include <math.h>
#include <stdlib.h>

enum { SIZE, DT };

static const RekryParameter heat_parameters[] = {
    GRID_SIZE_PARAMETER(96),
    {"dt", REKRY_OPTION_REAL, 0.01, 1e-12, 1e12, NULL, "The time step"},
    {0}};

static const RekryParameter jumpy_parameters[] = {
    GRID_SIZE_PARAMETER(64),
    {"dt", REKRY_OPTION_REAL, 0.002, 1e-12, 1e12, NULL,
     "The shortest time step; the longest is ten times as long"},
    {0}};

typedef struct {
    Grid grid;
    double base_dt, dt;
    double *known; /* old + Δt·g */
    double frame[];
} Heat;

static int create(const double *values, int steps, RekryProblem *problem)
{
    (void)steps;
    Grid grid = grid_describe(values[SIZE], 1, problem);
    Heat *heat = calloc(1, sizeof *heat + (frame_length(grid) + problem->size) * sizeof(double));
    if (!heat)
        return -1;
    *heat = (Heat){.grid = grid, .base_dt = values[DT], .known = heat->frame + frame_length(grid)};
    problem->data = heat;
    problem->open_ended = 1;
    return 0;
}

static void place_spot(Heat *heat, const double *old, double dt, double x0, double y0)
{
    Grid grid = heat->grid;
    heat->dt = dt;
    for (long j = 0; j < grid.m; j++)
        for (long i = 0; i < grid.m; i++) {
            double x = grid_coordinate(grid, i) - x0, y = grid_coordinate(grid, j) - y0;
            long at = j * grid.m + i;
            heat->known[at] = old[at] + dt * 100 * exp(-50 * (x * x + y * y));
        }
}

static int begin_smooth_step(int step, N_Vector old, void *data)
{
    Heat *heat = data;
    double angle = 2 * M_PI * (step + 1) * heat->base_dt;
    place_spot(heat, NV_DATA_S(old), heat->base_dt, 0.5 + 0.25 * cos(angle),
               0.5 + 0.25 * sin(angle));
    return 0;
}

static int begin_jumpy_step(int step, N_Vector old, void *data)
{
    Heat *heat = data;
    double k = step;
    double dt = heat->base_dt * pow(10, fabs(sin(77.7 * k * k)));
    double x0 = 0.2 + 0.6 * fmod(0.6180339887 * (k + 1), 1);
    double y0 = 0.2 + 0.6 * fabs(sin(1000 * (k + 1) * (k + 1)));
    place_spot(heat, NV_DATA_S(old), dt, x0, y0);
    return 0;
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    Heat *heat = data;
    Grid grid = heat->grid;
    for (long j = 0; j < grid.m; j++) {
        const double *in = NV_DATA_S(u) + j * grid.m;
        double *potential = frame_row(grid, heat->frame, j);
        for (long i = 0; i < grid.m; i++)
            potential[i] = in[i] + in[i] * in[i] * in[i] * (1.0 / 3);
    }
    double diffusion = heat->dt / (grid.h * grid.h);
    for (long j = 0; j < grid.m; j++) {
        const double *in = NV_DATA_S(u) + j * grid.m, *known = heat->known + j * grid.m;
        const double *potential = frame_row(grid, heat->frame, j);
        double *restrict out = NV_DATA_S(f) + j * grid.m;
        for (long i = 0; i < grid.m; i++)
            out[i] = in[i] - known[i] - diffusion * laplacian(grid, potential + i);
    }
    return 0;
}

const RekryModel heat_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "heat",
    .description = "Nonlinear heat conduction under a circling hot spot",
    .steps = 40,
    .parameters = heat_parameters,
    .create = create,
    .destroy = free,
    .begin_step = begin_smooth_step,
    .residual = residual,
};

const RekryModel jumpy_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "jumpy",
    .description = "Nonlinear heat conduction whose source and time step jump at every step",
    .steps = 30,
    .parameters = jumpy_parameters,
    .create = create,
    .destroy = free,
    .begin_step = begin_jumpy_step,
    .residual = residual,
};
