/* What every word of linear.method must do. */
#include "core/text.h"
#include "linear/method.h"
#include "tests/support/linear_check.h"

#include <stdlib.h>
#include <string.h>

static const char *method;
static Sparse grid; /* of order 144, and easy for every method */

static Rig *open_on(const Sparse *matrix, PrecondKind precond, VectorKind kind,
                    const char *settings)
{
    Rig *rig = rig_open(kind, matrix->rows, settings);
    assert_int_equal(rekry_linear_set(rig->linear, "linear.method", method), REKRY_OK);
    assert_true(rig_use(rig, matrix, precond));
    return rig;
}

static void scale(double *values, size_t count, double factor)
{
    for (size_t i = 0; i < count; i++)
        values[i] *= factor;
}

static void trivial_systems_take_no_iteration(void **state)
{
    (void)state;
    Rig *rig = open_on(&grid, NO_PRECOND, SERIAL, "");
    rhs_fill(rig->x, rig->n, 2);
    assert_int_equal(assert_solved(rig, rig_solve(rig), 0).iterations, 0);
    assert_true(array_norm(rig->x, rig->n) == 0);

    double guess[rig->n];
    rhs_fill(guess, rig->n, 2);
    sparse_multiply(&grid, guess, rig->b);
    for (int inexact = 0; inexact < 2; inexact++) {
        guess[0] += 1e-10 * inexact;
        memcpy(rig->x, guess, sizeof guess);
        assert_int_equal(assert_solved(rig, rig_solve(rig), 1e-8).iterations, 0);
        assert_memory_equal(rig->x, guess, sizeof guess);
    }
    rig_close(rig);
}

static void a_multiple_of_the_identity_is_solved_at_once(void **state)
{
    (void)state;
    Sparse twice = make_dense(3, (double[]){2, 0, 0, 0, 2, 0, 0, 0, 2});
    Rig *rig = open_on(&twice, NO_PRECOND, SERIAL, "");
    for (uint64_t seed = 1; seed < 6; seed++)
        assert_at_most(assert_solved(rig, rig_solve_seeded(rig, seed), 1e-8).iterations, 3);
    rig_close(rig);
    sparse_free(&twice);
}

static void sizes_beyond_the_order_are_cut(void **state)
{
    (void)state;
    const char *sizes[] = {"",
                           "linear.restart=50 linear.deflate=40",
                           "linear.deflate=0",
                           "linear.deflate=dynamic",
                           "nested.keep=all nested.guess=true",
                           "linear.inner=9"};
    for (int n = 1; n <= 5; n++) {
        double entries[n * n];
        rhs_fill(entries, n * n, 3);
        for (int i = 0; i < n; i++)
            entries[i * n + i] += 3;
        Sparse matrix = make_dense(n, entries);
        for (int i = 0; i < COUNT_OF(sizes); i++) {
            Rig *rig = open_on(&matrix, NO_PRECOND, SERIAL, sizes[i]);
            for (uint64_t seed = 1; seed < 8; seed++)
                assert_solved(rig, rig_solve_seeded(rig, seed), 1e-8);
            assert_true(rig_stat(rig, "retries") == 0);
            rig_close(rig);
        }
        sparse_free(&matrix);
    }
}

static void every_kind_of_vector_costs_the_same(void **state)
{
    (void)state;
    const char *settings[] = {"linear.restart=10", "linear.side=left", "nested.keep=all"};
    for (int i = 0; i < COUNT_OF(settings); i++) {
        double serial = 0;
        for (VectorKind kind = SERIAL; kind < VECTOR_KINDS; kind++) {
            Rig *rig = open_on(&grid, JACOBI, kind, settings[i]);
            rig_set(rig, "jacobian.probe=off"); /* which only vectors in host memory allow */
            for (uint64_t seed = 1; seed <= 4; seed++)
                assert_solved(rig, rig_solve_seeded(rig, seed), 1e-8);
            serial = kind == SERIAL ? rig->total.matvecs : serial;
            assert_near(rig->total.matvecs, serial, 0.1 * serial);
            rig_close(rig);
        }
    }
}

