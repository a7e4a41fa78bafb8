/* What the default coupling costs, in calls and in storage. */
#include "examples/models/models.h"
#include "tests/nonlinear/coupling/pipe_run.h"
#include "tests/support/matrices.h"

#include <stdio.h>
#include <string.h>

/* The rivals' figures are those of `./dev bench coupling`. */
static void the_default_beats_the_best_tuned_rival(void **state)
{
    (void)state;
    static const double rivals[PIPE_CASES] = {2.88, 3.75, 5.98, 3.97, 3.99, 2.68, 2.57, 3.27,
                                              4.24, 9.51, 5.56, 5.39, 5.84, 4.34, 2.74, 3.36};
    double logs[2] = {0, 0};
    for (int i = 0; i < PIPE_CASES; i++) {
        double ratio = rivals[i] / calls_a_step(&pipe_cases[i], "", 100);
        assert_at_most(0.95, ratio);
        logs[i >= STANDARD_PIPES] += log(ratio);
    }
    assert_at_most(1.15, exp(logs[0] / STANDARD_PIPES));
    assert_at_most(1.15, exp(logs[1] / (PIPE_CASES - STANDARD_PIPES)));
}

static void iqn_imvj_takes_the_calls_of_the_dense_method(void **state)
{
    (void)state;
    assert_near(calls_a_step(&pipe_cases[PIPE_ROUGH], "acceleration.method=iqn-imvj", 100), 5.98,
                0.2);
}

static void the_predictor_pays(void **state)
{
    (void)state;
    assert_at_most(calls_a_step(&pipe_cases[PIPE], "", 60),
                   0.8 * calls_a_step(&pipe_cases[PIPE], "predictor.depth=0", 60));
}

static void a_surrogate_spares_the_cold_start(void **state)
{
    (void)state;
    static const char *const methods[] = {"", "acceleration.method=iqn-imvj"};
    PipeCase guided = pipe_cases[PIPE_LIGHT];
    guided.values[PIPE_SURROGATE] = 1;
    for (int i = 0; i < COUNT_OF(methods); i++)
        assert_at_most(calls_a_step(&guided, methods[i], 5),
                       0.6 * calls_a_step(&pipe_cases[PIPE_LIGHT], methods[i], 5));
}

static int scaled_identity(N_Vector u, N_Vector r, N_Vector z, void *factor)
{
    (void)u;
    N_VScale(*(double *)factor, r, z);
    return 0;
}

/* Newton is indifferent to a preconditioner's scale, so a program may give any. */
static void a_poor_surrogate_costs_only_calls(void **state)
{
    (void)state;
    double factors[] = {-1, 1e-4, 30, 1e-9};
    for (int i = 0; i < COUNT_OF(factors); i++) {
        PipeRun run;
        run_open(&run, &pipe_cases[PIPE], "");
        rekry_solver_set_preconditioner(run.solver, NULL, scaled_identity, &factors[i]);
        assert_at_most(pipe_loop_run(&run.loop, run.solver, 20), 15);
        run_close(&run);
    }
}

static int map_of_residual(N_Vector u, N_Vector g, void *protocol)
{
    int code = protocol_residual(protocol, u, g);
    N_VLinearSum(1, u, -1, g, g);
    return code;
}

static double tube_calls(const char *name, const char *settings, double final_norm)
{
    SUNContext context = test_context_create();
    Protocol protocol;
    RekrySolver *solver = NULL;
    assert_int_equal(protocol_create(&protocol, model_find(name), NULL, 0, context), REKRY_OK);
    rekry_solver_create(protocol.solution, &solver);
    rekry_solver_set_fixed_point(solver, map_of_residual, &protocol);
    solver_set_all(solver, settings);
    assert_int_equal(protocol_run(&protocol, protocol_solve_with_rekry, solver), REKRY_OK);
    assert_near(protocol_norm(protocol.solution), final_norm, 5e-5 * final_norm);
    assert_true(solver_stat(solver, "matvecs") == 0);
    double calls = solver_stat(solver, "residuals");
    rekry_solver_destroy(solver);
    protocol_destroy(&protocol);
    SUNContext_Free(&context);
    return calls;
}

