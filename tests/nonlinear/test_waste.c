/* Solves that must not waste calls, and failures that must be quick and give the right reason. An
 * argument picks tests by a pattern. */
#include "tests/support/trial_check.h"

enum { BRATU_SIDE = 50 };

/* −Δu = s·eᵘ on the unit square, which has no root for s above 6.808. */
static void bratu(const Trial *t, const double *u, double *f)
{
    const int side = BRATU_SIDE;
    const double h = 1.0 / (side + 1);
    for (int i = 0; i < t->n; i++) {
        double across = (i >= side ? u[i - side] : 0) + (i + side < t->n ? u[i + side] : 0);
        f[i] = 2 * u[i] - across - second_difference(u + i - i % side, side, i % side) -
               h * h * t->parameter * exp(u[i]);
    }
}

static void bratu_fails(bool lu, bool quick)
{
    Trial *t = trial_open(SERIAL, BRATU_SIDE * BRATU_SIDE, bratu);
    t->parameter = 6.81;
    t->band = BRATU_SIDE;
    if (lu)
        trial_use_lu(t);
    if (quick)
        choose(t, "newton.effort", "quick");
    expect(t, trial_solve(t) > REKRY_OK && t->calls <= (quick ? 200 : 3000));
    expect(t, !says(t, "noise"));
    trial_close(t);
}

TEST(bratu_without_a_root)
{
    bratu_fails(false, false);
}

TEST(bratu_without_a_root_quick)
{
    bratu_fails(false, true);
}

TEST(bratu_without_a_root_with_lu)
{
    bratu_fails(true, false);
}

TEST(bratu_without_a_root_with_lu_quick)
{
    bratu_fails(true, true);
}

/* A step of fourth-order diffusion on a ring, as two fields: u, and then w = −10·δ²u. */
static void ring(const Trial *t, const double *u, double *f)
{
    int n = t->n / 2;
    const double *w = u + n;
    for (int i = 0; i < n; i++) {
        int left = (i + n - 1) % n, right = (i + 1) % n;
        f[i] = (u[i] - t->old[i]) / 1e-6 - 1e6 * (w[left] - 2 * w[i] + w[right]);
        f[n + i] = w[i] + 10 * (u[left] - 2 * u[i] + u[right]);
    }
}

TEST_BOTH_WAYS(a_model_that_stalls)
{
    Trial *t = trial_open(SERIAL, 200, ring);
    choose_probe(t, probe);
    for (int i = 30; i < 60; i++)
        t->u[i] = 1;
    expect_time_step(t, 1e-4);
    expect(t, t->calls <= 600);
    trial_close(t);
}

enum { TIMES = 61, POINTS = 11 };
static const double mesh_ratio = 0.5;

/* The heat equation at all times at once. The initial and boundary equations come first, so that
 * J's diagonal is almost empty. `old` holds their values. */
static void space_time(const Trial *t, const double *u, double *f)
{
    int boundary = 0, interior = POINTS + 2 * (TIMES - 1);
    for (int i = 0; i < t->n; i++)
        if (i < POINTS || i % POINTS == 0 || i % POINTS == POINTS - 1)
            f[boundary++] = u[i] - t->old[i];
        else
            f[interior++] = u[i] - u[i - POINTS] - mesh_ratio * second_difference(u, t->n, i);
}

/* A sine decays by a known factor in each step. */
static Trial *open_space_time(void)
{
    Trial *t = trial_open(SERIAL, TIMES * POINTS, space_time);
    double angle = acos(-1) / (POINTS - 1), decay = 1 / (1 + 2 * mesh_ratio * (1 - cos(angle)));
    for (int time = 0, i = 0; time < TIMES; time++)
        for (int point = 0; point < POINTS; point++, i++)
            t->root[i] = t->old[i] = pow(decay, time) * sin(angle * point);
    return t;
}

TEST(space_time_heat)
{
    Trial *t = open_space_time();
    expect_root(t, 1e-5);
    expect(t, t->calls <= 1344);
    trial_close(t);
}

TEST(space_time_heat_unprobed_blames_the_linear_solves)
{
    Trial *t = open_space_time();
    choose_probe(t, false);
    if (trial_solve(t) == REKRY_OK)
        expect(t, trial_error(t) <= 1e-5);
    else
        expect(t, t->status > REKRY_OK && says(t, " linear") && !says(t, "no root"));
    expect(t, t->calls < 10000);
    trial_close(t);
}

enum { P_SIDE = 46 };
static const double p_spacing = 1.0 / (P_SIDE - 1);

