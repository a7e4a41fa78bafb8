/* Fixed points by iqn-ils and aitken: the caller-owned loop, fields, and rejected steps. */
#include "examples/models/models.h"
#include "examples/models/protocol.h"
#include "tests/support/check.h"
#include "tests/support/matrices.h"
#include "tests/support/rig.h"

#include <string.h>

enum { N = 12, HALF = N / 2, MOST_POINTS = 400 };

static SUNContext context;
static const char *const methods[] = {"acceleration.method=auto", "acceleration.method=iqn-ils",
                                      "acceleration.method=aitken", "acceleration.method=iqn-imvj"};

/* A solver, with a map on plain arrays and a record of the points that it has seen. */
typedef struct Loop Loop;
struct Loop {
    void (*map)(const Loop *loop, const double *u, double *g);
    double time, unit;
    RekrySolver *solver;
    N_Vector u, g;
    int n, calls, decisions;
    double points[MOST_POINTS][N];
};

static int evaluate(N_Vector u, N_Vector g, void *user)
{
    Loop *loop = user;
    double *point = loop->points[loop->calls++ % MOST_POINTS], image[N];
    vector_read(u, point);
    for (int i = 0; i < loop->n; i++)
        assert_true(isfinite(point[i]));
    loop->map(loop, point, image);
    vector_write(g, image);
    return 0;
}

static int count_decisions(const RekryEvent *event, void *loop)
{
    ((Loop *)loop)->decisions += event->kind == REKRY_EVENT_DECISION;
    return 0;
}

static Loop *open_loop(VectorKind kind, int n, void (*map)(const Loop *, const double *, double *),
                       const char *settings)
{
    Loop *loop = test_calloc(1, sizeof *loop);
    loop->map = map;
    loop->unit = 1;
    loop->n = n;
    loop->u = vector_create(kind, n, context);
    loop->g = N_VClone(loop->u);
    assert_int_equal(rekry_solver_create(loop->u, &loop->solver), REKRY_OK);
    rekry_solver_set_fixed_point(loop->solver, evaluate, loop);
    rekry_solver_set_monitor(loop->solver, count_decisions, loop);
    solver_set_all(loop->solver, settings);
    return loop;
}

static void close_loop(Loop *loop)
{
    rekry_solver_destroy(loop->solver);
    N_VDestroy(loop->u);
    N_VDestroy(loop->g);
    test_free(loop);
}

typedef enum { CALLBACK, OWNED_MAP, OWNED_RESIDUAL } Form;

static RekryStatus solve(Loop *loop, Form form)
{
    if (form == CALLBACK)
        return rekry_solver_solve(loop->solver, loop->u);
    RekryStatus status = REKRY_CONTINUE;
    while (status == REKRY_CONTINUE) {
        evaluate(loop->u, loop->g, loop);
        if (form == OWNED_RESIDUAL)
            N_VLinearSum(1, loop->u, -1, loop->g, loop->g);
        status = form == OWNED_MAP ? rekry_solver_step_fixed_point(loop->solver, loop->u, loop->g)
                                   : rekry_solver_step_residual(loop->solver, loop->u, loop->g);
    }
    return status;
}

static void solve_at(Loop *loop, Form form, double time)
{
    loop->time = time;
    if (solve(loop, form) != REKRY_OK)
        fail_msg("time %g: %s", time, rekry_solver_message(loop->solver));
}

static double root_at(const Loop *loop, int i)
{
    return sin(loop->time) * (1 + 0.1 * i) * (i < HALF ? 1 : loop->unit);
}

/* Two fields, the second in its own unit. The map overshoots threefold, as added mass makes it. */
static void added_mass(const Loop *loop, const double *u, double *g)
{
    double error[N];
    for (int i = 0; i < N; i++)
        error[i] = (u[i] - root_at(loop, i)) / (i < HALF ? 1 : loop->unit);
    for (int i = 0; i < N; i++) {
        double change =
            -(1 + 0.2 * i) * error[i] + 0.3 * error[(i + HALF) % N] - 0.1 * pow(error[i], 3);
        g[i] = root_at(loop, i) + change * (i < HALF ? 1 : loop->unit);
    }
}

static void assert_at_root(const Loop *loop, double tolerance)
{
    double u[N];
    vector_read(loop->u, u);
    for (int i = 0; i < N; i++)
        assert_near(u[i], root_at(loop, i), tolerance * (i < HALF ? 1 : loop->unit));
}

