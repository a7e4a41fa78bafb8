/* The default strategy, on time loops that are unkind to it. Every solve is checked by its true
 * residual, and the cost against preset: plain. */
#include "tests/support/check.h"
#include "tests/support/equations.h"
#include "tests/support/matrices.h"
#include "tests/support/rig.h"

#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <string.h>

enum { N = 160, STEPS = 30 };

static SUNContext context;

/* u′ = diffusion·u″ − speed·u′ₓ − u³ + load, by implicit Euler, with the grid spacing taken as 1.
 */
typedef struct {
    double dt, diffusion, speed, old[N], load[N], pivots[N];
    uint64_t seed;
    int drops;
} Rod;

static double transport(const Rod *rod, const double *u, int i)
{
    double west = i > 0 ? u[i - 1] : 0, east = i < N - 1 ? u[i + 1] : 0;
    return rod->diffusion * (2 * u[i] - west - east) + rod->speed * (east - west) / 2;
}

static int residual(N_Vector vector, N_Vector f, void *user)
{
    const Rod *rod = user;
    const double *u = NV_DATA_S(vector);
    for (int i = 0; i < N; i++)
        NV_Ith_S(f, i) =
            u[i] - rod->old[i] + rod->dt * (transport(rod, u, i) + pow(u[i], 3) - rod->load[i]);
    return 0;
}

static int jv(N_Vector u, N_Vector v, N_Vector product, void *user)
{
    const Rod *rod = user;
    for (int i = 0; i < N; i++)
        NV_Ith_S(product, i) = NV_Ith_S(v, i) * (1 + 3 * rod->dt * pow(NV_Ith_S(u, i), 2)) +
                               rod->dt * transport(rod, NV_DATA_S(v), i);
    return 0;
}

/* Each set-up gives a different preconditioner, as a randomised multigrid set-up would. */
static int rebuild(N_Vector u, N_Vector f, void *user)
{
    (void)u, (void)f;
    Rod *rod = user;
    for (int i = 0; i < N; i++)
        rod->pivots[i] = (1 + 2 * rod->dt * rod->diffusion) * (1.1 + 0.1 * random_real(&rod->seed));
    return 0;
}

static int sweep(N_Vector u, N_Vector r, N_Vector z, void *user)
{
    (void)u;
    const Rod *rod = user;
    for (int i = 0; i < N; i++)
        NV_Ith_S(z, i) =
            (NV_Ith_S(r, i) + (i ? rod->dt * rod->diffusion * NV_Ith_S(z, i - 1) : 0)) /
            rod->pivots[i];
    return 0;
}

static int rebuild_and_sweep(N_Vector u, N_Vector r, N_Vector z, void *user)
{
    return rebuild(u, r, user) || sweep(u, r, z, user);
}

static int listen(const RekryEvent *event, void *user)
{
    Rod *rod = user;

    rod->drops += event->kind == REKRY_EVENT_DECISION && strstr(event->text, "inverse model");
    return 0;
}

typedef enum { SMOOTH, VARYING_STEP, JUMPING_LOAD, UNRELATED, UNRELATED_EASY } Schedule;
typedef enum { BARE, EXACT_JV, REBUILT, VARYING } Help;

static void prepare(Rod *rod, Schedule schedule, int step, uint64_t *state, N_Vector u)
{
    rod->dt = schedule == VARYING_STEP ? 0.1 * pow(10, random_real(state)) : 0.1;
    rod->diffusion = 300;
    rod->speed = 10;
    double height = schedule == JUMPING_LOAD && step / 7 % 2 ? -20 : 2;
    for (int i = 0; i < N; i++)
        rod->load[i] = height * sin(0.05 * i - 0.1 * step);
    if (schedule >= UNRELATED) {
        rod->diffusion = (schedule == UNRELATED ? 100 : 1) * pow(10, random_real(state));
        rod->speed = 2 * rod->diffusion * random_real(state);
        for (int i = 0; i < N; i++) {
            rod->load[i] = 10 * random_real(state);
            NV_Ith_S(u, i) = random_real(state);
        }
    }
    memcpy(rod->old, NV_DATA_S(u), sizeof rod->old);
}

static double norm_at(Rod *rod, N_Vector u, N_Vector f)
{
    residual(u, f, rod);
    return sqrt(N_VDotProd(f, f));
}

