/* SUNLinSol_Rekry keeps the SUNLinearSolver contract, called as the packages call it. */
#include "core/sundials_compat.h"
#include "linear/method.h"
#include "tests/support/check.h"
#include "tests/support/rig.h"

#include <rekry/sundials.h>
#include <string.h>
#include <sunlinsol/sunlinsol_spgmr.h>

enum { SIDE = 10, N = SIDE * SIDE };
typedef enum { ATIMES, PSOLVE, PSETUP, CALLBACKS } Callback;

typedef struct {
    SUNContext context;
    SUNLinearSolver solver;
    RekryLinear *linear;
    int side;
    Sparse matrix;
    N_Vector x, b, s1, s2;
    int calls[CALLBACKS];
    Callback faulty; /* returns `fault`, or writes `garbage` if that is 0, from this call on: */
    int first_fault, last_fault, fault;
    double garbage;
} Caller;

static int finish_call(Caller *caller, Callback callback, N_Vector result)
{
    int call = ++caller->calls[callback];
    if (callback != caller->faulty || call < caller->first_fault || call > caller->last_fault)
        return 0;
    if (result && caller->fault == 0)
        N_VConst(caller->garbage, result);
    return caller->fault;
}

static void multiply(const Caller *caller, const double *x, double *y)
{
    N_Vector in = vector_create(SERIAL, N, caller->context), out = N_VClone(in);
    vector_write(in, x);
    sparse_matvec(in, out, (void *)&caller->matrix);
    vector_read(out, y);
    N_VDestroy(in);
    N_VDestroy(out);
}

static int atimes(void *caller, N_Vector x, N_Vector y)
{
    double in[N], out[N];
    assert_true(N_VDotProd(x, x) > 0);
    vector_read(x, in);
    multiply(caller, in, out);
    vector_write(y, out);
    return finish_call(caller, ATIMES, y);
}

/* A lower bidiagonal P₁⁻¹ and a diagonal P₂⁻¹, which commute with nothing here. */
static void apply_side(double *z, int side)
{
    for (int i = N - 1; i >= 0; i--)
        z[i] = side == SUN_PREC_LEFT ? 5 * z[i] + (i > 0 ? z[i - 1] : 0) : z[i] / (3 + i % 2);
}

static int psolve(void *data, N_Vector r, N_Vector z, double tolerance, int side)
{
    Caller *caller = data;
    double values[N];
    assert_true(tolerance >= 0 && (caller->side == side || caller->side == SUN_PREC_BOTH));
    vector_read(r, values);
    apply_side(values, side);
    vector_write(z, values);
    return finish_call(caller, PSOLVE, z);
}

static int psetup(void *caller)
{
    return finish_call(caller, PSETUP, NULL);
}

static void attach(Caller *caller, SUNLinearSolver solver)
{
    caller->solver = solver;
    caller->linear = SUNLinSolGetLinear_Rekry(solver);
    assert_int_equal(SUNLinSolSetATimes(solver, caller, atimes), 0);
    assert_int_equal(SUNLinSolSetPreconditioner(solver, caller, psetup, psolve), 0);
    assert_int_equal(SUNLinSolInitialize(solver), 0);
}

static void caller_open(Caller *caller, VectorKind kind, int side)
{
    *caller = (Caller){test_context_create(), .side = side, .matrix = make_cd(SIDE, 0.2, 0.1, 0)};
    N_Vector *vectors[] = {&caller->x, &caller->b, &caller->s1, &caller->s2};
    for (int i = 0; i < COUNT_OF(vectors); i++)
        *vectors[i] = vector_create(kind, N, caller->context);
    attach(caller, SUNLinSol_Rekry(caller->x, side, caller->context));
}

static void caller_close(Caller *caller)
{
    SUNLinSolFree(caller->solver);
    N_Vector vectors[] = {caller->x, caller->b, caller->s1, caller->s2};
    for (int i = 0; i < COUNT_OF(vectors); i++)
        N_VDestroy(vectors[i]);
    sparse_free(&caller->matrix);
    SUNContext_Free(&caller->context);
}

/* New values behind the same pointers: b, the guess, and weights near 1000 and 0.01. */
static void draw(Caller *caller, uint64_t seed)
{
    N_Vector vectors[] = {caller->x, caller->b, caller->s1, caller->s2};
    for (int k = 0; k < COUNT_OF(vectors); k++) {
        double values[N];
        rhs_fill(values, N, 4 * seed + k);
        for (int i = 0; k >= 2 && i < N; i++)
            values[i] = (k == 2 ? 1000 : 0.01) * (1 + values[i] / 4);
        vector_write(vectors[k], values);
    }
}

