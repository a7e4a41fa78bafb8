/* Coupling claims no success while large entries, or a poor guess, hide an error. */
#include "tests/nonlinear/coupling/pipe_run.h"
#include "tests/support/matrices.h"

#include <string.h>

enum { N = 24 };

static SUNContext context;
static const char *const methods[] = {"acceleration.method=iqn", "acceleration.method=iqn-imvj",
                                      "acceleration.method=iqn-ils", "acceleration.method=aitken"};

/* G = u − units·A·(φ(u/units) − φ(root)), where A is tridiagonal and φ(t) = t + bend·t³. */
typedef struct {
    int n;
    double units[N], root[N], bands[N][3], bend;
    RekrySolver *solver;
    N_Vector u, g;
} Mixed;

static void open_mixed(Mixed *mixed, VectorKind kind, int n, const char *settings)
{
    *mixed = (Mixed){n, .u = vector_create(kind, n, context), .g = vector_create(kind, n, context)};
    assert_int_equal(rekry_solver_create(mixed->u, &mixed->solver), REKRY_OK);
    solver_set_all(mixed->solver, settings);
}

static void close_mixed(Mixed *mixed)
{
    rekry_solver_destroy(mixed->solver);
    N_VDestroy(mixed->u);
    N_VDestroy(mixed->g);
}

static RekryStatus solve_mixed(Mixed *mixed)
{
    RekryStatus status = REKRY_CONTINUE;
    while (status == REKRY_CONTINUE) {
        double u[N], error[N + 2] = {0};
        vector_read(mixed->u, u);
        for (int i = 0; i < mixed->n; i++) {
            double t = u[i] / mixed->units[i], x = mixed->root[i];
            error[i + 1] = t - x + mixed->bend * (t * t * t - x * x * x);
        }
        for (int i = 0; i < mixed->n; i++)
            for (int j = 0; j < 3; j++)
                u[i] -= mixed->units[i] * mixed->bands[i][j] * error[i + j];
        vector_write(mixed->g, u);
        status = rekry_solver_step_fixed_point(mixed->solver, mixed->u, mixed->g);
    }
    return status;
}

static double worst_error(const Mixed *mixed)
{
    double u[N], worst = 0;
    vector_read(mixed->u, u);
    for (int i = 0; i < mixed->n; i++)
        worst = fmax(worst, fabs(u[i] / mixed->units[i] - mixed->root[i]));
    return worst;
}

/* The large half converges at once. The small half has nothing to do with it, and overshoots. */
static void open_two_fields(Mixed *mixed, VectorKind kind, double unit, const char *settings)
{
    open_mixed(mixed, kind, N, settings);
    for (int i = 0; i < N; i++) {
        mixed->units[i] = i < N / 2 ? 1 : unit;
        mixed->root[i] = 1 + 0.05 * i;
        mixed->bands[i][1] = i < N / 2 ? 1 : 2.5 + i % 3;
    }
}

static void a_small_field_is_as_converged_as_rtol_asks(void **state)
{
    (void)state;
    for (VectorKind kind = SERIAL; kind < VECTOR_KINDS; kind++) {
        for (int decades = 4; decades <= 10; decades += 3) {
            for (int small = 6; small <= 30; small += 8) {
                Mixed mixed;
                open_two_fields(&mixed, kind, pow(10, -small), "");
                rekry_solver_set_real(mixed.solver, "newton.rtol", pow(10, -decades));
                assert_int_equal(solve_mixed(&mixed), REKRY_OK);
                assert_at_most(worst_error(&mixed), 1e3 * pow(10, -decades));
                close_mixed(&mixed);
            }
        }
    }
}

static void the_check_yields_to_atol_and_to_its_option(void **state)
{
    (void)state;
    static const char *const settings[] = {"newton.verify=false", "newton.atol=1e-8"};
    for (int i = 0; i < COUNT_OF(settings); i++) {
        Mixed mixed;
        open_two_fields(&mixed, SERIAL, 1e-12, settings[i]);
        assert_int_equal(solve_mixed(&mixed), REKRY_OK);
        assert_at_most(0.1, worst_error(&mixed));
        assert_at_most(solver_stat(mixed.solver, "residuals"), 3);
        close_mixed(&mixed);
    }
}

static void a_solve_that_is_cut_short_names_the_small_entries(void **state)
{
    (void)state;
    Mixed mixed;
    open_two_fields(&mixed, SERIAL, 1e-12, "newton.max_iterations=3");
    assert_int_equal(solve_mixed(&mixed), REKRY_MAX_ITERATIONS);
    assert_non_null(strstr(rekry_solver_message(mixed.solver), "small entries"));
    close_mixed(&mixed);
}