/* η·∂u/∂n on the face between the point at `u` and the one `out` further on, where
 * η = (ε² + |∇u|²/2)^(p/2 − 1). The slope along the face is the mean of those at the two points. */
static double p_flux(const double *u, int out, int along, double p)
{
    double normal = (u[out] - u[0]) / p_spacing;
    double tangent = (u[along] - u[-along] + u[out + along] - u[out - along]) / (4 * p_spacing);
    return pow(1e-10 + (normal * normal + tangent * tangent) / 2, p / 2 - 1) * normal;
}

static int from_the_wall(int i)
{
    int x = i % P_SIDE, y = i / P_SIDE, last = P_SIDE - 1;
    return (int)fmin(fmin(x, last - x), fmin(y, last - y));
}

/* −∇·(η∇u) = eᵘ + 0.1 by finite volumes: the problem of PETSc's SNES tutorial 15. */
static void p_laplacian(const Trial *t, const double *u, double *f)
{
    for (int i = 0; i < t->n; i++)
        f[i] = -p_spacing * p_spacing * (exp(u[i]) + 0.1);
    for (int a = 1; a < P_SIDE - 1; a++)
        for (int b = 0; b < P_SIDE - 1; b++) {
            int west = a * P_SIDE + b, south = b * P_SIDE + a;
            double east_flux = p_spacing * p_flux(u + west, 1, P_SIDE, t->parameter);
            double north_flux = p_spacing * p_flux(u + south, P_SIDE, 1, t->parameter);
            f[west] -= east_flux;
            f[west + 1] += east_flux;
            f[south] -= north_flux;
            f[south + P_SIDE] += north_flux;
        }
    for (int i = 0; i < t->n; i++)
        f[i] = from_the_wall(i) ? f[i] : u[i];
}

static Trial *solve_p_laplacian(double p, const char *settings)
{
    Trial *t = trial_open(SERIAL, P_SIDE * P_SIDE, p_laplacian);
    solver_set_all(t->solver, settings);
    t->parameter = p;
    t->band = P_SIDE + 1;
    t->patience = 10000;
    for (int i = 0; i < t->n; i++)
        t->u[i] = sqrt(from_the_wall(i) * p_spacing) / 2;
    expect(t, trial_solve(t) == REKRY_OK);
    memcpy(t->root, t->u, t->n * sizeof *t->u);
    trial_newton(t, t->root);
    expect(t, trial_error(t) <= 1e-4);
    return t;
}

TEST(p_laplacians)
{
    for (int p = 7; p <= 8; p++) {
        Trial *t = solve_p_laplacian(p, "");
        expect(t, t->calls < 700);
        trial_close(t);
    }
}

/* η = 0.8 is the best constant here, and η ≤ 0.2 takes several times as many calls. */
TEST(the_forcing_term_loosens_when_steps_gain_little)
{
    Trial *t = solve_p_laplacian(7, "jacobian.probe=off");
    Trial *loose =
        solve_p_laplacian(7, "jacobian.probe=off newton.forcing=constant newton.eta=0.8");
    expect(t, t->calls <= 1.5 * loose->calls);
    trial_close(t);
    trial_close(loose);
}

static void single_precision(const Trial *t, const double *u, double *f)
{
    float x = (float)u[0], square = x * x;
    f[0] = square - (float)t->parameter;
}

TEST(noise_is_measured_and_named)
{
    Trial *t = trial_open(SERIAL, 1, single_precision);
    t->parameter = 2;
    t->u[0] = 1;
    t->root[0] = sqrt(2);
    expect(t, trial_solve(t) >= REKRY_OK && trial_error(t) <= 1e-6 && t->calls <= 100);
    expect(t, says(t, "noise") && !says(t, "no root"));
    trial_close(t);
}

/* The parameter is the time step. */
static void robertson(const Trial *t, const double *y, double *f)
{
    double slow = 0.04 * y[0] - 1e4 * y[1] * y[2], fast = 3e7 * y[1] * y[1];
    f[0] = y[0] - t->old[0] + t->parameter * slow;
    f[1] = y[1] - t->old[1] - t->parameter * (slow - fast);
    f[2] = y[2] - t->old[2] - t->parameter * fast;
}

TEST(robertson_to_the_end)
{
    Trial *t = trial_open(SERIAL, 3, robertson);
    t->u[0] = 1;
    double now = 0;
    for (int step = 0; step < 120; step++) {
        t->parameter = 1e-5 * pow(1e16, step / 119.0) - now;
        now += t->parameter;
        for (int i = 0; i < t->n && now > 1e-3; i++)
            t->unit[i] = t->u[i];
        expect_time_step(t, 1e-4);
    }
    trial_close(t);
}

