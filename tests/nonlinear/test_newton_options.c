/* Newton's parts against their definitions: differences, forcing, set-ups, monitors and limits. */
#include "nonlinear/interface/rekry_solver.h"
#include "tests/support/variants.h"

#include <stdlib.h>

enum { N = 60, MAX_STEPS = 100 };

static Equations *open_default(const char *settings, double *root)
{
    return open_smooth((Variant){SERIAL, settings}, N, root);
}

/* What a monitor saw of each Newton step. */
typedef struct {
    int steps, events, stop_at;
    double norm[MAX_STEPS], eta[MAX_STEPS];
    double linear_norm[MAX_STEPS], linear_norm_before[MAX_STEPS]; /* at the last two iterations */
} Log;

static int record(const RekryEvent *event, void *user)
{
    Log *log = user;
    int k = log->steps;
    if (event->kind == REKRY_EVENT_NONLINEAR && event->iteration < MAX_STEPS) {
        k = log->steps = event->iteration;
        log->norm[k] = log->linear_norm[k] = event->norm;
    } else if (event->kind == REKRY_EVENT_LINEAR) {
        log->eta[k] = event->tolerance / log->norm[k];
        log->linear_norm_before[k] = log->linear_norm[k];
        log->linear_norm[k] = event->norm;
    }
    return ++log->events == log->stop_at;
}

static double expected_eta(const Log *log, int k, int choice)
{
    if (k == 0 || choice == 0)
        return 0.5;
    double before = log->eta[k - 1], ratio = log->norm[k] / log->norm[k - 1];
    double eta = choice == 1 ? fabs(log->norm[k] - log->linear_norm[k - 1]) / log->norm[k - 1]
                             : 0.9 * ratio * ratio;
    double safeguard = choice == 1 ? pow(before, (1 + sqrt(5)) / 2) : 0.9 * before * before;
    return fmin(safeguard > 0.1 ? fmax(eta, safeguard) : eta, 0.9);
}

static void forcing_follows_its_formulas_and_never_oversolves(void **state)
{
    (void)state;
    const char *const rules[] = {"constant", "ew1", "ew2"};
    for (int run = 0; run < 6; run++) {
        int choice = run % 3, oversolve = run / 3;
        double root[N];
        Log log = {0};
        Equations *e = open_default("+jv preset=plain newton.eta=0.5", root);
        rekry_solver_set(e->solver, "newton.forcing", rules[choice]);
        rekry_solver_set(e->solver, "newton.oversolve", oversolve ? "true" : "false");
        rekry_solver_set_monitor(e->solver, record, &log);
        fill(e->u, N, 3);
        expect(e, equations_solve(e) == REKRY_OK && log.steps >= 5);
        expect(e, solver_stat(e->solver, "backtracks") == 0);
        for (int k = 0; k < log.steps; k++) {
            double enough = oversolve ? 1e-14 : 0.8 * 1e-8 * e->first_norm / log.norm[k];
            assert_near(log.eta[k] / fmax(expected_eta(&log, k, choice), enough), 1, 1e-6);
            assert_at_most(log.linear_norm[k], log.eta[k] * log.norm[k]);
            assert_at_most(log.eta[k] * log.norm[k], log.linear_norm_before[k]);
        }
        equations_close(e);
    }
}

static double check(Equations *e, const double *v)
{
    double error = NAN;
    vector_write(e->vector, e->u);
    if (v)
        vector_write(e->other, v);
    expect(e, rekry_solver_check_jv(e->solver, e->vector, v ? e->other : NULL, &error) == REKRY_OK);
    return error;
}

static void the_checker_finds_a_planted_error(void **state)
{
    (void)state;
    for (VectorKind kind = 0; kind < VECTOR_KINDS; kind++) {
        for (int at_root = 0; at_root < 3; at_root++) {
            double root[N];
            Equations *e = open_smooth((Variant){kind, "+jv "}, N, root);
            for (int i = 0; i < N; i++) /* F is then zero in the faulty entry, or everywhere */
                e->u[i] = at_root == 2 || (at_root && abs(i - 17) < 2) ? root[i] : 2;
            assert_at_most(check(e, NULL), 1e-7);
            e->jv_error[17] = 0.5;
            expect(e, check(e, NULL) > 1e-3);
            expect(e, says(e, "entry 17,") || kind == MANY || kind == MINIMAL);
            assert_true(solver_stat(e->solver, "residuals") == 0);
            equations_close(e);
        }
    }
}