static void the_caller_owned_loop_gives_the_same_iterates(void **state)
{
    (void)state;
    for (VectorKind kind = SERIAL; kind < VECTOR_KINDS; kind++) {
        for (int method = 0; method < COUNT_OF(methods); method++) {
            Loop *loops[3];
            for (Form form = CALLBACK; form <= OWNED_RESIDUAL; form++) {
                loops[form] = open_loop(kind, N, added_mass, methods[method]);
                for (int step = 1; step <= 6; step++)
                    solve_at(loops[form], form, 0.1 * step);
                assert_at_root(loops[form], 1e-8);
                assert_int_equal(loops[form]->calls,
                                 (int)solver_stat(loops[form]->solver, "residuals"));
                assert_int_equal(loops[form]->calls, loops[0]->calls);
                assert_memory_equal(loops[form]->points, loops[0]->points, sizeof loops[0]->points);
            }
            for (int i = 0; i < 3; i++)
                close_loop(loops[i]);
        }
    }
}

static void a_rejected_solve_leaves_no_trace(void **state)
{
    (void)state;
    static const char *const settings[] = {"",
                                           "acceleration.method=iqn-imvj",
                                           "newton.undo=all",
                                           "acceleration.method=iqn-ils",
                                           "acceleration.method=aitken",
                                           "linear.method=gmres",
                                           "linear.method=auto newton.undo=all",
                                           "linear.method=gcrodr newton.undo=all"};
    for (int i = 0; i < COUNT_OF(settings); i++) {
        Loop *loops[] = {open_loop(SERIAL, N, added_mass, settings[i]),
                         open_loop(SERIAL, N, added_mass, settings[i])};
        assert_int_equal(rekry_solver_reject(loops[1]->solver), REKRY_BAD_ARGUMENT);
        for (int step = 1; step <= 16; step++) {
            if (step % 5 == 0) {
                solve_at(loops[1], CALLBACK, 0.1 * step + 0.7);
                assert_int_equal(rekry_solver_reject(loops[1]->solver), REKRY_OK);
                assert_int_equal(rekry_solver_reject(loops[1]->solver), REKRY_BAD_ARGUMENT);
                N_VScale(1, loops[0]->u, loops[1]->u);
            }
            for (int k = 0; k < 2; k++) {
                loops[k]->calls = 0;
                solve_at(loops[k], CALLBACK, 0.1 * step);
            }
            assert_int_equal(loops[0]->calls, loops[1]->calls);
            assert_memory_equal(loops[0]->points, loops[1]->points,
                                loops[0]->calls * sizeof(double[N]));
        }
        close_loop(loops[0]);
        close_loop(loops[1]);
    }
}

static void an_unfinished_loop_can_be_rejected_but_not_disturbed(void **state)
{
    (void)state;
    Loop *loop = open_loop(SERIAL, N, added_mass, "");
    loop->time = 1;
    evaluate(loop->u, loop->g, loop);
    assert_int_equal(rekry_solver_step_fixed_point(loop->solver, loop->u, loop->g), REKRY_CONTINUE);
    assert_int_equal(rekry_solver_step_fixed_point(loop->solver, loop->u, NULL), REKRY_CONTINUE);
    assert_int_equal(rekry_solver_step_residual(loop->solver, loop->u, loop->g),
                     REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_solver_solve(loop->solver, loop->u), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_solver_reject(loop->solver), REKRY_OK);
    solve_at(loop, OWNED_MAP, 0.5);
    assert_at_root(loop, 1e-7);
    solver_set_all(loop->solver, "acceleration.method=washio");
    assert_int_equal(rekry_solver_step_fixed_point(loop->solver, loop->u, loop->g),
                     REKRY_BAD_OPTION);
    close_loop(loop);
}

static RekryStatus name_field(Loop *loop, const char *name, int first, int end, double rtol)
{
    double mask[N];
    for (int i = 0; i < N; i++)
        mask[i] = i >= first && i < end;
    vector_write(loop->g, mask);
    return rekry_solver_set_field(loop->solver, name, loop->g, rtol, 0);
}

static int calls_with_fields(VectorKind kind, double unit, const char *settings)
{
    Loop *loop = open_loop(kind, N, added_mass, settings);
    loop->unit = unit;
    assert_int_equal(name_field(loop, "pressure", 0, HALF, 1e-8), REKRY_OK);
    assert_int_equal(name_field(loop, "displacement", HALF, N, 1e-8), REKRY_OK);
    assert_int_equal(name_field(loop, "both", 0, N, 0), REKRY_BAD_ARGUMENT);
    for (int step = 1; step <= 8; step++) {
        solve_at(loop, CALLBACK, 0.1 * step);
        assert_at_root(loop, 1e-8);
        assert_at_most(solver_stat(loop->solver, "field.displacement"), 1e-7 * unit);
    }
    int calls = loop->calls;
    close_loop(loop);
    return calls;
}