static int matvecs_when_scaled(double a_factor, double b_factor, PrecondKind precond,
                               const char *settings)
{
    Sparse matrix = make_cd(12, 0.1, 0.05, 0);
    scale(matrix.value, matrix.start[matrix.rows], a_factor);
    Rig *rig = open_on(&matrix, precond, SERIAL, settings);
    for (uint64_t seed = 1; seed <= 4; seed++) {
        rhs_fill(rig->b, rig->n, seed);
        scale(rig->b, (size_t)rig->n, b_factor);
        assert_solved(rig, rig_solve_from_zero(rig), 1e-8);
    }
    int matvecs = rig->total.matvecs;
    rig_close(rig);
    sparse_free(&matrix);
    return matvecs;
}

static void scaling_changes_nothing_but_rounding(void **state)
{
    (void)state;
    const char *settings[] = {"linear.restart=10", "linear.side=left", "nested.keep=all"};
    const double factors[] = {1e-20, 1, 1e20};
    for (int i = 0; i < 2 * COUNT_OF(settings); i++) {
        PrecondKind precond = i % 2 ? JACOBI : NO_PRECOND;
        double usual = matvecs_when_scaled(1, 1, precond, settings[i / 2]);
        for (int j = 0; j < 9; j++) {
            int scaled =
                matvecs_when_scaled(factors[j / 3], factors[j % 3], precond, settings[i / 2]);
            if (fabs(scaled - usual) > 0.1 * usual)
                fail_msg("%s, preconditioner %d: %d matvecs, not %g, for %g·A and %g·b",
                         settings[i / 2], precond, scaled, usual, factors[j / 3], factors[j % 3]);
        }
    }
}

static void each_solve_has_its_own_tolerance(void **state)
{
    (void)state;
    Rig *rig = open_on(&grid, JACOBI, SERIAL, "");
    assert_solved(rig, rig_solve_seeded(rig, 1), 1e-8);
    scale(rig->b, (size_t)rig->n, 1e-6);
    assert_solved(rig, rig_solve(rig), 1e-8);
    assert_solved(rig, rig_solve_from_zero(rig), 1e-8);
    rig_set(rig, "linear.rtol=0 linear.atol=1e-5");
    rhs_fill(rig->b, rig->n, 2);
    assert_solved(rig, rig_solve_from_zero(rig), 1e-5 / array_norm(rig->b, rig->n));
    rig_close(rig);
}

static void an_unrelated_operator_costs_little_more_than_from_cold(void **state)
{
    (void)state;
    Sparse first = make_cd(30, 0.1, 0.05, 0), second = make_rand900(3, 3);
    Rig *warm = open_on(&first, JACOBI, SERIAL, ""), *cold = open_on(&second, JACOBI, SERIAL, "");
    for (uint64_t seed = 1; seed <= 3; seed++)
        assert_solved(warm, rig_solve_seeded(warm, seed), 1e-8);
    rig_use(warm, &second, JACOBI);
    int from_cold = assert_solved(cold, rig_solve_seeded(cold, 4), 1e-8).matvecs;
    assert_at_most(assert_solved(warm, rig_solve_seeded(warm, 4), 1e-8).matvecs,
                   2 * from_cold + 20);
    rig_close(warm);
    rig_close(cold);
    sparse_free(&first);
    sparse_free(&second);
}

static void an_inconsistent_system_gives_a_reason_and_the_best_iterate(void **state)
{
    (void)state;
    for (int rank = 0; rank < 6; rank++) {
        double entries[36] = {0};
        for (int i = 0; i < rank; i++)
            entries[7 * i] = 1 + i / 4.0;
        Sparse matrix = make_dense(6, entries);
        Rig *rig = open_on(&matrix, NO_PRECOND, SERIAL, "");
        for (uint64_t seed = 1; seed <= 3; seed++) {
            Outcome outcome = assert_honest(rig, rig_solve_seeded(rig, seed), 1e-8);
            assert_true(outcome.status > 0);
            assert_at_most(outcome.iterations, 2000);
            if (rank > 0)
                assert_at_most(outcome.residual, 1 - 1e-6);
        }
        rig_close(rig);
        sparse_free(&matrix);
    }
}