static void the_tubes_take_fewer_calls_than_under_iqn_ils(void **state)
{
    (void)state;
    assert_at_most(tube_calls("tube", "", 0.411836), 278);
    assert_at_most(tube_calls("tube-stiff", "", 19.6888), 580);
}

static void a_long_run_stays_flat_and_within_memory(void **state)
{
    (void)state;
    PipeCase pipe = pipe_cases[PIPE_JUMPS];
    pipe.values[PIPE_SIZE] = 300;
    PipeRun run;
    run_open(&run, &pipe, "memory=90");
    double early = pipe_loop_run(&run.loop, run.solver, 300);
    assert_at_most(early, 4);
    assert_at_most(pipe_loop_run(&run.loop, run.solver, 900), 1.05 * early);
    assert_at_most(solver_stat(run.solver, "peak_memory"), 90);
    run_close(&run);
}

/* With compressions and rejected steps on the way. */
static void a_checkpoint_resumes_with_the_same_bits(void **state)
{
    (void)state;
    PipeRun runs[2];
    for (int k = 0; k < 2; k++)
        run_open(&runs[k], &pipe_cases[PIPE_ROUGH], "acceleration.depth=30");
    for (int step = 0; step < 40; step++) {
        for (int k = 0; k < 2; k++)
            assert_at_most(pipe_loop_run(&runs[k].loop, runs[k].solver, 1), 30);
        assert_memory_equal(N_VGetArrayPointer(runs[0].loop.u), N_VGetArrayPointer(runs[1].loop.u),
                            sizeof(double[POINTS]));
        assert_int_equal(rekry_solver_save(runs[1].solver, "pipe.checkpoint"), REKRY_OK);
        assert_int_equal(rekry_solver_reset(runs[1].solver), REKRY_OK);
        assert_int_equal(rekry_solver_load(runs[1].solver, "pipe.checkpoint"), REKRY_OK);
        pipe_loop_begin(&runs[1].loop);
        rekry_solver_step_fixed_point(runs[1].solver, runs[1].loop.u, runs[1].loop.g);
        pipe_loop_map(runs[1].loop.u, runs[1].loop.g, &runs[1].loop);
        rekry_solver_step_fixed_point(runs[1].solver, runs[1].loop.u, runs[1].loop.g);
        assert_int_equal(rekry_solver_reject(runs[1].solver), REKRY_OK);
    }
    assert_int_equal(remove("pipe.checkpoint"), 0);
    run_close(&runs[0]);
    run_close(&runs[1]);
}

/* As when a checkpoint holds them. */
static void the_pairs_of_iqn_ils_are_taken_over(void **state)
{
    (void)state;
    double calls[2];
    for (int keep = 0; keep < 2; keep++) {
        PipeRun run;
        run_open(&run, &pipe_cases[PIPE], "acceleration.method=iqn-ils");
        assert_at_most(pipe_loop_run(&run.loop, run.solver, 10), 10);
        solver_set_all(run.solver, "acceleration.method=auto");
        assert_int_equal(keep ? REKRY_OK : rekry_solver_reset(run.solver), REKRY_OK);
        calls[keep] = pipe_loop_run(&run.loop, run.solver, 1);
        run_close(&run);
    }
    assert_at_most(calls[1], 0.5 * calls[0]);
}

/* Parallel coupling. u holds the displacement and then the pressure, and each code sees the other's
 * last result. The wall here is a spring of this stiffness for each point. */
static const double spring = 1e8;

static int parallel_map(N_Vector u, N_Vector g, void *data)
{
    PipeLoop *loop = data;
    double *in = N_VGetArrayPointer(u), *out = N_VGetArrayPointer(g);
    vector_write(loop->u, in);
    pipe_loop_map(loop->u, loop->g, loop);
    const double *coasting = pipe_coasting(loop->protocol.problem.data);
    for (int i = 0; i < POINTS; i++) {
        out[i] = coasting[i] + in[POINTS + i] / spring;
        out[POINTS + i] = spring * (N_VGetArrayPointer(loop->g)[i] - coasting[i]);
    }
    return 0;
}