static void fields_make_their_units_irrelevant(void **state)
{
    (void)state;
    static const char *const settings[] = {"",
                                           "acceleration.method=iqn-imvj",
                                           "acceleration.method=iqn-ils",
                                           "acceleration.method=aitken",
                                           "preset=plain",
                                           "linear.method=auto"};
    for (VectorKind kind = SERIAL; kind < VECTOR_KINDS; kind++) {
        for (int i = 0; i < COUNT_OF(settings); i++) {
            int alike = calls_with_fields(kind, 1, settings[i]);
            assert_at_most(calls_with_fields(kind, 1e-9, settings[i]), 1.2 * alike);
            assert_at_most(calls_with_fields(kind, 1e9, settings[i]), 1.2 * alike);
        }
    }
}

/* The second field is exact throughout, and the first has the same residual while u is below 1. */
static void plateau(const Loop *loop, const double *u, double *g)
{
    for (int i = 0; i < loop->n; i++)
        g[i] = i >= HALF ? 0 : u[i] < 1 ? u[i] + 4 : u[i] + 4 * (2 - u[i]);
}

static void a_run_from_rest_keeps_finite_weights(void **state)
{
    (void)state;
    for (int method = 0; method < COUNT_OF(methods); method++) {
        Loop *loop = open_loop(SERIAL, N, plateau, methods[method]);
        solver_set_all(loop->solver, "acceleration.relaxation=0.0625");
        name_field(loop, "moving", 0, HALF, 1e-8);
        name_field(loop, "resting", HALF, N, 1e-8);
        solve_at(loop, OWNED_MAP, 0);
        double u[N];
        vector_read(loop->u, u);
        assert_near(u[0], 2, 1e-7);
        assert_true(u[N - 1] == 0);
        close_loop(loop);
    }
}

/* F is a quarter turn of the error, so Δf is at right angles to f at the first step: Aitken's
 * factor is 0, and the quasi-Newton step returns to the point that it came from. */
static void quarter_turn(const Loop *loop, const double *u, double *g)
{
    (void)loop;
    g[0] = u[0] - (u[1] - 1);
    g[1] = u[1] + (u[0] - 1);
}

/* Pairs learned on the first entry alone say that F(u) = 0 lies straight back. */
static void cancelling(const Loop *loop, const double *u, double *g)
{
    g[0] = u[0] - (loop->time == 0 ? u[1] : u[0] - 1);
    g[1] = u[1] - (loop->time == 0 ? -u[0] + 1 : u[1] - 2);
}

static void a_collapsed_step_is_replaced_by_a_relaxed_one(void **state)
{
    (void)state;
    Loop *loop =
        open_loop(SERIAL, 2, quarter_turn, "acceleration.method=aitken newton.max_iterations=3");
    assert_int_equal(solve(loop, OWNED_MAP), REKRY_MAX_ITERATIONS);
    assert_true(loop->decisions > 0);
    for (int i = 1; i < loop->calls; i++)
        assert_true(fabs(loop->points[i][0] - loop->points[i - 1][0]) > 0.01);
    close_loop(loop);

    loop = open_loop(SERIAL, 2, quarter_turn, "acceleration.method=iqn-ils");
    solve_at(loop, OWNED_MAP, 0);
    close_loop(loop);

    loop = open_loop(SERIAL, 2, cancelling, "acceleration.method=iqn-ils");
    solve_at(loop, OWNED_MAP, 0);
    solve_at(loop, OWNED_MAP, 1);
    close_loop(loop);
}

static void square(const Loop *loop, const double *u, double *g)
{
    (void)loop;
    g[0] = u[0] * u[0] / 2 + 0.25;
}

static void shift(const Loop *loop, const double *u, double *g)
{
    (void)loop;
    g[0] = u[0] + 1;
}

static void scalar_maps_end_honestly(void **state)
{
    (void)state;
    for (int method = 0; method < COUNT_OF(methods); method++) {
        for (Form form = CALLBACK; form <= OWNED_RESIDUAL; form++) {
            Loop *loop = open_loop(SERIAL, 1, square, methods[method]);
            solver_set_all(loop->solver, "acceleration.depth=10");
            for (int again = 0; again < 3; again++) {
                solve_at(loop, form, 0);
                assert_near(N_VGetArrayPointer(loop->u)[0], 1 - sqrt(0.5), 1e-8);
            }
            loop->map = shift;
            if (solve(loop, form) <= 0)
                fail_msg("%s, at %g: %s", methods[method], N_VMaxNorm(loop->u),
                         rekry_solver_message(loop->solver));
            assert_at_most(loop->calls, 1500);
            close_loop(loop);
        }
    }
}

