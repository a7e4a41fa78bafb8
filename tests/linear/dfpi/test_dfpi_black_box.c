/* rekry_linear_stabilise around Jacobi's iteration for A·x + bend·x³ = b, which diverges alone. */
#include "tests/support/check.h"
#include "tests/support/rig.h"

#include <string.h>

enum { N = 900 };

typedef struct {
    Sparse matrix;
    Rig *rig;
    double bend, unit; /* x is measured in `unit`s */
    double bound;      /* on the entries of a point that G accepts */
    int calls, fatal_call;
    double root[N], b[N];
} Map;

static void imbalance(const Map *map, const double *x, double *f)
{
    sparse_multiply(&map->matrix, x, f);
    for (int i = 0; i < N; i++)
        f[i] = map->b[i] - f[i] - map->bend * pow(x[i], 3);
}

static int jacobi(N_Vector x_vector, N_Vector g_vector, void *user)
{
    Map *map = user;
    if (++map->calls == map->fatal_call)
        return -7;
    double x[N], g[N];
    vector_read(x_vector, x);
    for (int i = 0; i < N; i++) {
        x[i] /= map->unit;
        if (fabs(x[i]) > map->bound)
            return 1;
    }
    imbalance(map, x, g);
    for (int i = 0; i < N; i++)
        g[i] = map->unit * (x[i] + g[i] / (i % 100 == 50 ? 0.1 : 2.2));
    vector_write(g_vector, g);
    return 0;
}

static void map_open(Map *map, VectorKind kind, double bend, const char *settings)
{
    *map = (Map){make_rand900(0.1, 2.2), rig_open(kind, N, settings), bend, 1, INFINITY};
    double f[N];
    rhs_fill(map->root, N, 3);
    imbalance(map, map->root, f);
    for (int i = 0; i < N; i++)
        map->b[i] = -f[i];
}

static void map_close(Map *map)
{
    rig_close(map->rig);
    sparse_free(&map->matrix);
}

/* Whatever the status, the norm that is reported must be that of the x that is returned. */
static RekryStatus stabilise(Map *map)
{
    Rig *rig = map->rig;
    map->calls = 0;
    RekryStatus status = rekry_linear_stabilise(rig->linear, jacobi, map, rig->x_vector);
    assert_int_equal(rig_stat(rig, "last.residuals"), map->calls);
    vector_read(rig->x_vector, rig->x);
    map->fatal_call = 0;
    assert_int_equal(jacobi(rig->x_vector, rig->b_vector, map), 0);
    N_VLinearSum(1, rig->b_vector, -1, rig->x_vector, rig->b_vector);
    double norm = sqrt(N_VDotProd(rig->b_vector, rig->b_vector));
    assert_near(rig_stat(rig, "residual_norm"), norm, 1e-6 * norm);
    assert_int_equal(status == REKRY_OK, norm <= rig_stat(rig, "tolerance"));
    return status;
}

static void assert_solves(Map *map)
{
    if (stabilise(map) != REKRY_OK)
        fail_msg("%s", rekry_linear_message(map->rig->linear));
    for (int i = 0; map->bend == 0 && i < N; i++) /* a bent map has several fixed points */
        assert_near(map->rig->x[i] / map->unit, map->root[i], 1e-5);
}

static void a_linear_map_costs_one_call_an_iteration(void **state)
{
    (void)state;
    for (VectorKind kind = 0; kind < VECTOR_KINDS; kind++) {
        Map map;
        map_open(&map, kind, 0, "");
        assert_solves(&map);
        double iterations = rig_stat(map.rig, "linear_iterations");
        assert_at_most(rig_stat(map.rig, "residuals"),
                       iterations + 6); /* a check for two decades */
        assert_at_most(iterations,
                       1.3 * solve_once(&map.matrix, JACOBI, "linear.method=dfpi").matvecs);
        assert_solves(&map);
        assert_int_equal(rig_stat(map.rig, "last.residuals"), 1);
        map_close(&map);
    }
}

