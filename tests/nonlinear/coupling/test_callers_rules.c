/* Coupling under the caller's own rules: when a solve ends, and in what state it leaves the codes.
 */
#include "tests/nonlinear/coupling/pipe_run.h"
#include "tests/support/matrices.h"

#include <stdlib.h>
#include <string.h>

static const char *const quasi_newton[] = {"", "acceleration.method=iqn-imvj",
                                           "acceleration.method=iqn-ils"};

/* The pipe by callback, with noise, and with a note of where it was last evaluated. */
typedef struct {
    PipeRun run;
    double noise;
    bool single; /* G is rounded to single precision */
    uint64_t seed;
    double last[POINTS];
} Codes;

static int evaluate(N_Vector u, N_Vector g, void *data)
{
    Codes *codes = data;
    vector_read(u, codes->last);
    pipe_loop_map(u, g, &codes->run.loop);
    double *image = N_VGetArrayPointer(g);
    for (int i = 0; i < POINTS; i++) {
        image[i] *= 1 + codes->noise * random_real(&codes->seed);
        image[i] = codes->single ? (float)image[i] : image[i];
    }
    return 0;
}

static void open_codes(Codes *codes, int pipe, const char *settings)
{
    *codes = (Codes){0};
    run_open(&codes->run, &pipe_cases[pipe], settings);
    rekry_solver_set_fixed_point(codes->run.solver, evaluate, codes);
}

/* One time step, which goes on whatever the outcome. */
static RekryStatus advance(Codes *codes, bool own_loop)
{
    PipeLoop *loop = &codes->run.loop;
    pipe_loop_begin(loop);
    loop->calls = 0;
    RekryStatus status = own_loop ? REKRY_CONTINUE : rekry_solver_solve(codes->run.solver, loop->u);
    while (status == REKRY_CONTINUE) {
        evaluate(loop->u, loop->g, codes);
        status = rekry_solver_step_fixed_point(codes->run.solver, loop->u, loop->g);
    }
    assert_int_equal(loop->calls, (int)solver_stat(codes->run.solver, "last.residuals"));
    pipe_loop_accept(loop);
    return status;
}

static bool ended_at_the_answer(const Codes *codes)
{
    bool same = true;
    for (int i = 0; i < POINTS; i++)
        same = same && codes->last[i] == N_VGetArrayPointer(codes->run.loop.u)[i];
    return same;
}

static double calls_under_own_test(const char *settings, bool gives_f)
{
    PipeRun run;
    run_open(&run, &pipe_cases[PIPE], settings);
    solver_set_all(run.solver, "newton.rtol=0");
    PipeLoop *loop = &run.loop;
    assert_int_equal(rekry_solver_accept(run.solver, loop->u, loop->g), REKRY_OK);
    for (int step = 0; step < 30; step++) {
        pipe_loop_begin(loop);
        for (;; pipe_loop_map(loop->u, loop->g, loop)) {
            bool done = pipe_loop_residual(loop) <= loop->tolerance;
            if (gives_f)
                N_VLinearSum(1, loop->u, -1, loop->g, loop->g);
            if (done)
                break;
            assert_int_equal((gives_f ? rekry_solver_step_residual : rekry_solver_step_fixed_point)(
                                 run.solver, loop->u, loop->g),
                             REKRY_CONTINUE);
        }
        double before[POINTS];
        vector_read(loop->u, before);
        for (int twice = 0; twice < 2; twice++)
            assert_int_equal(rekry_solver_accept(run.solver, loop->u, loop->g), REKRY_OK);
        assert_memory_equal(before, N_VGetArrayPointer(loop->u), sizeof before);
        assert_at_most(solver_stat(run.solver, "residual_norm"), 1.001 * loop->tolerance);
        pipe_loop_accept(loop);
    }
    assert_int_equal(loop->calls, (int)solver_stat(run.solver, "residuals"));
    assert_int_equal(rekry_solver_reject(run.solver), REKRY_OK);
    double calls = loop->calls / 30.0;
    run_close(&run);
    return calls;
}

static void a_callers_own_test_costs_the_same_calls_as_the_solvers(void **state)
{
    (void)state;
    for (int i = 0; i < COUNT_OF(quasi_newton); i++)
        for (int gives_f = 0; gives_f < 2; gives_f++)
            assert_true(calls_under_own_test(quasi_newton[i], gives_f) ==
                        calls_a_step(&pipe_cases[PIPE], quasi_newton[i], 30));
}