static int solve(Caller *caller, bool zero_guess, double tolerance)
{
    SUNLinSolSetScalingVectors(caller->solver, caller->s1, caller->s2);
    SUNLinSolSetZeroGuess(caller->solver, zero_guess);
    int code = SUNLinSolSolve(caller->solver, NULL, caller->x, caller->b, tolerance);
    assert_int_equal(SUNLinSolLastFlag(caller->solver), code);
    return code;
}

/* ‖S₁P₁⁻¹(b − A·x)‖₂, with b as `draw` made it. */
static double true_norm(const Caller *caller, uint64_t seed)
{
    double x[N], r[N], b[N], weights[N], sum = 0;
    vector_read(caller->x, x);
    vector_read(caller->s1, weights);
    vector_read(caller->b, r);
    rhs_fill(b, N, 4 * seed + 1);
    assert_memory_equal(b, r, sizeof b); /* KINSOL reads b after the solve */
    multiply(caller, x, r);
    for (int i = 0; i < N; i++)
        r[i] = b[i] - r[i];
    if (caller->side == SUN_PREC_LEFT || caller->side == SUN_PREC_BOTH)
        apply_side(r, SUN_PREC_LEFT);
    for (int i = 0; i < N; i++)
        sum += pow(weights[i] * r[i], 2);
    return sqrt(sum);
}

static double stat(const Caller *caller, const char *name)
{
    double value = NAN;
    assert_int_equal(rekry_linear_stat(caller->linear, name, &value), REKRY_OK);
    return value;
}

static void every_method_meets_the_scaled_tolerance(void **state)
{
    (void)state;
    for (int method = 0; linear_method_at(method); method++) {
        for (int side = SUN_PREC_NONE; side <= SUN_PREC_BOTH; side++) {
            Caller caller;
            caller_open(&caller, (method + side) % VECTOR_KINDS, side);
            rekry_linear_set(caller.linear, "linear.method", linear_method_at(method)->name);
            for (int seed = 0; seed < 4; seed++) {
                double tolerance = seed < 2 ? 100 : 1e-3;
                draw(&caller, seed);
                assert_int_equal(solve(&caller, seed % 2, tolerance), 0);
                assert_at_most(SUNLinSolResNorm(caller.solver), tolerance);
                assert_near(SUNLinSolResNorm(caller.solver), true_norm(&caller, seed),
                            0.01 * tolerance);
            }
            assert_near(stat(&caller, "matvecs"), caller.calls[ATIMES], 0);
            caller_close(&caller);
        }
    }
}

static void plain_gmres_repeats_spgmr(void **state)
{
    (void)state;
    for (int side = SUN_PREC_NONE; side <= SUN_PREC_BOTH; side++) {
        Caller caller;
        caller_open(&caller, SERIAL, side);
        rekry_linear_set(caller.linear, "preset", "plain");
        draw(&caller, 1);
        assert_int_equal(solve(&caller, true, 50), 0);
        int matvecs = caller.calls[ATIMES], iterations = SUNLinSolNumIters(caller.solver);
        double norm = true_norm(&caller, 1);
        SUNLinSolFree(caller.solver);
        attach(&caller, SUNLinSol_SPGMR(caller.x, side, 30, caller.context));
        assert_null(caller.linear);
        assert_int_equal(solve(&caller, true, 50), 0);
        assert_int_equal(matvecs, caller.calls[ATIMES] - matvecs);
        assert_int_equal(iterations, SUNLinSolNumIters(caller.solver));
        assert_near(norm, true_norm(&caller, 1), 1e-6);
        caller_close(&caller);
    }
}

static void a_small_residual_suits_ida_and_kinsol(void **state)
{
    (void)state;
    Caller caller;
    caller_open(&caller, SERIAL, SUN_PREC_LEFT);
    draw(&caller, 1);
    assert_int_equal(solve(&caller, true, 1e9), 0);
    assert_int_equal(SUNLinSolNumIters(caller.solver) + caller.calls[ATIMES], 0);
    double expected[N];
    vector_read(caller.b, expected);
    apply_side(expected, SUN_PREC_LEFT);
    assert_memory_equal(N_VGetArrayPointer(SUNLinSolResid(caller.solver)), expected,
                        sizeof expected);

    SUNLinSolSetZeroGuess(caller.solver, true); /* and no new weights, as under KINSOL */
    assert_int_equal(SUNLinSolSolve(caller.solver, NULL, caller.x, caller.b, 1e9), 0);
    assert_true(N_VMaxNorm(caller.x) > 0);
    caller_close(&caller);
}

