/* A model in a shared library: rain soaking into a column of soil,
 *
 *     ∂θ/∂t = ∂/∂z (D(θ)·∂θ/∂z),    D(θ) = 0.01·exp(βθ),
 *
 * by finite volumes and backward Euler. With Rekry installed, build and run it anywhere:
 *
 *     cc -O2 -shared -fPIC soil.c -o soil.so $(pkg-config --cflags --libs rekry) -lm
 *     rekry run soil.yaml */
#include <math.h>
#include <rekry/model.h>
#include <stdlib.h>

enum { SIZE, DT, RAIN, BETA };

/* Rekry checks the run file against this table, so the model need not. */
static const RekryParameter parameters[] = {
    {"size", REKRY_OPTION_INTEGER, 100, 2, 1e7, NULL, "Cells in the column"},
    {"dt", REKRY_OPTION_REAL, 0.01, 1e-9, 1, NULL, "The time step"},
    {"rain", REKRY_OPTION_REAL, 0.2, 1e-6, 10, NULL, "The flux in at the surface"},
    {"beta", REKRY_OPTION_REAL, 4, 0, 20, NULL, "How fast the diffusivity grows with moisture"},
    {0}};

typedef struct {
    long cells;
    double dt, rain, beta;
    const double *old;
    double fallen; /* all the rain so far: the state that a checkpoint must keep */
} Soil;

static int create(const double *values, int steps, RekryProblem *problem)
{
    (void)steps;
    Soil *soil = malloc(sizeof *soil);
    if (!soil)
        return -1;
    *soil = (Soil){
        .cells = (long)values[SIZE], .dt = values[DT], .rain = values[RAIN], .beta = values[BETA]};
    problem->size = (sunindextype)soil->cells;
    problem->data = soil;
    problem->state = &soil->fallen;
    problem->state_size = 1;
    problem->open_ended = 1;
    return 0;
}

static int begin_step(int step, N_Vector old, void *data)
{
    (void)step;
    ((Soil *)data)->old = N_VGetArrayPointer(old);
    return 0;
}

/* Downwards, between two cells. */
static double flux(const Soil *soil, double above, double below)
{
    return 0.01 * exp(soil->beta * (above + below) / 2) * (above - below) * (double)soil->cells;
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    const Soil *soil = data;
    const double *theta = N_VGetArrayPointer(u);
    double *balance = N_VGetArrayPointer(f), in = soil->rain;
    for (long i = 0; i < soil->cells; i++) {
        double out = i + 1 < soil->cells ? flux(soil, theta[i], theta[i + 1]) : 0;
        balance[i] = theta[i] - soil->old[i] - soil->dt * (double)soil->cells * (in - out);
        in = out;
    }
    return 0;
}

/* Stops the run unless the column holds all the rain that has fallen. */
static int accept_step(N_Vector u, void *data)
{
    Soil *soil = data;
    soil->fallen += soil->dt * soil->rain;
    double held = N_VL1Norm(u) / (double)soil->cells;
    return fabs(held - soil->fallen) <= 1e-3 * soil->fallen ? 0 : -1;
}

const RekryModel rekry_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "soil",
    .description = "Rain soaking into a column of soil",
    .steps = 50,
    .parameters = parameters,
    .create = create,
    .destroy = free,
    .begin_step = begin_step,
    .residual = residual,
    .accept_step = accept_step,
};
