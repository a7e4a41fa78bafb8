/* A relative tolerance must not be met because the guess was poor, or because some equations are
 * small beside others. An argument picks tests by a pattern. */
#include "tests/support/mixed_units.h"
#include "tests/support/trial_check.h"

static void exponential(const Trial *t, const double *u, double *f)
{
    f[0] = exp(u[0]) - t->parameter;
}

static void cubic(const Trial *t, const double *u, double *f)
{
    for (int i = 0; i < t->n; i++)
        f[i] = u[i] * u[i] * u[i] + u[i] - t->parameter;
}

static void diode(const Trial *t, const double *v, double *f)
{
    f[0] = 1e-14 * expm1(v[0] / 0.02585) - (t->parameter - v[0]) / 1000;
}

static Trial *open_scalar(Formula formula, double parameter, double guess, double root)
{
    Trial *t = trial_open(SERIAL, 1, formula);
    t->parameter = parameter;
    t->u[0] = guess;
    t->root[0] = root;
    return t;
}

/* Solves and closes. */
static void finish(Trial *t, double tolerance)
{
    expect_root(t, tolerance);
    trial_close(t);
}

TEST(exponential_from_far)
{
    finish(open_scalar(exponential, 2, 30, log(2)), 1e-4);
}

TEST(cubic_from_far)
{
    finish(open_scalar(cubic, 5, 1e5, 1.5159802277), 1e-4);
}

TEST(diode_from_half_the_supply)
{
    finish(open_scalar(diode, 5, 2.5, 0.692490), 1e-4);
}

static void penalty(const Trial *t, const double *u, double *f)
{
    f[0] = t->parameter * (u[0] - 1);
    f[1] = u[1] - u[0];
}

static Trial *open_penalty(void)
{
    Trial *t = trial_open(SERIAL, 2, penalty);
    t->parameter = 1e10;
    t->root[0] = t->root[1] = 1;
    return t;
}

TEST(penalty_boundary)
{
    finish(open_penalty(), 1e-5);
}

static void saddle(const Trial *t, const double *u, double *f)
{
    f[0] = 1e11 * (2 * u[0] - u[1]) + u[2] / 1e5 - t->parameter;
    f[1] = 1e11 * (3 * u[1] - u[0]) - u[2] / 1e5;
    f[2] = (u[0] - u[1]) / 1e5;
}

static Trial *open_saddle(void)
{
    Trial *t = trial_open(SERIAL, 3, saddle);
    t->parameter = 500;
    t->root[0] = t->root[1] = t->unit[0] = t->unit[1] = 500 / 3e11;
    t->root[2] = t->unit[2] = 1e8 / 3;
    return t;
}

TEST(saddle_point)
{
    finish(open_saddle(), 1e-4);
}

static void solve_saddle_with_fields(double rtol)
{
    Trial *t = open_saddle();
    trial_name_field(t, "velocity", 0, 2, rtol);
    trial_name_field(t, "pressure", 2, 3, rtol);
    finish(t, 1e-4);
}

TEST(saddle_point_with_fields)
{
    solve_saddle_with_fields(0);
}

TEST(saddle_point_with_fields_and_their_tolerances)
{
    solve_saddle_with_fields(1e-8);
}

/* Carbonic acid in water: three equilibria, the carbon and the charge. */
static void carbonate(const Trial *t, const double *u, double *f)
{
    enum { H, OH, CO2, HCO3, CO3 };
    f[0] = u[H] * u[OH] - 1e-14;
    f[1] = u[H] * u[HCO3] - 4.5e-7 * u[CO2];
    f[2] = u[H] * u[CO3] - 4.7e-11 * u[HCO3];
    f[3] = u[CO2] + u[HCO3] + u[CO3] - t->parameter;
    f[4] = u[H] - u[OH] - u[HCO3] - 2 * u[CO3];
}

/* There are several roots. Newton's method stays at any of them, in each concentration. */
TEST(mass_action_gives_a_root_or_fails)
{
    Trial *t = trial_open(SERIAL, 5, carbonate);
    t->parameter = 1e-3;
    for (int i = 0; i < t->n; i++)
        t->u[i] = 1;
    expect(t, trial_solve(t) >= REKRY_OK);
    if (t->status == REKRY_OK) {
        for (int i = 0; i < t->n; i++)
            t->unit[i] = fabs(t->root[i] = t->u[i]);
        trial_newton_step(t, t->root);
        expect(t, trial_error(t) <= 0.01);
    }
    trial_close(t);
}

