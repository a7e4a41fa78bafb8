/* A program written for SPGMR and Newton keeps working when only the constructors change. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for feenableexcept */
#include "core/sundials_compat.h"
#include "tests/bindings/sundials/fisher.h"
#include "tests/support/check.h"

#include <arkode/arkode_arkstep.h>
#include <fenv.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_pcg.h>
#include <sunlinsol/sunlinsol_spbcgs.h>
#include <sunlinsol/sunlinsol_spfgmr.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <sunnonlinsol/sunnonlinsol_newton.h>

enum { POINTS = 100, MAX_STEPS = 10000 };
static const double end = 1, rtol = 1e-5, absolute = 1e-8;

#define OK(call) assert_int_equal(call, 0)

static void *open_arkode(Fisher *fisher)
{
    void *ark = ARKStepCreate(NULL, fisher_slope, 0, fisher->y, fisher->context);
    OK(COMPAT_ARKODE(SetUserData)(ark, fisher));
    OK(COMPAT_ARKODE(SStolerances)(ark, rtol, absolute));
    OK(COMPAT_ARKODE(SetMaxNumSteps)(ark, MAX_STEPS));
    OK(COMPAT_ARKODE(SetLinearSolver)(ark, fisher->linear, NULL));
    OK(COMPAT_ARKODE(SetNonlinearSolver)(ark, fisher->newton));
    return ark;
}

static void finish(Fisher *fisher, void *ark)
{
    double t = 0;
    /* With a mass matrix that varies, version 6 interpolates wrongly whatever the solvers. */
    OK(COMPAT_ARKODE(SetStopTime)(ark, end));
    assert_true(COMPAT_ARKODE(Evolve)(ark, end, fisher->y, &t, ARK_NORMAL) >= 0);
    COMPAT_ARKODE(Free)(&ark);
}

/* Runs the program with each swap, which must end where the stock solvers do. */
static void check_swaps(void (*program)(Fisher *fisher, Swap swap))
{
    Fisher stock, ours;
    fisher_open(&stock, POINTS, STOCK);
    program(&stock, STOCK);
    for (Swap swap = OUR_LINEAR; swap <= BOTH; swap++) {
        fisher_open(&ours, POINTS, swap);
        program(&ours, swap);
        assert_at_most(relative_distance(ours.y, stock.y), 10 * rtol);
        assert_at_most((double)ours.calls, 1.2 * (double)stock.calls);
        fisher_close(&ours);
    }
    fisher_close(&stock);
}

static int calls_by_side[SUN_PREC_BOTH];

static int jacobi(double t, N_Vector y, N_Vector f, N_Vector r, N_Vector z, double gamma,
                  double tolerance, int side, void *user)
{
    (void)t, (void)y, (void)f, (void)tolerance;
    calls_by_side[side]++;
    N_VScale(1 / (1 + gamma * ((Fisher *)user)->parameters[DIFFUSION]), r, z);
    return 0;
}

static void with_leftover_setters(Fisher *fisher, Swap swap)
{
    void *ark = open_arkode(fisher);
    OK(COMPAT_ARKODE(SetPreconditioner)(ark, NULL, jacobi));
    rekry_linear_set(SUNLinSolGetLinear_Rekry(fisher->linear), "jacobian.probe", "off");
    OK(SUNLinSol_SPGMRSetGSType(fisher->linear, SUN_CLASSICAL_GS));
    OK(SUNLinSol_SPGMRSetMaxRestarts(fisher->linear, 5));
    if (swap & OUR_LINEAR) { /* the program may have been written for another Krylov method */
        OK(SUNLinSol_SPFGMRSetGSType(fisher->linear, SUN_MODIFIED_GS));
        OK(SUNLinSol_SPBCGSSetMaxl(fisher->linear, 20));
        OK(SUNLinSol_PCGSetPrecType(fisher->linear, SUN_PREC_LEFT));
    }
    SUNNonlinSolSysFn system = NULL;
    for (int side = SUN_PREC_BOTH; side >= SUN_PREC_NONE; side--) {
        double t = 0;
        calls_by_side[SUN_PREC_LEFT] = calls_by_side[SUN_PREC_RIGHT] = 0;
        OK(SUNLinSol_SPGMRSetPrecType(fisher->linear, side));
        OK(COMPAT_ARKODE(Evolve)(ark, end / (2 + side * side), fisher->y, &t, ARK_NORMAL));
        assert_int_equal(calls_by_side[SUN_PREC_LEFT] > 0,
                         side == SUN_PREC_LEFT || side == SUN_PREC_BOTH);
        assert_int_equal(calls_by_side[SUN_PREC_RIGHT] > 0, side >= SUN_PREC_RIGHT);
    }
    OK(SUNNonlinSolGetSysFn_Newton(fisher->newton, &system));
    OK(SUNNonlinSolSetSysFn(fisher->newton, system));
    finish(fisher, ark);
}

static void leftover_setters_work(void **state)
{
    (void)state;
    check_swaps(with_leftover_setters);
}

static int is_gone(SUNLinearSolver linear)
{
    fail_msg("the linear solver at %p was used after it had been replaced", (void *)linear);
    return 0;
}

