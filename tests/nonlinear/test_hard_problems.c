/* Problems beyond a plain line search: local minima, bounds, null spaces, mixed sizes and noise. */
#include "tests/support/mgh.h"
#include "tests/support/variants.h"

enum { N = 24, SIDE = 14 };

static Equations *open_mgh(const MghSystem *system, int decades, const char *settings)
{
    Equations *e = equations_open(SERIAL, system->n, settings);
    solver_set_all(e->solver, "newton.rtol=0");
    rekry_solver_set_real(e->solver, "newton.atol", MGH_TOLERANCE);
    e->formula = system->residual;
    mgh_start(system, decades, e->u);
    return e;
}

/* bench/mgh finds that all its set-ups of PETSc together solve 57, and of KINSOL 55. */
static void solves_more_of_mgh_than_the_peers(void **state)
{
    (void)state;
    int solved = 0;
    for (int i = 0; i < MGH_SYSTEMS * MGH_STARTS; i++) {
        const MghSystem *system = &mgh_systems[i / MGH_STARTS];
        Equations *e = open_mgh(system, i % MGH_STARTS, "");
        bool claimed = equations_solve(e) == REKRY_OK;
        expect(e, claimed == (mgh_norm(system, e->u) <= MGH_TOLERANCE));
        solved += claimed;
        equations_close(e);
    }
    assert_in_range(solved, 58, 63); /* three have no root */
}

typedef Equations *(*Opener)(const char *settings);

static void expect_rescue(Opener open, const char *rescuer)
{
    const char *const settings[] = {"newton.globalisation=line-search", rescuer, ""};
    for (int i = 0; i < COUNT_OF(settings); i++) {
        Equations *e = open(settings[i]);
        bool solved = equations_solve(e) == REKRY_OK;
        expect(e, solved == (i > 0) && solved == (equations_norm(e) <= 1e-8));
        equations_close(e);
    }
}

static Equations *open_chebyquad(const char *settings)
{
    return open_mgh(&mgh_systems[9], 1, settings);
}

static double pendulum(double x, double *slope)
{
    *slope = -cos(x);
    return -sin(x);
}

/* A chain of 200 pendulums, twisted by several turns. J is nearly singular at many places. */
static bool untwists(const char *settings, double twist)
{
    Equations *e = equations_open(SERIAL, 200, settings);
    solver_set_all(e->solver, "newton.rtol=0 newton.atol=1e-8");
    e->diffusion = 0.003;
    e->reaction = pendulum;
    for (int i = 0; i < e->n; i++)
        e->u[i] = twist * sin(0.1 * i);
    bool solved = equations_solve(e) == REKRY_OK;
    expect(e, solved == (equations_norm(e) <= 1e-8));
    equations_close(e);
    return solved;
}

static void the_trust_region_goes_where_the_line_search_cannot(void **state)
{
    (void)state;
    expect_rescue(open_chebyquad, "newton.globalisation=trust-region");
    int rescued = 0;
    for (int twist = 4; twist < 20; twist++) {
        if (!untwists("newton.globalisation=line-search", twist)) {
            rescued += untwists("newton.globalisation=trust-region", twist);
            assert_true(untwists("", twist));
        }
    }
    assert_true(rescued > 0);
}

/* x³ − 3x + 2.5 has one root, and a local minimum of its size between that and x > 0. */
static double bistable(double x, double *slope)
{
    *slope = 3 * x * x - 3;
    return x * x * x - 3 * x + 2.5;
}

static Equations *open_bistable(const char *settings)
{
    return open_scalar((Variant){SERIAL, settings}, bistable, 0, 2);
}

static Equations *open_bistable_grid(const char *settings)
{
    Equations *e = equations_open(SERIAL, SIDE * SIDE, settings);
    solver_set_all(e->solver, "newton.rtol=0 newton.atol=1e-8");
    e->width = SIDE;
    e->diffusion = 0.5;
    e->reaction = bistable;
    e->insulated = true;
    for (int i = 0; i < e->n; i++)
        e->u[i] = 2 + sin(0.05 * i);
    return e;
}

