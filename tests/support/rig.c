#include "tests/support/rig.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void set_all(RekryLinear *linear, RekrySolver *solver, const char *settings)
{
    char key[64], value[64];
    for (int used = 0; sscanf(settings, " %63[^=]=%63s%n", key, value, &used) == 2;
         settings += used)
        must((linear ? rekry_linear_set(linear, key, value)
                     : rekry_solver_set(solver, key, value)) == REKRY_OK,
             settings);
    must(!settings[strspn(settings, " ")], settings);
}

void rig_set(Rig *rig, const char *settings)
{
    set_all(rig->linear, NULL, settings);
}

void solver_set_all(RekrySolver *solver, const char *settings)
{
    set_all(NULL, solver, settings);
}

double solver_stat(const RekrySolver *solver, const char *name)
{
    double value = NAN;
    must(rekry_solver_stat(solver, name, &value) == REKRY_OK, name);
    return value;
}

static int apply(Rig *rig, bool preconditioner, N_Vector x, N_Vector y)
{
    double *result = N_VGetArrayPointer(rig->out);
    vector_read(x, N_VGetArrayPointer(rig->in));
    if (preconditioner)
        sparse_precondition(rig->in, rig->out, &rig->precond);
    else
        sparse_multiply(rig->matrix, N_VGetArrayPointer(rig->in), result);
    int code = rig->tamper ? rig->tamper(rig, preconditioner, result) : 0;
    vector_write(y, result);
    return code;
}

static int multiply(N_Vector x, N_Vector y, void *rig)
{
    return apply(rig, false, x, y);
}

static int precondition(N_Vector r, N_Vector z, void *rig)
{
    return apply(rig, true, r, z);
}

Rig *rig_open(VectorKind kind, int n, const char *settings)
{
    Rig *rig = malloc(sizeof *rig);
    must(rig, "out of memory");
    SUNContext context = test_context_create();
    *rig = (Rig){.n = n,
                 .b = zeros((size_t)n),
                 .x = zeros((size_t)n),
                 .context = context,
                 .b_vector = vector_create(kind, n, context),
                 .x_vector = vector_create(kind, n, context),
                 .in = vector_create(SERIAL, n, context),
                 .out = vector_create(SERIAL, n, context)};
    must(rekry_linear_create(rig->x_vector, &rig->linear) == REKRY_OK, "rekry_linear_create");
    rig_set(rig, settings);
    return rig;
}

void rig_close(Rig *rig)
{
    rekry_linear_destroy(rig->linear);
    sparse_preconditioner_free(&rig->precond);
    N_VDestroy(rig->b_vector);
    N_VDestroy(rig->x_vector);
    N_VDestroy(rig->in);
    N_VDestroy(rig->out);
    SUNContext_Free(&rig->context);
    free(rig->b);
    free(rig->x);
    free(rig);
}

bool rig_use(Rig *rig, const Sparse *matrix, PrecondKind precond)
{
    Message message;
    rig->matrix = matrix;
    sparse_preconditioner_free(&rig->precond);
    rig->precond = (SparsePreconditioner){0};
    RekryStatus status = precond == JACOBI ? sparse_jacobi(&rig->precond, matrix, &message)
                         : precond == ILU0 ? sparse_ilu0(&rig->precond, matrix, &message)
                                           : REKRY_OK;
    bool preconditioned = precond != NO_PRECOND && status == REKRY_OK;
    rekry_linear_set_operator(rig->linear, multiply, rig);
    rekry_linear_set_preconditioner(rig->linear, preconditioned ? precondition : NULL, rig);
    return status == REKRY_OK;
}

double rig_stat(const Rig *rig, const char *name)
{
    double value = NAN;
    must(rekry_linear_stat(rig->linear, name, &value) == REKRY_OK, name);
    return value;
}

static double relative_residual(const Rig *rig)
{
    double *product = N_VGetArrayPointer(rig->out);
    sparse_multiply(rig->matrix, rig->x, product);
    long double residual = 0, right_side = 0;
    for (int i = 0; i < rig->n; i++) {
        long double gap = rig->b[i] - product[i];
        residual += gap * gap;
        right_side += (long double)rig->b[i] * rig->b[i];
    }
    return residual == 0 ? 0 : (double)sqrtl(residual / right_side);
}

Outcome rig_solve(Rig *rig)
{
    vector_write(rig->b_vector, rig->b);
    vector_write(rig->x_vector, rig->x);
    RekryStatus status = rekry_linear_solve(rig->linear, rig->b_vector, rig->x_vector);
    vector_read(rig->x_vector, rig->x);
    Outcome outcome = {status, (int)fmax(rig_stat(rig, "last.matvecs") - 1, 0),
                       (int)rig_stat(rig, "last.linear_iterations"), relative_residual(rig)};
    Outcome *total = &rig->total;
    total->status = total->status == REKRY_OK ? status : total->status;
    total->matvecs += outcome.matvecs;
    total->iterations += outcome.iterations;
    if (isnan(outcome.residual) || outcome.residual > total->residual)
        total->residual = outcome.residual;
    return outcome;
}

Outcome rig_solve_from_zero(Rig *rig)
{
    memset(rig->x, 0, (size_t)rig->n * sizeof *rig->x);
    return rig_solve(rig);
}

Outcome rig_solve_seeded(Rig *rig, uint64_t seed)
{
    rhs_fill(rig->b, rig->n, seed);
    return rig_solve_from_zero(rig);
}

Outcome solve_once(const Sparse *matrix, PrecondKind precond, const char *settings)
{
    Rig *rig = rig_open(SERIAL, matrix->rows, settings);
    must(rig_use(rig, matrix, precond), "a zero pivot");
    Outcome outcome = rig_solve_seeded(rig, 1);
    rig_close(rig);
    return outcome;
}