/* The caller destroys the solver. */
static RekrySolver *run(Rod *rod, Schedule schedule, Help help, int steps, const char *settings)
{
    N_Vector u = vector_create(SERIAL, N, context), f = N_VClone(u);
    RekrySolver *solver = NULL;
    *rod = (Rod){.seed = 5};
    assert_int_equal(rekry_solver_create(u, &solver), REKRY_OK);
    rekry_solver_set_residual(solver, residual, rod);
    rekry_solver_set_monitor(solver, listen, rod);
    rekry_solver_set_jv(solver, help == EXACT_JV ? jv : NULL, rod);
    if (help >= REBUILT)
        rekry_solver_set_preconditioner(solver, rebuild,
                                        help == REBUILT ? sweep : rebuild_and_sweep, rod);
    solver_set_all(solver, settings);
    uint64_t state = 11;
    for (int step = 0; step < steps; step++) {
        prepare(rod, schedule, step, &state, u);
        double before = norm_at(rod, u, f);
        if (rekry_solver_solve(solver, u) != REKRY_OK)
            fail_msg("%s, step %d: %s", settings, step, rekry_solver_message(solver));
        assert_at_most(norm_at(rod, u, f), 1.000001e-8 * before);
    }
    N_VDestroy(u);
    N_VDestroy(f);
    return solver;
}

static double stat_after(Schedule schedule, Help help, const char *settings, const char *name)
{
    Rod rod;
    RekrySolver *solver = run(&rod, schedule, help, STEPS, settings);
    double value = solver_stat(solver, name);
    if (help == EXACT_JV && strcmp(name, "residuals") == 0)
        value += solver_stat(solver, "matvecs");
    rekry_solver_destroy(solver);
    return value;
}

static void never_costs_much_more_than_plain(void **state)
{
    (void)state;
    for (Schedule schedule = SMOOTH; schedule <= UNRELATED_EASY; schedule++) {
        for (Help help = BARE; help <= VARYING; help++) {
            double ratio = stat_after(schedule, help, "", "residuals") /
                           stat_after(schedule, help, "preset=plain", "residuals");

            assert_at_most(ratio, schedule == SMOOTH && help <= EXACT_JV ? 0.4 : 1.1);
        }
    }
}

/* The sparse Jacobian would leave the inverse model nothing to do. */
#define UNPROBED "jacobian.probe=off"

static void each_part_pays_and_can_be_turned_off(void **state)
{
    (void)state;
    static const char *const parts[][2] = {{"predictor.depth=0", "predictor.used"},
                                           {"predictor.depth=0", "predictor.decades"},
                                           {"acceleration.method=none", "acceleration.steps"},
                                           {"acceleration.method=none", "acceleration.decades"},
                                           {"model.rank=0", "model.saved"},
                                           {"model.rank=0", "carried"},
                                           {"linear.recycle=false", "carried"}};
    for (int i = 0; i < COUNT_OF(parts); i++) {
        char without[128];
        (void)snprintf(without, sizeof without, UNPROBED " %s", parts[i][0]);
        assert_true(stat_after(SMOOTH, BARE, UNPROBED, parts[i][1]) > 0);
        assert_true(stat_after(SMOOTH, BARE, without, parts[i][1]) == 0);
    }
}

static void the_monitor_hears_of_each_dropped_model(void **state)
{
    (void)state;
    Rod rod;
    RekrySolver *solver = run(&rod, UNRELATED, BARE, STEPS, UNPROBED);
    assert_true(rod.drops > 0);
    assert_int_equal(rod.drops, (int)solver_stat(solver, "model.drops"));
    assert_true(stat_after(UNRELATED, BARE, UNPROBED " model.guard=false", "model.drops") == 0);
    rekry_solver_destroy(solver);
}

static void storage_stays_within_the_cap(void **state)
{
    (void)state;
    for (Help help = BARE; help <= VARYING; help++) {
        assert_at_most(stat_after(JUMPING_LOAD, help, "", "peak_memory"), 150);
        assert_at_most(stat_after(JUMPING_LOAD, help, "memory=30", "peak_memory"), 30);
        assert_at_most(
            stat_after(JUMPING_LOAD, help, "memory=47 linear.precision=double", "peak_memory"), 47);
    }
}

static void storage_is_taken_only_as_needed(void **state)
{
    (void)state;
    Rod rod;
    RekrySolver *solver = run(&rod, UNRELATED_EASY, BARE, 1, "");
    assert_at_most(solver_stat(solver, "peak_memory"),
                   15 + solver_stat(solver, "linear_iterations"));
    rekry_solver_destroy(solver);
}

static void single_precision_hardly_moves_the_count(void **state)
{
    (void)state;
    double in_double =
        stat_after(VARYING_STEP, BARE, "linear.precision=double model.rank=50", "residuals");
    assert_near(stat_after(VARYING_STEP, BARE, "model.rank=50", "residuals"), in_double,
                0.1 * in_double);
}

