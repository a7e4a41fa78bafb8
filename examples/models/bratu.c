/* Bratu's problem −Δu = λ·exp(u), with λ ramped up towards the fold at 6.81, where the Jacobian
 * becomes singular. */
#include "examples/models/builtin.h"
#include "examples/models/grid.h"

#include <math.h>
#include <stdlib.h>

enum { SIZE, LAMBDA };

static const RekryParameter parameters[] = {
    GRID_SIZE_PARAMETER(96),
    {"lambda", REKRY_OPTION_REAL, 6.7, -1e6, 1e6, NULL,
     "The source's strength at the last step; there is no solution beyond about 6.8"},
    {0}};

typedef struct {
    Grid grid;
    int steps;
    double last_lambda, lambda;
    double frame[];
} Bratu;

static int create(const double *values, int steps, RekryProblem *problem)
{
    Grid grid = grid_describe(values[SIZE], 1, problem);
    Bratu *bratu = calloc(1, sizeof *bratu + frame_length(grid) * sizeof(double));
    if (!bratu)
        return -1;
    *bratu = (Bratu){.grid = grid, .steps = steps, .last_lambda = values[LAMBDA]};
    problem->data = bratu;
    return 0;
}

static int begin_step(int step, N_Vector old, void *data)
{
    (void)old;
    Bratu *bratu = data;
    bratu->lambda = bratu->last_lambda * (step + 1) / bratu->steps;
    return 0;
}

static int set_lambda(double lambda, void *data)
{
    Bratu *bratu = data;
    bratu->lambda = lambda;
    return 0;
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    Bratu *bratu = data;
    Grid grid = bratu->grid;
    double source = grid.h * grid.h * bratu->lambda;
    frame_fill(grid, NV_DATA_S(u), bratu->frame);
    for (long j = 0; j < grid.m; j++) {
        const double *row = frame_row(grid, bratu->frame, j);
        double *out = NV_DATA_S(f) + j * grid.m;
        for (long i = 0; i < grid.m; i++)
            out[i] = -laplacian(grid, row + i) - source * exp(row[i]);
    }
    return 0;
}

const RekryModel bratu_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "bratu",
    .description = "Thermal ignition, continued in its parameter almost to the fold",
    .steps = 20,
    .parameters = parameters,
    .create = create,
    .destroy = free,
    .begin_step = begin_step,
    .residual = residual,
    .parameter = "lambda",
    .set_parameter = set_lambda,
};