/* The large field comes to rest half-way, and is then a root to rounding. */
static void a_time_loop_remembers_the_small_field(void **state)
{
    (void)state;
    Mixed mixed;
    open_two_fields(&mixed, SERIAL, 1e-12, "");
    mixed.bend = 0.01;
    for (int step = 0; step < 40; step++) {
        for (int i = step < 20 ? 0 : N / 2; i < N; i++)
            mixed.root[i] = 2 + sin(0.05 * step + i);
        assert_int_equal(solve_mixed(&mixed), REKRY_OK);
        assert_at_most(worst_error(&mixed), 1e-5);
        if (step > 4 && step < 20)
            assert_at_most(solver_stat(mixed.solver, "last.residuals"), 8);
    }
    close_mixed(&mixed);
}

static void no_method_succeeds_wrongly_in_mixed_units(void **state)
{
    (void)state;
    enum { RUNS = 150 };
    for (int method = 0; method < COUNT_OF(methods); method++) {
        int solved = 0;
        for (uint64_t seed = 0, run = 0; run < RUNS; run++) {
            Mixed mixed;
            open_mixed(&mixed, SERIAL, 1 + random_below(&seed, N), methods[method]);
            double units[3], guess[N], strength = pow(10, random_real(&seed));
            for (int k = 0; k < 3; k++)
                units[k] = pow(10, 9 * random_real(&seed));
            mixed.bend = (double)(run % 2);
            for (int i = 0; i < mixed.n; i++) {
                mixed.units[i] = units[random_below(&seed, 3)];
                mixed.root[i] = 1 + random_real(&seed) / 2;
                for (int j = 0; j < 3; j++)
                    mixed.bands[i][j] = strength * (j == 1 ? 1 : 0.4 * random_real(&seed));
                guess[i] = mixed.units[i] * (mixed.root[i] + random_real(&seed) / 2);
            }
            vector_write(mixed.u, guess);
            if (solve_mixed(&mixed) == REKRY_OK) {
                assert_at_most(worst_error(&mixed), 2e-4);
                solved++;
            }
            close_mixed(&mixed);
        }
        assert_at_most(method == 0 ? 0.9 * RUNS : 0.5 * RUNS, solved);
    }
}

static double exponential(double x)
{
    return x - (exp(x) - 2);
}

static double steep_at_zero(double x)
{
    return exponential(x + 30) - 30;
}

static double cubic(double x)
{
    return x - (x * x * x + x - 5);
}

static double repelling(double x)
{
    return tanh(2 * x);
}

typedef struct {
    double (*map)(double);
    double guess, root;
} Scalar;

static int scalar_map(N_Vector u, N_Vector g, void *scalar)
{
    N_VConst(((Scalar *)scalar)->map(N_VGetArrayPointer(u)[0]), g);
    return 0;
}

static void a_poor_guess_does_not_loosen_the_answer(void **state)
{
    (void)state;
    Scalar scalars[] = {{exponential, 30, 0.693147},
                        {exponential, 60, 0.693147},
                        {steep_at_zero, 0, -29.306853},
                        {cubic, 1e5, 1.515980}};
    for (int i = 0; i < COUNT_OF(scalars); i++) {
        for (int method = 0; method < COUNT_OF(methods); method++) {
            Mixed mixed;
            open_mixed(&mixed, SERIAL, 1, methods[method]);
            rekry_solver_set_fixed_point(mixed.solver, scalar_map, &scalars[i]);
            N_VConst(scalars[i].guess, mixed.u);
            RekryStatus status = rekry_solver_solve(mixed.solver, mixed.u);
            if (status == REKRY_OK || (method == 0 && scalars[i].guess != 0))
                assert_near(N_VGetArrayPointer(mixed.u)[0], scalars[i].root, 1e-4);
            close_mixed(&mixed);
        }
    }
}

/* The manual warns of this. Plain iteration from the same guess goes to 0.9575. */
static void a_repelling_fixed_point_is_a_root(void **state)
{
    (void)state;
    Mixed mixed;
    open_mixed(&mixed, SERIAL, 1, "");
    rekry_solver_set_fixed_point(mixed.solver, scalar_map, &(Scalar){repelling});
    N_VConst(0.3, mixed.u);
    assert_int_equal(rekry_solver_solve(mixed.solver, mixed.u), REKRY_OK);
    assert_near(N_VGetArrayPointer(mixed.u)[0], 0, 1e-9);
    N_VConst(0.6, mixed.g);
    rekry_solver_set_bounds(mixed.solver, mixed.g, NULL);
    assert_int_equal(rekry_solver_solve(mixed.solver, mixed.u), REKRY_OK);
    assert_near(N_VGetArrayPointer(mixed.u)[0], 0.957504, 1e-6);
    close_mixed(&mixed);
}

