/* Random sequences under random options. Whatever the outcome, the solver must tell the truth. */
#include "tests/support/variants.h"

#include <float.h>
#include <stdlib.h>

enum { MAX_N = 14, SOLVES = 5, USUAL_CASES = 500 };

/* Each row offers its choices, one time in three. */
static const char *const choices[][6] = {
    {"+jv "},
    {"+jacobi "},
    {"+map "},
    {"preset=plain "},
    {"linear.method=gmres ", "linear.method=gmresdr ", "linear.method=gcrodr ",
     "linear.method=dfpi ", "linear.method=bicgstab "},
    {"newton.globalisation=line-search ", "newton.globalisation=trust-region ",
     "newton.globalisation=pseudo-transient ", "newton.globalisation=none "},
    {"acceleration.method=none ", "acceleration.method=washio ", "acceleration.method=iqn-ils ",
     "acceleration.method=aitken "},
    {"newton.forcing=ew1 ", "newton.forcing=ew2 ", "newton.forcing=constant "},
    {"newton.differences=central ", "newton.noise=1e-8 ", "newton.noise=1e-3 "},
    {"linear.side=left ", "linear.inner=2 ", "linear.flexible=false ", "linear.restart=5 "},
    {"nested.keep=first ", "nested.keep=all ", "linear.recycle=false ", "memory=30 "},
    {"predictor.depth=0 ", "predictor.depth=2 ", "preconditioner.across_solves=true "}};

static void choose_settings(char *settings, size_t size, uint64_t *seed)
{
    int length = snprintf(settings, size, "%s", "");
    for (int row = 0; row < COUNT_OF(choices); row++) {
        int count = 0;
        while (choices[row][count])
            count++;
        if (random_below(seed, 3) == 0)
            length += snprintf(settings + length, size - (size_t)length, "%s",
                               choices[row][random_below(seed, count)]);
    }
    snprintf(settings + length, size - (size_t)length, "newton.max_residuals=1500");
}

static void choose_system(Equations *e, double *dense, uint64_t *seed)
{
    const Reaction reactions[] = {cubic, exponential, logarithm, square_root, square, arctangent};
    const double units[] = {1, 1, 1e12, 1e-12};
    int n = e->n;
    double coupling = pow(10, random_real(seed) - 1) / sqrt(n);
    e->reaction = reactions[random_below(seed, COUNT_OF(reactions))];
    e->diffusion = random_below(seed, 2) ? pow(10, 2 * random_real(seed)) : 0;
    e->dense = dense;
    for (int i = 0; i < n * n; i++)
        dense[i] = coupling * random_real(seed);
    fill(e->u_unit, n, units[random_below(seed, COUNT_OF(units))]);
    fill(e->f_unit, n, e->fixed_point ? e->u_unit[0] : units[random_below(seed, COUNT_OF(units))]);
    for (int i = 0; i < n; i++) {
        e->b[i] = 1 + 2 * random_real(seed);
        e->u[i] = e->u_unit[i] * pow(10, random_real(seed));
    }
    if (random_below(seed, 3) == 0) {
        fill(e->lower, n, 0);
        fill(e->upper, n, 20 * e->u_unit[0]);
        equations_bound(e);
    }
}

/* ε·‖|J|·|u|‖, from the formulas. */
static double rounding_level(const Equations *e)
{
    double level = 0;
    for (int i = 0; i < e->n; i++) {
        double slope, x = e->u[i] / e->u_unit[i];
        e->reaction(x, &slope);
        double row = (fabs(slope) + e->fixed_point) * fabs(x);
        for (int j = 0; j < e->n; j++)
            row += (fabs(e->dense[i * e->n + j]) + 2 * e->diffusion * (abs(i - j) <= 1)) *
                   fabs(e->u[j] / e->u_unit[j]);
        level = hypot(level, e->f_unit[i] * row);
    }
    return DBL_EPSILON * level;
}

static bool solve_and_judge(Equations *e, double rtol, double atol)
{
    double guess[MAX_N], moved = 0, size = 0;
    memcpy(guess, e->u, sizeof guess);
    rekry_solver_set_real(e->solver, "newton.rtol", rtol);
    rekry_solver_set_real(e->solver, "newton.atol", atol);
    RekryStatus status = equations_solve(e);
    for (int i = 0; i < e->n; i++) {
        moved = hypot(moved, e->u[i] - guess[i]);
        size = hypot(size, e->u[i]);
    }
    double norm = equations_norm(e), slack = e->fixed_point ? 2 * DBL_EPSILON * size : 0;
    expect(e, status >= 0 && status != REKRY_CONTINUE && e->trespasses == 0 && isfinite(size));
    if (status != REKRY_OK)
        expect(e, says(e, "not converged") && norm <= e->first_norm * (1 + 1e-12) + slack);
    else if (says(e, "a root already"))
        expect(e, norm <= 10 * rounding_level(e) && moved <= 1e-4 * size);
    else
        expect(e, norm <= fmax(atol, rtol * e->first_norm) * (1 + 1e-12) + slack);
    return status == REKRY_OK;
}

static void success_is_never_false(void **state)
{
    (void)state;
    const double rtols[] = {1e-8, 1e-8, 1e-3, 1e-13, 0}, changes[] = {0, 1e-12, 0.02, 0.02, 2};
    const char *asked = getenv("REKRY_CASES");
    int cases = asked ? (int)strtol(asked, NULL, 10) : USUAL_CASES, successes = 0;
    for (int i = 0; i < cases; i++) {
        uint64_t seed = (uint64_t)i;
        char settings[512];
        double dense[MAX_N * MAX_N];
        choose_settings(settings, sizeof settings, &seed);
        Equations *e = equations_open(i % VECTOR_KINDS, 1 + random_below(&seed, MAX_N), settings);
        choose_system(e, dense, &seed);
        double rtol = rtols[random_below(&seed, COUNT_OF(rtols))];
        double atol = random_below(&seed, 2) ? 1e-9 * e->f_unit[0] : 0;
        for (int solve = 0; solve < SOLVES; solve++) {
            successes += solve_and_judge(e, rtol, atol);
            double change = changes[random_below(&seed, COUNT_OF(changes))];
            for (int j = 0; j < e->n; j++)
                e->b[j] += change * sin(j + 1);
        }
        equations_close(e);
    }
    /* Both outcomes must be common, or the test proves little. */
    assert_in_range(successes, cases * SOLVES / 3, cases * SOLVES * 9 / 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(success_is_never_false)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
