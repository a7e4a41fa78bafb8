/* SUNNonlinSol_Rekry keeps the SUNNonlinearSolver contract, under a mock integrator whose system is
 * y + y³ = target·(1, 2, …). */
#include "core/sundials_compat.h"
#include "tests/support/check.h"
#include "tests/support/rig.h"

#include <rekry/sundials.h>
#include <string.h>
#include <sunnonlinsol/sunnonlinsol_newton.h>

enum { N = 4, RECOVERABLE = 10 };

typedef struct {
    SUNContext context;
    SUNLinearSolver linear;
    SUNNonlinearSolver newton;
    RekrySolver *solver;
    N_Vector y, weights;
    double target, tolerance;
    double point[N];     /* of the last residual, where the Jacobian is taken */
    double error_factor; /* in the Jacobian, until the next set-up */
    double estimate;     /* of the correction's size, found as CVODE finds it */
    int residuals, setups, faulty_residual, fault;
} Mock;

static int residual(N_Vector y, N_Vector f, void *data)
{
    Mock *mock = data;
    double values[N];
    vector_read(y, mock->point);
    for (int i = 0; i < N; i++)
        values[i] = mock->point[i] + pow(mock->point[i], 3) - mock->target * (i + 1);
    vector_write(f, values);
    return ++mock->residuals == mock->faulty_residual ? mock->fault : 0;
}

static int set_up(sunbooleantype bad, sunbooleantype *current, void *data)
{
    Mock *mock = data;
    mock->setups++;
    mock->error_factor = bad ? 1 : mock->error_factor;
    *current = bad;
    return 0;
}

static int solve_linear(N_Vector b, void *data)
{
    const Mock *mock = data;
    double values[N];
    vector_read(b, values);
    for (int i = 0; i < N; i++)
        values[i] /= (1 + 3 * pow(mock->point[i], 2)) * pow(mock->error_factor, i);
    vector_write(b, values);
    return 0;
}

static int judge(SUNNonlinearSolver newton, N_Vector y, N_Vector update, double tolerance,
                 N_Vector weights, void *data)
{
    Mock *mock = data;
    int iteration = -1;
    (void)weights;
    SUNNonlinSolGetCurIter(newton, &iteration);
    mock->estimate = iteration == 0 ? N_VDotProd(update, update) : N_VDotProd(y, y);
    return sqrt(N_VDotProd(update, update)) <= tolerance ? 0 : SUN_NLS_CONTINUE;
}

/* A dear linear solver, under which predictions pay. */
static int many_iterations(SUNLinearSolver linear)
{
    (void)linear;
    return 50;
}

static void attach(Mock *mock, SUNNonlinearSolver newton)
{
    mock->newton = newton;
    mock->solver = SUNNonlinSolGetSolver_Rekry(newton);
    SUNNonlinSolSetSysFn(newton, residual);
    SUNNonlinSolSetLSetupFn(newton, set_up);
    SUNNonlinSolSetLSolveFn(newton, solve_linear);
    SUNNonlinSolSetConvTestFn(newton, judge, mock);
    SUNNonlinSolSetMaxIters(newton, 4);
    assert_int_equal(SUNNonlinSolInitialize(newton), 0);
}

static void mock_open(Mock *mock, VectorKind kind)
{
    *mock = (Mock){test_context_create(), .tolerance = 1e-6, .error_factor = 1};
    mock->y = vector_create(kind, N, mock->context);
    mock->weights = N_VClone(mock->y);
    N_VConst(1, mock->weights);
    mock->linear = SUNLinSolNewEmpty(mock->context);
    mock->linear->ops->numiters = many_iterations;
    attach(mock, SUNNonlinSol_Rekry(mock->y, mock->linear, mock->context));
}

static void mock_close(Mock *mock)
{
    SUNNonlinSolFree(mock->newton);
    SUNLinSolFreeEmpty(mock->linear);
    N_VDestroy(mock->y);
    N_VDestroy(mock->weights);
    SUNContext_Free(&mock->context);
}

/* Checks a success against Cardano's root, and against the size that the test was shown. */
static int solve(Mock *mock, double target)
{
    double y[N];
    mock->target = target;
    N_VConst(0, mock->y);
    int code = SUNNonlinSolSolve(mock->newton, mock->weights, mock->y, mock->weights,
                                 mock->tolerance, false, mock);
    vector_read(mock->y, y);
    for (int i = 0; code == 0 && i < N; i++) {
        double half = target * (i + 1) / 2, root = sqrt(half * half + 1.0 / 27);
        assert_near(y[i], cbrt(half + root) + cbrt(half - root), mock->tolerance);
    }
    if (code == 0)
        assert_near(mock->estimate, N_VDotProd(mock->y, mock->y), 1e-15);
    return code;
}

