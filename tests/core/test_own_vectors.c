/* Users' vectors in one process: each optional operation missing, and each plain one replaced. */
#include "tests/support/check.h"
#include "tests/support/vectors.h"

#include <nvector/nvector_manyvector.h>
#include <nvector/nvector_serial.h>
#include <rekry/rekry.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { N = 24 };

static SUNContext context;
static struct _generic_N_Vector_Ops stock;
static bool in_parts;

static double *entry(N_Vector v, int i)
{
    return in_parts ? NV_DATA_S(N_VGetSubvector_ManyVector(v, i / (N / 2))) + i % (N / 2)
                    : NV_DATA_S(v) + i;
}

/* The root is u = 1 + i/N. */
static int residual(N_Vector u, N_Vector f, void *user)
{
    (void)user;
    for (int i = 0; i < N; i++) {
        double error = *entry(u, i) - 1 - 1.0 * i / N;
        double before = i > 0 ? *entry(u, i - 1) - 1 - (i - 1.0) / N : 0;
        *entry(f, i) = 2 * error + pow(error, 3) - before;
    }
    return 0;
}

/* Solves twice within bounds, and returns the status of a checkpoint. */
static RekryStatus solve_and_save(N_Vector u)
{
    RekrySolver *solver = NULL;
    assert_int_equal(rekry_solver_create(u, &solver), REKRY_OK);
    rekry_solver_set_residual(solver, residual, NULL);
    rekry_solver_set(solver, "newton.undo", "all");
    N_VConst(0, u);
    assert_int_equal(rekry_solver_set_bounds(solver, u, NULL), REKRY_OK);
    for (int guess = 1; guess <= 2; guess++) {
        N_VConst(guess, u);
        assert_int_equal(rekry_solver_solve(solver, u), REKRY_OK);
        for (int i = 0; i < N; i++)
            assert_near(*entry(u, i), 1 + 1.0 * i / N, 1e-6);
    }
    char path[] = "own-vector-XXXXXX";
    assert_int_equal(close(mkstemp(path)), 0);
    RekryStatus status = rekry_solver_save(solver, path);
    if (status == REKRY_OK)
        assert_int_equal(rekry_solver_load(solver, path), REKRY_OK);
    unlink(path);
    rekry_solver_destroy(solver);
    return status;
}

static void any_operation_may_be_missing(void **state)
{
    (void)state;
    int refused = 0;
    for (size_t at = 0; at < sizeof stock; at += sizeof stock.nvclone) {
        N_Vector u = N_VNew_Serial(N, context);
        N_VEnableFusedOps_Serial(u, 1);
        memset((char *)u->ops + at, 0, sizeof stock.nvclone);
        RekrySolver *solver = NULL;
        if (rekry_solver_create(u, &solver) == REKRY_UNSUPPORTED)
            refused++;
        else
            assert_int_equal(solve_and_save(u), REKRY_OK);
        rekry_solver_destroy(solver);
        N_VDestroy_Serial(u);
    }
    assert_int_equal(refused, 9);
}

static void parts_with_no_buffer_operations_only_lack_checkpoints(void **state)
{
    (void)state;
    N_Vector parts[] = {N_VNew_Serial(N / 2, context), N_VNew_Serial(N / 2, context)};
    N_Vector u = N_VNew_ManyVector(2, parts, context);
    in_parts = true;
    assert_int_equal(solve_and_save(u), REKRY_OK);
    parts[1]->ops->nvbufpack = NULL;
    assert_int_equal(solve_and_save(u), REKRY_UNSUPPORTED);
    parts[1]->ops->nvbufsize = NULL;
    assert_int_equal(solve_and_save(u), REKRY_UNSUPPORTED);
    in_parts = false;
    N_VDestroy(u);
    N_VDestroy(parts[0]);
    N_VDestroy(parts[1]);
}

static int calls;

static double own_dot(N_Vector x, N_Vector y)
{
    calls++;
    return stock.nvdotprod(x, y);
}

static void own_sum(double a, N_Vector x, double b, N_Vector y, N_Vector z)
{
    calls++;
    stock.nvlinearsum(a, x, b, y, z);
}

static void own_scale(double a, N_Vector x, N_Vector z)
{
    calls++;
    stock.nvscale(a, x, z);
}

static void a_replaced_operation_is_the_one_used(void **state)
{
    (void)state;
    for (int which = 0; which < 3; which++) {
        N_Vector u = N_VNew_Serial(N, context);
        N_VEnableFusedOps_Serial(u, 1);
        u->ops->nvdotprod = which == 0 ? own_dot : stock.nvdotprod;
        u->ops->nvlinearsum = which == 1 ? own_sum : stock.nvlinearsum;
        u->ops->nvscale = which == 2 ? own_scale : stock.nvscale;
        calls = 0;
        assert_int_equal(solve_and_save(u), REKRY_OK);
        assert_true(calls > 50);
        N_VDestroy(u);
    }
}

int main(void)
{
    context = test_context_create();
    N_Vector model = N_VNewEmpty_Serial(1, context);
    stock = *model->ops;
    N_VDestroy(model);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_operation_may_be_missing),
        cmocka_unit_test(parts_with_no_buffer_operations_only_lack_checkpoints),
        cmocka_unit_test(a_replaced_operation_is_the_one_used)};
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    SUNContext_Free(&context);
    return failures;
}
