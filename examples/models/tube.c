/* Partitioned fluid-structure interaction in a flexible tube of n cells, with strong added mass.
 *
 * The unknown is the wall pressure p. The wall answers with the areas a(p). The fluid answers those
 * with the fluxes q, from continuity, and its own pressure P, from momentum. F = p − P. */
#include "examples/models/builtin.h"

#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdlib.h>
#include <string.h>

enum { SIZE, DT, PERIOD, JACOBIAN };
enum { DIFFERENCES, APPROXIMATE, CLOSE };

/* clang-format off */
#define TUBE_PARAMETERS(size, dt, period) {                                                        \
    {"size", REKRY_OPTION_INTEGER, size, 2, 1e8, NULL, "Cells along the tube"},                    \
    {"dt", REKRY_OPTION_REAL, dt, 1e-12, 1e12, NULL, "The time step"},                             \
    {"period", REKRY_OPTION_REAL, period, 1e-12, 1e12, NULL, "The length of one inflow pulse"},    \
    {"jacobian", REKRY_OPTION_WORD, DIFFERENCES, 0, 0, "differences|approximate|close",            \
     "Jv by differences, from inertia alone, or from inertia and convection"},                     \
    {0}}
/* clang-format on */

static const RekryParameter tube_parameters[] = TUBE_PARAMETERS(100, 0.01, 1);
static const RekryParameter stiff_parameters[] = TUBE_PARAMETERS(1000, 0.001, 0.1);

static const double wave_speed = 10;

/* Areas belong to the n cells, and fluxes to their n + 1 faces. */
typedef struct {
    long n;
    double dt, period;
    double rate;   /* Δx/Δt */
    double inflow; /* the velocity at the inlet */
    int linearise_convection;
    double *a, *q, *a_old, *q_old, *dq, *momentum;
    double storage[];
} Tube;

static void move_wall_and_fluid(Tube *tube, const double *p)
{
    double *a = tube->a, *q = tube->q, rate = tube->rate;
    for (long i = 0; i < tube->n; i++) {
        double root = 1 - p[i] * (0.5 / (wave_speed * wave_speed));
        a[i] = 1 / (root * root);
    }
    double flux = q[0] = a[0] * tube->inflow;
    for (long i = 0; i < tube->n; i++)
        q[i + 1] = flux -= (a[i] - tube->a_old[i]) * rate;
}

/* The speed of the characteristic that enters at the outlet, which reflects nothing. */
static double outlet_speed(const Tube *tube)
{
    return wave_speed - (tube->q[tube->n] / tube->a[tube->n - 1] - 1) / 4;
}

/* out = p − P, with P marched upstream from the outlet by the momentum balance between cells:
 * P[i−1] − P[i] = (rate·(q − q_old)[i] + momentum[i] − momentum[i−1]) / mean area. */
static void subtract_pressure(const Tube *tube, const double *q, const double *q_old, double outlet,
                              const double *p, double *out)
{
    const double *a = tube->a, *momentum = tube->momentum;
    double rate = tube->rate;
    for (long i = 1; i < tube->n; i++) {
        double inertia = rate * (q_old ? q[i] - q_old[i] : q[i]);
        out[i] = 2 * (inertia + momentum[i] - momentum[i - 1]) / (a[i - 1] + a[i]);
    }
    double pressure = outlet;
    for (long i = tube->n - 1; i > 0; i--) {
        double rise = out[i];
        out[i] = p[i] - pressure;
        pressure += rise;
    }
    out[0] = p[0] - pressure;
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    Tube *tube = data;
    move_wall_and_fluid(tube, NV_DATA_S(u));
    for (long i = 0; i < tube->n; i++)
        tube->momentum[i] = tube->q[i] * tube->q[i] / tube->a[i];
    double speed = outlet_speed(tube);
    double outlet = 2 * (wave_speed * wave_speed - speed * speed);
    subtract_pressure(tube, tube->q, tube->q_old, outlet, NV_DATA_S(u), NV_DATA_S(f));
    return 0;
}