/* u² = a has a fold at a = 0. The other entries follow the first. */
static int parabola(N_Vector vector, N_Vector f, void *a)
{
    const double *u = NV_DATA_S(vector);
    NV_Ith_S(f, 0) = u[0] * u[0] - *(double *)a;
    for (int i = 1; i < NV_LENGTH_S(f); i++)
        NV_Ith_S(f, i) = u[i] - u[i - 1] / 2;
    return 0;
}

/* Steps of about 1 along the negative branch, then a last one that stops short of the fold, where
 * repeating the correction would overshoot it. */
static void approach_fold(uint64_t *seed, double jitter, const char *settings)
{
    N_Vector u = vector_create(SERIAL, 4, context);
    RekrySolver *solver = NULL;
    double a = 0, nearest = 0.35 + 0.25 * random_real(seed);
    rekry_solver_create(u, &solver);
    rekry_solver_set_residual(solver, parabola, &a);
    solver_set_all(solver, settings);
    NV_Ith_S(u, 0) = -12;
    for (int step = 10; step >= -1; step--) {
        double root = step < 0 ? -nearest * (0.55 + 0.4 * random_real(seed))
                               : -nearest - step * (1 + jitter * random_real(seed) / fmax(step, 1));
        a = root * root;
        assert_int_equal(rekry_solver_solve(solver, u), REKRY_OK);
        assert_near(NV_Ith_S(u, 0), root, 1e-5);
    }
    assert_true(solver_stat(solver, "predictor.used") > 0);
    rekry_solver_destroy(solver);
    N_VDestroy(u);
}

static void a_prediction_does_not_jump_branches(void **state)
{
    (void)state;
    uint64_t seed = 3;
    for (int trial = 0; trial < 300; trial++)
        approach_fold(&seed, (double[]){0, 0.02, 0.2}[trial % 3],
                      trial % 2 ? "newton.rtol=1e-10" : "newton.rtol=0 newton.atol=1e-9");
}

static Equations *open_wave(int n, const char *settings)
{
    Equations *wave = equations_open(SERIAL, n, settings);
    wave->diffusion = 100;
    wave->reaction = cubic;
    return wave;
}

static void follow_wave(Equations *wave, int first, int end)
{
    for (int step = first; step < end; step++) {
        for (int i = 0; i < wave->n; i++)
            wave->b[i] = sin(0.05 * i - 0.1 * step) + 0.1 * cos(i * step);
        if (equations_solve(wave) != REKRY_OK)
            fail_msg("step %d: %s", step, rekry_solver_message(wave->solver));
    }
}

static void a_rejection_stays_within_the_cap(void **state)
{
    (void)state;
    Equations *wave = open_wave(N, "memory=60 linear.restart=8 newton.undo=all");
    for (int step = 0; step < 8; step++) {
        follow_wave(wave, step, step + 2);
        assert_int_equal(rekry_solver_reject(wave->solver), REKRY_OK);
    }
    follow_wave(wave, 8, 9);
    assert_at_most(solver_stat(wave->solver, "peak_memory"), 60);
    equations_close(wave);
}

/* On so small a system the accelerated steps converge, and no linear solve plans the storage. */
static void a_new_rank_binds_a_carried_model(void **state)
{
    (void)state;
    for (int rank = 0; rank <= 2; rank += 2) {
        Equations *wave = open_wave(8, "");
        follow_wave(wave, 0, 6);
        assert_true(solver_stat(wave->solver, "carried") > 4);
        rekry_solver_set_real(wave->solver, "model.rank", rank);
        follow_wave(wave, 6, 7);
        assert_at_most(solver_stat(wave->solver, "carried"), 2 * rank);
        equations_close(wave);
    }
}

static void coupling_takes_over_the_storage_of_newton(void **state)
{
    (void)state;
    double calls[2];
    for (int newton = 0; newton < 2; newton++) {
        Equations *wave = open_wave(N, "memory=50");
        wave->diffusion = 3;
        follow_wave(wave, 0, 20);
        if (!newton)
            rekry_solver_reset(wave->solver);
        solver_set_all(wave->solver, "acceleration.method=iqn-ils predictor.depth=0");
        wave->residuals = 0;
        follow_wave(wave, 20, 24);
        calls[newton] = wave->residuals;
        equations_close(wave);
    }
    assert_near(calls[1], calls[0], 0);
}

