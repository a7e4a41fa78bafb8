/* Paths whose folds are known: in closed form, or from the literature's problem. */
#include "examples/models/models.h"
#include "examples/models/protocol.h"
#include "tests/support/check.h"
#include "tests/support/equations.h"
#include "tests/support/matrices.h"

#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The parameter of every formula, and the same as the solver has it. */
static double s_now, s_unit = 1, s_origin;

static int set_parameter(double s, void *user)
{
    (void)user;
    s_now = (s - s_origin) / s_unit;
    return 0;
}

typedef struct {
    Equations *equations;
    RekryStatus status;
    double s;
    int points, stop_at;
    double worst; /* residual of any point, in any equation's own unit */
} Walk;

static int watch(const RekryPathPoint *point, void *user)
{
    Walk *walk = user;
    Equations *e = walk->equations;
    assert_int_equal(point->index, walk->points++);
    assert_true(s_now == (point->parameter - s_origin) / s_unit);
    double f[MAX_UNKNOWNS];
    vector_read(e->vector, e->u);
    equations_residual(e, e->u, f);
    for (int i = 0; i < e->n; i++)
        walk->worst = fmax(walk->worst, fabs(f[i] / e->f_unit[i]));
    return walk->points == walk->stop_at;
}

static Walk walk_until(Equations *e, double from, double target, int stop_at)
{
    Walk walk = {e, .s = s_origin + s_unit * from, .stop_at = stop_at};
    assert_int_equal(rekry_solver_set_parameter(e->solver, set_parameter, NULL), REKRY_OK);
    vector_write(e->vector, e->u);
    walk.status = rekry_solver_continue(e->solver, e->vector, &walk.s, s_origin + s_unit * target,
                                        watch, &walk);
    vector_read(e->vector, e->u);
    walk.s = (walk.s - s_origin) / s_unit;
    return walk;
}

static void assert_folds(const Equations *e, int count, const double *expected, double tolerance)
{
    assert_int_equal(rekry_solver_path_point(e->solver)->folds, count);
    double s = NAN;
    for (int i = 0; i < count; i++) {
        assert_int_equal(rekry_solver_path_fold(e->solver, i, &s), REKRY_OK);
        assert_near((s - s_origin) / s_unit, expected[i], tolerance);
    }
    assert_int_equal(rekry_solver_path_fold(e->solver, count, &s), REKRY_BAD_ARGUMENT);
}

static void arrive(Equations *e, double from, double target)
{
    Walk walk = walk_until(e, from, target, 0);
    if (walk.status != REKRY_OK)
        fail_msg("%s, n = %d: %s", e->settings, e->n, rekry_solver_message(e->solver));
    assert_true(rekry_solver_path_point(e->solver)->parameter == s_origin + s_unit * target);
    assert_at_most(walk.worst, fmax(1e-5, 1e3 * e->noise));
    if (getenv("VERBOSE"))
        printf("%-50s n %3d: %3d points, %5d calls\n", e->settings, e->n, walk.points,
               e->residuals);
}

static void assert_says(const Equations *e, const char *words)
{
    if (!strstr(rekry_solver_message(e->solver), words))
        fail_msg("'%s' lacks '%s'", rekry_solver_message(e->solver), words);
}

static void bratu_passes_its_fold_and_comes_down_the_upper_branch(void **state)
{
    (void)state;
    SUNContext context = test_context_create();
    Protocol protocol;
    RekrySolver *solver = NULL;
    assert_int_equal(protocol_create(&protocol, model_find("bratu"), NULL, 0, context), REKRY_OK);
    assert_int_equal(rekry_solver_create(protocol.solution, &solver), REKRY_OK);
    assert_int_equal(protocol_attach(&protocol, solver), REKRY_OK);
    rekry_solver_set_parameter(solver, protocol.model->set_parameter, protocol.problem.data);
    solver_set_all(solver, "continuation.folds=1");
    double s = 0, fold = 0;
    assert_int_equal(rekry_solver_continue(solver, protocol.solution, &s, 2, NULL, NULL), REKRY_OK);
    assert_true(s == 2);
    assert_int_equal(rekry_solver_path_point(solver)->folds, 1);
    assert_int_equal(rekry_solver_path_fold(solver, 0, &fold), REKRY_OK);
    assert_near(fold, 6.807965, 1e-6);
    assert_true(N_VMaxNorm(protocol.solution) > 4); /* the lower branch has 0.17 */
    protocol_residual(&protocol, protocol.solution, protocol.f);
    assert_at_most(protocol_norm(protocol.f), 1e-8);
    assert_at_most(solver_stat(solver, "last.residuals"), 1000);
    assert_true(solver_stat(solver, "last.residuals") == solver_stat(solver, "residuals"));
    print_message("bratu: fold %.9f, %d points, %.0f calls\n", fold,
                  rekry_solver_path_point(solver)->index, solver_stat(solver, "residuals"));
    rekry_solver_destroy(solver);
    protocol_destroy(&protocol);
    SUNContext_Free(&context);
}