static void the_checker_heeds_units(void **state)
{
    (void)state;
    for (int scaled = 0; scaled < 2; scaled++) {
        double root[N];
        Equations *e = open_default("+jv ", root);
        for (int i = 0; i < N; i++) {
            e->u_unit[i] = e->f_unit[i] = i % 2 ? 1e9 : 1e-9;
            e->u[i] = 2 * e->u_unit[i];
        }
        if (scaled)
            equations_scale(e);
        assert_at_most(check(e, NULL), 1e-7);
        e->jv_error[16 + !scaled] = 0.5;
        expect(e, check(e, NULL) > 1e-3 && says(e, scaled ? "entry 16," : "entry 17,"));
        equations_close(e);
    }
}

/* Through the solver's own operator, which no public call returns. */
static void expect_products(Equations *e, double accuracy)
{
    const double sizes[] = {1, 1e10, -1e-10, 0};
    Solve *solve = &e->solver->solve;
    Space *space = &solve->context->space;
    Vec u, v;
    vector_write(e->vector, e->u);
    space_wrap(space, e->vector, "u", &u, &solve->context->message);
    space_wrap(space, e->other, "v", &v, &solve->context->message);
    assert_int_equal(solve_open(solve, &u), REKRY_OK);
    assert_int_equal(solve_try(solve), REKRY_OK);
    solve_swap(solve);
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        double direction[] = {sizes[i], -2 * sizes[i], 3 * sizes[i]}, jv[3];
        vector_write(e->other, direction);
        Jacobian jacobian = jacobian_at(solve);
        operator_apply(jacobian_operator(&jacobian), &u, &v);
        vector_read(e->vector, jv);
        for (int j = 0; j < 3; j++)
            assert_near(jv[j], exp(e->u[j]) * direction[j], accuracy * fabs(direction[j]));
    }
    solve_close(solve);
}

static void differences_are_accurate_at_any_u_and_v(void **state)
{
    (void)state;
    const double points[] = {0, 1e-16, -1e-16, 1e-8, 1};
    for (int run = 0; run < 4 * VECTOR_KINDS * COUNT_OF(points); run++) {
        int central = run % 2, bounded = run / 2 % 2;
        Equations *e =
            equations_open(run / 4 % VECTOR_KINDS, 3, central ? "newton.differences=central" : "");
        e->reaction = exponential;
        fill(e->b, 3, 2);
        fill(e->u, 3, points[run / 4 / VECTOR_KINDS]);
        fill(e->lower, 3, bounded ? e->u[0] : -1e300);
        if (bounded)
            equations_bound(e);
        expect_products(e, central && !bounded ? 1e-7 : central ? 1e-3 : 1e-5);
        expect(e, e->trespasses == 0);
        equations_close(e);
    }
}

static void set_ups_lag(void **state)
{
    (void)state;
    for (int lag = 1; lag <= 4; lag++) {
        for (int across = 0; across < 2; across++) {
            double root[N], steps = 0, setups = 0;
            Equations *e = open_default("+jacobi preset=plain", root);
            rekry_solver_set_real(e->solver, "preconditioner.lag", lag);
            rekry_solver_set(e->solver, "preconditioner.across_solves", across ? "true" : "false");
            for (int solve = 0; solve < 3; solve++) {
                fill(e->u, N, 2);
                expect(e, equations_solve(e) == REKRY_OK);
                steps += solver_stat(e->solver, "last.newton_iterations");
                setups += ceil(solver_stat(e->solver, "last.newton_iterations") / lag);
            }
            assert_int_equal(e->setups, across ? ceil(steps / lag) : setups);
            equations_close(e);
        }
    }
}

TEST_EACH_VARIANT(stops_when_the_monitor_asks)
{
    double root[N];
    Equations *e = open_smooth(variant, N, root);
    for (int event = 1; event <= 9; event++) {
        Log log = {.stop_at = event};
        rekry_solver_reset(e->solver);
        rekry_solver_set_monitor(e->solver, record, &log);
        fill(e->u, N, 3);
        expect(e, equations_solve(e) == REKRY_STOPPED && says(e, "monitor"));
        expect(e, log.events == event && equations_norm(e) <= e->first_norm);
    }
    rekry_solver_set_monitor(e->solver, NULL, NULL);
    expect(e, equations_solve(e) == REKRY_OK && error_from(e, root) < 1e-5);
    equations_close(e);
}

static void expect_count(const Equations *e, const char *name, int total, int before)
{
    char last[64];
    snprintf(last, sizeof last, "last.%s", name);
    expect(e, solver_stat(e->solver, name) == total);
    expect(e, solver_stat(e->solver, last) == total - before);
}

