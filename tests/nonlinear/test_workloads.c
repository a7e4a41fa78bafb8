/* The built-in models and their time loop. The reference norms come from a separate
 * implementation of the models, and PETSc reaches them too. */
#include "examples/models/models.h"
#include "examples/models/protocol.h"

#include <math.h>
#include <nvector/nvector_serial.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

static SUNContext context;

typedef struct {
    Protocol protocol;
    RekrySolver *solver;
} Loop;

/* A size of 0 is the model's own, and `jacobian` counts from 0 for differences. */
static void open_loop(Loop *loop, const char *name, int size, int jacobian)
{
    const RekryModel *model = model_find(name);
    assert_non_null(model);
    double values[MODEL_MAX_PARAMETERS];
    model_defaults(model, values);
    if (size)
        values[model_parameter_index(model, "size")] = size;
    if (jacobian)
        values[model_parameter_index(model, "jacobian")] = jacobian;
    assert_int_equal(protocol_create(&loop->protocol, model, values, 0, context), REKRY_OK);
    assert_int_equal(rekry_solver_create(loop->protocol.solution, &loop->solver), REKRY_OK);
    assert_int_equal(protocol_attach(&loop->protocol, loop->solver), REKRY_OK);
}

static void close_loop(Loop *loop)
{
    rekry_solver_destroy(loop->solver);
    protocol_destroy(&loop->protocol);
}

static void advance(Loop *loop, int steps)
{
    Protocol *protocol = &loop->protocol;
    for (int i = 0; i < steps; i++)
        if (protocol_step(protocol, protocol_solve_with_rekry, loop->solver) != REKRY_OK)
            fail_msg("%s, step %d: %s", protocol->model->name, protocol->step,
                     protocol->failure ? protocol->failure : rekry_solver_message(loop->solver));
}

static void assert_near(const char *what, double value, double expected, double relative)
{
    if (!(fabs(value - expected) <= relative * fabs(expected)))
        fail_msg("%s: %.9g, not %.9g", what, value, expected);
}

static void reach_references(const char *method)
{
    static const struct {
        const char *name;
        double norm;
    } references[] = {{"tube", 0.411836}, {"tube-stiff", 19.6888}, {"bratu", 57.8546},
                      {"heat", 39.1654},  {"jumpy", 23.3054},      {"burgers", 29.9966},
                      {"cavity", 3.31740}};
    for (size_t i = 0; i < sizeof references / sizeof *references; i++) {
        Loop loop;
        open_loop(&loop, references[i].name, 0, 0);
        if (method)
            assert_int_equal(rekry_solver_set(loop.solver, "linear.method", method), REKRY_OK);
        advance(&loop, loop.protocol.steps);
        assert_near(references[i].name, protocol_norm(loop.protocol.solution), references[i].norm,
                    5e-5);
        close_loop(&loop);
    }
}

static void default_reaches_references(void **state)
{
    (void)state;
    reach_references(NULL);
}

static void gmres_reaches_references(void **state)
{
    (void)state;
    reach_references("gmres");
}

static void gmresdr_reaches_references(void **state)
{
    (void)state;
    reach_references("gmresdr");
}

static void gcrodr_reaches_references(void **state)
{
    (void)state;
    reach_references("gcrodr");
}

/* On small grids, with and without all that the default strategy adds. */
static void dfpi_agrees_with_gmres(void **state)
{
    (void)state;
    const char *methods[] = {"gmres", "dfpi", "dfpi"}, *presets[] = {"plain", "plain", "auto"};
    for (int i = 0; model_at(i); i++) {
        double norms[3];
        for (int k = 0; k < 3; k++) {
            Loop loop;
            open_loop(&loop, model_at(i)->name, model_at(i) == model_find("cube") ? 9 : 31, 0);
            assert_int_equal(rekry_solver_set(loop.solver, "linear.method", methods[k]), REKRY_OK);
            assert_int_equal(rekry_solver_set(loop.solver, "preset", presets[k]), REKRY_OK);
            advance(&loop, loop.protocol.steps);
            norms[k] = protocol_norm(loop.protocol.solution);
            assert_near(model_at(i)->name, norms[k], norms[0], 5e-5);
            close_loop(&loop);
        }
    }
}

enum { APPROXIMATE = 1, CLOSE = 2 };

/* The relative distance of the tube's Jv from central differences, partway up the pulse, along a
 * bump that vanishes at both ends. */
