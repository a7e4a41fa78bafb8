/* <rekry/array.h>, against known roots and against the N_Vector entry. */
#include "core/sundials_compat.h"
#include "tests/support/check.h"

#include <nvector/nvector_serial.h>
#include <rekry/rekry.h>
#include <string.h>

#include <rekry/array.h> /* after rekry.h, whose declarations it repeats */

enum { N = 40 };

typedef struct {
    int residuals, products, setups, solves;
    double lowest;
} Calls;

static double root(int i)
{
    return 1 + 0.5 * sin(i);
}

/* F(u) = L(u − root) + u³ − root³, with L = tridiag(−1, 2, −1). */
static int residual(const double *u, double *f, void *user)
{
    Calls *calls = user;
    calls->residuals++;
    for (int i = 0; i < N; i++) {
        calls->lowest = fmin(calls->lowest, u[i]);
        f[i] = 2 * (u[i] - root(i)) + pow(u[i], 3) - pow(root(i), 3) -
               (i > 0 ? u[i - 1] - root(i - 1) : 0) - (i < N - 1 ? u[i + 1] - root(i + 1) : 0);
    }
    return 0;
}

static int map(const double *u, double *g, void *user)
{
    residual(u, g, user);
    for (int i = 0; i < N; i++)
        g[i] = u[i] - 0.1 * g[i];
    return 0;
}

static int jv(const double *u, const double *v, double *out, void *user)
{
    ((Calls *)user)->products++;
    for (int i = 0; i < N; i++)
        out[i] = (2 + 3 * u[i] * u[i]) * v[i] - (i > 0 ? v[i - 1] : 0) - (i < N - 1 ? v[i + 1] : 0);
    return 0;
}

static int setup(const double *u, const double *f, void *user)
{
    ((Calls *)user)->setups++;
    return !isfinite(u[N - 1] + f[N - 1]);
}

static int jacobi(const double *u, const double *r, double *z, void *user)
{
    ((Calls *)user)->solves++;
    for (int i = 0; i < N; i++)
        z[i] = r[i] / (2 + 3 * u[i] * u[i]);
    return 0;
}

static void fill(double *u, double value)
{
    for (int i = 0; i < N; i++)
        u[i] = value;
}

static void assert_root(const double *u)
{
    for (int i = 0; i < N; i++)
        assert_near(u[i], root(i), 1e-5);
}

static void assert_stat(const RekrySolver *solver, const char *name, int calls)
{
    double value;
    assert_int_equal(rekry_solver_stat(solver, name, &value), REKRY_OK);
    assert_true(calls > 0 && value == calls);
}

static void test_each_callback_gets_its_own_data(void **state)
{
    (void)state;
    Calls f = {0}, j = {0}, p = {0};
    double u[N], error;
    RekrySolver *solver;
    assert_int_equal(rekry_array_create(N, &solver), REKRY_OK);
    assert_int_equal(rekry_solver_set(solver, "preset", "plain"), REKRY_OK);
    assert_int_equal(rekry_array_set_residual(solver, residual, &f), REKRY_OK);
    assert_int_equal(rekry_array_set_jv(solver, jv, &j), REKRY_OK);
    assert_int_equal(rekry_array_set_preconditioner(solver, setup, jacobi, &p), REKRY_OK);
    fill(u, 2);
    assert_int_equal(rekry_array_solve(solver, u), REKRY_OK);
    assert_root(u);
    assert_stat(solver, "residuals", f.residuals);
    assert_stat(solver, "matvecs", j.products);
    assert_stat(solver, "preconditioner_setups", p.setups);
    assert_stat(solver, "preconditioner_calls", p.solves);
    fill(u, 2);
    assert_int_equal(rekry_array_check_jv(solver, u, NULL, &error), REKRY_OK);
    assert_at_most(error, 1e-6);
    rekry_solver_destroy(solver);
}

static int vector_residual(N_Vector u, N_Vector f, void *user)
{
    return residual(NV_DATA_S(u), NV_DATA_S(f), user);
}