static void accepting_needs_no_value_but_refuses_a_bad_one(void **state)
{
    (void)state;
    PipeRun run;
    run_open(&run, &pipe_cases[PIPE], "");
    PipeLoop *loop = &run.loop;
    assert_int_equal(rekry_solver_accept(NULL, loop->u, loop->g), REKRY_BAD_ARGUMENT);
    for (int bad = 0; bad < 2; bad++) {
        pipe_loop_begin(loop);
        assert_int_equal(rekry_solver_step_fixed_point(run.solver, loop->u, loop->g),
                         REKRY_CONTINUE);
        assert_int_equal(rekry_solver_accept(run.solver, NULL, loop->g), REKRY_BAD_ARGUMENT);
        N_VConst(NAN, loop->g);
        assert_int_equal(rekry_solver_accept(run.solver, loop->u, bad ? loop->g : NULL),
                         bad ? REKRY_NOT_FINITE : REKRY_OK);
    }
    assert_at_most(pipe_loop_run(loop, run.solver, 3), 15);
    run_close(&run);
}

/* A cold solve needs about 15 iterations, and a warm one 4. */
static void a_limit_on_iterations_keeps_the_history(void **state)
{
    (void)state;
    for (int i = 0; i < 2 * COUNT_OF(quasi_newton); i++) {
        Codes codes;
        open_codes(&codes, PIPE, quasi_newton[i / 2]);
        solver_set_all(codes.run.solver, "newton.rtol=1e-6 newton.max_iterations=5");
        int cut = 0;
        for (int step = 0; step < 60; step++) {
            RekryStatus status = advance(&codes, i % 2);
            assert_true(status == REKRY_OK || status == REKRY_MAX_ITERATIONS);
            assert_at_most(codes.run.loop.calls, 6);
            cut += status == REKRY_MAX_ITERATIONS;
        }
        assert_in_range(cut, 1, 15);
        assert_true(solver_stat(codes.run.solver, "retries") == 0);
        run_close(&codes.run);
    }
}

static void the_last_call_can_be_at_the_answer(void **state)
{
    (void)state;
    static const struct {
        const char *settings;
        bool own_loop;
        int most_calls;
    } cases[] = {{"newton.max_iterations=1", false, 3},
                 {"newton.max_iterations=1", true, 3},
                 {"newton.max_residuals=3 acceleration.relaxation=1", false, 3},
                 {"newton.max_residuals=3 acceleration.relaxation=1", true, 3},
                 {"acceleration.method=none newton.max_residuals=9", false, 9},
                 {"acceleration.method=none", false, 1000},
                 {"newton.rtol=1e-17", true, 1000}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        int elsewhere[2] = {0, 0};
        for (int asked = 0; asked < 2; asked++) {
            Codes codes;
            open_codes(&codes, PIPE_LIGHT, cases[i].settings);
            solver_set_all(codes.run.solver, asked ? "newton.last_call=answer" : "");
            for (int step = 0; step < 8; step++) {
                assert_true(advance(&codes, cases[i].own_loop) >= 0);
                assert_at_most(codes.run.loop.calls, cases[i].most_calls);
                elsewhere[asked] += !ended_at_the_answer(&codes);
            }
            run_close(&codes.run);
        }
        assert_int_equal(elsewhere[1], 0);
        if (cases[i].most_calls < 1000)
            assert_true(elsewhere[0] > 0);
    }
}

static void a_converged_coupling_ends_at_the_answer_for_nothing(void **state)
{
    (void)state;
    Codes codes[2];
    open_codes(&codes[0], PIPE_JUMPS, "");
    open_codes(&codes[1], PIPE_JUMPS, "newton.last_call=answer");
    for (int step = 0; step < 20; step++) {
        for (int k = 0; k < 2; k++) {
            assert_int_equal(advance(&codes[k], step % 2), REKRY_OK);
            assert_true(ended_at_the_answer(&codes[k]));
        }
        assert_int_equal(codes[0].run.loop.calls, codes[1].run.loop.calls);
    }
    run_close(&codes[0].run);
    run_close(&codes[1].run);
}