/* First to as many points, then to more. The stock Newton has to be made anew for those. */
static void with_resizing(Fisher *fisher, Swap swap)
{
    void *ark = open_arkode(fisher);
    SUNLinearSolver replaced[2];
    for (int i = 0; i < 2; i++) {
        double t = 0;
        OK(COMPAT_ARKODE(Evolve)(ark, (i + 1) * end / 4, fisher->y, &t, ARK_NORMAL));
        N_VDestroy(fisher->y);
        fisher->y = fisher_hump(fisher, POINTS + 30 * i);
        OK(COMPAT_ARKODE(Resize)(ark, fisher->y, 1, t, NULL, NULL));
        replaced[i] = fisher->linear;
        replaced[i]->ops->numiters = is_gone;
        fisher->linear = fisher_linear_solver(fisher, swap);
        OK(COMPAT_ARKODE(SetLinearSolver)(ark, fisher->linear, NULL));
        if (!(swap & OUR_NEWTON)) {
            SUNNonlinSolFree(fisher->newton);
            fisher->newton = SUNNonlinSol_Newton(fisher->y, fisher->context);
            OK(COMPAT_ARKODE(SetNonlinearSolver)(ark, fisher->newton));
        }
    }
    finish(fisher, ark);
    SUNLinSolFree(replaced[0]);
    SUNLinSolFree(replaced[1]);
}

static void with_unseen_resizing(Fisher *fisher, Swap swap)
{
    fisher_make_opaque(fisher, swap);
    with_resizing(fisher, swap);
}

static void the_nonlinear_solver_outlives_a_resize(void **state)
{
    (void)state;
    check_swaps(with_resizing);
    check_swaps(with_unseen_resizing);
}

static void as_linear(Fisher *fisher, Swap swap)
{
    (void)swap;
    fisher->parameters[GROWTH] = 0;
    void *ark = open_arkode(fisher);
    OK(COMPAT_ARKODE(SetLinear)(ark, false));
    finish(fisher, ark);
}

static void arkode_may_be_told_that_f_is_linear(void **state)
{
    (void)state;
    check_swaps(as_linear);
}

static void with_traps(Fisher *fisher, Swap swap)
{
    (void)swap;
    const int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
    feenableexcept(traps);
    finish(fisher, open_arkode(fisher));
    fedisableexcept(traps);
}

static void the_program_may_trap(void **state)
{
    (void)state;
    check_swaps(with_traps);
}

/* That of linear finite elements, on a mesh of width 0.1. */
static int multiply_by_mass(N_Vector v, N_Vector product, double t, void *user)
{
    (void)t, (void)user;
    const double *x = NV_DATA_S(v);
    for (int i = 0; i < POINTS; i++)
        NV_Ith_S(product, i) =
            ((i > 0 ? x[i - 1] : 0) + 4 * x[i] + (i + 1 < POINTS ? x[i + 1] : 0)) / 60;
    return 0;
}

static void with_mass(Fisher *fisher, Swap swap, bool varies)
{
    fisher->parameters[DIFFUSION] /= 10;
    fisher->parameters[GROWTH] /= 10;
    void *ark = open_arkode(fisher);
    SUNLinearSolver mass_solver = fisher_linear_solver(fisher, swap);
    OK(COMPAT_ARKODE(SetMassLinearSolver)(ark, mass_solver, NULL, varies));
    OK(COMPAT_ARKODE(SetMassTimes)(ark, NULL, multiply_by_mass, NULL));
    finish(fisher, ark);
    SUNLinSolFree(mass_solver);
}

static void with_fixed_mass(Fisher *fisher, Swap swap)
{
    with_mass(fisher, swap, false);
}

static void with_varying_mass(Fisher *fisher, Swap swap)
{
    with_mass(fisher, swap, true);
}

static void mass_matrices_work(void **state)
{
    (void)state;
    check_swaps(with_fixed_mass);
    check_swaps(with_varying_mass);
}

#if SUNDIALS_VERSION_MAJOR * 100 + SUNDIALS_VERSION_MINOR >= 701
static void as_autonomous(Fisher *fisher, Swap swap)
{
    double predictions = 0;
    void *ark = open_arkode(fisher);
    OK(ARKodeSetAutonomous(ark, true));
    finish(fisher, ark);
    rekry_solver_stat(SUNNonlinSolGetSolver_Rekry(fisher->newton), "acceleration.steps",
                      &predictions);
    assert_true(swap != OUR_NEWTON || predictions > 10);
}

/* Then no second iteration mends a first that began from a wrong residual. */
static void as_autonomous_and_linear(Fisher *fisher, Swap swap)
{
    (void)swap;
    fisher->parameters[GROWTH] = 0;
    void *ark = open_arkode(fisher);
    OK(ARKodeSetAutonomous(ark, true));
    OK(ARKodeSetLinear(ark, false));
    finish(fisher, ark);
}

static void arkode_may_be_told_that_f_is_autonomous(void **state)
{
    (void)state;
    check_swaps(as_autonomous_and_linear);
    check_swaps(as_autonomous);
}
#else
static void arkode_may_be_told_that_f_is_autonomous(void **state)
{
    (void)state;
    skip();
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(leftover_setters_work),
                                       cmocka_unit_test(the_nonlinear_solver_outlives_a_resize),
                                       cmocka_unit_test(arkode_may_be_told_that_f_is_linear),
                                       cmocka_unit_test(the_program_may_trap),
                                       cmocka_unit_test(mass_matrices_work),
                                       cmocka_unit_test(arkode_may_be_told_that_f_is_autonomous)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