/* s = x³ − 3·width²·x, with folds at s = ±2·width³. */
static double width = 1;

static double s_curve(double x, double *slope)
{
    *slope = 3 * (x * x - width * width);
    return x * (x * x - 3 * width * width) - s_now;
}

/* The same in the mean of x, which makes J dense. */
static void s_curve_of_mean(int n, const double *x, double *f)
{
    double mean = 0, slope;
    for (int i = 0; i < n; i++)
        mean += x[i] / n;
    for (int i = 0; i < n; i++)
        f[i] = (2 + sin(i)) * (x[i] - mean * (1 + (i - (n - 1) / 2.0) / n)) +
               s_curve(mean, &slope) * (2 + sin(i));
}

static const double two_folds[] = {2, -2};

/* Strong diffusion between insulated walls keeps the root uniform, and other branches away. */
static Equations *open_s_curve(VectorKind kind, int n, const char *settings, bool dense)
{
    Equations *e = equations_open(kind, n, settings);
    e->formula = dense ? s_curve_of_mean : NULL;
    e->reaction = dense ? NULL : s_curve;
    e->insulated = true;
    e->width = n == 144 ? 12 : n;
    e->diffusion = e->width * e->width;
    fill(e->u, n, -2.5);
    return e;
}

static void follow_s_curve(Equations *e, double tolerance)
{
    arrive(e, -10, 18);
    assert_folds(e, 2, two_folds, tolerance);
    double mean = 0;
    for (int i = 0; i < e->n; i++)
        mean += e->u[i] / e->u_unit[i] / e->n;
    assert_near(mean, 3, tolerance);
    equations_close(e);
}

static void an_s_curve_has_both_folds_under_every_set_up(void **state)
{
    (void)state;
    const char *settings[] = {"",
                              "preset=plain",
                              "jacobian.probe=always",
                              "jacobian.probe=off",
                              "+jv ",
                              "+jacobi ",
                              "+jv +jacobi jacobian.probe=off",
                              "+map ",
                              "linear.method=gcrodr",
                              "linear.method=bicgstab",
                              "linear.method=dfpi",
                              "newton.differences=central",
                              "newton.rtol=0 newton.atol=1e-9",
                              "continuation.max_step=1"};
    for (int i = 0; i < COUNT_OF(settings); i++) {
        follow_s_curve(open_s_curve(SERIAL, 1, settings[i], false), 1e-6);
        follow_s_curve(open_s_curve(SERIAL, 144, settings[i], false), 1e-6);
        if (settings[i][0] != '+')
            follow_s_curve(open_s_curve(SERIAL, 60, settings[i], true), 1e-6);
    }
    for (VectorKind kind = OPENMP; kind < VECTOR_KINDS; kind++)
        follow_s_curve(open_s_curve(kind, 20, "", true), 1e-6);
}

static void units_and_origins_change_nothing(void **state)
{
    (void)state;
    const double units[][4] = {{1e20, 1, 1, 0},  {1e-20, 1, 1, 0}, {1, 1e20, 1, 0},
                               {1, 1e-20, 1, 0}, {1, 1, 1e20, 0},  {1e20, 1e-20, -1e-20, 0},
                               {1, 1, 1, 1e5}};
    for (int i = 0; i < 2 * COUNT_OF(units); i++) {
        const double *unit = units[i / 2];
        Equations *e = open_s_curve(SERIAL, 40, "", i % 2);
        fill(e->u_unit, e->n, unit[0]);
        fill(e->u, e->n, -2.5 * unit[0]);
        fill(e->f_unit, e->n, unit[1]);
        s_unit = unit[2];
        s_origin = unit[3];
        follow_s_curve(e, 1e-6);
    }
    s_unit = 1;
    s_origin = 0;
}

