/* Small problems on which nonlinear solvers are known to fail, and the rules that all ours keep. */
#include "tests/support/variants.h"

#include <float.h>

enum { N = 12, BOUNDED_WORK = 10000 };

static void expect_root(Equations *e, double root)
{
    expect(e, equations_solve(e) == REKRY_OK);
    expect(e, fabs(e->u[0] - root) <= 1e-8 * fmax(1, root) && e->residuals < BOUNDED_WORK);
    equations_close(e);
}

static int refuse_negatives(Equations *e, const double *u, double *f)
{
    (void)e;
    f[0] = u[0] > 0 ? f[0] : 0;
    return u[0] <= 0;
}

TEST_EACH_VARIANT(steps_back_into_the_domain)
{
    for (int refusing = 0; refusing < 2; refusing++) {
        Equations *e = open_scalar(variant, logarithm, 0, 10);
        e->tamper = refusing ? refuse_negatives : NULL;
        expect_root(e, 1);
    }
    expect_root(open_scalar(variant, square_root, 0.1, 50), 0.01);
}

TEST_EACH_VARIANT(names_a_bad_guess)
{
    const double guesses[] = {-1, NAN, INFINITY};
    for (int i = 0; i < COUNT_OF(guesses); i++) {
        Equations *e = equations_open(variant.kind, N, variant.settings);
        e->reaction = square_root;
        fill(e->b, N, 1);
        fill(e->u, N, 1);
        e->u[N - 1] = guesses[i]; /* all other entries of F are zero */
        expect(e, equations_solve(e) == REKRY_NOT_FINITE && says(e, "NaN") && says(e, "guess"));
        expect(e, e->u[0] == 1 && e->residuals <= 1);
        equations_close(e);
    }
}

TEST_EACH_VARIANT(takes_long_steps_from_a_zero_or_tiny_guess)
{
    const double guesses[] = {0, 1e-16, -1e-100, 1e-300};
    for (int i = 0; i < COUNT_OF(guesses); i++)
        expect_root(open_scalar(variant, identity, 100, guesses[i]), 100);
}

TEST_EACH_VARIANT(comes_in_from_afar)
{
    expect_root(open_scalar(variant, cubic, 5, 1e5), 1.5159802276928205);
    if (!variant_is_local(variant))
        expect_root(open_scalar(variant, cubic, 5, -1e13), 1.5159802276928205);
}

/* F keeps terms of size one while u vanishes, so a difference step in proportion to u fails. */
static void expect_root_at_zero(Variant variant, double guess)
{
    Equations *e = equations_open(variant.kind, N, variant.settings);
    solver_set_all(e->solver, "newton.rtol=0 newton.atol=1e-14");
    e->reaction = exponential;
    e->diffusion = 0.2;
    fill(e->b, N, 1);
    fill(e->u, N, guess);
    expect(e, equations_solve(e) == REKRY_OK && equations_norm(e) <= 1e-14);
    equations_close(e);
}

TEST_EACH_VARIANT(finds_a_root_at_zero)
{
    const double guesses[] = {1, 1e-6, 1e-8, 3e-9, 1e-9, 3e-10, 1e-10, 1e-12};
    for (int i = 0; i < COUNT_OF(guesses); i++)
        expect_root_at_zero(variant, guesses[i]);
    /* With no second attempt, nothing else clears what was learned from the poor products. */
    for (int i = 0; variant_has(variant, "globalisation=") && i < 60; i++)
        expect_root_at_zero(variant, pow(10, -7 - i / 15.0));
}

TEST_EACH_VARIANT(accepts_a_root_as_the_guess)
{
    double root[N];
    Equations *e = open_smooth(variant, N, root);
    memcpy(e->u, root, sizeof root);
    expect(e, equations_solve(e) == REKRY_OK && e->residuals == 1 && error_from(e, root) == 0);
    fill(e->u, N, 0.7);
    e->b[0] += 0.1;
    for (int solve = 0; solve < 4; solve++)
        expect(e, equations_solve(e) == REKRY_OK && equations_norm(e) <= e->first_norm);
    equations_close(e);
}

static int only_the_guess(Equations *e, const double *u, double *f)
{
    (void)f;
    return memcmp(u, e->u, (size_t)e->n * sizeof *u) != 0;
}

static int nan_beyond_the_guess(Equations *e, const double *u, double *f)
{
    f[1] = only_the_guess(e, u, f) ? NAN : f[1];
    return 0;
}

TEST_EACH_VARIANT(leaves_u_alone_if_no_other_point_is_good)
{
    for (int refusing = 0; refusing < 2; refusing++) {
        double root[N], guess[N];
        Equations *e = open_smooth(variant, N, root);
        fill(e->u, N, 0.25);
        fill(guess, N, 0.25);
        e->tamper = refusing ? only_the_guess : nan_beyond_the_guess;
        expect(e, equations_solve(e) == (refusing ? REKRY_REFUSED : REKRY_NOT_FINITE));
        expect(e, error_from(e, guess) == 0 && e->residuals < 500);
        e->tamper = NULL;
        expect(e, equations_solve(e) == REKRY_OK && error_from(e, root) < 1e-6);
        equations_close(e);
    }
}

static int note_least_norm(const RekryEvent *event, void *user)
{
    double *least = user;
    if (event->kind == REKRY_EVENT_NONLINEAR)
        *least = fmin(*least, event->norm);
    return 0;
}

static void expect_no_root(Equations *e)
{
    double least = INFINITY;
    rekry_solver_set_monitor(e->solver, note_least_norm, &least);
    for (int solve = 1; solve <= 2; solve++) {
        expect(e, equations_solve(e) > REKRY_CONTINUE && says(e, "not converged"));
        expect(e, isfinite(e->u[0]) && e->residuals < solve * BOUNDED_WORK);
        double rounding = e->fixed_point ? DBL_EPSILON * fabs(e->u[0]) : 0; /* of u − G(u) */
        expect(e, equations_norm(e) <= fmin(e->first_norm, least) * (1 + 1e-12) + rounding);
    }
    equations_close(e);
}

