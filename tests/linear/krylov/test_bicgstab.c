/* BiCGStab against its textbook form, and at each of its breakdowns. */
#include "core/matrix.h"
#include "tests/support/check.h"
#include "tests/support/history.h"
#include "tests/support/rig.h"

enum { SIDE = 16, N = SIDE * SIDE, STEPS = 8 };

/* r −= length·w, and its norm. */
static double reduce(double *r, double length, const double *w)
{
    for (int i = 0; i < N; i++)
        r[i] -= length * w[i];
    return array_norm(r, N);
}

static void the_residuals_are_van_der_vorsts(void **state)
{
    (void)state;
    Sparse matrix = make_cd(SIDE, 0.1, 0.05, 0);
    Rig *rig = rig_open(SERIAL, N, "linear.method=bicgstab");
    NormHistory history = {0};
    rekry_linear_set_monitor(rig->linear, record_norm, &history);
    rig_use(rig, &matrix, NO_PRECOND);
    Outcome outcome = rig_solve_seeded(rig, 1);
    assert_int_equal(outcome.status, REKRY_OK);
    assert_int_equal(outcome.matvecs, outcome.iterations);
    assert_at_most(rig_stat(rig, "reductions"), outcome.iterations + 6);
    assert_at_most(rig_stat(rig, "peak_memory"), 10);

    double r[N], p[N], v[N], t[N];
    rhs_fill(r, N, 1);
    rhs_fill(p, N, 1);
    for (int k = 0; k < STEPS; k++) {
        sparse_multiply(&matrix, p, v);
        double rho = array_dot(rig->b, r, N), alpha = rho / array_dot(rig->b, v, N);
        assert_near(history.norms[2 * k] / reduce(r, alpha, v), 1, 1e-8);
        sparse_multiply(&matrix, r, t);
        double omega = array_dot(t, r, N) / array_dot(t, t, N);
        assert_near(history.norms[2 * k + 1] / reduce(r, omega, t), 1, 1e-8);
        double beta = array_dot(rig->b, r, N) / rho * alpha / omega;
        for (int i = 0; i < N; i++)
            p[i] = r[i] + beta * (p[i] - omega * v[i]);
    }
    rig_close(rig);
    sparse_free(&matrix);
}

static Outcome solve_for_first_unit_vector(int n, const double *rows)
{
    Sparse matrix = make_dense(n, rows);
    Rig *rig = rig_open(SERIAL, n, "linear.method=bicgstab linear.max_iterations=100");
    rig_use(rig, &matrix, NO_PRECOND);
    rig->b[0] = 1;
    Outcome outcome = rig_solve_from_zero(rig);
    rig_close(rig);
    sparse_free(&matrix);
    return outcome;
}

/* The textbook form divides by zero on each of these. */
static void breakdowns_are_passed(void **state)
{
    (void)state;
    const double rotation[] = {0, 1, -1, 0};               /* rᵀAr = 0 for every r */
    const double shift[] = {0, 0, 1, 1, 0, 0, 0, 1, 0};    /* the first pivot is zero */
    const double triangle[] = {2, 0, 0, 1, 3, 0, 1, 1, 5}; /* b is a left eigenvector, so ρ₁ = 0 */
    const double saddle[] = {1, 1, 1, 0};                  /* ω₁ = 0 */
    assert_at_most(solve_for_first_unit_vector(2, rotation).residual, 1e-8);
    assert_at_most(solve_for_first_unit_vector(3, shift).residual, 1e-8);
    assert_at_most(solve_for_first_unit_vector(3, triangle).residual, 1e-8);
    assert_at_most(solve_for_first_unit_vector(2, saddle).residual, 1e-8);

    Outcome singular = solve_for_first_unit_vector(2, (double[]){0, 0, 0, 1});
    assert_int_equal(singular.status, REKRY_BREAKDOWN);
    assert_near(singular.residual, 1, 0);
}

static void a_solve_that_is_cut_short_returns_the_best_iterate(void **state)
{
    (void)state;
    Sparse matrix = make_cd(SIDE, 0.1, 0.05, 0.3);
    int setbacks = 0;
    for (int limit = 1; limit <= 40; limit++) {
        Rig *rig = rig_open(SERIAL, N, "linear.method=bicgstab");
        NormHistory history = {0};
        rekry_linear_set_monitor(rig->linear, record_norm, &history);
        rekry_linear_set_real(rig->linear, "linear.max_iterations", limit);
        rig_use(rig, &matrix, JACOBI);
        Outcome outcome = rig_solve_seeded(rig, 1);
        double first = array_norm(rig->b, N), least = first;
        for (int k = 0; k < limit; k++)
            least = fmin(least, history.norms[k]);
        assert_int_equal(outcome.status, REKRY_MAX_ITERATIONS);
        assert_near(outcome.residual * first / least, 1, 1e-6);
        setbacks += history.norms[limit - 1] > least;
        rig_close(rig);
    }
    assert_true(setbacks > 5);
    sparse_free(&matrix);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_residuals_are_van_der_vorsts), cmocka_unit_test(breakdowns_are_passed),
        cmocka_unit_test(a_solve_that_is_cut_short_returns_the_best_iterate)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
