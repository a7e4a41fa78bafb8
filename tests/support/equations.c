#include "tests/support/equations.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

double cubic(double x, double *slope)
{
    *slope = 3 * x * x + 1;
    return x * x * x + x;
}

double exponential(double x, double *slope)
{
    return *slope = exp(x);
}

double logarithm(double x, double *slope)
{
    *slope = 1 / x;
    return log(x);
}

double square_root(double x, double *slope)
{
    *slope = 0.5 / sqrt(x);
    return sqrt(x);
}

double square(double x, double *slope)
{
    *slope = 2 * x;
    return x * x;
}

double arctangent(double x, double *slope)
{
    *slope = 1 / (1 + x * x);
    return atan(x);
}

double identity(double x, double *slope)
{
    *slope = 1;
    return x;
}

void fill(double *values, int n, double value)
{
    for (int i = 0; i < n; i++)
        values[i] = value;
}

/* x[i] less its neighbour j, which may be beyond a wall. */
static double jump(const Equations *e, const double *x, int i, int j, bool inside)
{
    return inside ? x[i] - x[j] : e->insulated ? 0 : x[i];
}

/* y = A·x, where x = u/u_unit is written too. */
static void multiply(const Equations *e, const double *u, double *x, double *y)
{
    int n = e->n, width = e->width;
    for (int i = 0; i < n; i++)
        x[i] = u[i] / e->u_unit[i];
    for (int i = 0; i < n; i++) {
        double left = jump(e, x, i, i - 1, i % width > 0);
        double sum = left + jump(e, x, i, i + 1, (i + 1) % width > 0);
        if (width < n)
            sum += jump(e, x, i, i - width, i >= width) + jump(e, x, i, i + width, i + width < n);
        y[i] = e->diffusion * sum + e->convection * left;
        for (int j = 0; e->dense && j < n; j++)
            y[i] += e->dense[i * n + j] * x[j];
    }
}

void equations_residual(const Equations *e, const double *u, double *f)
{
    double x[MAX_UNKNOWNS] = {0}, slope;
    multiply(e, u, x, f);
    if (e->formula)
        e->formula(e->n, x, f);
    for (int i = 0; i < e->n; i++)
        f[i] = e->f_unit[i] * (f[i] + (e->reaction ? e->reaction(x[i], &slope) : 0) - e->b[i]);
}

double equations_norm(const Equations *e)
{
    double f[MAX_UNKNOWNS], norm = 0;
    equations_residual(e, e->u, f);
    for (int i = 0; i < e->n; i++)
        norm = hypot(norm, f[i]);
    return norm;
}

void equations_plant(Equations *e, const double *root)
{
    double u[MAX_UNKNOWNS] = {0}, f[MAX_UNKNOWNS];
    for (int i = 0; i < e->n; i++)
        u[i] = root[i] * e->u_unit[i];
    fill(e->b, e->n, 0);
    equations_residual(e, u, f);
    for (int i = 0; i < e->n; i++)
        e->b[i] = f[i] / e->f_unit[i];
}

/* Reads the point of a callback, and counts the call. */
static void visit(Equations *e, N_Vector point, double *u, int *calls)
{
    vector_read(point, u);
    bool outside = false;
    for (int i = 0; i < e->n; i++)
        outside = outside || u[i] < e->lower[i] || u[i] > e->upper[i];
    e->trespasses += outside;
    ++*calls;
}

static int residual(N_Vector point, N_Vector result, void *user)
{
    Equations *e = user;
    double u[MAX_UNKNOWNS], f[MAX_UNKNOWNS];
    visit(e, point, u, &e->residuals);
    equations_residual(e, u, f);
    for (int i = 0; i < e->n; i++) {
        uint64_t bits;
        memcpy(&bits, &u[i], sizeof bits);
        f[i] += e->noise * random_real(&bits);
        f[i] = e->fixed_point ? u[i] - f[i] : f[i];
    }
    int code = e->tamper ? e->tamper(e, u, f) : 0;
    vector_write(result, f);
    return code;
}

