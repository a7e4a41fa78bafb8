#include "tests/support/trial.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef const int *Int;
void dgbtrf_(Int m, Int n, Int lower, Int upper, double *band, Int rows, int *pivots, int *info);
void dgbtrs_(const char *transpose, Int n, Int lower, Int upper, Int count, const double *band,
             Int rows, const int *pivots, double *b, Int b_rows, int *info, size_t flag_length);

static int residual(N_Vector u, N_Vector f, void *user)
{
    Trial *trial = user;
    if (trial->calls >= trial->patience)
        return -1;
    trial->calls++;
    vector_read(u, trial->in);
    trial->formula(trial, trial->in, trial->out);
    vector_write(f, trial->out);
    return 0;
}

Trial *trial_open(VectorKind kind, int n, Formula formula)
{
    Trial *trial = malloc(sizeof *trial);
    if (!trial)
        abort();
    *trial = (Trial){.n = n, .formula = formula, .band = n - 1, .patience = 30000};
    double **arrays[] = {&trial->u,  &trial->old, &trial->root,     &trial->unit,
                         &trial->in, &trial->out, &trial->row_scale};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        *arrays[i] = zeros(n);
    for (int i = 0; i < n; i++)
        trial->unit[i] = 1;
    trial->context = test_context_create();
    trial->vector = vector_create(kind, n, trial->context);
    must(rekry_solver_create(trial->vector, &trial->solver) == REKRY_OK &&
             rekry_solver_set_residual(trial->solver, residual, trial) == REKRY_OK,
         "a solver");
    if (getenv("REKRY_TEST_TRACE"))
        trial_trace(trial);
    return trial;
}

void trial_close(Trial *trial)
{
    rekry_solver_destroy(trial->solver);
    N_VDestroy(trial->vector);
    SUNContext_Free(&trial->context);
    void *owned[] = {trial->u,   trial->old,       trial->root,    trial->unit,   trial->in,
                     trial->out, trial->row_scale, trial->factors, trial->pivots, trial};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++)
        free(owned[i]);
}

static int print_event(const RekryEvent *event, void *user)
{
    const Trial *trial = user;
    if (event->kind == REKRY_EVENT_NONLINEAR)
        printf("%6d %4d %10.3e / %8.2e %s\n", trial->calls, event->iteration, event->norm,
               event->tolerance, event->text);
    if (event->kind == REKRY_EVENT_DECISION)
        printf("%6d      * %s\n", trial->calls, event->text);
    return 0;
}

void trial_trace(Trial *trial)
{
    must(rekry_solver_set_monitor(trial->solver, print_event, trial) == REKRY_OK, "a monitor");
}

void trial_name_field(Trial *trial, const char *name, int first, int end, double rtol)
{
    for (int i = 0; i < trial->n; i++)
        trial->in[i] = first <= i && i < end;
    vector_write(trial->vector, trial->in);
    must(rekry_solver_set_field(trial->solver, name, trial->vector, rtol, 0) == REKRY_OK, name);
}

RekryStatus trial_solve(Trial *trial)
{
    vector_write(trial->vector, trial->u);
    trial->status = rekry_solver_solve(trial->solver, trial->vector);
    vector_read(trial->vector, trial->u);
    return trial->status;
}

static double larger(double a, double b)
{
    return isnan(a) || a > b ? a : b;
}

double trial_error(const Trial *trial)
{
    double error = 0;
    for (int i = 0; i < trial->n; i++)
        error = larger(error, fabs(trial->u[i] - trial->root[i]) / trial->unit[i]);
    return error;
}

/* LAPACK's band storage, with room for the fill that pivoting makes. */
static double *entry(const Trial *trial, int i, int j)
{
    return &trial->factors[j * (3 * trial->band + 1) + 2 * trial->band + i - j];
}

/* Central differences, in all the columns of one colour at once. J's columns are taken in units. */
static void difference(Trial *trial, const double *u, int colour)
{
    const double h = 0x1p-20;
    int n = trial->n, band = trial->band, colours = 2 * band + 1;
    double *x = zeros(2 * (size_t)n), *f = x + n;
    memcpy(x, u, n * sizeof *x);
    for (int sign = -1; sign <= 1; sign += 2) {
        for (int j = colour; j < n; j += colours)
            x[j] = u[j] + sign * h * trial->unit[j];
        trial->formula(trial, x, f);
        for (int j = colour; j < n; j += colours)
            for (int i = j > band ? j - band : 0; i < n && i <= j + band; i++)
                *entry(trial, i, j) += sign * f[i] / (2 * h);
    }
    free(x);
}

/* Pivoting needs rows of one size. */
static void equilibrate(Trial *trial, int i)
{
    int first = i > trial->band ? i - trial->band : 0;
    int end = i + trial->band < trial->n ? i + trial->band + 1 : trial->n;
    trial->row_scale[i] = 0;
    for (int j = first; j < end; j++)
        trial->row_scale[i] += fabs(*entry(trial, i, j));
    for (int j = first; j < end; j++)
        *entry(trial, i, j) /= trial->row_scale[i];
}

static bool factor(Trial *trial, const double *u)
{
    int n = trial->n, rows = 3 * trial->band + 1, info = 0;
    free(trial->factors);
    free(trial->pivots);
    trial->factors = zeros((size_t)rows * n);
    trial->pivots = calloc(n, sizeof *trial->pivots);
    must(trial->pivots != NULL, "pivots");
    for (int colour = 0; colour <= 2 * trial->band && colour < n; colour++)
        difference(trial, u, colour);
    for (int i = 0; i < n; i++)
        equilibrate(trial, i);
    dgbtrf_(&n, &n, &trial->band, &trial->band, trial->factors, &rows, trial->pivots, &info);
    return info == 0;
}

static void apply_inverse(const Trial *trial, double *r)
{
    int rows = 3 * trial->band + 1, one = 1, info = 0;
    for (int i = 0; i < trial->n; i++)
        r[i] /= trial->row_scale[i];
    dgbtrs_("N", &trial->n, &trial->band, &trial->band, &one, trial->factors, &rows, trial->pivots,
            r, &trial->n, &info, 1);
    for (int i = 0; i < trial->n; i++)
        r[i] *= trial->unit[i];
}

static int set_up(N_Vector u, N_Vector f, void *user)
{
    (void)f;
    Trial *trial = user;
    trial->setups++;
    vector_read(u, trial->in);
    return !factor(trial, trial->in);
}

static int precondition(N_Vector u, N_Vector r, N_Vector z, void *user)
{
    (void)u;
    Trial *trial = user;
    must(trial->setups > 0, "a set-up before the preconditioner");
    vector_read(r, trial->out);
    apply_inverse(trial, trial->out);
    vector_write(z, trial->out);
    return 0;
}

void trial_use_lu(Trial *trial)
{
    must(rekry_solver_set_preconditioner(trial->solver, set_up, precondition, trial) == REKRY_OK,
         "a preconditioner");
}

double trial_newton_step(Trial *trial, double *u)
{
    must(factor(trial, u), "the reference's LU");
    trial->formula(trial, u, trial->out);
    apply_inverse(trial, trial->out);
    double length = 0;
    for (int i = 0; i < trial->n; i++) {
        u[i] -= trial->out[i];
        length = larger(length, fabs(trial->out[i]) / trial->unit[i]);
    }
    return length;
}

int trial_newton(Trial *trial, double *u)
{
    int steps = 1;
    while (!(trial_newton_step(trial, u) <= 1e-8))
        must(++steps < 100, "the reference's convergence");
    return steps;
}