static void test_same_bits_as_the_vector_entry(void **state)
{
    (void)state;
    Calls calls = {0};
    double u[N], v[N];
    fill(u, 2), fill(v, 2);
    SUNContext context;
    SUNContext_Create(COMPAT_NO_COMMUNICATOR, &context);
    N_Vector vector = N_VMake_Serial(N, v, context);
    RekrySolver *on_arrays, *on_vectors;
    assert_int_equal(rekry_array_create(N, &on_arrays), REKRY_OK);
    assert_int_equal(rekry_solver_create(vector, &on_vectors), REKRY_OK);
    rekry_array_set_residual(on_arrays, residual, &calls);
    rekry_solver_set_residual(on_vectors, vector_residual, &calls);
    assert_int_equal(rekry_array_solve(on_arrays, u), REKRY_OK);
    assert_int_equal(rekry_solver_solve(on_vectors, vector), REKRY_OK);
    assert_memory_equal(u, v, sizeof u);

    assert_int_equal(rekry_array_solve(on_vectors, u), REKRY_BAD_ARGUMENT);
    assert_non_null(strstr(rekry_solver_message(on_vectors), "N_Vector"));
    rekry_solver_destroy(on_arrays);
    rekry_solver_destroy(on_vectors);
    N_VDestroy(vector);
    SUNContext_Free(&context);
}

static void test_bounds_scaling_and_fields(void **state)
{
    (void)state;
    Calls calls = {.lowest = INFINITY};
    double u[N], lower[N], scale[N], mask[N] = {1, 1}, norm;
    fill(u, 9), fill(lower, 0.49), fill(scale, 3);
    RekrySolver *solver;
    assert_int_equal(rekry_array_create(N, &solver), REKRY_OK);
    assert_int_equal(rekry_array_set_fixed_point(solver, map, &calls), REKRY_OK);
    assert_int_equal(rekry_array_set_bounds(solver, lower, NULL), REKRY_OK);
    assert_int_equal(rekry_array_set_bounds(solver, u, lower), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_array_set_scaling(solver, NULL, scale), REKRY_OK);
    assert_int_equal(rekry_array_set_field(solver, "inlet", mask, 0, 1e-11), REKRY_OK);
    assert_int_equal(rekry_array_set_trouble_space(solver, 1, scale, lower), REKRY_OK);
    assert_int_equal(rekry_array_set_null_space(solver, 0, NULL), REKRY_OK);
    assert_int_equal(rekry_array_solve(solver, u), REKRY_OK);
    assert_root(u);
    assert_at_most(0.49, calls.lowest);
    assert_int_equal(rekry_solver_stat(solver, "field.inlet", &norm), REKRY_OK);
    assert_at_most(norm, 1e-11);
    rekry_solver_destroy(solver);
}

static void test_caller_owned_loops(void **state)
{
    (void)state;
    for (int fixed_point = 0; fixed_point < 2; fixed_point++) {
        Calls calls = {0};
        double u[N], value[N];
        fill(u, 1);
        RekrySolver *solver;
        RekryStatus status = rekry_array_create(N, &solver);
        assert_int_equal(status, REKRY_OK);
        do {
            (fixed_point ? map : residual)(u, value, &calls);
            status = fixed_point ? rekry_array_step_fixed_point(solver, u, value)
                                 : rekry_array_step_residual(solver, u, value);
        } while (status == REKRY_CONTINUE);
        assert_int_equal(status, REKRY_OK);
        assert_root(u);
        assert_int_equal(rekry_solver_reject(solver), REKRY_OK);
        rekry_solver_destroy(solver);
    }
}

static void test_ending_a_loop_by_own_test_or_by_field_size(void **state)
{
    (void)state;
    Calls calls = {0};
    double u[N], g[N], carried = 0;
    RekrySolver *solver;
    assert_int_equal(rekry_array_create(N, &solver), REKRY_OK);
    fill(u, 1);
    assert_int_equal(rekry_array_set_field(solver, "all", u, 0, 0), REKRY_OK);
    map(u, g, &calls);
    assert_int_equal(rekry_array_step_fixed_point(solver, u, g), REKRY_CONTINUE);
    map(u, g, &calls);
    assert_int_equal(rekry_array_accept(solver, u, g), REKRY_OK);
    assert_int_equal(rekry_solver_stat(solver, "carried", &carried), REKRY_OK);
    assert_true(carried > 0);

    assert_int_equal(rekry_solver_set(solver, "newton.rtol", "1"), REKRY_OK);
    assert_int_equal(rekry_solver_set_field_size_rtol(solver, "all", 1e-11), REKRY_OK);
    assert_int_equal(rekry_array_set_fixed_point(solver, map, &calls), REKRY_OK);
    assert_int_equal(rekry_array_solve(solver, u), REKRY_OK);
    assert_root(u);
    rekry_solver_destroy(solver);
}

/* Two rings of N/2 points, so that the null space has two dimensions. */
static int rings(const double *x, double *y, void *user)
{
    (void)user;
    for (int i = 0; i < N; i++)
        y[i] = 2 * x[i] - x[(i + 2) % N] - x[(i + N - 2) % N];
    return 0;
}

static int halve(const double *r, double *z, void *user)
{
    ++*(int *)user;
    for (int i = 0; i < N; i++)
        z[i] = r[i] / 2;
    return 0;
}