static void a_field_can_be_judged_by_its_own_size(void **state)
{
    (void)state;
    int calls[2] = {0, 0};
    for (int strict = 0; strict < 2; strict++) {
        Codes codes;
        open_codes(&codes, PIPE, "newton.rtol=1");
        RekrySolver *solver = codes.run.solver;
        PipeLoop *loop = &codes.run.loop;
        double rtol = strict ? 1e-9 : 1e-4;
        assert_int_equal(rekry_solver_set_field_size_rtol(solver, "wall", rtol),
                         REKRY_BAD_ARGUMENT);
        assert_non_null(strstr(rekry_solver_message(solver), "no field 'wall'"));
        N_VConst(1, loop->g);
        assert_int_equal(rekry_solver_set_field(solver, "wall", loop->g, 0, 0), REKRY_OK);
        assert_int_equal(rekry_solver_set_field_size_rtol(solver, "wall", NAN), REKRY_BAD_ARGUMENT);
        assert_int_equal(rekry_solver_set_field_size_rtol(solver, "wall", rtol), REKRY_OK);
        for (int step = 0; step < 20; step++) {
            assert_int_equal(advance(&codes, true), REKRY_OK);
            assert_at_most(pipe_loop_residual(loop), rtol * protocol_norm(loop->g));
            calls[strict] += loop->calls;
        }
        run_close(&codes.run);
    }
    assert_at_most(calls[0], 0.75 * calls[1]);
}

/* Uniform noise of amplitude a has the root mean square a/√3. */
static void noise_ends_a_solve_quickly_and_is_named(void **state)
{
    (void)state;
    for (int i = 0; i < 2 * COUNT_OF(quasi_newton); i++) {
        Codes codes;
        open_codes(&codes, PIPE, quasi_newton[i / 2]);
        solver_set_all(codes.run.solver, "newton.rtol=1e-7");
        codes.noise = 1e-5;
        int calls = 0;
        for (int step = 0; step < 30; step++) {
            assert_int_equal(advance(&codes, i % 2), REKRY_STAGNATED);
            const char *message = rekry_solver_message(codes.run.solver);
            const char *level = strstr(message, "noise in the map, about ");
            assert_non_null(level);
            assert_near(log10(strtod(strstr(level, "about") + 5, NULL)), log10(1e-5 / sqrt(3)),
                        0.3);
            assert_at_most(solver_stat(codes.run.solver, "residual_norm"),
                           5e-5 * protocol_norm(codes.run.loop.u));
            assert_at_most(codes.run.loop.calls, 60);
            calls += codes.run.loop.calls;
        }
        assert_at_most(calls, 30 * 20);
        assert_true(solver_stat(codes.run.solver, "matvecs") == 0);
        codes.noise = 0;
        for (int step = 0; step < 5; step++)
            assert_int_equal(advance(&codes, i % 2), REKRY_OK);
        run_close(&codes.run);
    }
}

static void single_precision_is_noise_too(void **state)
{
    (void)state;
    Codes codes;
    open_codes(&codes, PIPE, "newton.rtol=1e-10");
    codes.single = true;
    for (int step = 0; step < 20; step++) {
        if (advance(&codes, false) != REKRY_OK)
            assert_non_null(strstr(rekry_solver_message(codes.run.solver), "noise"));
        assert_at_most(codes.run.loop.calls, 80);
    }
    run_close(&codes.run);
}

static void noise_below_the_tolerance_does_no_harm(void **state)
{
    (void)state;
    Codes codes;
    open_codes(&codes, PIPE_JUMPS, "newton.rtol=1e-4");
    codes.noise = 1e-7;
    for (int step = 0; step < 100; step++)
        assert_int_equal(advance(&codes, false), REKRY_OK);
    assert_at_most(solver_stat(codes.run.solver, "residuals"), 400);
    run_close(&codes.run);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_callers_own_test_costs_the_same_calls_as_the_solvers),
        cmocka_unit_test(accepting_needs_no_value_but_refuses_a_bad_one),
        cmocka_unit_test(a_limit_on_iterations_keeps_the_history),
        cmocka_unit_test(the_last_call_can_be_at_the_answer),
        cmocka_unit_test(a_converged_coupling_ends_at_the_answer_for_nothing),
        cmocka_unit_test(a_field_can_be_judged_by_its_own_size),
        cmocka_unit_test(noise_ends_a_solve_quickly_and_is_named),
        cmocka_unit_test(single_precision_is_noise_too),
        cmocka_unit_test(noise_below_the_tolerance_does_no_harm)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
