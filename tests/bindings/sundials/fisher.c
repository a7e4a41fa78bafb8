#include "tests/bindings/sundials/fisher.h"

#include "core/sundials_compat.h"

#include <math.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <sunnonlinsol/sunnonlinsol_newton.h>

/* As on MPI, where the whole length stays when entries move between ranks. */
static sunindextype unchanging_length(N_Vector vector)
{
    (void)vector;
    return 100;
}

N_Vector fisher_hump(const Fisher *fisher, int points)
{
    N_Vector y = N_VNew_Serial(points, fisher->context);
    for (int i = 0; i < points; i++)
        NV_Ith_S(y, i) = exp(-100 * pow((i + 0.5) / points - 0.4, 2));
    if (fisher->opaque) {
        y->ops->nvgetvectorid = NULL;
        y->ops->nvbufsize = NULL;
        y->ops->nvgetlength = unchanging_length;
    }
    return y;
}

SUNLinearSolver fisher_linear_solver(const Fisher *fisher, Swap swap)
{
    return swap & OUR_LINEAR ? SUNLinSol_Rekry(fisher->y, SUN_PREC_NONE, fisher->context)
                             : SUNLinSol_SPGMR(fisher->y, SUN_PREC_NONE, 30, fisher->context);
}

static void open_with(Fisher *fisher, int points, Swap swap, bool opaque)
{
    *fisher = (Fisher){.parameters = {[DIFFUSION] = 400, [GROWTH] = 1}, .opaque = opaque};
    SUNContext_Create(COMPAT_NO_COMMUNICATOR, &fisher->context);
    fisher->y = fisher_hump(fisher, points);
    fisher->linear = fisher_linear_solver(fisher, swap);
    fisher->newton = swap & OUR_NEWTON
                         ? SUNNonlinSol_Rekry(fisher->y, fisher->linear, fisher->context)
                         : SUNNonlinSol_Newton(fisher->y, fisher->context);
}

void fisher_open(Fisher *fisher, int points, Swap swap)
{
    open_with(fisher, points, swap, false);
}

void fisher_make_opaque(Fisher *fisher, Swap swap)
{
    int points = (int)NV_LENGTH_S(fisher->y);
    fisher_close(fisher);
    open_with(fisher, points, swap, true);
}

void fisher_close(Fisher *fisher)
{
    SUNNonlinSolFree(fisher->newton);
    SUNLinSolFree(fisher->linear);
    N_VDestroy(fisher->y);
    SUNContext_Free(&fisher->context);
}

static double second_difference(N_Vector vector, sunindextype i)
{
    const double *v = NV_DATA_S(vector);
    return (i > 0 ? v[i - 1] : 0) - 2 * v[i] + (i + 1 < NV_LENGTH_S(vector) ? v[i + 1] : 0);
}

int fisher_slope(double t, N_Vector y, N_Vector slope, void *user)
{
    (void)t;
    Fisher *fisher = user;
    fisher->calls++;
    for (sunindextype i = 0; i < NV_LENGTH_S(y); i++)
        NV_Ith_S(slope, i) = fisher->parameters[DIFFUSION] * second_difference(y, i) +
                             fisher->parameters[GROWTH] * NV_Ith_S(y, i) * (1 - NV_Ith_S(y, i));
    return 0;
}

void fisher_multiply(const Fisher *fisher, N_Vector y, N_Vector v, N_Vector product)
{
    for (sunindextype i = 0; i < NV_LENGTH_S(y); i++)
        NV_Ith_S(product, i) =
            fisher->parameters[DIFFUSION] * second_difference(v, i) +
            fisher->parameters[GROWTH] * (1 - 2 * NV_Ith_S(y, i)) * NV_Ith_S(v, i);
}

double relative_distance(N_Vector x, N_Vector reference)
{
    double most = 0;
    for (sunindextype i = 0; i < NV_LENGTH_S(x); i++) {
        double distance = fabs(NV_Ith_S(x, i) - NV_Ith_S(reference, i));
        most = distance > most || isnan(distance) ? distance : most;
    }
    return most / N_VMaxNorm(reference);
}
