/* Adjoints and forward sensitivities under CVODES and IDAS come out as with the stock solvers. */
#include "tests/bindings/sundials/fisher.h"
#include "tests/support/check.h"

#include <cvodes/cvodes.h>
#include <idas/idas.h>

enum { POINTS = 200, CHECKPOINT_STEPS = 20, MAX_STEPS = 10000 };
static const double end = 5, rtol = 1e-6, absolute = 1e-8;

#define OK(call) assert_int_equal(call, 0)

static void *open_cvodes(Fisher *fisher)
{
    void *cvodes = CVodeCreate(CV_BDF, fisher->context);
    OK(CVodeInit(cvodes, fisher_slope, 0, fisher->y));
    OK(CVodeSetUserData(cvodes, fisher));
    OK(CVodeSStolerances(cvodes, rtol, absolute));
    OK(CVodeSetMaxNumSteps(cvodes, MAX_STEPS));
    OK(CVodeSetLinearSolver(cvodes, fisher->linear, NULL));
    OK(CVodeSetNonlinearSolver(cvodes, fisher->newton));
    return cvodes;
}

static int adjoint_slope(double t, N_Vector y, N_Vector lambda, N_Vector slope, void *fisher)
{
    (void)t;
    fisher_multiply(fisher, y, lambda, slope);
    N_VScale(-1, slope, slope);
    return 0;
}

/* Leaves the gradient of Σy(end) with respect to y(0) in backward->y. */
static void cvodes_gradient(Fisher *forward, Fisher *backward)
{
    double t = 0;
    int checkpoints = 0, which = 0;
    void *cvodes = open_cvodes(forward);
    OK(CVodeAdjInit(cvodes, CHECKPOINT_STEPS, CV_HERMITE));
    OK(CVodeF(cvodes, end, forward->y, &t, CV_NORMAL, &checkpoints));
    assert_true(checkpoints >= 3);
    OK(CVodeCreateB(cvodes, CV_BDF, &which));
    OK(CVodeInitB(cvodes, which, adjoint_slope, end, backward->y));
    OK(CVodeSetUserDataB(cvodes, which, backward));
    OK(CVodeSStolerancesB(cvodes, which, rtol, absolute));
    OK(CVodeSetLinearSolverB(cvodes, which, backward->linear, NULL));
    OK(CVodeSetNonlinearSolverB(cvodes, which, backward->newton));
    assert_true(CVodeB(cvodes, 0, CV_NORMAL) >= 0);
    OK(CVodeGetB(cvodes, which, &t, backward->y));
    CVodeFree(&cvodes);
}

static int residual(double t, N_Vector y, N_Vector derivative, N_Vector r, void *fisher)
{
    fisher_slope(t, y, r, fisher);
    N_VLinearSum(1, derivative, -1, r, r);
    return 0;
}

static int adjoint_residual(double t, N_Vector y, N_Vector derivative, N_Vector lambda,
                            N_Vector lambda_derivative, N_Vector r, void *fisher)
{
    (void)derivative;
    adjoint_slope(t, y, lambda, r, fisher);
    N_VLinearSum(1, lambda_derivative, -1, r, r);
    return 0;
}

static void idas_gradient(Fisher *forward, Fisher *backward)
{
    double t = 0;
    int checkpoints = 0, which = 0;
    N_Vector derivative = N_VClone(forward->y);
    fisher_slope(0, forward->y, derivative, forward);
    void *idas = IDACreate(forward->context);
    OK(IDAInit(idas, residual, 0, forward->y, derivative));
    OK(IDASetUserData(idas, forward));
    OK(IDASStolerances(idas, rtol, absolute));
    OK(IDASetLinearSolver(idas, forward->linear, NULL));
    OK(IDASetNonlinearSolver(idas, forward->newton));
    OK(IDAAdjInit(idas, CHECKPOINT_STEPS, IDA_HERMITE));
    OK(IDASolveF(idas, end, &t, forward->y, derivative, IDA_NORMAL, &checkpoints));
    assert_true(checkpoints >= 3);
    adjoint_slope(end, forward->y, backward->y, derivative, backward);
    OK(IDACreateB(idas, &which));
    OK(IDAInitB(idas, which, adjoint_residual, end, backward->y, derivative));
    OK(IDASetUserDataB(idas, which, backward));
    OK(IDASStolerancesB(idas, which, rtol, absolute));
    OK(IDASetLinearSolverB(idas, which, backward->linear, NULL));
    OK(IDASetNonlinearSolverB(idas, which, backward->newton));
    assert_true(IDASolveB(idas, 0, IDA_NORMAL) >= 0);
    OK(IDAGetB(idas, which, &t, backward->y, derivative));
    IDAFree(&idas);
    N_VDestroy(derivative);
}

static bool is_replayable(const Fisher *fisher)
{
    char value[8] = "";
    RekryLinear *linear = SUNLinSolGetLinear_Rekry(fisher->linear);
    OK(linear ? rekry_linear_get(linear, "replayable", value, sizeof value)
              : rekry_solver_get(SUNNonlinSolGetSolver_Rekry(fisher->newton), "replayable", value,
                                 sizeof value));
    return value[0] == 't';
}

