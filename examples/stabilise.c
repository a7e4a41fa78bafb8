/* SIMPLE for the lid-driven cavity on a staggered grid, with too little under-relaxation. The
 * code's own loop diverges. The same sweep, handed to rekry_linear_stabilise, converges. */
#include <math.h>
#include <nvector/nvector_serial.h>
#include <rekry/rekry.h>
#include <stdio.h>
#ifndef SUN_COMM_NULL /* before SUNDIALS 7 */
#define SUN_COMM_NULL NULL
#endif

enum { M = 16, MOMENTUM_SWEEPS = 3, PRESSURE_SWEEPS = 30, PLAIN_ITERATIONS = 500 };
static const double reynolds = 100, velocity_relaxation = 0.9, pressure_relaxation = 0.8;

/* Cells count from 1 to M, inside a rim of zeros. u[i][j] is on the east face of cell (i, j), and
 * v[j][i] on its north face, so that one momentum equation serves both. */
typedef double Field[M + 2][M + 2];
typedef struct {
    Field u, v, p;
} Flow;

/* Improves one component by upwind Gauss-Seidel sweeps, and gives its response to the pressure. */
static void momentum(Field next, Field response, const Flow *flow, int vertical)
{
    const double(*u)[M + 2] = vertical ? flow->v : flow->u;
    const double(*v)[M + 2] = vertical ? flow->u : flow->v;
    double viscous = M / reynolds, lid = vertical ? 0 : 1;
    for (int sweep = 0; sweep < MOMENTUM_SWEEPS; sweep++)
        for (int i = 1; i < M; i++)
            for (int j = 1; j <= M; j++) {
                double east = viscous + fmax(-(u[i][j] + u[i + 1][j]) / 2, 0);
                double west = viscous + fmax((u[i][j] + u[i - 1][j]) / 2, 0);
                double north = viscous * (1 + (j == M)) + fmax(-(v[j][i] + v[j][i + 1]) / 2, 0);
                double south =
                    viscous * (1 + (j == 1)) + fmax((v[j - 1][i] + v[j - 1][i + 1]) / 2, 0);
                double push = vertical ? flow->p[j][i] - flow->p[j][i + 1]
                                       : flow->p[i][j] - flow->p[i + 1][j];
                double pull = east * next[i + 1][j] + west * next[i - 1][j] +
                              north * (j == M ? lid : next[i][j + 1]) + south * next[i][j - 1];
                response[i][j] = velocity_relaxation / (east + west + north + south);
                next[i][j] = (1 - velocity_relaxation) * u[i][j] + response[i][j] * (pull + push);
            }
}

/* Corrects the pressure, whose mean is kept at zero, and the velocities towards continuity. */
static void correct(Flow *flow, Field du, Field dv)
{
    Field q = {{0}};
    for (int sweep = 0; sweep < PRESSURE_SWEEPS; sweep++)
        for (int i = 1; i <= M; i++)
            for (int j = 1; j <= M; j++) {
                double outflow =
                    flow->u[i][j] - flow->u[i - 1][j] + flow->v[j][i] - flow->v[j - 1][i];
                q[i][j] = (du[i][j] * q[i + 1][j] + du[i - 1][j] * q[i - 1][j] +
                           dv[j][i] * q[i][j + 1] + dv[j - 1][i] * q[i][j - 1] - outflow) /
                          (du[i][j] + du[i - 1][j] + dv[j][i] + dv[j - 1][i]);
            }
    double mean = 0;
    for (int i = 1; i <= M; i++)
        for (int j = 1; j <= M; j++) {
            flow->u[i][j] += du[i][j] * (q[i][j] - q[i + 1][j]);
            flow->v[j][i] += dv[j][i] * (q[i][j] - q[i][j + 1]);
            flow->p[i][j] += pressure_relaxation * q[i][j];
            mean += flow->p[i][j] / (M * M);
        }
    for (int i = 1; i <= M; i++)
        for (int j = 1; j <= M; j++)
            flow->p[i][j] -= mean;
}

/* One SIMPLE iteration: g = G(x). */
static int simple(N_Vector x, N_Vector g, void *user)
{
    (void)user;
    const Flow *flow = (const Flow *)N_VGetArrayPointer(x);
    Flow *next = (Flow *)N_VGetArrayPointer(g);
    Field du = {{0}}, dv = {{0}};
    *next = *flow;
    momentum(next->u, du, flow, 0);
    momentum(next->v, dv, flow, 1);
    correct(next, du, dv);
    return 0;
}

/* The code's own loop, from rest. Returns its last change as a multiple of its first. */
static double iterate_plainly(N_Vector x, N_Vector g)
{
    double first = 0, change = 0;
    N_VConst(0, x);
    for (int k = 0; k < PLAIN_ITERATIONS && change <= 1e6 * first; k++) {
        simple(x, g, NULL);
        N_VLinearSum(1, g, -1, x, x);
        change = sqrt(N_VDotProd(x, x));
        first = k == 0 ? change : first;
        N_VScale(1, g, x);
    }
    return change / first;
}

int main(void)
{
    SUNContext context;
    SUNContext_Create(SUN_COMM_NULL, &context);
    N_Vector x = N_VNew_Serial(sizeof(Flow) / sizeof(double), context), g = N_VClone(x);
    double growth = iterate_plainly(x, g);
    printf("SIMPLE alone: the change per iteration grew by %.1e\n", growth);

    RekryLinear *linear;
    if (rekry_linear_create(x, &linear) != REKRY_OK)
        return 1;
    N_VConst(0, x);
    RekryStatus status = rekry_linear_stabilise(linear, simple, NULL, x);
    double calls, centre = ((const Flow *)N_VGetArrayPointer(x))->u[M / 2][M / 2];
    rekry_linear_stat(linear, "residuals", &calls);
    printf("with DFPI: %s\n%.0f sweeps, and u = %.4f near the centre\n",
           rekry_linear_message(linear), calls, centre);

    rekry_linear_destroy(linear);
    N_VDestroy(x);
    N_VDestroy(g);
    SUNContext_Free(&context);
    return status != REKRY_OK || growth < 1;
}