static double slope_at(const Equations *e, const double *u, int i)
{
    double slope = 0;
    if (e->reaction)
        e->reaction(u[i] / e->u_unit[i], &slope);
    return slope;
}

static int product(N_Vector point, N_Vector direction, N_Vector result, void *user)
{
    Equations *e = user;
    double u[MAX_UNKNOWNS], v[MAX_UNKNOWNS], jv[MAX_UNKNOWNS];
    visit(e, point, u, &e->products);
    vector_read(direction, v);
    multiply(e, v, v, jv);
    for (int i = 0; i < e->n; i++)
        jv[i] = e->f_unit[i] * (jv[i] + (slope_at(e, u, i) + e->jv_error[i]) * v[i]);
    vector_write(result, jv);
    return 0;
}

static int set_up(N_Vector point, N_Vector f, void *user)
{
    (void)f;
    Equations *e = user;
    double u[MAX_UNKNOWNS];
    visit(e, point, u, &e->setups);
    for (int i = 0; i < e->n; i++) {
        double entry = (e->width < e->n ? 4 : 2) * e->diffusion + e->convection +
                       (e->dense ? e->dense[i * e->n + i] : 0) + slope_at(e, u, i);
        e->diagonal[i] = (isnormal(entry) ? entry : 1) * e->f_unit[i] / e->u_unit[i];
    }
    return 0;
}

static int precondition(N_Vector point, N_Vector r, N_Vector z, void *user)
{
    Equations *e = user;
    double values[MAX_UNKNOWNS];
    visit(e, point, values, &e->preconditionings);
    vector_read(r, values);
    for (int i = 0; i < e->n; i++)
        values[i] /= e->diagonal[i];
    vector_write(z, values);
    return 0;
}

Equations *equations_open(VectorKind kind, int n, const char *settings)
{
    Equations *e = calloc(1, sizeof *e);
    if (!e)
        abort();
    e->n = e->width = n;
    e->settings = settings;
    e->kind = kind;
    fill(e->u_unit, n, 1);
    fill(e->f_unit, n, 1);
    fill(e->lower, n, -1e300);
    fill(e->upper, n, 1e300);
    e->context = test_context_create();
    e->vector = vector_create(kind, n, e->context);
    e->other = vector_create(kind, n, e->context);
    e->fixed_point = strstr(settings, "+map ");
    if (rekry_solver_create(e->vector, &e->solver) ||
        (e->fixed_point ? rekry_solver_set_fixed_point(e->solver, residual, e)
                        : rekry_solver_set_residual(e->solver, residual, e)) ||
        (strstr(settings, "+jv ") && rekry_solver_set_jv(e->solver, product, e)) ||
        (strstr(settings, "+jacobi ") &&
         rekry_solver_set_preconditioner(e->solver, set_up, precondition, e)))
        abort();
    while (*settings == '+')
        settings += strcspn(settings, " ") + 1;
    solver_set_all(e->solver, settings);
    return e;
}

void equations_close(Equations *e)
{
    rekry_solver_destroy(e->solver);
    N_VDestroy(e->vector);
    N_VDestroy(e->other);
    SUNContext_Free(&e->context);
    free(e);
}

void equations_bound(Equations *e)
{
    vector_write(e->vector, e->lower);
    vector_write(e->other, e->upper);
    if (rekry_solver_set_bounds(e->solver, e->vector, e->other) != REKRY_OK)
        abort();
}

void equations_scale(Equations *e)
{
    vector_write(e->vector, e->u_unit);
    vector_write(e->other, e->f_unit);
    N_VInv(e->vector, e->vector);
    N_VInv(e->other, e->other);
    if (rekry_solver_set_scaling(e->solver, e->vector, e->other) != REKRY_OK)
        abort();
}

RekryStatus equations_solve(Equations *e)
{
    e->first_norm = equations_norm(e);
    vector_write(e->vector, e->u);
    RekryStatus status = rekry_solver_solve(e->solver, e->vector);
    vector_read(e->vector, e->u);
    return status;
}