/* a′(p) */
static double compliance(double p, double a)
{
    return a / (wave_speed * wave_speed - p / 2);
}

/* FSI-QN 1 and 2 of Deparis et al. Both freeze the fluid's domain, so the wall acts through
 * continuity alone. The first keeps only inertia, and the second also linearises convection,
 * with the flux that it carries in at the inlet. */
static int approximate_jv(N_Vector u, N_Vector v, N_Vector jv, void *data)
{
    Tube *tube = data;
    long n = tube->n;
    const double *p = NV_DATA_S(u), *dp = NV_DATA_S(v), *a = tube->a;
    double *dq = tube->dq;
    move_wall_and_fluid(tube, p);
    dq[0] = tube->linearise_convection ? compliance(p[0], a[0]) * dp[0] * tube->inflow : 0;
    for (long i = 0; i < n; i++) {
        dq[i + 1] = dq[i] - compliance(p[i], a[i]) * dp[i] * tube->rate;
        tube->momentum[i] = tube->linearise_convection ? 2 * tube->q[i] * dq[i] / a[i] : 0;
    }
    double speed = tube->linearise_convection ? outlet_speed(tube) : wave_speed;
    subtract_pressure(tube, dq, NULL, speed * dq[n] / a[n - 1], dp, NV_DATA_S(jv));
    return 0;
}

static int create(const double *values, int steps, RekryProblem *problem)
{
    (void)steps;
    long n = (long)values[SIZE], faces = n + 1;
    Tube *tube = calloc(1, sizeof *tube + 6 * faces * sizeof(double));
    if (!tube)
        return -1;
    *tube = (Tube){.n = n,
                   .dt = values[DT],
                   .period = values[PERIOD],
                   .rate = 1 / (values[SIZE] * values[DT]),
                   .linearise_convection = values[JACOBIAN] == CLOSE,
                   .a_old = tube->storage,
                   .q_old = tube->storage + faces,
                   .a = tube->storage + 2 * faces,
                   .q = tube->storage + 3 * faces,
                   .dq = tube->storage + 4 * faces,
                   .momentum = tube->storage + 5 * faces};
    for (long i = 0; i < faces; i++)
        tube->a_old[i] = tube->q_old[i] = 1;
    problem->size = (sunindextype)n;
    problem->data = tube;
    problem->open_ended = 1;
    problem->jv = values[JACOBIAN] == DIFFERENCES ? NULL : approximate_jv;
    problem->state = tube->storage; /* a_old and q_old */
    problem->state_size = 2 * faces;
    return 0;
}

static int begin_step(int step, N_Vector old, void *data)
{
    (void)old;
    Tube *tube = data;
    double pulse = sin(M_PI * (step + 1) * tube->dt / tube->period);
    tube->inflow = 1 + 0.1 * pulse * pulse;
    return 0;
}

static int accept_step(N_Vector u, void *data)
{
    Tube *tube = data;
    move_wall_and_fluid(tube, NV_DATA_S(u));
    memcpy(tube->a_old, tube->a, tube->n * sizeof(double));
    memcpy(tube->q_old, tube->q, (tube->n + 1) * sizeof(double));
    return 0;
}

const RekryModel tube_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "tube",
    .description = "A pulse through a flexible tube: partitioned fluid-structure interaction",
    .steps = 100,
    .parameters = tube_parameters,
    .create = create,
    .destroy = free,
    .begin_step = begin_step,
    .residual = residual,
    .accept_step = accept_step,
};

const RekryModel tube_stiff_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "tube-stiff",
    .description = "The flexible tube at a tenth of the time step, where added mass dominates",
    .steps = 100,
    .parameters = stiff_parameters,
    .create = create,
    .destroy = free,
    .begin_step = begin_step,
    .residual = residual,
    .accept_step = accept_step,
};