static int count_rescalings(const RekryEvent *event, void *count)
{
    *(int *)count += event->kind == REKRY_EVENT_DECISION && strstr(event->text, "rescaled");
    return 0;
}

static void parallel_coupling_keeps_its_history_through_new_weights(void **state)
{
    (void)state;
    PipeRun run;
    run_open(&run, &pipe_cases[PIPE], "");
    N_Vector u = vector_create(SERIAL, 2 * POINTS, run.context);
    RekrySolver *solver = NULL;
    rekry_solver_create(u, &solver);
    for (int field = 0; field < 2; field++) {
        for (int i = 0; i < 2 * POINTS; i++)
            N_VGetArrayPointer(u)[i] = i / POINTS == field;
        rekry_solver_set_field(solver, field ? "pressure" : "displacement", u, 0, 0);
    }
    int rescalings = 0, later = 0;
    rekry_solver_set_monitor(solver, count_rescalings, &rescalings);
    rekry_solver_set_fixed_point(solver, parallel_map, &run.loop);
    solver_set_all(solver, "newton.rtol=1e-6");
    double cold = 0;
    for (int step = 0; step < 40; step++) {
        pipe_loop_begin(&run.loop);
        N_VConst(0, u);
        vector_read(run.loop.u, N_VGetArrayPointer(u));
        rescalings = 0;
        assert_int_equal(rekry_solver_solve(solver, u), REKRY_OK);
        double calls = solver_stat(solver, "last.residuals");
        cold = step == 0 ? calls : cold;
        if (step > 1)
            assert_at_most(calls, 0.4 * cold);
        later += step > 1 ? rescalings : 0;
        vector_write(run.loop.u, N_VGetArrayPointer(u));
        pipe_loop_map(run.loop.u, run.loop.g, &run.loop);
        assert_at_most(pipe_loop_residual(&run.loop), 100 * run.loop.tolerance);
        pipe_loop_accept(&run.loop);
    }
    assert_true(later > 0);
    rekry_solver_destroy(solver);
    N_VDestroy(u);
    run_close(&run);
}

/* A random linear map, which is another for each seed. */
static int unrelated_map(N_Vector u, N_Vector g, void *seed)
{
    uint64_t state = *(uint64_t *)seed;
    for (int i = 0; i < POINTS; i++) {
        double sum = random_real(&state);
        for (int j = 0; j < POINTS; j++)
            sum += 0.1 * random_real(&state) * N_VGetArrayPointer(u)[j];
        N_VGetArrayPointer(g)[i] = sum;
    }
    return 0;
}

static void unrelated_maps_cost_little_more_than_cold_solves(void **state)
{
    (void)state;
    double calls[2];
    for (int carry = 0; carry < 2; carry++) {
        PipeRun run;
        uint64_t seed = 0;
        run_open(&run, &pipe_cases[PIPE], "");
        rekry_solver_set_fixed_point(run.solver, unrelated_map, &seed);
        for (seed = 0; seed < 40; seed++) {
            assert_int_equal(rekry_solver_solve(run.solver, run.loop.u), REKRY_OK);
            assert_int_equal(carry ? REKRY_OK : rekry_solver_reset(run.solver), REKRY_OK);
        }
        calls[carry] = solver_stat(run.solver, "residuals");
        run_close(&run);
    }
    assert_at_most(calls[1], 1.2 * calls[0]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_default_beats_the_best_tuned_rival),
        cmocka_unit_test(iqn_imvj_takes_the_calls_of_the_dense_method),
        cmocka_unit_test(the_predictor_pays),
        cmocka_unit_test(a_surrogate_spares_the_cold_start),
        cmocka_unit_test(a_poor_surrogate_costs_only_calls),
        cmocka_unit_test(the_tubes_take_fewer_calls_than_under_iqn_ils),
        cmocka_unit_test(a_long_run_stays_flat_and_within_memory),
        cmocka_unit_test(a_checkpoint_resumes_with_the_same_bits),
        cmocka_unit_test(unrelated_maps_cost_little_more_than_cold_solves),
        cmocka_unit_test(the_pairs_of_iqn_ils_are_taken_over),
        cmocka_unit_test(parallel_coupling_keeps_its_history_through_new_weights)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
