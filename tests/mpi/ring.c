#include "tests/mpi/ring.h"

#include "core/archive.h"

#include <mpi.h>
#include <string.h>

static const double speed = 0.5, lower_bound = 0, upper_bound = 3.1;

/* The terms of F that depend on u or, given v, their derivative along it. */
static void transport(const Ring *ring, const double *u, const double *v, double *y)
{
    int n = ring->layout.length;
    double cubic = ring->features & LINEAR ? 0 : 0.5;
    const double *x = v ? v : u;
    for (int i = 0; i < n; i++)
        y[i] = ring->decay * x[i];
    for (int i = 0; i < n; i++) {
        int next = (i + 1) % n;
        double jump = u[i] - u[next];
        double flux = speed * x[i] + (1 + (v ? 3 : 1) * cubic * jump * jump) * (x[i] - x[next]);
        y[i] += flux;
        y[next] -= flux;
    }
}

static void move_root(Ring *ring)
{
    int n = ring->layout.length, step = ++ring->step;
    for (int i = 0; i < n; i++)
        ring->root[i] =
            2 + 0.8 * sin(2 * M_PI * i / n + 0.2 * step) + 0.2 * sin(i * i + 0.5 * step);
    transport(ring, ring->root, NULL, ring->source);
}

/* Ends a callback: writes its result, if it has one, and misbehaves if that is due. */
static int finish(Ring *ring, Callback callback, const double *values, N_Vector result)
{
    Fault fault = ring->fault;
    int call = ++ring->calls[callback];
    bool due = fault.callback == callback && fault.rank == world.rank && call >= fault.first &&
               call <= fault.last;
    Behaviour behaviour = due ? fault.behaviour : WORK;
    if (result && behaviour == WORK)
        scatter(ring->layout, values, result);
    else if (result)
        N_VConst(NAN, result);
    return behaviour == GIVE_NAN ? 0 : behaviour;
}

int ring_residual(N_Vector u_vector, N_Vector f_vector, void *user)
{
    Ring *ring = user;
    const double *b = ring->source;
    Values u, f;
    gather(ring->layout, u_vector, u);
    transport(ring, u, NULL, f);
    for (int i = 0; i < ring->layout.length; i++) {
        f[i] =
            ring->features & (AS_FIXED_POINT | STABILISED) ? u[i] - (f[i] - b[i]) / 4 : f[i] - b[i];
        ring->out_of_bounds |=
            (ring->features & WITH_BOUNDS) && (u[i] < lower_bound || u[i] > upper_bound);
    }
    return finish(ring, RESIDUAL, f, f_vector);
}

static int multiply(N_Vector u_vector, N_Vector v_vector, N_Vector jv_vector, void *user)
{
    Ring *ring = user;
    Values u = {0}, v, jv;
    if (u_vector)
        gather(ring->layout, u_vector, u);
    gather(ring->layout, v_vector, v);
    transport(ring, u, v, jv);
    return finish(ring, JV, jv, jv_vector);
}

static int set_up(N_Vector u_vector, N_Vector f, void *user)
{
    (void)f;
    Values u;
    gather(((Ring *)user)->layout, u_vector, u);
    return finish(user, SETUP, NULL, NULL);
}

/* One sweep of Gauss-Seidel on the linear terms. */
static int precondition(N_Vector u, N_Vector r, N_Vector z_vector, void *user)
{
    (void)u;
    Ring *ring = user;
    Values z;
    gather(ring->layout, r, z);
    for (int i = 0; i < ring->layout.length; i++)
        z[i] = (z[i] + (i > 0 ? (1 + speed) * z[i - 1] : 0)) / (2 + speed + ring->decay);
    return finish(ring, PRECONDITIONER, z, z_vector);
}

static int matvec(N_Vector x, N_Vector y, void *user)
{
    return multiply(NULL, x, y, user);
}

static int precondition_linear(N_Vector r, N_Vector z, void *user)
{
    return precondition(NULL, r, z, user);
}