TEST_EACH_VARIANT(counts_every_call)
{
    double root[N];
    Equations *e = open_smooth(variant, N, root);
    for (int solve = 0; solve < 3; solve++) {
        Equations before = *e;
        e->b[solve] += 1;
        expect(e, equations_solve(e) == REKRY_OK);
        expect_count(e, "solves", solve + 1, solve);
        expect_count(e, "residuals", e->residuals, before.residuals);
        expect_count(e, "preconditioner_setups", e->setups, before.setups);
        expect_count(e, "preconditioner_calls", e->preconditionings, before.preconditionings);
        if (variant_has(variant, "+jv"))
            expect_count(e, "matvecs", e->products, before.products);
        assert_near(solver_stat(e->solver, "residual_norm") / equations_norm(e), 1, 1e-12);
        assert_near(solver_stat(e->solver, "tolerance") / e->first_norm, 1e-8, 1e-20);
    }
    equations_close(e);
}

TEST_EACH_VARIANT(keeps_to_its_limits)
{
    for (int limit = 0; limit < 14; limit++) {
        bool on_steps = limit < 4;
        double root[N];
        Equations *e = open_smooth(variant, N, root);
        rekry_solver_set_real(e->solver,
                              on_steps ? "newton.max_iterations" : "newton.max_residuals",
                              on_steps ? limit : limit - 3);
        solver_set_all(e->solver, "newton.rtol=1e-13");
        for (int solve = 0; solve < 2; solve++) {
            fill(e->u, N, 50);
            expect(e, equations_solve(e) == REKRY_MAX_ITERATIONS && says(e, "limit"));
            expect(e, equations_norm(e) <= e->first_norm);
            double attempts = 1 + solver_stat(e->solver, "last.retries");
            expect(e, !on_steps || attempts <= 1 + solve); /* only what was carried earns a retry */
            expect(e, on_steps
                          ? solver_stat(e->solver, "last.newton_iterations") <= attempts * limit
                          : e->residuals == (solve + 1) * (limit - 3));
        }
        equations_close(e);
    }
}

static void expect_refusal(const Equations *e, RekryStatus status, const char *cause)
{
    expect(e, status < 0 && says(e, cause));
}

static void refuses_bad_arguments(void **state)
{
    (void)state;
    for (VectorKind kind = 0; kind < VECTOR_KINDS; kind++) {
        double root[N], error;
        Equations *e = open_smooth((Variant){kind, ""}, N, root);
        RekrySolver *solver = e->solver;
        N_Vector v = e->vector, w = e->other, shorter = vector_create(kind, N - 1, e->context);
        assert_int_equal(rekry_solver_solve(NULL, v), REKRY_BAD_ARGUMENT);
        expect_refusal(e, rekry_solver_solve(solver, NULL), "u");
        if (kind != MINIMAL) /* which cannot tell its length */
            expect_refusal(e, rekry_solver_solve(solver, shorter), "59");
        expect_refusal(e, rekry_solver_set_residual(solver, NULL, e), "NULL");
        expect_refusal(e, rekry_solver_check_jv(solver, v, NULL, &error), "Jv callback");
        expect_refusal(e, rekry_solver_set(solver, "newton.rtol", "-1"), "newton.rtol");
        expect_refusal(e, rekry_solver_set_real(solver, "newton.noise", NAN), "newton.noise");
        const double bad[] = {0, -1, NAN, INFINITY};
        for (int i = 0; i < COUNT_OF(bad); i++) {
            N_VConst(bad[i], v);
            expect_refusal(e, rekry_solver_set_scaling(solver, v, NULL), "u_scale");
            expect_refusal(e, rekry_solver_set_scaling(solver, NULL, v), "f_scale");
            N_VConst(1, w);
            if (!isinf(bad[i]))
                expect_refusal(e, rekry_solver_set_bounds(solver, w, v), "bound");
            else
                expect_refusal(e, rekry_solver_set_bounds(solver, v, NULL), "bound");
        }
        expect_refusal(e, rekry_solver_set_null_space(solver, 2, (N_Vector[]){w, w}), "depends");
        expect(e, equations_solve(e) == REKRY_OK && error_from(e, root) < 1e-6);
        N_VDestroy(shorter);
        equations_close(e);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(forcing_follows_its_formulas_and_never_oversolves),
        cmocka_unit_test(the_checker_finds_a_planted_error),
        cmocka_unit_test(the_checker_heeds_units),
        cmocka_unit_test(differences_are_accurate_at_any_u_and_v),
        cmocka_unit_test(set_ups_lag),
        cmocka_unit_test(stops_when_the_monitor_asks),
        cmocka_unit_test(counts_every_call),
        cmocka_unit_test(keeps_to_its_limits),
        cmocka_unit_test(refuses_bad_arguments)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