static void test_linear_solve_with_a_null_space(void **state)
{
    (void)state;
    double exact[N], b[N], x[N] = {0}, null[2][N];
    for (int i = 0; i < N; i++) {
        exact[i] = root(i);
        x[i % 2] += exact[i]; /* the guess has each ring's sum already */
        null[0][i] = i % 2, null[1][i] = 1;
    }
    rings(exact, b, NULL);
    int calls = 0;
    RekryLinear *linear;
    assert_int_equal(rekry_array_linear_create(N, &linear), REKRY_OK);
    assert_int_equal(rekry_array_linear_set_operator(linear, rings, NULL), REKRY_OK);
    assert_int_equal(rekry_array_linear_set_preconditioner(linear, halve, &calls), REKRY_OK);
    assert_int_equal(rekry_array_linear_set_null_space(linear, 2, &null[0][0]), REKRY_OK);
    assert_int_equal(rekry_array_linear_set_trouble_space(linear, 1, b, NULL), REKRY_OK);
    assert_int_equal(rekry_array_linear_solve(linear, b, x), REKRY_OK);
    assert_root(x);
    assert_true(calls > 0);

    assert_int_equal(rekry_array_linear_solve(linear, &null[0][0], &null[0][1]),
                     REKRY_BAD_ARGUMENT);
    assert_non_null(strstr(rekry_linear_message(linear), "overlap"));
    rekry_linear_destroy(linear);
}

/* The error halves, except in the first entry, where it triples. */
static int unstable(const double *x, double *g, void *user)
{
    (void)user;
    for (int i = 0; i < N; i++)
        g[i] = root(i) + (i == 0 ? -3 : 0.5) * (x[i] - root(i));
    return 0;
}

static int multiply(const double *x, double *y, void *factor)
{
    for (int i = 0; i < N; i++)
        y[i] = *(double *)factor * x[i];
    return 0;
}

static void test_stabilising_and_deflating(void **state)
{
    (void)state;
    double x[N] = {0}, first[N] = {1}, factor = 2;
    RekryLinear *linear;
    assert_int_equal(rekry_array_linear_create(N, &linear), REKRY_OK);
    assert_int_equal(rekry_linear_set_real(linear, "linear.rtol", 1e-12), REKRY_OK);
    assert_int_equal(rekry_array_linear_stabilise(linear, NULL, NULL, x), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_array_linear_stabilise(linear, unstable, NULL, x), REKRY_OK);
    assert_root(x);

    assert_int_equal(rekry_array_linear_set_operator(linear, multiply, &factor), REKRY_OK);
    assert_int_equal(rekry_array_linear_set_trouble_space(linear, 1, first, NULL), REKRY_OK);
    for (int round = 0; round < 2; round++) {
        factor *= 2;
        assert_int_equal(rekry_linear_refresh_deflation(linear), REKRY_OK);
        assert_int_equal(rekry_array_linear_deflated_preconditioner(first, x, linear), REKRY_OK);
        assert_near(x[0], 1 / factor, 1e-14);
    }
    assert_int_equal(rekry_array_linear_deflated_preconditioner(x, x, linear), REKRY_BAD_ARGUMENT);
    rekry_linear_destroy(linear);
}

static void test_bad_arguments_change_nothing(void **state)
{
    (void)state;
    Calls calls = {0};
    double u[N] = {0};
    RekrySolver *solver;
    assert_int_equal(rekry_array_create((size_t)-1, &solver), REKRY_BAD_ARGUMENT);
    assert_null(solver);
    assert_int_equal(rekry_array_solve(NULL, u), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_array_create(N, NULL), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_array_create(N, &solver), REKRY_OK);
    assert_int_equal(rekry_array_set_residual(solver, residual, &calls), REKRY_OK);
    assert_int_equal(rekry_array_set_residual(solver, NULL, NULL), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_array_set_null_space(solver, 2, NULL), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_array_set_null_space(solver, -1, u), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_array_step_residual(solver, u, u), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_array_solve(solver, NULL), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_array_solve(solver, u), REKRY_OK);
    assert_root(u);
    rekry_solver_destroy(solver);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_each_callback_gets_its_own_data),
        cmocka_unit_test(test_same_bits_as_the_vector_entry),
        cmocka_unit_test(test_bounds_scaling_and_fields),
        cmocka_unit_test(test_caller_owned_loops),
        cmocka_unit_test(test_ending_a_loop_by_own_test_or_by_field_size),
        cmocka_unit_test(test_linear_solve_with_a_null_space),
        cmocka_unit_test(test_stabilising_and_deflating),
        cmocka_unit_test(test_bad_arguments_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