static int monitor(const RekryEvent *event, void *user)
{
    Ring *ring = user;
    double numbers[] = {event->kind, event->iteration, event->norm, event->tolerance};
    ring->events = checksum_add(ring->events, numbers, sizeof numbers);
    ring->events = checksum_add(ring->events, event->text, strlen(event->text));
    if (ring->layout.kind != WHOLE)
        MPI_Barrier(MPI_COMM_WORLD);
    return finish(ring, MONITOR, NULL, NULL);
}

static N_Vector alternate(const Ring *ring, N_Vector v, double even, double odd)
{
    Values values;
    for (int i = 0; i < ring->layout.length; i++)
        values[i] = i % 2 ? odd : even;
    scatter(ring->layout, values, v);
    return v;
}

static RekryStatus describe_linear(Ring *ring)
{
    TRY(rekry_linear_create(ring->u, &ring->linear));
    N_Vector ones = alternate(ring, ring->f, 1, 1);
    if (ring->features & WITH_PRECONDITIONER)
        TRY(rekry_linear_set_preconditioner(ring->linear, precondition_linear, ring));
    if (ring->features & WITH_NULL_SPACE)
        TRY(rekry_linear_set_null_space(ring->linear, 1, &ones));
    if (ring->features & WITH_TROUBLE_SPACE)
        TRY(rekry_linear_set_trouble_space(ring->linear, 1, &ones, NULL));
    TRY(rekry_linear_set_monitor(ring->linear, monitor, ring));
    return rekry_linear_set_operator(ring->linear, matvec, ring);
}

static RekryStatus describe_nonlinear(Ring *ring)
{
    TRY(rekry_solver_create(ring->u, &ring->solver));
    RekrySolver *solver = ring->solver;
    N_Vector a = ring->u, b = alternate(ring, ring->f, 1, 1);
    if (ring->features & WITH_NULL_SPACE)
        TRY(rekry_solver_set_null_space(solver, 1, &b));
    if (ring->features & WITH_TROUBLE_SPACE)
        TRY(rekry_solver_set_trouble_space(solver, 1, &b, NULL));
    if (ring->features & WITH_JV)
        TRY(rekry_solver_set_jv(solver, multiply, ring));
    if (ring->features & WITH_PRECONDITIONER)
        TRY(rekry_solver_set_preconditioner(solver, set_up, precondition, ring));
    if (ring->features & WITH_BOUNDS)
        TRY(rekry_solver_set_bounds(solver, alternate(ring, a, lower_bound, lower_bound),
                                    alternate(ring, b, upper_bound, upper_bound)));
    if (ring->features & WITH_SCALING)
        TRY(rekry_solver_set_scaling(solver, alternate(ring, a, 1, 2), alternate(ring, b, 2, 3)));
    if (ring->features & WITH_FIELDS) {
        TRY(rekry_solver_set_field(solver, "even", alternate(ring, a, 1, 0), 1e-8, 0));
        TRY(rekry_solver_set_field(solver, "odd", alternate(ring, a, 0, 1), 0, 0));
    }
    TRY(rekry_solver_set_monitor(solver, monitor, ring));
    return ring->features & AS_FIXED_POINT
               ? rekry_solver_set_fixed_point(solver, ring_residual, ring)
               : rekry_solver_set_residual(solver, ring_residual, ring);
}

void ring_open(Ring *ring, Layout layout, int features)
{
    *ring = (Ring){layout, features, .decay = features & WITH_NULL_SPACE ? 0 : 1};
    ring->u = layout_vector(layout);
    ring->f = N_VClone(ring->u);
    RekryStatus status = features & LINEAR ? describe_linear(ring) : describe_nonlinear(ring);
    expect_status(status, REKRY_OK, ring_message(ring));
    N_VConst(features & WITH_BOUNDS ? upper_bound : 1, ring->u);
}

void ring_close(Ring *ring)
{
    rekry_solver_destroy(ring->solver);
    rekry_linear_destroy(ring->linear);
    N_VDestroy(ring->u);
    N_VDestroy(ring->f);
}