enum { HIDDEN = 7 };

static void one_without_a_root(const Trial *t, const double *u, double *f)
{
    for (int i = 0; i < t->n; i++)
        f[i] = i == HIDDEN ? 1e-12 * (2 + sin(u[i])) : u[i] - 1;
}

TEST(an_unsolvable_entry_is_named)
{
    Trial *t = trial_open(SERIAL, 10, one_without_a_root);
    expect(t, trial_solve(t) > REKRY_OK && (says(t, "entry 7") || says(t, "equation 7")));
    trial_close(t);
}

TEST(an_unsolvable_field_is_named)
{
    Trial *t = trial_open(SERIAL, 10, one_without_a_root);
    trial_name_field(t, "heat", 0, HIDDEN, 0);
    trial_name_field(t, "charge", HIDDEN, HIDDEN + 1, 0);
    expect(t, trial_solve(t) > REKRY_OK && says(t, "charge") && !says(t, "heat"));
    trial_close(t);
}

TEST(without_the_check_the_norm_alone_decides)
{
    Trial *t = open_scalar(exponential, 2, 30, log(2));
    choose(t, "newton.verify", "false");
    expect(t, trial_solve(t) == REKRY_OK && t->u[0] > 10 && exp(t->u[0]) - 2 <= 1e-8 * exp(30));
    expect(t, solver_stat(t->solver, "checks") == 0);
    trial_close(t);
}

TEST(a_met_atol_needs_no_check)
{
    Trial *t = open_penalty();
    choose(t, "newton.atol", "1000");
    expect(t, trial_solve(t) == REKRY_OK && fabs(t->u[0] - 1) <= 1e-7);
    expect(t, solver_stat(t->solver, "checks") == 0);
    trial_close(t);
}

/* Newton's method gains a fixed factor in each step towards a triple root, so strictness shows. */
static void triple_root(const Trial *t, const double *u, double *f)
{
    f[0] = pow(u[0] - t->parameter, 3);
}

TEST(a_looser_rtol_is_less_strict)
{
    Trial *loose = open_scalar(triple_root, 1, 2, 1), *tight = open_scalar(triple_root, 1, 2, 1);
    choose(loose, "newton.rtol", "1e-2");
    expect_root(loose, 0.22);
    expect_root(tight, 0.0022);
    expect(loose, loose->calls < tight->calls && trial_error(loose) > 10 * trial_error(tight));
    trial_close(loose);
    trial_close(tight);
}

TEST_BOTH_WAYS(a_root_at_zero)
{
    for (int n = 1; n <= 100; n *= 10) {
        Trial *t = trial_open(SERIAL, n, cubic);
        choose_probe(t, probe);
        for (int i = 0; i < n; i++)
            t->u[i] = 1 + sin(i) / 2;
        expect_root(t, 1e-6);
        expect(t, t->calls <= 200);
        trial_close(t);
    }
}

/* Backward Euler for Fisher's equation. The ends are Dirichlet rows: the parameter, and zero. */
static void fisher(const Trial *t, const double *u, double *f)
{
    for (int i = 0; i < t->n; i++)
        f[i] = u[i] - t->old[i] - 0.1 * (25 * second_difference(u, t->n, i) + u[i] * (1 - u[i]));
    f[0] = u[0] - t->parameter;
    f[t->n - 1] = u[t->n - 1];
}

static Trial *run_fisher(bool probe, bool front)
{
    Trial *t = trial_open(SERIAL, 300, fisher);
    choose_probe(t, probe);
    t->band = 1;
    t->parameter = front;
    for (int i = 0; i < t->n - 1; i++)
        t->u[i] = front ? 1 / (1 + exp(i - 30)) : pow(sin(0.05 * i), 2) * (1 - i / 299.0);
    for (int step = 0; step < 40; step++)
        expect_time_step(t, 1e-6);
    return t;
}

TEST_BOTH_WAYS(dirichlet_zeros)
{
    trial_close(run_fisher(probe, false));
}

TEST_BOTH_WAYS(a_front_with_an_exponential_tail)
{
    trial_close(run_fisher(probe, true));
}

TEST_BOTH_WAYS(the_check_costs_a_time_loop_little)
{
    Trial *t = run_fisher(probe, false);
    expect(t, solver_stat(t->solver, "checks") < 0.08 * t->calls);
    trial_close(t);
}

