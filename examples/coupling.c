/* Two separate solvers, a fluid and an elastic wall, coupled in a loop that the caller owns.
 *
 * A pulse enters a flexible tube. The wall turns a pressure p into cross-sections, and the fluid
 * turns those into a pressure G(p). The added mass is so strong that plain iteration p ← G(p)
 * diverges. Rekry sees only the pairs (p, G(p)), and proposes the next p. The time step adapts, and
 * a step that changes the pressure too much is taken back. */
#include <math.h>
#include <nvector/nvector_serial.h>
#include <rekry/rekry.h>
#include <stdio.h>
#ifndef SUN_COMM_NULL /* before SUNDIALS 7 */
#define SUN_COMM_NULL NULL
#endif

enum { CELLS = 100 };
static const double wave_speed = 10, pulse_height = 0.1, pulse_length = 1;
static const double max_change = 0.04, min_dt = 1e-4;

/* The wall solver, which has no inertia. */
static void solve_wall(const double *pressure, double *area)
{
    for (int i = 0; i < CELLS; i++)
        area[i] = pow(1 - pressure[i] / (2 * wave_speed * wave_speed), -2);
}

typedef struct {
    double time;
    double area[CELLS], flux[CELLS + 1];
} Fluid;

/* The fluid solver: one backward Euler step from `old`, in the cross-sections that `next` holds. */
static void solve_fluid(const Fluid *old, Fluid *next, double *pressure)
{
    const double *a = next->area, pi = acos(-1);
    double *q = next->flux, rate = 1 / (CELLS * (next->time - old->time));
    q[0] = a[0] * (1 + pulse_height * pow(sin(pi * next->time / pulse_length), 2));
    for (int i = 0; i < CELLS; i++)
        q[i + 1] = q[i] - rate * (a[i] - old->area[i]);

    double incoming = wave_speed - (q[CELLS] / a[CELLS - 1] - 1) / 4; /* the outlet absorbs waves */
    pressure[CELLS - 1] = 2 * (wave_speed * wave_speed - incoming * incoming);
    for (int i = CELLS - 1; i > 0; i--) {
        double convection = q[i] * q[i] / a[i] - q[i - 1] * q[i - 1] / a[i - 1];
        double inertia = rate * (q[i] - old->flux[i]);
        pressure[i - 1] = pressure[i] + 2 * (inertia + convection) / (a[i - 1] + a[i]);
    }
}

typedef struct {
    RekrySolver *solver;
    N_Vector p, p_old, g;
    Fluid fluid;
    int accepted, rejected, exchanges;
} Coupling;

static void exchange(Coupling *coupling, Fluid *next)
{
    solve_wall(N_VGetArrayPointer(coupling->p), next->area);
    solve_fluid(&coupling->fluid, next, N_VGetArrayPointer(coupling->g));
    coupling->exchanges++;
}

/* Returns the largest change in pressure, or infinity if the coupling does not converge. */
static double try_step(Coupling *coupling, Fluid *next)
{
    RekryStatus status;
    do {
        exchange(coupling, next);
        status = rekry_solver_step_fixed_point(coupling->solver, coupling->p, coupling->g);
    } while (status == REKRY_CONTINUE);
    if (status != REKRY_OK) {
        puts(rekry_solver_message(coupling->solver));
        return INFINITY;
    }
    N_VLinearSum(1, coupling->p, -1, coupling->p_old, coupling->g);
    return N_VMaxNorm(coupling->g);
}

/* Returns the peak pressure, or NaN if the time step collapses. */
static double run_pulse(Coupling *coupling)
{
    double dt = 0.1, peak = 0;
    while (coupling->fluid.time < pulse_length) {
        Fluid next = {.time = coupling->fluid.time + dt};
        double change = try_step(coupling, &next);
        if (change > max_change) {
            rekry_solver_reject(coupling->solver); /* the attempt leaves no trace in the history */
            N_VScale(1, coupling->p_old, coupling->p);
            coupling->rejected++;
            dt /= 2;
            if (dt < min_dt)
                return NAN;
            continue;
        }
        coupling->fluid = next;
        N_VScale(1, coupling->p, coupling->p_old);
        coupling->accepted++;
        peak = fmax(peak, N_VMaxNorm(coupling->p));
        if (change < max_change / 4)
            dt *= 2;
    }
    return peak;
}

int main(void)
{
    SUNContext context;
    SUNContext_Create(SUN_COMM_NULL, &context);
    N_Vector p = N_VNew_Serial(CELLS, context);
    Coupling coupling = {.p = p, .p_old = N_VClone(p), .g = N_VClone(p)};
    N_VConst(0, p);
    N_VConst(0, coupling.p_old);
    solve_wall(N_VGetArrayPointer(p), coupling.fluid.area);
    for (int i = 0; i <= CELLS; i++)
        coupling.fluid.flux[i] = 1;

    double peak = NAN;
    if (rekry_solver_create(p, &coupling.solver) == REKRY_OK &&
        rekry_solver_set(coupling.solver, "acceleration.method", "iqn-ils") == REKRY_OK &&
        rekry_solver_set_real(coupling.solver, "newton.rtol", 1e-6) == REKRY_OK)
        peak = run_pulse(&coupling);

    double joukowsky = wave_speed * pulse_height;
    printf("%d steps, %d rejected, %d exchanges between the solvers\n", coupling.accepted,
           coupling.rejected, coupling.exchanges);
    printf("peak pressure %.3f, against Joukowsky's %.3f\n", peak, joukowsky);

    rekry_solver_destroy(coupling.solver);
    N_VDestroy(p);
    N_VDestroy(coupling.p_old);
    N_VDestroy(coupling.g);
    SUNContext_Free(&context);
    return !(fabs(peak - joukowsky) < 0.02 * joukowsky);
}
