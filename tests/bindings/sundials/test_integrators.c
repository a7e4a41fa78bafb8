/* Rekry's solvers under the four SUNDIALS packages give the stock solvers' answers, for fewer
 * calls.
 */
#include "bench/integrators/packages.h"
#include "linear/method.h"
#include "tests/support/check.h"

#include <kinsol/kinsol.h>

enum { SMALL_SIDE = 10, SMALL = SMALL_SIDE * SMALL_SIDE, LARGEST = 64 * 64 };

static Setting small_setting(Package package)
{
    Setting setting = case_setting(&preconditioned_nonlinear, package);
    setting.transport.side = SMALL_SIDE;
    setting.transport.end = 0.3;
    return setting;
}

/* The package's answer with a direct solver, at tolerances a thousand times tighter. */
static void find_reference(Package package, double *u)
{
    Setting setting = small_setting(package);
    setting.linear = BAND_LU;
    setting.side = SUN_PREC_NONE;
    setting.rtol /= 1000;
    setting.atol /= 1000;
    assert_true(package_run(&setting, u).finished);
}

/* The root mean square of the error, in units of the tolerance. */
static double error_of(Setting setting, const double *reference)
{
    double u[SMALL], sum = 0, rtol = setting.package == KINSOL ? 0 : setting.rtol;
    if (!package_run(&setting, u).finished)
        fail_msg("%s failed with side %d, linear solver %d", package_name(setting.package),
                 setting.side, setting.linear);
    for (int i = 0; i < SMALL; i++)
        sum += pow((u[i] - reference[i]) / (rtol * fabs(reference[i]) + setting.atol), 2);
    return sqrt(sum / SMALL);
}

static void check_answer(Setting setting, const double *reference)
{
    double error = error_of(setting, reference);
    setting.linear = setting.linear == BAND_LU ? BAND_LU : SPGMR_30;
    setting.rekry_newton = false;
    setting.fault = 0;
    if (!(error <= 2))
        assert_at_most(error, 2 * error_of(setting, reference));
}

static void every_pairing_gives_the_stock_answer(void **state)
{
    (void)state;
    for (Package package = 0; package < PACKAGES; package++) {
        double reference[SMALL];
        find_reference(package, reference);
        Setting setting = small_setting(package), usual = setting;
        for (int side = SUN_PREC_NONE; side <= SUN_PREC_RIGHT; side++) {
            if (side != SUN_PREC_NONE && side != usual.side && package >= IDA)
                continue; /* IDA and KINSOL support one side each */
            setting.side = side;
            for (setting.linear = 0; setting.linear <= REKRY_LINEAR; setting.linear++) {
                setting.rekry_newton = true;
                if (package != KINSOL && (setting.linear != BAND_LU || side == SUN_PREC_NONE))
                    check_answer(setting, reference);
            }
            Setting linear = setting;
            linear.linear = REKRY_LINEAR;
            linear.rekry_newton = false;
            linear.key = "linear.method";
            for (int method = 0; linear_method_at(method); method++) {
                linear.value = linear_method_at(method)->name;
                check_answer(linear, reference);
            }
        }
    }
}

static void kinsol_may_scale_and_force_as_it_likes(void **state)
{
    (void)state;
    double reference[SMALL];
    find_reference(KINSOL, reference);
    Setting setting = small_setting(KINSOL);
    setting.linear = REKRY_LINEAR;
    for (setting.forcing = KIN_ETACHOICE1; setting.forcing <= KIN_ETACONSTANT; setting.forcing++) {
        for (int power = -2; power <= 2; power += 2) {
            setting.scale = pow(10, power);
            check_answer(setting, reference);
        }
    }
}

/* Most of these calls are difference quotients inside a linear solve. */
static void no_package_overlooks_a_failed_call(void **state)
{
    (void)state;
    for (Package package = 0; package < PACKAGES; package++) {
        double reference[SMALL], u[SMALL];
        find_reference(package, reference);
        Setting setting = small_setting(package);
        setting.side = SUN_PREC_NONE;
        setting.linear = REKRY_LINEAR;
        setting.rekry_newton = package != KINSOL;
        for (setting.faulty_call = 200; setting.faulty_call < 203; setting.faulty_call++) {
            setting.fault = -1;
            Effort effort = package_run(&setting, u);
            assert_false(effort.finished);
            assert_int_equal(effort.calls, setting.faulty_call);
            setting.fault = 1;
            if (package == CVODE || package == IDA) /* the others cannot recover at every call */
                check_answer(setting, reference);
        }
    }
}

static double calls_of(Setting setting, LinearChoice linear, bool rekry_newton)
{
    static double u[LARGEST];
    setting.linear = linear;
    setting.rekry_newton = rekry_newton;
    Effort effort = package_run(&setting, u);
    assert_true(effort.finished);
    return (double)effort.calls;
}

static void stiff_diffusion_takes_far_fewer_calls(void **state)
{
    (void)state;
    Setting setting = case_setting(&stiff_diffusion, CVODE);
    double stock = calls_of(setting, SPGMR_30, false);
    assert_at_most(4 * calls_of(setting, REKRY_LINEAR, false), stock);
    setting.key = "jacobian.probe";
    setting.value = "off";
    assert_at_most(1.5 * calls_of(setting, REKRY_LINEAR, false), stock);
    setting = small_setting(ARKODE);
    setting.side = SUN_PREC_NONE;
    assert_at_most(1.3 * calls_of(setting, SPGMR_30, true), calls_of(setting, SPGMR_30, false));
}

static void easy_problems_take_hardly_more(void **state)
{
    (void)state;
    const Case *const easy[] = {&easy_diffusion, &easy_reaction, &easy_wind,
                                &preconditioned_diffusion, &preconditioned_nonlinear};
    for (int i = 0; i < PACKAGES * COUNT_OF(easy); i++) {
        Setting setting = case_setting(easy[i / PACKAGES], i % PACKAGES);
        double stock = calls_of(setting, SPGMR_30, false);
        double linear = calls_of(setting, REKRY_LINEAR, false);
        double newton = setting.package == KINSOL ? 0 : calls_of(setting, SPGMR_30, true);
        if (fmax(linear, newton) > 1.1 * stock)
            fail_msg("%s under %s: %g calls with our linear solver, %g with our Newton, %g stock",
                     easy[i / PACKAGES]->name, package_name(setting.package), linear, newton,
                     stock);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_pairing_gives_the_stock_answer),
                                       cmocka_unit_test(kinsol_may_scale_and_force_as_it_likes),
                                       cmocka_unit_test(no_package_overlooks_a_failed_call),
                                       cmocka_unit_test(stiff_diffusion_takes_far_fewer_calls),
                                       cmocka_unit_test(easy_problems_take_hardly_more)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