/* Only the last unknown turns; the others follow s, or stay at zero. */
static void s_curve_in_one(int n, const double *x, double *f)
{
    double slope;
    for (int i = 0; i < n - 1; i++)
        f[i] = x[i] + 0.1 * sin(x[i]) - (i % 2 ? 0 : s_now);
    f[n - 1] = s_curve(x[n - 1], &slope);
}

static void folds_are_found_in_an_unknown_that_larger_units_hide(void **state)
{
    (void)state;
    const double units[][2] = {{1, 1},     {1e-3, 1},      {1e-10, 1},
                               {1, 1e-10}, {1e-10, 1e-10}, {1e-10, 1e10}};
    for (int i = 0; i < 2 * COUNT_OF(units); i++) {
        Equations *e = equations_open(SERIAL, i % 2 ? 50 : 3, "");
        e->formula = s_curve_in_one;
        e->u_unit[e->n - 1] = units[i / 2][0];
        e->f_unit[e->n - 1] = units[i / 2][1];
        e->u[e->n - 1] = -2.5 * units[i / 2][0];
        arrive(e, -10, 18);
        assert_folds(e, 2, two_folds, 1e-6);
        equations_close(e);
    }
}

static void narrow_s_curves_are_not_stepped_over(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int i = 0; i < 60; i++) {
        width = pow(10, random_real(&seed) - 0.5);
        double fold = 2 * pow(width, 3), far = fmax(fold, 1);
        Equations *e = open_s_curve(SERIAL, 1, "", false);
        e->u[0] = -3 * cbrt(far);
        arrive(e, far * (-4 + 2 * random_real(&seed)), far * (6 + 4 * random_real(&seed)));
        assert_folds(e, 2, (double[]){fold, -fold}, 1e-6 * far);
        equations_close(e);
    }
    width = 1;
}

static void an_approximate_jv_and_a_loose_tolerance_misplace_no_fold(void **state)
{
    (void)state;
    Equations *e = open_s_curve(SERIAL, 1, "+jv ", false);
    e->jv_error[0] = 0.2;
    follow_s_curve(e, 1e-6);
    e = open_s_curve(SERIAL, 20, "newton.atol=1e-2", true);
    e->u[0] = 5;
    walk_until(e, -10, 18, 0);
    assert_folds(e, 2, two_folds, 1e-5);
    equations_close(e);
}

/* The S-curve's lowest root at s = −18 is −3. */
static void the_start_is_as_accurate_as_any_point(void **state)
{
    (void)state;
    const char *settings[] = {"", "newton.rtol=1e-2", "newton.atol=1"};
    uint64_t seed = 1;
    for (int i = 0; i < 10 * COUNT_OF(settings); i++) {
        Equations *e = open_s_curve(SERIAL, 3, settings[i % COUNT_OF(settings)], false);
        for (int j = 0; j < e->n; j++) {
            e->u_unit[j] = e->f_unit[j] = pow(10, 3 * random_real(&seed));
            e->u[j] = (-4 + random_real(&seed)) * e->u_unit[j];
        }
        assert_int_equal(walk_until(e, -18, 18, 1).status, REKRY_STOPPED);
        for (int j = 0; j < e->n; j++)
            assert_near(e->u[j] / e->u_unit[j], -3, 1e-5);
        assert_true(solver_stat(e->solver, "last.residuals") == e->residuals);
        equations_close(e);
    }
}

static void noise_limits_the_accuracy_and_no_more(void **state)
{
    (void)state;
    const char *settings[] = {"newton.rtol=1e-6", "newton.rtol=1e-6 newton.noise=1e-8"};
    for (int i = 0; i < COUNT_OF(settings); i++) {
        Equations *e = open_s_curve(SERIAL, 10, settings[i], true);
        e->noise = 1e-8;
        follow_s_curve(e, 1e-4);
    }
}

/* At s = 2 − ε the roots beside the fold are −1 ± √(ε/3). */
static void a_target_beside_a_fold_is_met_on_the_right_side(void **state)
{
    (void)state;
    for (int i = 0; i < 8; i++) {
        double gap = pow(10, -2 - (i >> 1));
        Equations *e = open_s_curve(SERIAL, 1, i % 2 ? "continuation.folds=1" : "", false);
        arrive(e, -10, 2 - gap);
        assert_folds(e, i % 2, two_folds, 1e-7);
        assert_near((e->u[0] + 1) / sqrt(gap / 3), i % 2 ? 1 : -1, 0.02);
        equations_close(e);
    }
    Equations *e = open_s_curve(SERIAL, 1, "", false);
    arrive(e, -10, 2 + 1e-5);
    assert_folds(e, 2, two_folds, 1e-7);
    equations_close(e);
}