static void a_nonlinear_map_converges_at_any_scale(void **state)
{
    (void)state;
    const char *settings[] = {"",
                              "dfpi.recruitment=boostconv",
                              "dfpi.recruitment=window",
                              "dfpi.recruitment=tss",
                              "dfpi.recruitment=rpm",
                              "dfpi.capacity=5",
                              "dfpi.projection=galerkin",
                              "memory=50"};
    const double units[] = {1, 1e20, 1e-20};
    for (int i = 0; i < COUNT_OF(settings); i++) {
        Map map;
        map_open(&map, SERIAL, 0.05, settings[i]);
        map.unit = units[i % COUNT_OF(units)];
        assert_solves(&map);
        assert_at_most(map.calls, 1000);
        map_close(&map);
    }
}

static void a_map_may_refuse_far_points(void **state)
{
    (void)state;
    Map map;
    map_open(&map, SERIAL, 0.05, "");
    map.bound = 3;
    assert_solves(&map);
    map_close(&map);
}

static void the_space_is_carried_to_the_next_call(void **state)
{
    (void)state;
    Map map;
    map_open(&map, SERIAL, 0, "");
    assert_solves(&map);
    N_VConst(0.5, map.rig->x_vector);
    assert_solves(&map);
    int warm = map.calls;
    rig_set(map.rig, "linear.recycle=false");
    N_VConst(0.5, map.rig->x_vector);
    assert_solves(&map);
    assert_at_most(warm, 0.9 * map.calls);
    map_close(&map);
}

static void failures_leave_the_best_point_and_a_usable_solver(void **state)
{
    (void)state;
    Map map;
    map_open(&map, SERIAL, 0, "linear.max_iterations=25");
    assert_int_equal(stabilise(&map), REKRY_MAX_ITERATIONS);
    rig_set(map.rig, "linear.max_iterations=10000");
    for (int call = 2; call < 40; call += 5) {
        N_VConst(0, map.rig->x_vector);
        map.fatal_call = call;
        assert_int_equal(stabilise(&map), REKRY_CALLBACK_FAILED);
        assert_non_null(strstr(rekry_linear_message(map.rig->linear), "map callback returned -7"));
    }
    assert_solves(&map);

    rig_set(map.rig, "linear.rtol=0");
    assert_int_not_equal(stabilise(&map), REKRY_OK);
    N_VConst(NAN, map.rig->x_vector);
    assert_int_equal(rekry_linear_stabilise(map.rig->linear, jacobi, &map, map.rig->x_vector),
                     REKRY_NOT_FINITE);
    assert_int_equal(rekry_linear_stabilise(map.rig->linear, NULL, NULL, map.rig->x_vector),
                     REKRY_BAD_ARGUMENT);
    map_close(&map);
}

static int add_one(N_Vector x, N_Vector g, void *user)
{
    (void)user;
    N_VAddConst(x, 1, g);
    return 0;
}

/* Far enough out, x + 1 rounds to x. That is no fixed point. */
static void a_map_without_a_fixed_point_fails_in_bounded_work(void **state)
{
    (void)state;
    Rig *rig = rig_open(SERIAL, 5, "");
    for (uint64_t seed = 1; seed <= 20; seed++) {
        rhs_fill(rig->x, rig->n, seed);
        vector_write(rig->x_vector, rig->x);
        assert_true(rekry_linear_stabilise(rig->linear, add_one, NULL, rig->x_vector) > 0);
        assert_at_most(rig_stat(rig, "last.residuals"), 5000);
    }
    rig_close(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_linear_map_costs_one_call_an_iteration),
        cmocka_unit_test(a_nonlinear_map_converges_at_any_scale),
        cmocka_unit_test(a_map_may_refuse_far_points),
        cmocka_unit_test(the_space_is_carried_to_the_next_call),
        cmocka_unit_test(failures_leave_the_best_point_and_a_usable_solver),
        cmocka_unit_test(a_map_without_a_fixed_point_fails_in_bounded_work)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