static void limits_are_kept_and_named(void **state)
{
    (void)state;
    Rig *rig = open_on(&grid, JACOBI, SERIAL, "linear.recycle=false");
    for (int limit = 0; limit < 12; limit++) {
        rekry_linear_set_real(rig->linear, "linear.max_iterations", limit);
        Outcome outcome = assert_honest(rig, rig_solve_seeded(rig, 1), 1e-8);
        assert_int_equal(outcome.status, REKRY_MAX_ITERATIONS);
        assert_int_equal(outcome.iterations, limit);
        assert_non_null(strstr(rekry_linear_message(rig->linear), "linear.max_iterations"));
    }
    rig_set(rig, "linear.max_iterations=10000 linear.rtol=1e-20");
    Outcome outcome = assert_honest(rig, rig_solve_seeded(rig, 1), 1e-20);
    assert_at_most(outcome.residual, 1e-13);
    assert_at_most(outcome.iterations, 2000);
    rig_close(rig);
}

static void a_null_space_is_left_alone(void **state)
{
    (void)state;
    Sparse neumann = make_cd(12, 0, 0, 0);
    for (int i = 0; i < neumann.rows; i++)
        for (size_t at = neumann.start[i]; at < neumann.start[i + 1]; at++)
            if (neumann.column[at] == i)
                neumann.value[at] = (double)(neumann.start[i + 1] - neumann.start[i] - 1);
    const char *settings[] = {"linear.restart=20", "linear.side=left", "nested.keep=all"};
    for (int i = 0; i < 3 * COUNT_OF(settings); i++) {
        Rig *rig = open_on(&neumann, JACOBI, SERIAL, settings[i / 3]);
        double solution[rig->n], ones[rig->n];
        N_VConst(1, rig->b_vector);
        vector_read(rig->b_vector, ones);
        assert_int_equal(rekry_linear_set_null_space(rig->linear, 1, &rig->b_vector), REKRY_OK);
        for (uint64_t seed = 1; seed <= 3; seed++) {
            rhs_fill(solution, rig->n, seed);
            sparse_multiply(&neumann, solution, rig->b);
            for (int j = 0; j < rig->n; j++)
                rig->x[j] = i % 3;
            assert_solved(rig, rig_solve(rig), 1e-8);
            assert_near(array_dot(rig->x, ones, rig->n) / rig->n, i % 3, 1e-10);
        }
        scale(rig->b, (size_t)rig->n, 0);
        assert_solved(rig, rig_solve(rig), 0);
        memcpy(rig->x, ones, sizeof ones);
        assert_solved(rig, rig_solve(rig), 0);
        assert_memory_equal(rig->x, ones, sizeof ones);
        rig_close(rig);
    }
    sparse_free(&neumann);
}

static int jitter(Rig *rig, bool preconditioner, double *result)
{
    for (int i = 0; preconditioner && i < rig->n; i++)
        result[i] *= 1 + 0.05 * random_real(rig->user);
    return 0;
}

static void the_preconditioner_may_vary(void **state)
{
    (void)state;
    const char *settings[] = {"linear.restart=8", "nested.keep=all", "linear.inner=3",
                              "linear.flexible=false", "linear.side=left"};
    for (int i = 0; i < COUNT_OF(settings); i++) {
        uint64_t random = 1;
        Rig *rig = open_on(&grid, ILU0, SERIAL, settings[i]);
        rig->tamper = jitter;
        rig->user = &random;
        for (uint64_t seed = 1; seed <= 4; seed++)
            assert_solved(rig, rig_solve_seeded(rig, seed), 1e-8);
        rig_close(rig);
    }
}

static void a_false_claim_of_no_change_costs_no_accuracy(void **state)
{
    (void)state;
    Rig *rig = open_on(&grid, JACOBI, SERIAL, "linear.unchanged=true");
    for (int s = 0; s < 6; s++) {
        Sparse matrix = make_cd(12, s % 2 ? 0.5 : -0.5, 0.1 * s, -s);
        rig_use(rig, &matrix, s % 3 ? JACOBI : ILU0);
        assert_solved(rig, rig_solve_seeded(rig, (uint64_t)s), 1e-8);
        sparse_free(&matrix);
    }
    rig_close(rig);
}