static double tube_jv_error(const char *name, int jacobian)
{
    Loop loop;
    open_loop(&loop, name, 0, jacobian);
    advance(&loop, 25);
    Protocol *protocol = &loop.protocol;
    N_Vector u = protocol->solution, v = N_VClone(u), jv = N_VClone(u);
    sunindextype n = protocol->problem.size;
    for (sunindextype i = 0; i < n; i++)
        NV_Ith_S(v, i) = sin(M_PI * (double)i / (double)(n - 1));
    assert_int_equal(protocol->problem.jv(u, v, jv, protocol->problem.data), 0);
    double size = protocol_norm(jv), h = 1e-3;
    for (int sign = -1; sign <= 1; sign += 2) {
        N_VLinearSum(1, u, sign * h, v, protocol->trial);
        protocol->model->residual(protocol->trial, protocol->f, protocol->problem.data);
        N_VLinearSum(1, jv, -sign / (2 * h), protocol->f, jv);
    }
    double error = protocol_norm(jv) / size;
    N_VDestroy(v);
    N_VDestroy(jv);
    close_loop(&loop);
    return error;
}

/* Relative to inertia, convection is of order velocity·Δt/length, which is Δt here. The domain's
 * motion, which the close Jacobian also leaves out, is of that order in the change of velocity,
 * which is under a tenth of the velocity. */
static void tube_jacobians_agree_with_differences(void **state)
{
    (void)state;
    const char *names[] = {"tube", "tube-stiff"};
    const double dt[] = {0.01, 0.001};
    for (int i = 0; i < 2; i++) {
        double rough = tube_jv_error(names[i], APPROXIMATE);
        assert_true(rough < 5 * dt[i]);
        assert_true(tube_jv_error(names[i], CLOSE) < rough / 20);
    }
}

static void tube_peaks_at_joukowskys_pressure(void **state)
{
    (void)state;
    for (int jacobian = 0; jacobian <= CLOSE; jacobian++) {
        Loop loop;
        open_loop(&loop, "tube", 0, jacobian);
        double peak = 0;
        while (loop.protocol.step < loop.protocol.steps) {
            advance(&loop, 1);
            peak = fmax(peak, N_VMaxNorm(loop.protocol.solution));
        }
        assert_near("peak pressure", peak, 1, 0.005);
        close_loop(&loop);
    }
}

/* Before any step the Reynolds number is 0, so F(z) − F(0) is the preconditioned operator plus the
 * wall vorticity, which touches only the second field next to a wall. */
static void cavity_preconditioner_inverts_the_poisson_blocks(void **state)
{
    (void)state;
    for (int m = 3; m <= 12; m += 3) {
        Loop loop;
        open_loop(&loop, "cavity", m, 0);
        Protocol *protocol = &loop.protocol;
        N_Vector r = protocol->previous, z = protocol->trial;
        for (int at = 0; at < 2 * m * m; at++)
            NV_Ith_S(r, at) = 2 + sin(at * at);
        protocol->problem.precond(protocol->solution, r, z, protocol->problem.data);
        protocol->model->residual(z, protocol->f, protocol->problem.data);
        for (int at = 0; at < 2 * m * m; at++) {
            int i = at % m, j = at / m - m;
            if (j < 0 || (i > 0 && i < m - 1 && j > 0 && j < m - 1))
                assert_near("F(z)", NV_Ith_S(protocol->f, at), NV_Ith_S(r, at), 1e-10);
        }
        close_loop(&loop);
    }
}

/* The midpoint rule keeps the exact mean, 2(1 − √(1 − c))/c. */
static void radiation_has_chandrasekhars_mean(void **state)
{
    (void)state;
    Loop loop;
    open_loop(&loop, "radiation", 50, 0);
    advance(&loop, loop.protocol.steps);
    assert_near("mean", N_VL1Norm(loop.protocol.solution) / 50, 2 * 0.9 / 0.99, 1e-6);
    close_loop(&loop);
}

static void the_cube_reaches_its_reference(void **state)
{
    (void)state;
    Loop loop;
    open_loop(&loop, "cube", 0, 0);
    advance(&loop, loop.protocol.steps);
    assert_near("cube", protocol_norm(loop.protocol.solution), 37.9836, 5e-5);
    close_loop(&loop);
}

