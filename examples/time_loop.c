/* A travelling reaction front, ∂u/∂t = ∂²u/∂x² + u(1 − u), by backward Euler. */
#include <math.h>
#include <nvector/nvector_serial.h>
#include <rekry/rekry.h>
#include <stdio.h>
#ifndef SUN_COMM_NULL /* before SUNDIALS 7 */
#define SUN_COMM_NULL NULL
#endif

enum { N = 1000, STEPS = 200 };
static const double h = 0.1, dt = 0.01;

static double exact(int i, int step)
{
    return pow(1 + exp((i - 0.5 * N) * h / sqrt(6) - 5 * step * dt / 6), -2);
}

static int residual(N_Vector u_vector, N_Vector f_vector, void *user)
{
    const double *u = N_VGetArrayPointer(u_vector), *old = N_VGetArrayPointer(user);
    double *f = N_VGetArrayPointer(f_vector);
    for (int i = 0; i < N; i++) {
        double left = i > 0 ? u[i - 1] : 1, right = i < N - 1 ? u[i + 1] : 0;
        f[i] = u[i] - old[i] - dt * ((left - 2 * u[i] + right) / (h * h) + u[i] * (1 - u[i]));
    }
    return 0;
}

int main(void)
{
    SUNContext context;
    SUNContext_Create(SUN_COMM_NULL, &context);
    N_Vector u = N_VNew_Serial(N, context), old = N_VClone(u);
    for (int i = 0; i < N; i++)
        NV_Ith_S(u, i) = exact(i, 0);

    RekrySolver *solver; /* one for the whole loop: each solve learns from the earlier ones */
    if (rekry_solver_create(u, &solver) != REKRY_OK)
        return 1;
    RekryStatus status = rekry_solver_set_residual(solver, residual, old);
    for (int step = 0; step < STEPS && status == REKRY_OK; step++) {
        N_VScale(1, u, old);
        status = rekry_solver_solve(solver, u);
    }
    puts(rekry_solver_message(solver));

    double calls, error = 0;
    rekry_solver_stat(solver, "residuals", &calls);
    for (int i = 0; i < N; i++)
        error = fmax(error, fabs(NV_Ith_S(u, i) - exact(i, STEPS)));
    printf("%.0f residual calls, and %.1e from the exact front\n", calls, error);

    rekry_solver_destroy(solver);
    N_VDestroy(u);
    N_VDestroy(old);
    SUNContext_Free(&context);
    return status != REKRY_OK || error > 2e-3;
}
