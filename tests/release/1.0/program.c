/* A program of release 1.0, which solves problems with known roots in each way that it offered. */
#include <math.h>
#include <nvector/nvector_serial.h>
#include <rekry/sundials.h>
#include <stdio.h>
#include <stdlib.h>

#include <rekry/array.h> /* last, as it declares again what the others have */

#ifndef SUN_COMM_NULL /* before SUNDIALS 7 */
#define SUN_COMM_NULL NULL
#endif

#define EXPECT(condition) expect(condition, #condition, __LINE__)
#define OK(call) EXPECT((call) == REKRY_OK)

enum { N = 12 };

static void expect(int holds, const char *text, int line)
{
    if (!holds) {
        fprintf(stderr, "line %d: %s\n", line, text);
        exit(1);
    }
}

static int apply(const double *x, double *y, void *user)
{
    (void)user;
    for (int i = 0; i < N; i++)
        y[i] = 3 * x[i] - x[(i + 1) % N] * (i % 3) / 2;
    return 0;
}

static double root(int i, double time)
{
    return 1 + sin(i + time) / 2;
}

static int map(N_Vector u, N_Vector g, void *time)
{
    double *x = N_VGetArrayPointer(u), *y = N_VGetArrayPointer(g), error[N];
    for (int i = 0; i < N; i++)
        error[i] = x[i] - root(i, *(double *)time);
    apply(error, y, NULL);
    for (int i = 0; i < N; i++)
        y[i] = x[i] - y[i] - pow(error[i], 3);
    return 0;
}

static int residual(N_Vector u, N_Vector f, void *time)
{
    map(u, f, time);
    N_VLinearSum(1, u, -1, f, f);
    return 0;
}

/* Reads u, as a released preconditioner may. */
static int precond(N_Vector u, N_Vector r, N_Vector z, void *user)
{
    (void)user;
    N_VScale(1.0 / 3, r, z);
    return isfinite(N_VMaxNorm(u)) ? 0 : -1;
}

static int monitor(const RekryEvent *event, void *norm)
{
    if (event->kind == REKRY_EVENT_NONLINEAR)
        *(double *)norm = event->norm;
    return event->text == NULL;
}

typedef enum { RESIDUAL, FIXED_POINT, OWN_RESIDUAL, OWN_FIXED_POINT } Form;

static RekryStatus solve(RekrySolver *solver, Form form, N_Vector u, N_Vector value, double *time)
{
    RekryStatus status = form < OWN_RESIDUAL ? rekry_solver_solve(solver, u) : REKRY_CONTINUE;
    while (status == REKRY_CONTINUE) {
        (form == OWN_RESIDUAL ? residual : map)(u, value, time);
        status = form == OWN_RESIDUAL ? rekry_solver_step_residual(solver, u, value)
                                      : rekry_solver_step_fixed_point(solver, u, value);
    }
    return status;
}

static void time_loop(SUNContext context, Form form, RekryPrecondFn preconditioner)
{
    N_Vector u = N_VNew_Serial(N, context), value = N_VClone(u);
    RekrySolver *solver = NULL;
    double time = 0, norm = NAN, solves = 0;
    N_VConst(1, u);
    OK(rekry_solver_create(u, &solver));
    if (form == RESIDUAL)
        OK(rekry_solver_set_residual(solver, residual, &time));
    if (form == FIXED_POINT)
        OK(rekry_solver_set_fixed_point(solver, map, &time));
    OK(rekry_solver_set_preconditioner(solver, NULL, preconditioner, NULL));
    OK(rekry_solver_set_field(solver, "all", u, 1e-3, 0));
    OK(rekry_solver_set_monitor(solver, monitor, &norm));
    OK(rekry_solver_set(solver, "newton.rtol", "1e-9"));
    for (int step = 0; step < 6; step++) {
        time = 0.1 * step;
        OK(solve(solver, form, u, value, &time));
        for (int i = 0; i < N; i++)
            EXPECT(fabs(N_VGetArrayPointer(u)[i] - root(i, time)) < 1e-7);
        EXPECT(norm < 1e-7);
        OK(rekry_solver_save(solver, "program.checkpoint"));
        OK(rekry_solver_load(solver, "program.checkpoint"));
    }
    OK(rekry_solver_stat(solver, "solves", &solves));
    EXPECT(solves == 6);
    EXPECT(rekry_solver_set(solver, "newton.rtol", "many") == REKRY_BAD_OPTION);
    rekry_solver_destroy(solver);
    N_VDestroy(value);
    N_VDestroy(u);
}

static void linear_system(void)
{
    double exact[N], b[N], x[N] = {0};
    RekryLinear *linear = NULL;
    for (int i = 0; i < N; i++)
        exact[i] = root(i, 0);
    apply(exact, b, NULL);
    OK(rekry_array_linear_create(N, &linear));
    OK(rekry_array_linear_set_operator(linear, apply, NULL));
    OK(rekry_array_linear_solve(linear, b, x));
    for (int i = 0; i < N; i++)
        EXPECT(fabs(x[i] - exact[i]) < 1e-6);
    rekry_linear_destroy(linear);
}

int main(void)
{
    SUNContext context = NULL;
    EXPECT(SUNContext_Create(SUN_COMM_NULL, &context) == 0);
    for (int form = RESIDUAL; form <= OWN_FIXED_POINT; form++) {
        time_loop(context, (Form)form, NULL);
        time_loop(context, (Form)form, precond);
    }
    linear_system();
    SUNContext_Free(&context);
    return remove("program.checkpoint");
}