static void point_by_point_meets_every_root_at_the_target(void **state)
{
    (void)state;
    Equations *e = open_s_curve(SERIAL, 1, "", false);
    rekry_solver_set_parameter(e->solver, set_parameter, NULL);
    vector_write(e->vector, e->u);
    RekryStatus status = rekry_solver_path_begin(e->solver, e->vector, -10, 0);
    for (int root = -1; root <= 1; root++) {
        assert_int_equal(status, REKRY_CONTINUE);
        while (status == REKRY_CONTINUE) {
            s_now = 77; /* the solver may be used in between */
            assert_int_equal(equations_solve(e), REKRY_OK);
            status = rekry_solver_path_next(e->solver, e->vector, 0);
        }
        assert_int_equal(status, REKRY_OK);
        assert_int_equal(rekry_solver_path_point(e->solver)->kind, REKRY_POINT_TARGET);
        assert_near(NV_DATA_S(e->vector)[0], root * sqrt(3), 1e-6);
        status = rekry_solver_path_next(e->solver, e->vector, 0);
    }
    equations_close(e);
}

static double circle(double x, double *slope)
{
    *slope = 2 * x;
    return x * x + s_now * s_now - 1;
}

static double root_of_s(double x, double *slope)
{
    *slope = 1;
    return x - sqrt(s_now);
}

static double ramp(double x, double *slope)
{
    *slope = 1;
    return x + x * x * x - 50 * fmax(s_now - 1, 0) - 30 * fmax(s_now - 2, 0);
}

static double fifth_power(double x, double *slope)
{
    *slope = 1;
    return x - pow(s_now, 5);
}

static double pitchfork(double x, double *slope)
{
    *slope = 3 * x * x - s_now;
    return x * (x * x - s_now);
}

static Equations *open_scalar(Reaction reaction, double guess, const char *settings)
{
    Equations *e = equations_open(SERIAL, 1, settings);
    e->reaction = reaction;
    e->u[0] = guess;
    return e;
}

static void corners_flat_starts_and_crossings_are_passed(void **state)
{
    (void)state;
    const struct {
        Reaction reaction;
        double guess, from, target, end;
    } cases[] = {{ramp, 0, 0, 3, 5},
                 {fifth_power, 0, 0, 2, 32},
                 {pitchfork, 0, -1, 1, 0},
                 {root_of_s, 0, 0, 4, 2},
                 {root_of_s, 2, 4, 1e-6, 1e-3},
                 {s_curve, -2.5, -10, 1e6 - 300, 100}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Equations *e = open_scalar(cases[i].reaction, cases[i].guess, "");
        Walk walk = walk_until(e, cases[i].from, cases[i].target, 0);
        if (walk.status != REKRY_OK)
            fail_msg("case %d: %s", i, rekry_solver_message(e->solver));
        assert_near(e->u[0], cases[i].end, 1e-6 * fmax(cases[i].end, 1));
        assert_folds(e, cases[i].reaction == s_curve ? 2 : 0, two_folds, 1e-6);
        equations_close(e);
    }
}

static void a_path_that_cannot_go_on_ends_at_a_root_and_says_why(void **state)
{
    (void)state;
    Equations *e = open_scalar(circle, 1, "");
    Walk walk = walk_until(e, 0, 2, 0);
    assert_int_equal(walk.status, REKRY_STAGNATED);
    assert_says(e, "closed loop");
    assert_folds(e, 2, (double[]){1, -1}, 1e-7);
    assert_at_most(equations_norm(e), 1e-7);
    equations_close(e);

    e = open_scalar(root_of_s, 2, "");
    walk = walk_until(e, 4, -1, 0);
    assert_true(walk.status > REKRY_CONTINUE);
    assert_near(walk.s, 0, 1e-5);
    assert_at_most(equations_norm(e), 1e-6);
    equations_close(e);

    e = open_s_curve(SERIAL, 3, "", false);
    fill(e->upper, e->n, 0);
    equations_bound(e);
    walk = walk_until(e, -10, 18, 0);
    assert_says(e, "bounds");
    assert_near(walk.s, 0, 1e-4);
    assert_folds(e, 1, two_folds, 1e-6);
    assert_int_equal(e->trespasses, 0);
    equations_close(e);

    e = open_s_curve(SERIAL, 3, "continuation.direction=down continuation.max_points=9", false);
    walk = walk_until(e, -10, 18, 0);
    assert_int_equal(walk.status, REKRY_MAX_ITERATIONS);
    assert_says(e, "continuation.max_points");
    assert_int_equal(walk.points, 10);
    assert_at_most(walk.s, -11);
    equations_close(e);

    e = open_scalar(circle, 1, "");
    assert_true(walk_until(e, 2, 3, 0).status > REKRY_CONTINUE);
    assert_says(e, "no root to start from at s = 2");
    assert_null(rekry_solver_path_point(e->solver));
    equations_close(e);
}

