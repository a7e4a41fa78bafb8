#include "tests/support/elements.h"

#include <math.h>
#include <string.h>

/* `corners` are the first unknowns of three nodes, and `shapes` their functions at a point. */
static Jet interpolate(const double *u, const int *corners, const Jet *shapes)
{
    Jet jet = {0};
    for (int k = 0; k < 3; k++) {
        jet.value += u[corners[k]] * shapes[k].value;
        jet.x += u[corners[k]] * shapes[k].x;
        jet.y += u[corners[k]] * shapes[k].y;
    }
    return jet;
}

/* A right angle at the first corner, with legs dx and dy to the others. The rule takes the edges'
 * midpoints. */
static void add_triangle(const Trial *trial, const double *u, const int *corners, double dx,
                         double dy, double *f)
{
    const ElementProblem *problem = trial->data;
    for (int point = 0; point < 3; point++) {
        Jet shapes[] = {{0.5, -1 / dx, -1 / dy}, {0.5, 1 / dx, 0}, {0.5, 0, 1 / dy}};
        shapes[point].value = 0;
        Jet now[MOST_FIELDS], old[MOST_FIELDS], terms[MOST_FIELDS];
        for (int i = 0; i < problem->fields; i++) {
            now[i] = interpolate(u + i, corners, shapes);
            old[i] = interpolate(trial->old + i, corners, shapes);
        }
        problem->weak_form(now, old, trial->parameter, terms);
        for (int k = 0; k < 3; k++)
            for (int i = 0; i < problem->fields; i++)
                f[corners[k] + i] += dx * dy / 6 *
                                     (terms[i].value * shapes[k].value + terms[i].x * shapes[k].x +
                                      terms[i].y * shapes[k].y);
    }
}

static void assemble(const Trial *trial, const double *u, double *f)
{
    const ElementProblem *problem = trial->data;
    int up = problem->fields, right = up * (problem->rows + 1);
    double dx = problem->width / problem->columns, dy = problem->height / problem->rows;
    memset(f, 0, trial->n * sizeof *f);
    for (int column = 0; column < problem->columns; column++)
        for (int row = 0; row < problem->rows; row++) {
            int low = column * right + row * up, high = low + right + up;
            add_triangle(trial, u, (int[]){low, low + right, low + up}, dx, dy, f);
            add_triangle(trial, u, (int[]){high, high - right, high - up}, -dx, -dy, f);
        }
    for (int i = 0; i < trial->n && problem->fixed; i++) {
        int column = i / right, row = i % right / up;
        double value = problem->fixed(i % up, (double)column / problem->columns,
                                      (double)row / problem->rows, trial->parameter);
        f[i] = isnan(value) ? f[i] : u[i] - value;
    }
}

Trial *elements_open(const ElementProblem *problem)
{
    int fields = problem->fields;
    Trial *trial =
        trial_open(SERIAL, fields * (problem->rows + 1) * (problem->columns + 1), assemble);
    trial->data = problem;
    trial->band = fields * (problem->rows + 2) - 1;
    uint64_t seed = 2;
    for (int i = 0; i < trial->n; i++) {
        trial->unit[i] = problem->unit[i % fields];
        trial->u[i] = problem->start ? problem->start(i % fields, &seed) : 0;
    }
    return trial;
}

/* c′ = Δμ by Crank and Nicolson's rule, and μ = W′(c) − Δc/100 with W = 100c²(1 − c)². */
static void cahn_hilliard_form(const Jet *now, const Jet *old, double time, Jet *terms)
{
    (void)time;
    const double half_step = 2.5e-6;
    double c = now[0].value;
    terms[0] = (Jet){c - old[0].value, half_step * (now[1].x + old[1].x),
                     half_step * (now[1].y + old[1].y)};
    terms[1] =
        (Jet){now[1].value - 200 * c * (1 - c) * (1 - 2 * c), -now[0].x / 100, -now[0].y / 100};
}

static double mixture(int field, uint64_t *seed)
{
    return field == 0 ? 0.63 + random_real(seed) / 100 : 0;
}

const ElementProblem cahn_hilliard = {
    2, 16, 8, 30, 16.0 / 48, 8.0 / 48, {1, 10}, cahn_hilliard_form, mixture, NULL};

/* The stress is μ·F + (λ·ln det F − μ)·F⁻ᵀ, where F = I + ∇u = [a b; c d]. */
static void cantilever_form(const Jet *now, const Jet *old, double time, Jet *terms)
{
    (void)old;
    const double young = 1e7, poisson = 0.3, weight = 4e4;
    const double mu = young / (2 + 2 * poisson), lambda = 2 * mu * poisson / (1 - 2 * poisson);
    double a = 1 + now[0].x, b = now[0].y, c = now[1].x, d = 1 + now[1].y;
    double volume = a * d - b * c, k = (lambda * log(volume) - mu) / volume;
    terms[0] = (Jet){0, mu * a + k * d, mu * b - k * c};
    terms[1] = (Jet){weight * time, mu * c - k * b, mu * d + k * a};
}

static double clamp(int field, double x, double y, double time)
{
    (void)field, (void)y, (void)time;
    return x == 0 ? 0 : NAN;
}

const ElementProblem cantilever = {2, 60, 2, 20, 1, 0.05, {0.1, 0.1}, cantilever_form, NULL, clamp};

static void electrolyte_form(const Jet *now, const Jet *old, double time, Jet *terms)
{
    (void)time;
    const double step = 5e-8, diffusivity = 1.5e-9, thermal_voltage = 0.02569;
    const double faraday = 96485, permittivity = 7e-10;
    Jet potential = now[2];
    for (int ion = 0; ion < 2; ion++) {
        double drift = (ion == 0 ? 1 : -1) * now[ion].value / thermal_voltage;
        terms[ion] = (Jet){(now[ion].value - old[ion].value) / step,
                           diffusivity * (now[ion].x + drift * potential.x),
                           diffusivity * (now[ion].y + drift * potential.y)};
    }
    terms[2] = (Jet){faraday * (now[1].value - now[0].value), permittivity * potential.x,
                     permittivity * potential.y};
}

static double bulk(int field, uint64_t *seed)
{
    (void)seed;
    return field < 2;
}

static double electrode_and_bulk(int field, double x, double y, double time)
{
    if (x == 1)
        return bulk(field, NULL);
    return x == 0 && field == 2 ? fmin(2 * time, 1) * (0.075 + 0.025 * cos(acos(-1) * y)) : NAN;
}

const ElementProblem electrolyte = {
    3, 32, 4, 20, 1e-7, 5e-8, {1, 1, 0.1}, electrolyte_form, bulk, electrode_and_bulk};