void ring_set(Ring *ring, const char *key, const char *value)
{
    RekryStatus status = ring->linear ? rekry_linear_set(ring->linear, key, value)
                                      : rekry_solver_set(ring->solver, key, value);
    expect_status(status, REKRY_OK, ring_message(ring));
}

double ring_stat(const Ring *ring, const char *name)
{
    double value = NAN;
    assert_int_equal(ring->linear ? rekry_linear_stat(ring->linear, name, &value)
                                  : rekry_solver_stat(ring->solver, name, &value),
                     REKRY_OK);
    return value;
}

const char *ring_message(const Ring *ring)
{
    return ring->linear ? rekry_linear_message(ring->linear) : rekry_solver_message(ring->solver);
}

/* As much of a checksum as a double holds. */
static double as_number(uint64_t checksum)
{
    return (double)(checksum >> 11);
}

static double ring_digest(const Ring *ring)
{
    uint64_t checksum = 0;
    for (int i = 0; rekry_stat_at(i); i++) {
        double value = ring_stat(ring, rekry_stat_at(i)->name);
        value = isnan(value) ? -1 : value;
        checksum = checksum_add(checksum, &value, sizeof value);
    }
    return as_number(checksum);
}

static RekryStatus run_own_loop(Ring *ring)
{
    RekryStatus status = REKRY_CONTINUE;
    while (status == REKRY_CONTINUE) {
        N_Vector value = ring_residual(ring->u, ring->f, ring) == 0 ? ring->f : NULL;
        status = ring->features & AS_FIXED_POINT
                     ? rekry_solver_step_fixed_point(ring->solver, ring->u, value)
                     : rekry_solver_step_residual(ring->solver, ring->u, value);
    }
    return status;
}

static RekryStatus run(Ring *ring)
{
    if (ring->solver)
        return ring->features & CALLER_OWNED ? run_own_loop(ring)
                                             : rekry_solver_solve(ring->solver, ring->u);
    if (ring->features & STABILISED)
        return rekry_linear_stabilise(ring->linear, ring_residual, ring, ring->u);
    scatter(ring->layout, ring->source, ring->f);
    return rekry_linear_solve(ring->linear, ring->f, ring->u);
}

/* The distance from the root, less the part along the null space. Not finite if u is not. */
static double error_of(const Ring *ring)
{
    const double *exact = ring->root;
    Values u;
    gather(ring->layout, ring->u, u);
    double shift = ring->features & WITH_NULL_SPACE ? u[0] - exact[0] : 0, squares = 0;
    for (int i = 0; i < ring->layout.length; i++)
        squares += pow(u[i] - exact[i] - shift, 2);
    return sqrt(squares);
}

RekryStatus ring_solve(Ring *ring)
{
    move_root(ring);
    memset(ring->calls, 0, sizeof ring->calls);
    RekryStatus status = run(ring);
    double outcome[] = {status, ring_digest(ring)};
    uint64_t checksum = checksum_add(ring->events, ring->calls, sizeof ring->calls);
    expect_same_everywhere(as_number(checksum_add(checksum, outcome, sizeof outcome)),
                           "the checksum of status, statistics, calls and events");
    /* ‖J⁻¹‖ ≤ 1/decay, and under 100 across the null space. G holds a quarter of F. */
    double error = error_of(ring);
    double allowed = 4 * ring_stat(ring, "tolerance") / (ring->decay > 0 ? ring->decay : 0.01);
    expect(isfinite(error) && (status != REKRY_OK || error <= allowed) && !ring->out_of_bounds,
           "%s, %g from the root%s", ring_message(ring), error,
           ring->out_of_bounds ? ", after leaving the bounds" : "");
    return status;
}

void ring_advance(Ring *ring, int steps)
{
    for (int step = 0; step < steps; step++) {
        RekryStatus status = ring_solve(ring);
        expect_status(status, REKRY_OK, ring_message(ring));
    }
}