/* Two fields, one after the other, that react and diffuse. The equations are in the units of their
 * unknowns, and the small field is the harder one. The data say how much each feels the other. */
static void two_fields(const Trial *t, const double *u, double *f)
{
    const double *coupling = t->data;
    int half = t->n / 2;
    for (int i = 0; i < t->n; i++) {
        int first = i < half ? 0 : half, other = (i + half) % t->n;
        double x = u[i] / t->unit[i], root = t->root[i] / t->unit[i];
        double diffusion = second_difference(u + first, half, i - first) -
                           second_difference(t->root + first, half, i - first);
        double exchange = coupling[i >= half] * (u[other] - t->root[other]) / t->unit[other];
        f[i] = t->unit[i] * (x * x * x + x - root * root * root - root + exchange) -
               (first ? 50 : 0.5) * diffusion;
    }
}

static void solve_two_fields(VectorKind kind, const double coupling[2], bool probe)
{
    Trial *t = trial_open(kind, 4000, two_fields);
    choose_probe(t, probe);
    t->data = coupling;
    t->patience = 3000;
    for (int i = 0; i < t->n; i++) {
        t->unit[i] = i < t->n / 2 ? 1e6 : 1e-6;
        t->root[i] = t->unit[i] * (1 + sin(0.01 * i) / 2);
        t->u[i] = t->unit[i] / 2;
    }
    finish(t, 1e-4);
}

TEST_BOTH_WAYS(decoupled_fields_far_apart)
{
    solve_two_fields(SERIAL, (double[]){0, 0}, probe);
}

TEST_BOTH_WAYS(coupled_fields_far_apart)
{
    solve_two_fields(SERIAL, (double[]){0.5, 0.5}, probe);
}

TEST_BOTH_WAYS(a_small_field_driven_by_a_large_one)
{
    solve_two_fields(SERIAL, (double[]){0, 0.5}, probe);
}

TEST_BOTH_WAYS(fields_far_apart_in_a_manyvector)
{
    solve_two_fields(MANY, (double[]){0, 0.5}, probe);
}

TEST(the_family_in_mixed_units)
{
    enum { RUNS = 300 };
    int wrong = 0, failures = 0;
    for (int seed = 0; seed < RUNS; seed++) {
        MixedUnits system;
        Trial *t = mixed_units_open(&system, seed);
        bool failed = trial_solve(t) != REKRY_OK, far = !(trial_error(t) <= MIXED_TOLERANCE);
        failures += failed;
        wrong += far && !failed;
        if ((failed || far) && wrong + failures <= 5)
            print_message("seed %d: %d calls, error %.3g: %s\n", seed, t->calls, trial_error(t),
                          rekry_solver_message(t->solver));
        trial_close(t);
    }
    if (wrong > 0 || failures > RUNS / 100)
        fail_msg("%d wrong successes and %d failures in %d runs", wrong, failures, RUNS);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(exponential_from_far),
        cmocka_unit_test(cubic_from_far),
        cmocka_unit_test(diode_from_half_the_supply),
        cmocka_unit_test(penalty_boundary),
        cmocka_unit_test(saddle_point),
        cmocka_unit_test(saddle_point_with_fields),
        cmocka_unit_test(saddle_point_with_fields_and_their_tolerances),
        cmocka_unit_test(mass_action_gives_a_root_or_fails),
        cmocka_unit_test(an_unsolvable_entry_is_named),
        cmocka_unit_test(an_unsolvable_field_is_named),
        cmocka_unit_test(without_the_check_the_norm_alone_decides),
        cmocka_unit_test(a_met_atol_needs_no_check),
        cmocka_unit_test(a_looser_rtol_is_less_strict),
        BOTH_WAYS(a_root_at_zero),
        BOTH_WAYS(dirichlet_zeros),
        BOTH_WAYS(a_front_with_an_exponential_tail),
        BOTH_WAYS(the_check_costs_a_time_loop_little),
        BOTH_WAYS(decoupled_fields_far_apart),
        BOTH_WAYS(coupled_fields_far_apart),
        BOTH_WAYS(a_small_field_driven_by_a_large_one),
        BOTH_WAYS(fields_far_apart_in_a_manyvector),
        cmocka_unit_test(the_family_in_mixed_units),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