/* The wall's displacement passes through zero, here and there, at many steps. */
static void the_check_costs_a_time_loop_next_to_nothing(void **state)
{
    (void)state;
    for (int i = 0; i < STANDARD_PIPES; i++) {
        double calls[2];
        for (int verify = 0; verify < 2; verify++) {
            PipeRun run;
            run_open(&run, &pipe_cases[i], verify ? "" : "newton.verify=false");
            rekry_solver_set_fixed_point(run.solver, pipe_loop_map, &run.loop);
            for (int step = 0; step < 100; step++) {
                pipe_loop_begin(&run.loop);
                assert_int_equal(rekry_solver_solve(run.solver, run.loop.u), REKRY_OK);
                pipe_loop_accept(&run.loop);
            }
            calls[verify] = solver_stat(run.solver, "residuals");
            run_close(&run);
        }
        assert_at_most(calls[1], 1.04 * calls[0]);
    }
}

/* Half the entries are zero but for rounding, as a symmetry makes them. */
static int symmetric_map(N_Vector u, N_Vector g, void *time)
{
    const double *x = N_VGetArrayPointer(u);
    double *y = N_VGetArrayPointer(g);
    for (int i = 0; i < N / 2; i++) {
        double load = 2 + sin(*(double *)time + i / 2 % 3 * 1.0);
        y[i] = i % 2 ? load - 3 * x[i] : (load / 3 - x[i]) * 3;
        y[N / 2 + i] = x[i] - x[i ^ 1];
    }
    return 0;
}

static void entries_that_are_rounding_hold_nothing_up(void **state)
{
    (void)state;
    Mixed mixed;
    double time = 0;
    open_mixed(&mixed, SERIAL, N, "");
    rekry_solver_set_fixed_point(mixed.solver, symmetric_map, &time);
    for (int step = 0; step < 40; step++) {
        time = 0.1 * step;
        assert_int_equal(rekry_solver_solve(mixed.solver, mixed.u), REKRY_OK);
    }
    assert_at_most(solver_stat(mixed.solver, "residuals"), 40 * 3);
    close_mixed(&mixed);
}

/* A contact pressure, which is zero on a part that moves. */
static int contact_map(N_Vector u, N_Vector g, void *time)
{
    const double *x = N_VGetArrayPointer(u);
    for (int i = 0; i < N; i++) {
        double pressure = sin(*(double *)time + 0.25 * i);
        for (int j = 0; j < N; j++)
            pressure -= 0.3 * exp(-0.2 * fabs((double)(i - j))) * x[j];
        N_VGetArrayPointer(g)[i] = fmax(pressure, 0);
    }
    return 0;
}

static void entries_that_are_exactly_zero_hold_nothing_up(void **state)
{
    (void)state;
    double calls[2];
    for (int verify = 0; verify < 2; verify++) {
        Mixed mixed;
        double time = 0;
        open_mixed(&mixed, SERIAL, N, verify ? "" : "newton.verify=false");
        rekry_solver_set_fixed_point(mixed.solver, contact_map, &time);
        for (int step = 0; step < 60; step++) {
            time = 0.1 * step;
            assert_int_equal(rekry_solver_solve(mixed.solver, mixed.u), REKRY_OK);
        }
        calls[verify] = solver_stat(mixed.solver, "residuals");
        close_mixed(&mixed);
    }
    assert_at_most(calls[1], 1.04 * calls[0]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_small_field_is_as_converged_as_rtol_asks),
        cmocka_unit_test(the_check_yields_to_atol_and_to_its_option),
        cmocka_unit_test(a_solve_that_is_cut_short_names_the_small_entries),
        cmocka_unit_test(a_time_loop_remembers_the_small_field),
        cmocka_unit_test(no_method_succeeds_wrongly_in_mixed_units),
        cmocka_unit_test(a_poor_guess_does_not_loosen_the_answer),
        cmocka_unit_test(a_repelling_fixed_point_is_a_root),
        cmocka_unit_test(the_check_costs_a_time_loop_next_to_nothing),
        cmocka_unit_test(entries_that_are_rounding_hold_nothing_up),
        cmocka_unit_test(entries_that_are_exactly_zero_hold_nothing_up)};
    context = test_context_create();
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    SUNContext_Free(&context);
    return failures;
}