static void the_memory_option_is_respected(void **state)
{
    (void)state;
    const char *settings[] = {"",
                              "linear.restart=200 linear.deflate=100",
                              "linear.side=left",
                              "nested.keep=all nested.guess=true",
                              "linear.inner=4",
                              "nested.keep=all nested.vectors=500 linear.restart=50"};
    const int limits[] = {30, 45, 80, 150};
    Sparse matrix = make_cd(20, 0.1, 0.05, 0);
    for (int i = 0; i < COUNT_OF(settings) * COUNT_OF(limits); i++) {
        Rig *rig = open_on(&matrix, JACOBI, SERIAL, settings[i / COUNT_OF(limits)]);
        int limit = limits[i % COUNT_OF(limits)];
        rekry_linear_set_real(rig->linear, "memory", limit);
        for (uint64_t seed = 1; seed <= 5; seed++)
            assert_solved(rig, rig_solve_seeded(rig, seed), 1e-8);
        if (rig_stat(rig, "peak_memory") > limit)
            fail_msg("'%s' held %g of %d vectors", settings[i / COUNT_OF(limits)],
                     rig_stat(rig, "peak_memory"), limit);
        rig_close(rig);
    }
    sparse_free(&matrix);
}

static void public_matrices_end_in_a_solution_or_a_reason(void **state)
{
    (void)state;
    const char *names[] = {"add32",    "steam1",  "hor__131", "e05r0100", "gre__343",
                           "impcol_d", "mbeause", "nnc261",   "west0479"};
    for (int i = 0; i < COUNT_OF(names); i++) {
        char name[64];
        Sparse matrix;
        text_format(name, sizeof name, "matrices/%s.mtx", names[i]);
        if (!data_read_matrix(&matrix, name))
            skip();
        for (PrecondKind precond = NO_PRECOND; precond < PRECOND_KINDS; precond++) {
            Rig *rig = open_on(&matrix, NO_PRECOND, SERIAL, "linear.max_iterations=300");
            for (uint64_t seed = 1; seed <= 2 && rig_use(rig, &matrix, precond); seed++) {
                rhs_fill(rig->x, rig->n, seed);
                sparse_multiply(&matrix, rig->x, rig->b);
                Outcome outcome = assert_honest(rig, rig_solve_from_zero(rig), 1e-8);
                if (precond == ILU0 && i < 2)
                    assert_solved(rig, outcome, 1e-8);
            }
            rig_close(rig);
        }
        sparse_free(&matrix);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(trivial_systems_take_no_iteration),
        cmocka_unit_test(a_multiple_of_the_identity_is_solved_at_once),
        cmocka_unit_test(sizes_beyond_the_order_are_cut),
        cmocka_unit_test(every_kind_of_vector_costs_the_same),
        cmocka_unit_test(scaling_changes_nothing_but_rounding),
        cmocka_unit_test(each_solve_has_its_own_tolerance),
        cmocka_unit_test(an_unrelated_operator_costs_little_more_than_from_cold),
        cmocka_unit_test(an_inconsistent_system_gives_a_reason_and_the_best_iterate),
        cmocka_unit_test(limits_are_kept_and_named),
        cmocka_unit_test(a_null_space_is_left_alone),
        cmocka_unit_test(the_preconditioner_may_vary),
        cmocka_unit_test(a_false_claim_of_no_change_costs_no_accuracy),
        cmocka_unit_test(the_memory_option_is_respected),
        cmocka_unit_test(public_matrices_end_in_a_solution_or_a_reason)};
    grid = make_cd(12, 0.1, 0.05, 0);
    int failed = 0;
    for (int i = 0; linear_method_at(i); i++) {
        method = linear_method_at(i)->name;
        print_error("linear.method %s\n", method);
        failed += cmocka_run_group_tests_name(method, tests, NULL, NULL);
    }
    sparse_free(&grid);
    return failed;
}