static void failures_get_codes_that_every_package_lists(void **state)
{
    (void)state;
    const struct {
        Callback callback;
        int fault;
        double garbage;
        int code;
    } faults[] = {{ATIMES, 1, 0, SUNLS_CONV_FAIL},       {ATIMES, -1, 0, COMPAT_LINEAR_FATAL},
                  {PSOLVE, 1, 0, SUNLS_PSOLVE_FAIL_REC}, {PSOLVE, -1, 0, SUNLS_PSOLVE_FAIL_UNREC},
                  {ATIMES, 0, NAN, SUNLS_CONV_FAIL},     {PSOLVE, 0, INFINITY, SUNLS_CONV_FAIL}};
    for (int i = 0; i < 6 * COUNT_OF(faults); i++) {
        Caller caller;
        caller_open(&caller, SERIAL, SUN_PREC_LEFT + i % 3);
        caller.faulty = faults[i / 6].callback;
        caller.fault = faults[i / 6].fault;
        caller.garbage = faults[i / 6].garbage;
        caller.first_fault = i % 2 ? 1 : 4;
        caller.last_fault = 1000;
        draw(&caller, 1);
        assert_int_equal(solve(&caller, true, 1), faults[i / 6].code);
        caller.last_fault = 0;
        assert_int_equal(solve(&caller, true, 1), 0);
        assert_at_most(true_norm(&caller, 1), 1.01);
        caller_close(&caller);
    }
}

/* The last call of a fixed preconditioner comes after the last test of the residual. */
static void no_single_failure_gives_a_false_success(void **state)
{
    (void)state;
    for (int trial = 0; linear_method_at(trial / 4); trial++) {
        Caller caller;
        caller_open(&caller, SERIAL, SUN_PREC_RIGHT);
        rekry_linear_set(caller.linear, "linear.method", linear_method_at(trial / 4)->name);
        rekry_linear_set(caller.linear, "linear.flexible", "false");
        draw(&caller, 1);
        caller.faulty = trial % 2 ? PSOLVE : ATIMES;
        caller.fault = trial / 2 % 2;
        caller.garbage = NAN;
        do {
            caller.last_fault = ++caller.first_fault;
            caller.calls[caller.faulty] = 0;
            rekry_linear_reset(caller.linear);
            if (solve(&caller, true, 500) == 0)
                assert_at_most(true_norm(&caller, 1), 505);
        } while (caller.calls[caller.faulty] >= caller.first_fault);
        caller_close(&caller);
    }
}

static void an_unfinished_solve_says_whether_it_helped(void **state)
{
    (void)state;
    Caller caller;
    caller_open(&caller, SERIAL, SUN_PREC_RIGHT);
    draw(&caller, 1);
    caller.faulty = PSOLVE; /* which gives zeros, and atimes must not see them */
    caller.last_fault = 1000;
    assert_int_equal(solve(&caller, true, 1), SUNLS_CONV_FAIL);
    caller.last_fault = 0;
    double first = true_norm(&caller, 1);
    rekry_linear_set(caller.linear, "linear.max_iterations", "3");
    assert_int_equal(solve(&caller, true, 1), SUNLS_RES_REDUCED);
    assert_int_equal(SUNLinSolNumIters(caller.solver), 3);
    assert_at_most(true_norm(&caller, 1), 0.9 * first);
    assert_non_null(strstr(rekry_linear_message(caller.linear), "linear.max_iterations"));
    caller_close(&caller);
}

static void what_was_learned_stays_until_it_fails(void **state)
{
    (void)state;
    Caller caller;
    caller_open(&caller, SERIAL, SUN_PREC_NONE);
    rekry_linear_set(caller.linear, "jacobian.probe", "off");
    draw(&caller, 1);
    assert_int_equal(solve(&caller, true, 1e-2), 0);
    int cold = SUNLinSolNumIters(caller.solver);
    assert_int_equal(SUNLinSolInitialize(caller.solver), 0);
    assert_int_equal(solve(&caller, true, 1e-2), 0);
    assert_at_most(SUNLinSolNumIters(caller.solver), 0.7 * cold);

    draw(&caller, 2);
    caller.garbage = NAN;
    caller.first_fault = caller.last_fault = caller.calls[ATIMES] + 3;
    assert_int_equal(solve(&caller, true, 1), 0);
    assert_near(stat(&caller, "retries"), 1, 0);
    assert_at_most(true_norm(&caller, 2), 1.01);
    caller_close(&caller);
}

