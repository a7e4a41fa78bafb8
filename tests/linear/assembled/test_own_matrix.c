/* RekryLinear finds the sparse matrix from its matvec, and keeps it up with the operator. */
#include "linear/method.h"
#include "tests/support/linear_check.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { SIDE = 24, N = SIDE * SIDE, SOLVES = 8 };

/* Solves a system with the matrix γ·CD + c·I, where the wind p is CD's own. */
static Outcome solve(Rig *rig, double p, double gamma, double c, PrecondKind precond, int seed)
{
    Sparse matrix = make_cd(SIDE, p, 0.05, -c / gamma);
    for (size_t k = 0; k < matrix.start[N]; k++)
        matrix.value[k] *= gamma;
    rig_use(rig, &matrix, precond);
    Outcome outcome = assert_solved(rig, rig_solve_seeded(rig, (uint64_t)seed), 1e-8);
    sparse_free(&matrix);
    return outcome;
}

static Rig *after_a_drifting_sequence(const char *settings, PrecondKind precond)
{
    Rig *rig = rig_open(SERIAL, N, settings);
    for (int s = 0; s < SOLVES; s++)
        solve(rig, 0.1 + 0.002 * s, 1, 0, precond, s);
    return rig;
}

static void the_default_takes_far_fewer_matvecs(void **state)
{
    (void)state;
    for (int i = 0; i < 2 * PRECOND_KINDS; i++) {
        Rig *with = after_a_drifting_sequence(i % 2 ? "linear.side=left" : "", i / 2);
        Rig *without = after_a_drifting_sequence("jacobian.probe=off", i / 2);
        assert_near(rig_stat(with, "jacobian.entries"), 5 * N - 4 * SIDE, 0);
        assert_near(rig_stat(without, "jacobian.probes"), 0, 0);
        assert_at_most(1.5 * with->total.matvecs, without->total.matvecs);
        assert_int_equal(rekry_linear_reset(with->linear), REKRY_OK);
        assert_near(rig_stat(with, "jacobian.entries"), 0, 0);
        rig_close(with);
        rig_close(without);
    }
}

static void a_named_method_gets_a_matrix_only_if_asked(void **state)
{
    (void)state;
    for (int m = 0; linear_method_at(m); m++) {
        Rig *rig =
            rig_open(SERIAL, N, linear_method_at(m) == &auto_method ? "nested.keep=all" : "");
        rekry_linear_set(rig->linear, "linear.method", linear_method_at(m)->name);
        assert_at_most(10, solve(rig, 0.1, 1, 0, ILU0, 1).iterations);
        assert_near(rig_stat(rig, "jacobian.probes"), 0, 0);
        rig_set(rig, "jacobian.probe=always");
        assert_at_most(solve(rig, 0.1, 1, 0, ILU0, 2).iterations, 7);
        rig_close(rig);
    }
}

static void a_new_step_size_costs_one_product(void **state)
{
    (void)state;
    const double steps[][2] = {{1, 1}, {1000, 1}, {1000, 2000}, {-1, -0.001}};
    Rig *rig = rig_open(SERIAL, N, "jacobian.cost=1e6");
    solve(rig, 0.1, 100, 1, NO_PRECOND, 0);
    for (int s = 0; s < COUNT_OF(steps); s++) {
        double probes = rig_stat(rig, "jacobian.probes");
        for (int again = 0; again < 2; again++)
            solve(rig, 0.1, steps[s][0], steps[s][1], NO_PRECOND, s);
        assert_near(rig_stat(rig, "jacobian.probes"), probes + 1, 0);
        assert_at_most(rig_stat(rig, "last.linear_iterations"), 2);
    }
    assert_near(rig_stat(rig, "jacobian.refreshes"), 0, 0);
    solve(rig, -0.9, 100, 1, NO_PRECOND, 0);
    assert_near(rig_stat(rig, "jacobian.refreshes"), 1, 0);
    rig_close(rig);
}

static void an_unchanged_operator_is_not_probed_again(void **state)
{
    (void)state;
    Rig *rig = rig_open(SERIAL, N, "linear.unchanged=true");
    solve(rig, 0.1, 1, 0, NO_PRECOND, 0);
    double probes = rig_stat(rig, "jacobian.probes");
    assert_true(probes > 0);
    solve(rig, 0.4, 1, 0, NO_PRECOND, 1); /* a false claim */
    assert_near(rig_stat(rig, "jacobian.probes"), probes, 0);
    rig_close(rig);
}

static void a_good_preconditioner_is_left_alone(void **state)
{
    (void)state;
    Rig *rig = rig_open(SERIAL, N, "");
    for (int s = 0; s < 3 * SOLVES; s++)
        solve(rig, 0.1, 1, 10, ILU0, s);
    assert_near(rig_stat(rig, "jacobian.probes"), 0, 0);
    rig_close(rig);
}

static int count_complaints(const RekryEvent *event, void *count)
{
    *(int *)count += event->kind == REKRY_EVENT_DECISION && strstr(event->text, "does not fit");
    return 0;
}

static void memory_caps_the_matrix_too(void **state)
{
    (void)state;
    int complaints = 0;
    Rig *rig = rig_open(SERIAL, N, "memory=30");
    rekry_linear_set_monitor(rig->linear, count_complaints, &complaints);
    for (int s = 0; s < SOLVES; s++)
        solve(rig, 0.1, 1, 0, NO_PRECOND, s);
    assert_at_most(rig_stat(rig, "peak_memory"), 30);
    assert_true(complaints > 0);
    rig_close(rig);
}

static void a_checkpoint_resumes_with_the_same_bits(void **state)
{
    (void)state;
    char path[] = "own_matrix.XXXXXX";
    must(close(mkstemp(path)) == 0, "mkstemp");
    Rig *steady = rig_open(SERIAL, N, ""), *resumed = rig_open(SERIAL, N, "");
    for (int s = 0; s < 2 * SOLVES; s++) {
        assert_int_equal(rekry_linear_save(resumed->linear, path), REKRY_OK);
        rig_close(resumed);
        resumed = rig_open(SERIAL, N, "");
        assert_int_equal(rekry_linear_load(resumed->linear, path), REKRY_OK);
        for (int i = 0; i < 2; i++)
            solve(i ? resumed : steady, s < SOLVES ? 0.1 : -0.5, 100 << s % 4, 1, NO_PRECOND, s);
        assert_memory_equal(steady->x, resumed->x, N * sizeof *steady->x);
    }
    assert_near(rig_stat(resumed, "jacobian.discoveries"), 1, 0);
    assert_true(rig_stat(resumed, "jacobian.refreshes") > 0);
    unlink(path);
    rig_close(steady);
    rig_close(resumed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_default_takes_far_fewer_matvecs),
                                       cmocka_unit_test(a_named_method_gets_a_matrix_only_if_asked),
                                       cmocka_unit_test(a_new_step_size_costs_one_product),
                                       cmocka_unit_test(an_unchanged_operator_is_not_probed_again),
                                       cmocka_unit_test(a_good_preconditioner_is_left_alone),
                                       cmocka_unit_test(memory_caps_the_matrix_too),
                                       cmocka_unit_test(a_checkpoint_resumes_with_the_same_bits)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