static double stat_of(const Loop *loop, const char *name)
{
    double value = NAN;
    assert_int_equal(rekry_solver_stat(loop->solver, name, &value), REKRY_OK);
    return value;
}

/* The rival's calls are those of PETSc 3.18 with coloured differences, at its best lag. */
static void the_residual_alone_beats_petsc_with_the_pattern(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        double calls;
    } rivals[] = {{"bratu", 146}, {"heat", 295}, {"jumpy", 437}, {"burgers", 264}, {"cavity", 298}};
    enum { RIVALS = sizeof rivals / sizeof *rivals };
    double product = 1;
    for (int i = 0; i < RIVALS; i++) {
        Loop loop;
        open_loop(&loop, rivals[i].name, 0, 0);
        advance(&loop, loop.protocol.steps);
        double ratio = rivals[i].calls / stat_of(&loop, "residuals");
        if (!(ratio >= 0.8))
            fail_msg("%s: PETSc takes %.2f of the calls", rivals[i].name, ratio);
        product *= ratio;
        close_loop(&loop);
    }
    assert_true(product >= pow(1.2, RIVALS));
}

/* Solves are then so short that a recycled space could never earn its refresh. */
static void each_method_gains_from_the_matrix(void **state)
{
    (void)state;
    const char *methods[] = {"gmres", "gmresdr", "gcrodr", "dfpi", "bicgstab"};
    double calls[sizeof methods / sizeof *methods];
    for (size_t k = 0; k < sizeof methods / sizeof *methods; k++) {
        Loop loop;
        open_loop(&loop, "heat", 32, 0);
        assert_int_equal(rekry_solver_set(loop.solver, "linear.method", methods[k]), REKRY_OK);
        assert_int_equal(rekry_solver_set(loop.solver, "jacobian.probe", "always"), REKRY_OK);
        advance(&loop, loop.protocol.steps);
        calls[k] = stat_of(&loop, "residuals");
        assert_near(methods[k], calls[k], calls[0], 0.3);
        close_loop(&loop);
    }
}

/* From too little for a matrix to enough for it and an inner iteration. */
static void memory_caps_the_matrix_and_its_iteration(void **state)
{
    (void)state;
    const char *caps[] = {"70", "80", "85", "90", "100"};
    int matrices = 0;
    for (size_t k = 0; k < sizeof caps / sizeof *caps; k++) {
        Loop loop;
        open_loop(&loop, "cube", 16, 0);
        assert_int_equal(rekry_solver_set(loop.solver, "memory", caps[k]), REKRY_OK);
        advance(&loop, 15);
        assert_true(stat_of(&loop, "peak_memory") <= strtod(caps[k], NULL));
        matrices += stat_of(&loop, "jacobian.entries") > 0;
        close_loop(&loop);
    }
    assert_in_range(matrices, 1, 4);
}

/* The flow starts from rest, where there is no convection. ψ's equations have five points of ψ and
 * one of w. Those of w have five of w, four of ψ, and a fifth beside a wall. An entry that joined
 * the ends of two grid lines would double the work of a factorisation. */
static void the_cavitys_pattern_is_found_in_few_calls(void **state)
{
    (void)state;
    for (int m = 40; m <= 80; m *= 2) {
        Loop loop;
        open_loop(&loop, "cavity", m, 0);
        while (stat_of(&loop, "jacobian.discoveries") == 0)
            advance(&loop, 1);
        assert_true(stat_of(&loop, "jacobian.probes") <= 40);
        int64_t entries = (int64_t)stat_of(&loop, "jacobian.entries");
        int64_t *start = test_calloc(2 * m * m + 1, sizeof *start);
        int64_t *column = test_calloc(entries, sizeof *column);
        double *value = test_calloc(entries, sizeof *value);
        assert_int_equal(
            rekry_solver_jacobian(loop.solver, entries, start, column, value, &entries), REKRY_OK);
        for (int i = 0; i < 2 * m * m; i++)
            for (int64_t k = start[i]; k < start[i + 1]; k++)
                assert_true(labs(i % m - column[k] % m) + labs(i / m % m - column[k] / m % m) <= 1);
        assert_true(entries >= 0.999 * (15 * m * m - 8 * m - 4)); /* a faint one may wait */
        test_free(start);
        test_free(column);
        test_free(value);
        close_loop(&loop);
    }
}

