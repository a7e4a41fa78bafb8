/* A pressure pulse in an elastic pipe, as a fixed point in the wall's displacement w. The fluid is
 * the added-mass model of Causin, Gerbeau and Nobile, "Added-mass effect in the design of
 * partitioned algorithms for fluid-structure problems". With L = −∂²/∂x²,
 *
 *     p = inlet·(1 − x) − (2ρ/R)·L⁻¹[ẅ·(1 + w/R)],    (m/Δt² + k + τL)·G = p + m·coasting/Δt². */
#include "examples/models/pipe.h"
#include "examples/models/builtin.h"

#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdlib.h>

static const RekryParameter parameters[] = {
    {"size", REKRY_OPTION_INTEGER, 100, 2, 1e8, NULL, "Points along the wall"},
    {"density", REKRY_OPTION_REAL, 1200, 1e-3, 1e9, NULL, "Of the wall; the fluid's is 1000"},
    {"dt", REKRY_OPTION_REAL, 1e-4, 1e-12, 1e12, NULL, "The usual time step"},
    {"spread", REKRY_OPTION_REAL, 1, 1, 100, NULL, "Steps differ from dt by up to this factor"},
    {"load", REKRY_OPTION_WORD, 0, 0, 0, "pulse|jumps",
     "One smooth pulse at the inlet, or a pressure that is switched every 15 steps"},
    {"surrogate", REKRY_OPTION_BOOLEAN, 0, 0, 1, NULL,
     "Give the inverse Jacobian of a linear pipe with no tension, as the preconditioner"},
    {0}};

static const double length = 0.05, radius = 0.005, thickness = 1e-3, fluid_density = 1000;
static const double stiffness = 1.3e7, tension = 0.1, peak_pressure = 1333;

typedef struct {
    long n;
    double mass, usual_dt, spread;
    int jumps;
    double dt, inlet;
    const double *old;
    double *time, *speed, *coasting, *pivots;
    double storage[];
} Pipe;

/* x ← (shift + factor·L)⁻¹x, with both ends held. */
static void solve_line(const Pipe *pipe, double shift, double factor, double *x)
{
    double coupling = factor * pow((double)(pipe->n + 1) / length, 2), *pivots = pipe->pivots;
    pivots[0] = shift + 2 * coupling;
    for (long i = 1; i < pipe->n; i++) {
        pivots[i] = pivots[0] - coupling * coupling / pivots[i - 1];
        x[i] += coupling * x[i - 1] / pivots[i - 1];
    }
    double next = 0;
    for (long i = pipe->n - 1; i >= 0; i--)
        next = x[i] = (x[i] + coupling * next) / pivots[i];
}

static int map(N_Vector u, N_Vector image, void *data)
{
    const Pipe *pipe = data;
    const double *w = NV_DATA_S(u), rate = 1 / (pipe->dt * pipe->dt);
    double *g = NV_DATA_S(image);
    for (long i = 0; i < pipe->n; i++)
        g[i] = (w[i] - pipe->coasting[i]) * rate * (1 + w[i] / radius);
    solve_line(pipe, 0, 1, g);
    for (long i = 0; i < pipe->n; i++)
        g[i] = pipe->inlet * (1 - (double)(i + 1) / (double)(pipe->n + 1)) -
               2 * fluid_density / radius * g[i] + pipe->mass * pipe->coasting[i] * rate;
    solve_line(pipe, pipe->mass * rate + stiffness, tension, g);
    return 0;
}

/* (I + c·L⁻¹)⁻¹ = I − c·(c + L)⁻¹ */
static int surrogate(N_Vector u, N_Vector r, N_Vector z, void *data)
{
    (void)u;
    const Pipe *pipe = data;
    double c = 2 * fluid_density / radius / (pipe->mass + stiffness * pipe->dt * pipe->dt);
    N_VScale(c, r, z);
    solve_line(pipe, c, 1, NV_DATA_S(z));
    N_VLinearSum(1, r, -1, z, z);
    return 0;
}

static int create(const double *values, int steps, RekryProblem *problem)
{
    (void)steps;
    long n = (long)values[PIPE_SIZE];
    Pipe *pipe = calloc(1, sizeof *pipe + (3 * n + 1) * sizeof(double));
    if (!pipe)
        return -1;
    *pipe = (Pipe){.n = n,
                   .mass = values[PIPE_DENSITY] * thickness,
                   .usual_dt = values[PIPE_DT],
                   .spread = values[PIPE_SPREAD],
                   .jumps = values[PIPE_LOAD] == 1,
                   .time = pipe->storage,
                   .speed = pipe->storage + 1,
                   .coasting = pipe->storage + 1 + n,
                   .pivots = pipe->storage + 1 + 2 * n};
    *problem = (RekryProblem){.size = (sunindextype)n,
                              .data = pipe,
                              .precond = values[PIPE_SURROGATE] != 0 ? surrogate : NULL,
                              .state = pipe->storage, /* the time and the speed */
                              .state_size = n + 1,
                              .fixed_point = 1,
                              .open_ended = 1};
    return 0;
}

static int begin_step(int step, N_Vector old, void *data)
{
    Pipe *pipe = data;
    pipe->old = NV_DATA_S(old);
    pipe->dt = pipe->usual_dt * pow(pipe->spread, sin(77.7 * step * step));
    double phase = fmin((*pipe->time + pipe->dt) / (30 * pipe->usual_dt), 1);
    pipe->inlet = peak_pressure * (pipe->jumps ? step / 15 % 2 == 0 : pow(sin(M_PI * phase), 2));
    for (long i = 0; i < pipe->n; i++)
        pipe->coasting[i] = pipe->old[i] + pipe->dt * pipe->speed[i];
    return 0;
}

static int accept_step(N_Vector u, void *data)
{
    Pipe *pipe = data;
    *pipe->time += pipe->dt;
    for (long i = 0; i < pipe->n; i++)
        pipe->speed[i] = (NV_DATA_S(u)[i] - pipe->old[i]) / pipe->dt;
    return 0;
}

const double *pipe_coasting(const void *data)
{
    return ((const Pipe *)data)->coasting;
}

const RekryModel pipe_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "pipe",
    .description = "A pressure pulse in an elastic pipe: a fixed point with strong added mass",
    .steps = 100,
    .parameters = parameters,
    .create = create,
    .destroy = free,
    .begin_step = begin_step,
    .residual = map,
    .accept_step = accept_step,
};
