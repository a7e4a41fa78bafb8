#include "tests/support/mixed_units.h"

#include <math.h>

static double phi(int shape, double t)
{
    return shape == 0 ? t : shape == 1 ? t + t * t * t : shape == 2 ? sinh(2 * t) : t + exp(3 * t);
}

static void formula(const Trial *trial, const double *u, double *f)
{
    const MixedUnits *system = trial->data;
    double gap[MIXED_MOST + 4] = {0}; /* with two zeros at each end */
    for (int i = 0; i < trial->n; i++)
        gap[i + 2] = phi(system->shape, u[i] / trial->unit[i]) -
                     phi(system->shape, trial->root[i] / trial->unit[i]);
    for (int i = 0; i < trial->n; i++) {
        f[i] = 0;
        for (int k = 0; k < 5; k++)
            f[i] += system->r[i] * system->a[i][k] * gap[i + k];
    }
}

Trial *mixed_units_open(MixedUnits *system, uint64_t seed)
{
    Trial *trial = trial_open(SERIAL, 1 + random_below(&seed, MIXED_MOST), formula);
    trial->data = system;
    system->shape = random_below(&seed, 4);
    double r[3], c[3];
    double r_spread = pow(1e3, random_below(&seed, 3));
    double c_spread = pow(1e3, random_below(&seed, 3) / 2.0);
    for (int k = 0; k < 3; k++) {
        r[k] = pow(r_spread, random_real(&seed));
        c[k] = pow(c_spread, random_real(&seed));
    }
    double offset = 1.5 + 3.5 * random_real(&seed);
    for (int i = 0; i < trial->n; i++) {
        for (int k = 0; k < 5; k++)
            system->a[i][k] = k == 2 ? 1 : 0.24 * random_real(&seed);
        system->r[i] = r[3 * i / trial->n];
        trial->unit[i] = c[3 * i / trial->n];
        double x = 1 + random_real(&seed) / 2;
        trial->root[i] = trial->unit[i] * x;
        trial->u[i] = trial->unit[i] * (x + offset);
    }
    return trial;
}