static void pseudo_time_climbs_out_of_a_local_minimum(void **state)
{
    (void)state;
    expect_rescue(open_bistable, "newton.globalisation=pseudo-transient");
    expect_rescue(open_bistable_grid, "newton.globalisation=pseudo-transient");
}

/* A sequence of roots that run into both bounds, or stop a gap short of them. */
TEST_EACH_VARIANT(no_callback_sees_a_point_out_of_bounds)
{
    const double gaps[] = {0, 1e-9, 1e-3};
    for (int run = 0; run < COUNT_OF(gaps); run++) {
        double root[N];
        Equations *e = open_smooth(variant, N, root);
        solver_set_all(e->solver, "newton.rtol=0 newton.atol=1e-9");
        fill(e->lower, N, 0);
        fill(e->upper, N, 1);
        equations_bound(e);
        fill(e->u, N, run - 1);
        for (int step = 1; step <= 8; step++) {
            for (int i = 0; i < N; i++)
                root[i] = fmin(fmax(0.5 + 0.15 * step * sin(0.4 * i), gaps[run]), 1 - gaps[run]);
            equations_plant(e, root);
            expect(e, equations_solve(e) == REKRY_OK && error_from(e, root) < 1e-8);
        }
        expect(e, e->trespasses == 0);
        equations_close(e);
    }
}

/* On the bound, the logarithm is infinite, and so is the slope of the square root. */
TEST_EACH_VARIANT(copes_with_a_singularity_on_the_bound)
{
    for (int run = 0; run < 2 && !variant_is_local(variant); run++) {
        double root[N];
        Equations *e = open_smooth(variant, N, root);
        solver_set_all(e->solver, "newton.rtol=1e-10");
        e->reaction = run ? logarithm : square_root;
        for (int i = 0; i < N; i++)
            root[i] = pow(10, -2 + 2 * sin(0.4 * i));
        equations_plant(e, root);
        fill(e->lower, N, 0);
        equations_bound(e);
        fill(e->u, N, 5);
        expect(e, equations_solve(e) == REKRY_OK && error_from(e, root) < 1e-7);
        expect(e, e->trespasses == 0);
        equations_close(e);
    }
}

TEST_EACH_VARIANT(fails_if_the_root_is_out_of_bounds)
{
    Equations *e = open_scalar(variant, cubic, 10, 0.5);
    e->upper[0] = 1;
    equations_bound(e);
    expect(e, equations_solve(e) > REKRY_CONTINUE && fabs(e->u[0] - 1) < 1e-6);
    expect(e, e->trespasses == 0 && says(e, "bound"));
    equations_close(e);
}

/* Fluxes that depend on differences alone, between Neumann walls. */
static void nonlinear_fluxes(int n, const double *x, double *f)
{
    fill(f, n, 0);
    for (int i = 1; i < n; i++) {
        double slope, flux = cubic(x[i] - x[i - 1], &slope);
        f[i] += flux;
        f[i - 1] -= flux;
    }
}

TEST_EACH_VARIANT(leaves_the_null_space_alone)
{
    if (variant_has(variant, "aitken")) /* a scalar factor is no match for a Laplacian */
        return;
    double root[N];
    Equations *e = open_smooth(variant, N, root);
    e->reaction = NULL;
    e->convection = 0;
    e->insulated = true;
    e->formula = variant_has(variant, "+jv") ? NULL : nonlinear_fluxes;
    N_VConst(3, e->other);
    assert_int_equal(rekry_solver_set_null_space(e->solver, 1, &e->other), REKRY_OK);
    fill(e->u, N, 7);
    for (int step = 1; step <= 5; step++) {
        for (int i = 0; i < N; i++) /* with the mean 7 */
            root[i] = 7 + step * cos(acos(-1) * (i + 0.5) / N) + 0.1 * step * step * (i % 2 - 0.5);
        equations_plant(e, root);
        expect(e, equations_solve(e) == REKRY_OK && error_from(e, root) < 1e-5);
    }
    equations_close(e);
}