static double shifted_square(double x, double *slope)
{
    return square(x - 1e12, slope);
}

static double steep(double x, double *slope)
{
    *slope = 1e9 * exp(1e9 * (x - 1));
    return *slope / 1e9;
}

static double jump(double x, double *slope)
{
    *slope = 1;
    return x - 1 + (x > 1 ? 1 : -1);
}

TEST_EACH_VARIANT(fails_with_the_best_iterate_where_there_is_no_root)
{
    const double guesses[] = {0, 1, -3.7, 1e3};
    for (int i = 0; i < COUNT_OF(guesses); i++) {
        expect_no_root(open_scalar(variant, square, -1, guesses[i]));
        expect_no_root(open_scalar(variant, NULL, 1, guesses[i]));
        expect_no_root(open_scalar(variant, arctangent, 2, guesses[i]));
    }
    /* Here tiny steps change F a great deal, as they do at the level of rounding. */
    expect_no_root(open_scalar(variant, shifted_square, -1, 1e12 + 1));
    expect_no_root(open_scalar(variant, steep, -1, 1));
    expect_no_root(open_scalar(variant, jump, 0, 1));
}

static double map_residual(double x, double *slope)
{
    *slope = 1 - x;
    return x - x * x / 2;
}

TEST_EACH_VARIANT(finds_a_fixed_point_only_if_there_is_one)
{
    char settings[200];
    snprintf(settings, sizeof settings, "+map %s acceleration.depth=10", variant.settings);
    variant.settings = settings;
    expect_root(open_scalar(variant, map_residual, 0.25, 0), 1 - sqrt(0.5));
    expect_no_root(open_scalar(variant, NULL, 1, 0));
    expect_no_root(open_scalar(variant, NULL, 1, 0.3));
}

/* A relaxed step presumes F in the units of u, so the methods that take one need those alike. */
TEST_EACH_VARIANT(does_not_depend_on_units)
{
    const double units[] = {1, 1e20, 1e-20};
    for (int from_zero = 0; from_zero < 2; from_zero++) {
        double steps = 0, calls = 0;
        for (int i = 0; i < 9; i++) {
            if (i / 3 != i % 3 && (variant_has(variant, "iqn") || variant_has(variant, "aitken")))
                continue;
            double root[N];
            Equations *e = open_smooth(variant, N, root);
            fill(e->u_unit, N, units[i / 3]);
            fill(e->f_unit, N, units[i % 3]);
            fill(e->u, N, from_zero ? 0 : 2 * units[i / 3]);
            expect(e, equations_solve(e) == REKRY_OK && error_from(e, root) < 1e-6);
            steps = i == 0 ? solver_stat(e->solver, "newton_iterations") : steps;
            calls = i == 0 ? e->residuals : calls;
            expect(e, fabs(solver_stat(e->solver, "newton_iterations") - steps) <= 1);
            expect(e, fabs(e->residuals - calls) <= 0.2 * calls + 8); /* 8 to find u's scale */
            equations_close(e);
        }
    }
}

/* Implicit Euler, run on far beyond the time at which nothing changes any more. */
TEST_EACH_VARIANT(idles_at_a_steady_state)
{
    double root[N], source[N], mass[N * N] = {0};
    Equations *e = open_smooth(variant, N, root);
    memcpy(source, e->b, sizeof source);
    for (int i = 0; i < N; i++)
        mass[i * N + i] = 1;
    e->dense = mass;
    for (int step = 0; step < 60; step++) {
        for (int i = 0; i < N; i++)
            e->b[i] = source[i] * 1.0000001 + e->u[i];
        expect(e, equations_solve(e) == REKRY_OK);
        expect(e, equations_norm(e) <= 1e-8 * e->first_norm || says(e, "a root already"));
        expect(e, equations_norm(e) <= fmax(1e-8 * e->first_norm, 1e3 * DBL_EPSILON));
    }
    expect(e, solver_stat(e->solver, "last.residuals") <= (variant_is_local(variant) ? 10 : 3));
    expect(e, solver_stat(e->solver, "retries") <= variant_has(variant, "iqn-ils"));
    equations_close(e);
}

TEST_EACH_VARIANT(admits_that_a_tolerance_is_out_of_reach)
{
    double root[N];
    Equations *e = open_smooth(variant, N, root);
    solver_set_all(e->solver, "newton.rtol=1e-30");
    for (int i = 0; i < N; i++)
        e->b[i] += 0.1 / (i + 3);
    expect(e, equations_solve(e) == REKRY_STAGNATED && says(e, "rounding"));
    expect(e, equations_norm(e) < 1e-13 && e->residuals < 500);
    equations_close(e);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(steps_back_into_the_domain),
        cmocka_unit_test(names_a_bad_guess),
        cmocka_unit_test(takes_long_steps_from_a_zero_or_tiny_guess),
        cmocka_unit_test(comes_in_from_afar),
        cmocka_unit_test(finds_a_root_at_zero),
        cmocka_unit_test(accepts_a_root_as_the_guess),
        cmocka_unit_test(leaves_u_alone_if_no_other_point_is_good),
        cmocka_unit_test(fails_with_the_best_iterate_where_there_is_no_root),
        cmocka_unit_test(finds_a_fixed_point_only_if_there_is_one),
        cmocka_unit_test(does_not_depend_on_units),
        cmocka_unit_test(idles_at_a_steady_state),
        cmocka_unit_test(admits_that_a_tolerance_is_out_of_reach)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
