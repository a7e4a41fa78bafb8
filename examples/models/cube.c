/* Nonlinear conduction ∂u/∂t = ∇·(κ∇u) + g in the unit cube by backward Euler, with g a hot spot
 * that circles in the middle plane. The conductivity is κ = c·(1 + u²), where the material's
 * c = 10^(½·decades·sin 2πx·sin 2πy·sin 2πz). */
#include "examples/models/builtin.h"
#include "examples/models/grid.h"

#include <math.h>
#include <stdlib.h>

enum { SIZE, DT, DECADES };

static const RekryParameter parameters[] = {
    {"size", REKRY_OPTION_INTEGER, 48, 2, 1e3, NULL, "Interior points along each side"},
    {"dt", REKRY_OPTION_REAL, 0.01, 1e-12, 1e12, NULL, "The time step"},
    {"decades", REKRY_OPTION_REAL, 0, 0, 12, NULL,
     "Powers of ten over which the conductivity varies in space"},
    {0}};

/* Fields are stacks of m + 2 frames, with the boundary in place. */
typedef struct {
    Grid grid;
    double dt;
    double *material, *kappa, *u;
    double *known; /* old + Δt·g, without a frame */
    double storage[];
} Cube;

static long framed(Grid grid, long j, long k)
{
    return ((k + 1) * (grid.m + 2) + j + 1) * (grid.m + 2) + 1;
}

static void lay_material(Cube *cube, double decades)
{
    Grid grid = cube->grid;
    for (long k = -1; k <= grid.m; k++)
        for (long j = -1; j <= grid.m; j++) {
            double yz =
                sin(2 * M_PI * grid_coordinate(grid, j)) * sin(2 * M_PI * grid_coordinate(grid, k));
            for (long i = -1, row = framed(grid, j, k); i <= grid.m; i++)
                cube->kappa[row + i] = cube->material[row + i] =
                    pow(10, decades / 2 * yz * sin(2 * M_PI * grid_coordinate(grid, i)));
        }
}

static int create(const double *values, int steps, RekryProblem *problem)
{
    (void)steps;
    Grid grid = grid_describe(values[SIZE], (int)values[SIZE], problem);
    size_t stack = frame_length(grid) * (grid.m + 2);
    Cube *cube = calloc(1, sizeof *cube + (3 * stack + problem->size) * sizeof(double));
    if (!cube)
        return -1;
    double *at = cube->storage;
    *cube = (Cube){grid, values[DT], at, at + stack, at + 2 * stack, at + 3 * stack};
    lay_material(cube, values[DECADES]);
    problem->data = cube;
    problem->open_ended = 1;
    return 0;
}

static int begin_step(int step, N_Vector old, void *data)
{
    Cube *cube = data;
    Grid grid = cube->grid;
    double angle = 2 * M_PI * (step + 1) * cube->dt;
    double x0 = 0.5 + 0.25 * cos(angle), y0 = 0.5 + 0.25 * sin(angle);
    for (long k = 0, at = 0; k < grid.m; k++)
        for (long j = 0; j < grid.m; j++)
            for (long i = 0; i < grid.m; i++, at++) {
                double x = grid_coordinate(grid, i) - x0, y = grid_coordinate(grid, j) - y0;
                double z = grid_coordinate(grid, k) - 0.5;
                cube->known[at] =
                    NV_Ith_S(old, at) + cube->dt * 100 * exp(-50 * (x * x + y * y + z * z));
            }
    return 0;
}

/* Twice the flux into a point from its two neighbours along one axis, times h. */
static inline double inflow(const double *u, const double *kappa, long stride)
{
    return (kappa[0] + kappa[stride]) * (u[stride] - u[0]) +
           (kappa[0] + kappa[-stride]) * (u[-stride] - u[0]);
}

static void fill_plane(Cube *cube, const double *in, long k)
{
    long m = cube->grid.m;
    for (long j = 0; j < m; j++, in += m) {
        long row = framed(cube->grid, j, k);
        double *restrict u = cube->u + row, *restrict kappa = cube->kappa + row;
        for (long i = 0; i < m; i++) {
            u[i] = in[i];
            kappa[i] = cube->material[row + i] * (1 + in[i] * in[i]);
        }
    }
}

/* Each plane is filled just before it is needed, so that it is still in the cache. */
static int residual(N_Vector in, N_Vector f, void *data)
{
    Cube *cube = data;
    Grid grid = cube->grid;
    long m = grid.m, north = m + 2, up = north * north;
    double diffusion = cube->dt / (2 * grid.h * grid.h);
    fill_plane(cube, NV_DATA_S(in), 0);
    for (long k = 0; k < m; k++) {
        if (k + 1 < m)
            fill_plane(cube, NV_DATA_S(in) + (k + 1) * m * m, k + 1);
        for (long j = 0; j < m; j++) {
            const double *u = cube->u + framed(grid, j, k), *known = cube->known + (k * m + j) * m;
            const double *kappa = cube->kappa + framed(grid, j, k);
            double *restrict out = NV_DATA_S(f) + (k * m + j) * m;
            for (long i = 0; i < m; i++)
                out[i] =
                    u[i] - known[i] -
                    diffusion * (inflow(u + i, kappa + i, 1) + inflow(u + i, kappa + i, north) +
                                 inflow(u + i, kappa + i, up));
        }
    }
    return 0;
}

const RekryModel cube_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "cube",
    .description = "Nonlinear heat conduction in three dimensions",
    .steps = 30,
    .parameters = parameters,
    .create = create,
    .destroy = free,
    .begin_step = begin_step,
    .residual = residual,
};