/* The norm stays the package's, though the matrix takes the preconditioner's place. */
static void the_matrix_serves_every_method_and_side(void **state)
{
    (void)state;
    for (int trial = 0; linear_method_at(trial / 4); trial++) {
        Caller caller;
        caller_open(&caller, SERIAL, SUN_PREC_NONE + trial % 4);
        rekry_linear_set(caller.linear, "linear.method", linear_method_at(trial / 4)->name);
        rekry_linear_set(caller.linear, "jacobian.probe", "always");
        for (int seed = 0; seed < 3; seed++) {
            draw(&caller, seed);
            assert_int_equal(solve(&caller, seed % 2, 1e-2), 0);
            assert_at_most(true_norm(&caller, seed), 1.01e-2);
            assert_at_most(SUNLinSolNumIters(caller.solver), 7);
        }
        assert_near(stat(&caller, "jacobian.entries"), 5 * N - 4 * SIDE, 0);

        caller.garbage = NAN;
        caller.first_fault = caller.last_fault = caller.calls[ATIMES] + 1;
        assert_int_equal(solve(&caller, true, 1), 0);
        assert_near(stat(&caller, "last.retries"), 1, 0);
        assert_at_most(true_norm(&caller, 2), 1.01);

        rekry_linear_set(caller.linear, "replayable", "true");
        assert_int_equal(solve(&caller, true, 1), 0);
        assert_near(stat(&caller, "jacobian.entries") + stat(&caller, "last.jacobian.probes"), 0,
                    0);
        caller_close(&caller);
    }
}

static int stop(const RekryEvent *event, void *user)
{
    (void)user;
    return event->kind == REKRY_EVENT_LINEAR && event->iteration == 2;
}

static void set_up_monitor_and_misuse(void **state)
{
    (void)state;
    Caller caller;
    caller_open(&caller, SERIAL, SUN_PREC_RIGHT);
    draw(&caller, 1);
    caller.faulty = PSETUP;
    caller.last_fault = 3;
    for (caller.fault = -1; caller.fault <= 1; caller.fault++)
        assert_int_equal(
            SUNLinSolSetup(caller.solver, NULL),
            ((int[]){SUNLS_PSET_FAIL_UNREC, 0, SUNLS_PSET_FAIL_REC})[caller.fault + 1]);
    rekry_linear_set_monitor(caller.linear, stop, NULL);
    assert_int_equal(solve(&caller, true, 1), COMPAT_LINEAR_FATAL);
    assert_string_equal(rekry_linear_message(caller.linear), "stopped by the monitor");

    assert_null(SUNLinSol_Rekry(NULL, SUN_PREC_NONE, caller.context));
    assert_null(SUNLinSol_Rekry(caller.x, 7, caller.context));
    assert_null(SUNLinSol_Rekry(caller.x, SUN_PREC_NONE, NULL));
    assert_null(SUNLinSolGetLinear_Rekry(NULL));
    assert_int_equal(solve(&caller, true, NAN), COMPAT_LINEAR_FATAL);
    assert_non_null(strstr(rekry_linear_message(caller.linear), "tolerance"));
    SUNLinSolSetATimes(caller.solver, NULL, NULL);
    assert_int_equal(solve(&caller, true, 1), COMPAT_LINEAR_FATAL);
    assert_non_null(strstr(rekry_linear_message(caller.linear), "no operator"));
    caller_close(&caller);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_method_meets_the_scaled_tolerance),
        cmocka_unit_test(plain_gmres_repeats_spgmr),
        cmocka_unit_test(a_small_residual_suits_ida_and_kinsol),
        cmocka_unit_test(failures_get_codes_that_every_package_lists),
        cmocka_unit_test(no_single_failure_gives_a_false_success),
        cmocka_unit_test(an_unfinished_solve_says_whether_it_helped),
        cmocka_unit_test(what_was_learned_stays_until_it_fails),
        cmocka_unit_test(the_matrix_serves_every_method_and_side),
        cmocka_unit_test(set_up_monitor_and_misuse)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