static void a_repeated_solve_is_predicted(void **state)
{
    (void)state;
    for (VectorKind kind = 0; kind < VECTOR_KINDS; kind++) {
        Mock mock;
        mock_open(&mock, kind);
        assert_int_equal(solve(&mock, 0.05), 0);
        assert_int_equal(solve(&mock, 0.05), 0);
        assert_near(solver_stat(mock.solver, "last.acceleration.steps"), 1, 0);
        assert_near(solver_stat(mock.solver, "last.newton_iterations"), 1, 0);
        assert_near(solver_stat(mock.solver, "residuals"), mock.residuals, 0);
        assert_int_equal(rekry_solver_reset(mock.solver), REKRY_OK);
        assert_int_equal(solve(&mock, 0.05), 0);
        assert_near(solver_stat(mock.solver, "last.acceleration.steps"), 0, 0);
        mock_close(&mock);
    }
}

static void a_refused_prediction_is_taken_back(void **state)
{
    (void)state;
    Mock mock;
    mock_open(&mock, SERIAL);
    assert_int_equal(solve(&mock, 0.05), 0);
    mock.faulty_residual = mock.residuals + 2;
    mock.fault = RECOVERABLE;
    assert_int_equal(solve(&mock, 0.04), 0);
    assert_near(solver_stat(mock.solver, "backtracks"), 1, 0);
    assert_int_equal(mock.setups, 0);
    mock_close(&mock);
}

/* A stale Jacobian, a hopeless system, and residuals that fail at each call in turn. */
static void failures_are_handled_as_by_the_stock_newton(void **state)
{
    (void)state;
    for (int trial = 0; trial < 8; trial++) {
        long seen[2][5];
        for (int stock = 0; stock < 2; stock++) {
            Mock mock;
            mock_open(&mock, SERIAL);
            solver_set_all(mock.solver, "preset=plain");
            if (stock) {
                SUNNonlinSolFree(mock.newton);
                attach(&mock, SUNNonlinSol_Newton(mock.y, mock.context));
                assert_null(mock.solver);
            }
            mock.error_factor = trial == 0 ? 3 : 1;
            mock.faulty_residual = trial / 2;
            mock.fault = trial % 2 ? RECOVERABLE : -8;
            seen[stock][0] = solve(&mock, trial == 1 ? 100 : 0.05);
            SUNNonlinSolGetNumIters(mock.newton, &seen[stock][1]);
            SUNNonlinSolGetNumConvFails(mock.newton, &seen[stock][2]);
            seen[stock][3] = mock.residuals;
            seen[stock][4] = mock.setups;
            mock_close(&mock);
        }
        assert_memory_equal(seen[0], seen[1], sizeof seen[0]);
    }
}

static int stop(const RekryEvent *event, void *user)
{
    (void)user;
    return event->iteration == 1;
}

static void monitor_and_misuse(void **state)
{
    (void)state;
    Mock mock;
    mock_open(&mock, SERIAL);
    assert_int_equal(solve(&mock, NAN), SUN_NLS_CONV_RECVR);
    rekry_solver_set_monitor(mock.solver, stop, NULL);
    assert_int_equal(solve(&mock, 0.05), COMPAT_NONLINEAR_FATAL);
    assert_string_equal(rekry_solver_message(mock.solver), "stopped by the monitor");
    solver_set_all(mock.solver, "acceleration.method=aitken");
    assert_int_equal(solve(&mock, 0.05), COMPAT_NONLINEAR_FATAL);
    assert_non_null(strstr(rekry_solver_message(mock.solver), "acceleration.method"));
    SUNNonlinSolSetLSolveFn(mock.newton, NULL);
    assert_int_equal(solve(&mock, 0.05), COMPAT_NONLINEAR_FATAL);
    assert_non_null(strstr(rekry_solver_message(mock.solver), "no linear solver"));
    assert_int_equal(SUNNonlinSolSetMaxIters(mock.newton, 0), COMPAT_NONLINEAR_FATAL);
    assert_null(SUNNonlinSol_Rekry(NULL, NULL, mock.context));
    assert_null(SUNNonlinSol_Rekry(mock.y, NULL, NULL));
    mock_close(&mock);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_repeated_solve_is_predicted),
        cmocka_unit_test(a_refused_prediction_is_taken_back),
        cmocka_unit_test(failures_are_handled_as_by_the_stock_newton),
        cmocka_unit_test(monitor_and_misuse)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