/* Internal forces are the gradient of an energy, so their Jacobian is symmetric. */
static void the_rubber_block_has_an_energy(void **state)
{
    (void)state;
    Loop loop;
    open_loop(&loop, "elastic", 6, 0);
    advance(&loop, loop.protocol.steps);
    Protocol *protocol = &loop.protocol;
    double coupling[2] = {0};
    const int entries[2] = {20, 36 + 21};
    for (int k = 0; k < 4; k++) {
        double h = k < 2 ? 1e-6 : -1e-6;
        N_VScale(1, protocol->solution, protocol->trial);
        NV_Ith_S(protocol->trial, entries[k % 2]) += h;
        protocol->model->residual(protocol->trial, protocol->f, protocol->problem.data);
        coupling[k % 2] += NV_Ith_S(protocol->f, entries[1 - k % 2]) / (2 * h);
    }
    assert_true(fabs(coupling[0]) > 0.1);
    assert_near("stiffness", coupling[0], coupling[1], 1e-6);
    close_loop(&loop);
}

static void copy_checkpoint(const Protocol *from, Protocol *to)
{
    to->step = from->step;
    N_VScale(1, from->solution, to->solution);
    N_VScale(1, from->previous, to->previous);
    for (size_t i = 0; i < from->problem.state_size; i++)
        to->problem.state[i] = from->problem.state[i];
}

static void the_declared_state_is_all_that_a_model_carries(void **state)
{
    (void)state;
    for (int i = 0; model_at(i); i++) {
        Loop first, resumed;
        open_loop(&first, model_at(i)->name, 16, 0);
        open_loop(&resumed, model_at(i)->name, 16, 0);
        advance(&first, 3);
        copy_checkpoint(&first.protocol, &resumed.protocol);
        assert_int_equal(rekry_solver_reset(first.solver), REKRY_OK);
        advance(&first, 2);
        advance(&resumed, 2);
        assert_memory_equal(NV_DATA_S(first.protocol.solution),
                            NV_DATA_S(resumed.protocol.solution),
                            first.protocol.problem.size * sizeof(double));
        close_loop(&first);
        close_loop(&resumed);
    }
}

static RekryStatus claim_success_at(N_Vector u, double tolerance, void *value)
{
    (void)tolerance;
    N_VConst(*(double *)value, u);
    return REKRY_OK;
}

static void the_protocol_checks_a_solvers_claim(void **state)
{
    (void)state;
    Loop loop;
    open_loop(&loop, "heat", 8, 0);
    Protocol *protocol = &loop.protocol;
    assert_int_equal(protocol_step(protocol, claim_success_at, &(double){1}), REKRY_STAGNATED);
    assert_int_equal(protocol_step(protocol, claim_success_at, &(double){NAN}), REKRY_NOT_FINITE);
    assert_int_equal(protocol->step, 0);
    assert_true(protocol_norm(protocol->solution) == 0);
    advance(&loop, 1);
    assert_true(protocol->norm <= 1e-6 * protocol->old_norm);
    close_loop(&loop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(default_reaches_references),
        cmocka_unit_test(gmres_reaches_references),
        cmocka_unit_test(gmresdr_reaches_references),
        cmocka_unit_test(gcrodr_reaches_references),
        cmocka_unit_test(dfpi_agrees_with_gmres),
        cmocka_unit_test(tube_jacobians_agree_with_differences),
        cmocka_unit_test(tube_peaks_at_joukowskys_pressure),
        cmocka_unit_test(radiation_has_chandrasekhars_mean),
        cmocka_unit_test(the_cube_reaches_its_reference),
        cmocka_unit_test(the_residual_alone_beats_petsc_with_the_pattern),
        cmocka_unit_test(each_method_gains_from_the_matrix),
        cmocka_unit_test(memory_caps_the_matrix_and_its_iteration),
        cmocka_unit_test(the_cavitys_pattern_is_found_in_few_calls),
        cmocka_unit_test(the_rubber_block_has_an_energy),
        cmocka_unit_test(cavity_preconditioner_inverts_the_poisson_blocks),
        cmocka_unit_test(the_declared_state_is_all_that_a_model_carries),
        cmocka_unit_test(the_protocol_checks_a_solvers_claim)};
    if (SUNContext_Create(SUN_COMM_NULL, &context) != 0)
        return 1;
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    SUNContext_Free(&context);
    return failures;
}