/* Backward Euler for diffusion with a source, and a cubic sink of the parameter's strength. */
static void sink(const Trial *t, const double *u, double *f)
{
    for (int i = 0; i < t->n; i++)
        f[i] = u[i] - t->old[i] - 100 * second_difference(u, t->n, i) +
               t->parameter * u[i] * u[i] * u[i] - 0.01;
}

static Trial *open_with_lu(Formula formula, double parameter)
{
    Trial *t = trial_open(SERIAL, 400, formula);
    t->parameter = parameter;
    t->band = 1;
    trial_use_lu(t);
    for (int i = 0; i < t->n; i++)
        t->u[i] = sin(0.03 * i) + sin(0.2 * i) / 2;
    return t;
}

TEST(an_exact_preconditioner_takes_three_calls)
{
    Trial *t = open_with_lu(sink, 0);
    expect_time_step(t, 1e-7);
    expect(t, t->calls <= 3);
    trial_close(t);
}

TEST(an_easy_time_loop_takes_few_setups)
{
    Trial *t = open_with_lu(sink, 0.01);
    for (int step = 0; step < 40; step++)
        expect_time_step(t, 1e-6);
    expect(t, t->setups <= 10 && t->calls <= 8 * 40);
    trial_close(t);
}

/* Full steps converge, while J's diagonal falls by a different factor in each row. */
static void fading(const Trial *t, const double *u, double *f)
{
    for (int i = 0; i < t->n; i++)
        f[i] = expm1(t->parameter * (u[i] + 1.5)) - 1 - second_difference(u, t->n, i);
}

static Trial *solve_fading(const char *key, const char *value)
{
    Trial *t = open_with_lu(fading, 2);
    if (key)
        choose(t, key, value);
    expect_time_step(t, 1e-4);
    return t;
}

TEST(climbing_iterations_bring_a_setup)
{
    Trial *t = solve_fading(NULL, NULL), *stale = solve_fading("preconditioner.lag", "1000");
    expect(stale, stale->setups == 1);
    expect(t, t->setups > 1 && t->calls < 0.7 * stale->calls);
    trial_close(t);
    trial_close(stale);
}

TEST(a_dear_setup_is_rarer)
{
    Trial *cheap = solve_fading("preconditioner.cost", "1");
    Trial *dear = solve_fading("preconditioner.cost", "10000");
    expect(dear, dear->setups == 1);
    expect(cheap, cheap->setups > 2 && cheap->calls < dear->calls);
    trial_close(cheap);
    trial_close(dear);
}

/* Newton's full steps overshoot. */
static void flattening(const Trial *t, const double *u, double *f)
{
    for (int i = 0; i < t->n; i++)
        f[i] = atan(t->parameter * u[i]) - 0.01 * second_difference(u, t->n, i);
}

TEST(a_lag_is_honoured_through_damped_steps)
{
    static const char *const lags[] = {"1", "2", "3", "4"};
    for (int lag = 1; lag <= COUNT_OF(lags); lag++) {
        Trial *t = open_with_lu(flattening, 3);
        choose(t, "preconditioner.lag", lags[lag - 1]);
        expect_root(t, 1e-6);
        expect(t, solver_stat(t->solver, "backtracks") > 0);
        expect(t, t->setups == ceil(solver_stat(t->solver, "newton_iterations") / lag));
        trial_close(t);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bratu_without_a_root),
        cmocka_unit_test(bratu_without_a_root_quick),
        cmocka_unit_test(bratu_without_a_root_with_lu),
        cmocka_unit_test(bratu_without_a_root_with_lu_quick),
        BOTH_WAYS(a_model_that_stalls),
        cmocka_unit_test(space_time_heat),
        cmocka_unit_test(space_time_heat_unprobed_blames_the_linear_solves),
        cmocka_unit_test(p_laplacians),
        cmocka_unit_test(the_forcing_term_loosens_when_steps_gain_little),
        cmocka_unit_test(noise_is_measured_and_named),
        cmocka_unit_test(robertson_to_the_end),
        cmocka_unit_test(an_exact_preconditioner_takes_three_calls),
        cmocka_unit_test(an_easy_time_loop_takes_few_setups),
        cmocka_unit_test(climbing_iterations_bring_a_setup),
        cmocka_unit_test(a_dear_setup_is_rarer),
        cmocka_unit_test(a_lag_is_honoured_through_damped_steps),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