/* The guess is the map's other fixed point, which the bound rules out. */
static void a_guess_beyond_a_bound_is_moved_in_every_form(void **state)
{
    (void)state;
    for (Form form = CALLBACK; form <= OWNED_RESIDUAL; form++) {
        Loop *loop = open_loop(SERIAL, 1, square, "newton.atol=1e-12");
        N_VConst(0.5, loop->g);
        assert_int_equal(rekry_solver_set_bounds(loop->solver, NULL, loop->g), REKRY_OK);
        N_VConst(1 + sqrt(0.5), loop->u);
        solve_at(loop, form, 0);
        assert_near(N_VGetArrayPointer(loop->u)[0], 1 - sqrt(0.5), 1e-8);
        close_loop(loop);
    }
}

/* The carried pairs then ask for steps that are a thousand times too long. */
static void misleading_pairs_cost_one_attempt_in_every_form(void **state)
{
    (void)state;
    for (Form form = CALLBACK; form <= OWNED_RESIDUAL; form++) {
        Loop *loop = open_loop(SERIAL, N, added_mass, "acceleration.method=iqn-ils");
        for (int step = 1; step <= 10; step++) {
            N_VConst(step <= 6 ? 1 : 1e3, loop->g);
            assert_int_equal(rekry_solver_set_scaling(loop->solver, NULL, loop->g), REKRY_OK);
            solve_at(loop, form, 0.1 * step);
            assert_at_root(loop, 1e-8);
        }
        assert_at_most(solver_stat(loop->solver, "retries"), 1);
        close_loop(loop);
    }
}

static void a_steady_state_is_a_success(void **state)
{
    (void)state;
    for (int method = 0; method < COUNT_OF(methods); method++) {
        Loop *loop = open_loop(SERIAL, N, added_mass, methods[method]);
        for (int step = 0; step < 6; step++)
            solve_at(loop, OWNED_MAP, 1);
        assert_at_root(loop, 1e-13);
        assert_at_most(solver_stat(loop->solver, "last.residuals"), 8);
        close_loop(loop);
    }
}

static double tube_calls(const char *name, double final_norm)
{
    Protocol protocol;
    RekrySolver *solver = NULL;
    assert_int_equal(protocol_create(&protocol, model_find(name), NULL, 0, context), REKRY_OK);
    rekry_solver_create(protocol.solution, &solver);
    protocol_attach(&protocol, solver);
    solver_set_all(solver, "acceleration.method=iqn-ils");
    assert_int_equal(protocol_run(&protocol, protocol_solve_with_rekry, solver), REKRY_OK);
    assert_near(protocol_norm(protocol.solution), final_norm, 5e-5 * final_norm);
    assert_true(solver_stat(solver, "matvecs") == 0);
    assert_at_most(solver_stat(solver, "peak_memory"), 150);
    double calls = solver_stat(solver, "residuals");
    rekry_solver_destroy(solver);
    protocol_destroy(&protocol);
    return calls;
}

static void iqn_ils_solves_the_tubes(void **state)
{
    (void)state;
    assert_at_most(tube_calls("tube", 0.411836), 500);
    assert_at_most(tube_calls("tube-stiff", 19.6888), 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_caller_owned_loop_gives_the_same_iterates),
        cmocka_unit_test(a_rejected_solve_leaves_no_trace),
        cmocka_unit_test(an_unfinished_loop_can_be_rejected_but_not_disturbed),
        cmocka_unit_test(fields_make_their_units_irrelevant),
        cmocka_unit_test(a_run_from_rest_keeps_finite_weights),
        cmocka_unit_test(a_collapsed_step_is_replaced_by_a_relaxed_one),
        cmocka_unit_test(scalar_maps_end_honestly),
        cmocka_unit_test(a_guess_beyond_a_bound_is_moved_in_every_form),
        cmocka_unit_test(misleading_pairs_cost_one_attempt_in_every_form),
        cmocka_unit_test(a_steady_state_is_a_success),
        cmocka_unit_test(iqn_ils_solves_the_tubes)};
    context = test_context_create();
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    SUNContext_Free(&context);
    return failures;
}