static Equations *open_mixed(Variant variant, double *root, bool in_f_too)
{
    Equations *e = open_smooth(variant, N, root);
    for (int i = 0; i < N; i++) {
        e->u_unit[i] = i % 2 ? 1e9 : 1e-9;
        e->f_unit[i] = in_f_too ? e->u_unit[i] : 1;
        e->u[i] = 2 * e->u_unit[i];
    }
    return e;
}

TEST_EACH_VARIANT(scaling_vectors_undo_mixed_sizes)
{
    for (int run = 0; run < 4; run++) {
        bool in_f_too = run % 2, from_zero = run / 2;
        if (!in_f_too && (variant_has(variant, "iqn-ils") || variant_has(variant, "aitken")))
            continue; /* a relaxed step presumes F in the units of u */
        double root[N];
        Equations *e = open_mixed(variant, root, in_f_too), *even = open_smooth(variant, N, root);
        equations_scale(e);
        fill(even->u, N, from_zero ? 0 : 2);
        if (from_zero)
            fill(e->u, N, 0);
        expect(even, equations_solve(even) == REKRY_OK);
        expect(e, equations_solve(e) == REKRY_OK && error_from(e, root) < 1e-6);
        /* These two take inner products in the units of u. */
        if (!variant_has(variant, "left") && !variant_has(variant, "dfpi"))
            expect(e, e->residuals <= 1.2 * even->residuals + 2);
        assert_near(solver_stat(e->solver, "tolerance") / even->first_norm, 1e-8, 1e-20);
        equations_close(e);
        equations_close(even);
    }
}

TEST_EACH_VARIANT(finds_mixed_sizes_for_itself)
{
    if (variant_is_local(variant) || variant_has(variant, "globalisation") ||
        variant_has(variant, "plain")) /* which have no fallback */
        return;
    /* A zero guess shows no sizes, so then F must. */
    for (int run = 0; run < 3; run++) {
        bool in_f_too = run > 0, from_zero = run == 2;
        double root[N];
        Equations *e = open_mixed(variant, root, in_f_too);
        if (from_zero)
            fill(e->u, N, 0);
        for (int solve = 0; solve < 3; solve++) {
            root[solve] += 0.3;
            equations_plant(e, root);
            expect(e, equations_solve(e) == REKRY_OK && equations_norm(e) <= 1e-8 * e->first_norm);
            expect(e, in_f_too || error_from(e, root) < 1e-6);
        }
        /* Only where F shows the small unknowns is the scaling needed, found and kept. */
        expect(e, in_f_too || *variant.settings || solver_stat(e->solver, "last.retries") == 0);
        equations_close(e);
    }
}

TEST_EACH_VARIANT(converges_through_noise)
{
    int calls[2];
    for (int told = 0; told < 2; told++) {
        double root[N];
        Equations *e = open_smooth(variant, N, root);
        e->noise = 1e-6;
        solver_set_all(e->solver, told ? "newton.atol=3e-5 newton.noise=1e-6" : "newton.atol=3e-5");
        fill(e->u, N, 2);
        bool solved = equations_solve(e) == REKRY_OK;
        expect(e, solved ? error_from(e, root) < 3e-5 : !told && variant_is_local(variant));
        calls[told] = e->residuals;
        solver_set_all(e->solver, "newton.atol=0 newton.rtol=1e-12");
        fill(e->u, N, 2);
        expect(e, !told || (equations_solve(e) > REKRY_CONTINUE && error_from(e, root) < 3e-5));
        expect(e, !told || (calls[1] <= calls[0] && e->residuals < 1500));
        equations_close(e);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(solves_more_of_mgh_than_the_peers),
        cmocka_unit_test(the_trust_region_goes_where_the_line_search_cannot),
        cmocka_unit_test(pseudo_time_climbs_out_of_a_local_minimum),
        cmocka_unit_test(no_callback_sees_a_point_out_of_bounds),
        cmocka_unit_test(copes_with_a_singularity_on_the_bound),
        cmocka_unit_test(fails_if_the_root_is_out_of_bounds),
        cmocka_unit_test(leaves_the_null_space_alone),
        cmocka_unit_test(scaling_vectors_undo_mixed_sizes),
        cmocka_unit_test(finds_mixed_sizes_for_itself),
        cmocka_unit_test(converges_through_noise)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
