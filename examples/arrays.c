/* Chandrasekhar's H-equation of radiative transfer on plain arrays, as the albedo rises:
 *
 *     H(μ) = 1 / (1 − (albedo/2) ∫₀¹ μ H(ν) / (μ + ν) dν). */
#include <math.h>
#include <rekry/array.h>
#include <stdio.h>

enum { N = 200, STEPS = 19 };

static int residual(const double *h, double *f, void *user)
{
    double albedo = *(const double *)user;
    for (int i = 0; i < N; i++) {
        double integral = 0;
        for (int j = 0; j < N; j++)
            integral += (i + 0.5) * h[j] / (i + j + 1) / N;
        f[i] = h[i] - 1 / (1 - albedo / 2 * integral);
    }
    return 0;
}

int main(void)
{
    double h[N], albedo = 0, mean = 0;
    for (int i = 0; i < N; i++)
        h[i] = 1;

    RekrySolver *solver;
    if (rekry_array_create(N, &solver) != REKRY_OK)
        return 1;
    RekryStatus status = rekry_array_set_residual(solver, residual, &albedo);
    for (int step = 1; step <= STEPS && status == REKRY_OK; step++) {
        albedo = 0.05 * step;
        status = rekry_array_solve(solver, h);
    }
    puts(rekry_solver_message(solver));
    rekry_solver_destroy(solver);

    for (int i = 0; i < N; i++)
        mean += h[i] / N;
    double exact = 2 * (1 - sqrt(1 - albedo)) / albedo;
    printf("the mean of H is %.8f, and should be %.8f\n", mean, exact);
    return status != REKRY_OK || fabs(mean - exact) > 1e-7;
}