static int failing_call, failure;

static int fail_once(Equations *e, const double *u, double *f)
{
    (void)u;
    f[0] = e->residuals == failing_call && failure == 0 ? NAN : f[0];
    return e->residuals == failing_call ? failure : 0;
}

static void any_call_may_fail(void **state)
{
    (void)state;
    for (failing_call = 30; failing_call < 330; failing_call += 7) {
        for (failure = -1; failure <= 1; failure++) {
            Equations *e = open_s_curve(SERIAL, 4, "", true);
            e->tamper = fail_once;
            Walk walk = walk_until(e, -10, 18, 0);
            assert_int_equal(walk.status, failure < 0 ? REKRY_CALLBACK_FAILED : REKRY_OK);
            if (walk.points > 0)
                assert_at_most(equations_norm(e), 1e-5);
            for (RekryStatus status = REKRY_CONTINUE; walk.points && failure < 0 && status;) {
                status = rekry_solver_path_next(e->solver, e->vector, 18);
                assert_in_range(status, REKRY_OK, REKRY_CONTINUE);
            }
            if (walk.points > 0)
                assert_folds(e, 2, two_folds, 1e-6);
            equations_close(e);
        }
    }
}

static void the_monitor_stops_it_and_bad_arguments_are_named(void **state)
{
    (void)state;
    Equations *e = open_s_curve(SERIAL, 2, "", false);
    double s = 0;
    assert_int_equal(rekry_solver_continue(e->solver, e->vector, &s, 1, NULL, NULL),
                     REKRY_BAD_ARGUMENT);
    assert_says(e, "rekry_solver_set_parameter");
    rekry_solver_set_parameter(e->solver, set_parameter, NULL);
    assert_int_equal(rekry_solver_path_next(e->solver, e->vector, 1), REKRY_BAD_ARGUMENT);
    assert_says(e, "rekry_solver_path_begin");
    assert_int_equal(rekry_solver_continue(e->solver, e->vector, NULL, 1, NULL, NULL),
                     REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_solver_path_begin(e->solver, e->vector, 0, NAN), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_solver_path_begin(e->solver, NULL, 0, 1), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_solver_path_begin(NULL, e->vector, 0, 1), REKRY_BAD_ARGUMENT);

    Walk walk = walk_until(e, -10, INFINITY, 5);
    assert_int_equal(walk.status, REKRY_STOPPED);
    assert_int_equal(rekry_solver_path_point(e->solver)->index, 4);
    assert_true(walk.s == s_now && walk.s > -10);
    equations_close(e);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bratu_passes_its_fold_and_comes_down_the_upper_branch),
        cmocka_unit_test(an_s_curve_has_both_folds_under_every_set_up),
        cmocka_unit_test(units_and_origins_change_nothing),
        cmocka_unit_test(folds_are_found_in_an_unknown_that_larger_units_hide),
        cmocka_unit_test(narrow_s_curves_are_not_stepped_over),
        cmocka_unit_test(an_approximate_jv_and_a_loose_tolerance_misplace_no_fold),
        cmocka_unit_test(the_start_is_as_accurate_as_any_point),
        cmocka_unit_test(noise_limits_the_accuracy_and_no_more),
        cmocka_unit_test(a_target_beside_a_fold_is_met_on_the_right_side),
        cmocka_unit_test(point_by_point_meets_every_root_at_the_target),
        cmocka_unit_test(corners_flat_starts_and_crossings_are_passed),
        cmocka_unit_test(a_path_that_cannot_go_on_ends_at_a_root_and_says_why),
        cmocka_unit_test(any_call_may_fail),
        cmocka_unit_test(the_monitor_stops_it_and_bad_arguments_are_named)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