static void check_gradients(void (*find_gradient)(Fisher *forward, Fisher *backward))
{
    Fisher forward[BOTH + 1], backward[BOTH + 1];
    for (Swap swap = STOCK; swap <= BOTH; swap++) {
        fisher_open(&forward[swap], POINTS, swap);
        fisher_open(&backward[swap], POINTS, swap);
        N_VConst(1, backward[swap].y);
        find_gradient(&forward[swap], &backward[swap]);
        assert_at_most(relative_distance(backward[swap].y, backward[STOCK].y), 100 * rtol);
        assert_true(swap == STOCK ||
                    (is_replayable(&forward[swap]) && !is_replayable(&backward[swap])));
    }
    for (Swap swap = STOCK; swap <= BOTH; swap++) {
        fisher_close(&backward[swap]);
        fisher_close(&forward[swap]);
    }
}

static void cvodes_adjoint_needs_no_option(void **state)
{
    (void)state;
    check_gradients(cvodes_gradient);
}

static void idas_adjoint_needs_no_option(void **state)
{
    (void)state;
    check_gradients(idas_gradient);
}

/* Integrates from the hump, and returns the calls. */
static double integrate(Fisher *fisher)
{
    double t = 0;
    N_VDestroy(fisher->y);
    fisher->y = fisher_hump(fisher, POINTS);
    fisher->calls = 0;
    void *cvodes = open_cvodes(fisher);
    OK(CVode(cvodes, end, fisher->y, &t, CV_NORMAL));
    CVodeFree(&cvodes);
    return (double)fisher->calls;
}

static void only_replayable_forgoes_what_is_carried(void **state)
{
    (void)state;
    Fisher used, fresh;
    fisher_open(&used, POINTS, BOTH);
    fisher_open(&fresh, POINTS, BOTH);
    double carrying = integrate(&used);
    assert_false(is_replayable(&used));
    for (int i = 0; i < 2; i++) {
        Fisher *fisher = i ? &fresh : &used;
        OK(rekry_linear_set(SUNLinSolGetLinear_Rekry(fisher->linear), "replayable", "true"));
        OK(rekry_solver_set(SUNNonlinSolGetSolver_Rekry(fisher->newton), "replayable", "true"));
        assert_at_most(carrying, 0.9 * integrate(fisher));
    }
    assert_at_most(relative_distance(used.y, fresh.y), 0);
    fisher_close(&fresh);
    fisher_close(&used);
}

/* ∂y(end)/∂(ν, ρ). The one line here is that of SUNNonlinSol_NewtonSens. */
static N_Vector *find_sensitivities(Fisher *fisher, Swap swap, int method)
{
    double t = 0;
    void *cvodes = open_cvodes(fisher);
    N_Vector *sensitivities = N_VCloneVectorArray(2, fisher->y);
    N_VConstVectorArray(2, 0, sensitivities);
    OK(CVodeSensInit1(cvodes, 2, method, NULL, sensitivities));
    OK(CVodeSensEEtolerances(cvodes));
    OK(CVodeSetSensErrCon(cvodes, true));
    OK(CVodeSetSensParams(cvodes, fisher->parameters, fisher->parameters, NULL));
    SUNNonlinearSolver newton =
        swap & OUR_NEWTON ? SUNNonlinSol_Rekry(fisher->y, fisher->linear, fisher->context) : NULL;
    if (newton)
        OK(method == CV_SIMULTANEOUS ? CVodeSetNonlinearSolverSensSim(cvodes, newton)
           : method == CV_STAGGERED  ? CVodeSetNonlinearSolverSensStg(cvodes, newton)
                                     : CVodeSetNonlinearSolverSensStg1(cvodes, newton));
    OK(CVode(cvodes, end / 5, fisher->y, &t, CV_NORMAL));
    OK(CVodeGetSens(cvodes, &t, sensitivities));
    CVodeFree(&cvodes);
    SUNNonlinSolFree(newton);
    return sensitivities;
}

static void check_sensitivities(bool opaque)
{
    Fisher stock;
    fisher_open(&stock, POINTS / 2, STOCK);
    N_Vector *expected = find_sensitivities(&stock, STOCK, CV_STAGGERED);
    for (int method = CV_SIMULTANEOUS; method <= CV_STAGGERED1; method++) {
        for (Swap swap = OUR_LINEAR; swap <= BOTH; swap++) {
            Fisher fisher;
            fisher_open(&fisher, POINTS / 2, swap);
            if (opaque)
                fisher_make_opaque(&fisher, swap);
            N_Vector *found = find_sensitivities(&fisher, swap, method);
            assert_at_most(relative_distance(found[DIFFUSION], expected[DIFFUSION]), 100 * rtol);
            assert_at_most(relative_distance(found[GROWTH], expected[GROWTH]), 100 * rtol);
            N_VDestroyVectorArray(found, 2);
            fisher_close(&fisher);
        }
    }
    N_VDestroyVectorArray(expected, 2);
    fisher_close(&stock);
}

static void every_forward_sensitivity_method_works(void **state)
{
    (void)state;
    check_sensitivities(false);
    check_sensitivities(true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(cvodes_adjoint_needs_no_option),
                                       cmocka_unit_test(idas_adjoint_needs_no_option),
                                       cmocka_unit_test(only_replayable_forgoes_what_is_carried),
                                       cmocka_unit_test(every_forward_sensitivity_method_works)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
