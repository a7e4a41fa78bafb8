/* The heat equation on a square under CVODE, with SUNDIALS' GMRES and then with Rekry. */
#include <cvode/cvode.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <rekry/sundials.h>
#include <stdbool.h>
#include <stdio.h>
#include <sunlinsol/sunlinsol_spgmr.h>

#ifndef SUN_COMM_NULL /* before SUNDIALS 7 */
#define SUN_COMM_NULL NULL
#endif

enum { N = 48 };

/* ∂u/∂t = Δu + s, where the left half of the plate is heated in pulses. */
static int heat(double t, N_Vector u_vector, N_Vector slope, void *calls)
{
    const double *u = N_VGetArrayPointer(u_vector);
    for (int k = 0; k < N * N; k++) {
        double west = k % N > 0 ? u[k - 1] : 0, east = k % N < N - 1 ? u[k + 1] : 0;
        double south = k >= N ? u[k - N] : 0, north = k < N * (N - 1) ? u[k + N] : 0;
        NV_Ith_S(slope, k) = (west + east + south + north - 4 * u[k]) * (N + 1) * (N + 1) +
                             (k % N < N / 2 ? 50 * (1 - cos(10 * t)) : 0);
    }
    ++*(long *)calls;
    return 0;
}

/* Returns the largest temperature at t = 2, or NaN. */
static double integrate(bool with_rekry, SUNContext context)
{
    long calls = 0;
    double t = 0;
    N_Vector u = N_VNew_Serial(N * N, context);
    N_VConst(0, u);
    void *cvode = CVodeCreate(CV_BDF, context);
    CVodeInit(cvode, heat, t, u);
    CVodeSetUserData(cvode, &calls);
    CVodeSStolerances(cvode, 1e-5, 1e-8);

    SUNLinearSolver linear = with_rekry ? SUNLinSol_Rekry(u, SUN_PREC_NONE, context)
                                        : SUNLinSol_SPGMR(u, SUN_PREC_NONE, 30, context);
    CVodeSetLinearSolver(cvode, linear, NULL);
    SUNNonlinearSolver newton = with_rekry ? SUNNonlinSol_Rekry(u, linear, context) : NULL;
    if (newton)
        CVodeSetNonlinearSolver(cvode, newton);

    double peak = CVode(cvode, 2, u, &t, CV_NORMAL) == CV_SUCCESS ? N_VMaxNorm(u) : NAN;
    printf("%s: peak %.4f after %ld calls\n", with_rekry ? "Rekry" : "SPGMR", peak, calls);

    CVodeFree(&cvode);
    SUNNonlinSolFree(newton);
    SUNLinSolFree(linear);
    N_VDestroy(u);
    return peak;
}

int main(void)
{
    SUNContext context;
    SUNContext_Create(SUN_COMM_NULL, &context);
    double stock = integrate(false, context), ours = integrate(true, context);
    SUNContext_Free(&context);
    return fabs(ours - stock) <= 1e-3 * stock ? 0 : 1;
}