/* newton.undo: all archives what is carried at each solve, which fails if that is half built. */
static void a_spent_budget_leaves_nothing_half_built(void **state)
{
    (void)state;
    static const char *const methods[] = {"linear.method=auto", "linear.method=gcrodr",
                                          "linear.method=dfpi"};
    for (int i = 0; i < COUNT_OF(methods); i++) {
        Equations *wave = open_wave(24, methods[i]);
        solver_set_all(wave->solver, "newton.undo=all");
        for (int budget = 1; budget <= 12; budget++) {
            solver_set_all(wave->solver, "newton.max_residuals=none");
            follow_wave(wave, budget, budget + 1);
            rekry_solver_set_real(wave->solver, "newton.max_residuals", budget);
            wave->b[0] += 100;
            assert_true(equations_solve(wave) >= 0);
        }
        equations_close(wave);
    }
}

static void sum_of_two(int n, const double *x, double *f)
{
    (void)n;
    f[0] = f[1] = x[0] + x[1];
}

/* The roots are a line, and the null space chooses among them. */
static void a_prediction_respects_a_new_null_space(void **state)
{
    (void)state;
    Equations *line = equations_open(SERIAL, 2, "");
    for (int step = 1; step <= 6; step++) {
        line->b[0] = step;
        line->reaction = identity;
        assert_int_equal(equations_solve(line), REKRY_OK);
    }
    assert_true(solver_stat(line->solver, "last.predictor.used") == 1);
    line->reaction = NULL;
    line->formula = sum_of_two;
    line->b[0] = line->b[1] = line->u[0] + line->u[1] + 1;
    vector_write(line->other, (double[]){1, -1});
    assert_int_equal(rekry_solver_set_null_space(line->solver, 1, &line->other), REKRY_OK);
    double difference = line->u[0] - line->u[1];
    assert_int_equal(equations_solve(line), REKRY_OK);
    assert_near(line->u[0] - line->u[1], difference, 1e-12);
    equations_close(line);
}

static void extreme_options_may_change_between_solves(void **state)
{
    (void)state;
    static const char *const changes[] = {"model.rank=1",
                                          "model.rank=1000",
                                          "model.rank=auto",
                                          "linear.restart=1",
                                          "linear.restart=2000",
                                          "acceleration.depth=1",
                                          "acceleration.depth=1000",
                                          "acceleration.reuse=0",
                                          "acceleration.reuse=1000",
                                          "acceleration.filter=0.9",
                                          "acceleration.filter=1e-14",
                                          "predictor.depth=1",
                                          "predictor.depth=32",
                                          "memory=30",
                                          "memory=10000",
                                          "acceleration.method=auto",
                                          "acceleration.method=washio",
                                          "acceleration.method=iqn-ils",
                                          "linear.method=auto",
                                          "linear.method=gcrodr",
                                          "linear.side=left",
                                          "linear.precision=double",
                                          "linear.precision=auto",
                                          "newton.undo=all",
                                          "newton.undo=history"};
    uint64_t seed = 7;
    for (int trial = 0; trial < 300; trial++) {
        Equations *wave = open_wave((int[]){1, 2, 5, 24}[trial % 4], trial % 3 ? "" : "+jacobi ");
        wave->diffusion = 0.2;
        for (int step = 0; step < 40; step++) {
            int pick = (int)(fabs(random_real(&seed)) * 1000);
            solver_set_all(wave->solver, changes[pick % COUNT_OF(changes)]);
            for (int i = 0; i < wave->n; i++)
                wave->b[i] = sin(i - 0.1 * step);
            RekryStatus status = equations_solve(wave);
            assert_true(status >= 0);
            assert_at_most(equations_norm(wave),
                           (status == REKRY_OK ? 1.000001e-8 : 1) * wave->first_norm);
            if (pick % 7 == 0)
                assert_int_equal(rekry_solver_reject(wave->solver), REKRY_OK);
        }
        equations_close(wave);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(never_costs_much_more_than_plain),
                                       cmocka_unit_test(each_part_pays_and_can_be_turned_off),
                                       cmocka_unit_test(the_monitor_hears_of_each_dropped_model),
                                       cmocka_unit_test(storage_stays_within_the_cap),
                                       cmocka_unit_test(storage_is_taken_only_as_needed),
                                       cmocka_unit_test(a_rejection_stays_within_the_cap),
                                       cmocka_unit_test(a_new_rank_binds_a_carried_model),
                                       cmocka_unit_test(coupling_takes_over_the_storage_of_newton),
                                       cmocka_unit_test(a_spent_budget_leaves_nothing_half_built),
                                       cmocka_unit_test(a_prediction_respects_a_new_null_space),
                                       cmocka_unit_test(extreme_options_may_change_between_solves),
                                       cmocka_unit_test(single_precision_hardly_moves_the_count),
                                       cmocka_unit_test(a_prediction_does_not_jump_branches)};
    context = test_context_create();
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    SUNContext_Free(&context);
    return failures;
}
