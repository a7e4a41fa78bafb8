/* The H-equation of Chandrasekhar, "Radiative Transfer", by the midpoint rule:
 * H(μ) = 1/(1 − c/2·∫μ·H(ν)/(μ + ν) dν). The albedo c is ramped towards the fold at 1, where the
 * mean of H, which is 2(1 − √(1 − c))/c, has a square-root singularity. */
#include "examples/models/builtin.h"

#include <nvector/nvector_serial.h>
#include <stdlib.h>

enum { SIZE, ALBEDO };

static const RekryParameter parameters[] = {
    {"size", REKRY_OPTION_INTEGER, 400, 1, 1e6, NULL, "Directions"},
    {"albedo", REKRY_OPTION_REAL, 0.99, 0, 1, NULL, "The albedo at the last step"},
    {0}};

typedef struct {
    int steps;
    double last_albedo, albedo;
} Radiation;

static int create(const double *values, int steps, RekryProblem *problem)
{
    Radiation *radiation = problem->data = malloc(sizeof *radiation);
    if (!radiation)
        return -1;
    *radiation = (Radiation){steps, values[ALBEDO], 0};
    problem->size = (sunindextype)values[SIZE];
    return 0;
}

static int start(N_Vector u, void *data)
{
    (void)data;
    N_VConst(1, u);
    return 0;
}

static int begin_step(int step, N_Vector old, void *data)
{
    (void)old;
    Radiation *radiation = data;
    radiation->albedo = radiation->last_albedo * (step + 1) / radiation->steps;
    return 0;
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    const Radiation *radiation = data;
    const double *h = NV_DATA_S(u);
    int n = (int)NV_LENGTH_S(u);
    for (int i = 0; i < n; i++) {
        double integral = 0;
        for (int j = 0; j < n; j++)
            integral += h[j] / (i + j + 1);
        NV_Ith_S(f, i) = h[i] - 1 / (1 - radiation->albedo / 2 * (i + 0.5) * integral / n);
    }
    return 0;
}

const RekryModel radiation_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "radiation",
    .description = "Chandrasekhar's integral equation, continued almost to its fold",
    .steps = 30,
    .parameters = parameters,
    .create = create,
    .destroy = free,
    .start = start,
    .begin_step = begin_step,
    .residual = residual,
};
