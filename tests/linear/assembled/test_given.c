/* A pattern or a matrix from the user, right and wrong, and the matrix read out. */
#include "tests/support/check.h"
#include "tests/support/stencil.h"

#include <rekry/array.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef enum {
    RIGHT,
    RANDOM,
    NEGATED,
    ENORMOUS,
    ZERO,
    NOT_FINITE,
    REFUSED,
    FITFUL,
    FAILING
} Values;
typedef enum { EXACT, DIAGONAL, NO_NORTH, SHIFTED, EMPTY, DENSE_ROW, SHAPES } Shape;

static struct {
    int64_t start[CELLS + 1], columns[(POINTS + 1) * CELLS];
    Values values;
    int assemblies;
    double time, at[CELLS]; /* the point of the last assembly */
} given;

static const double origin[CELLS];

#define assert_ok(status) assert_int_equal(status, REKRY_OK)

static void choose(Shape shape, Values values)
{
    memset(&given, 0, sizeof given);
    given.values = values;
    for (int i = 0; i < CELLS; i++) {
        int64_t row[POINTS], *next = given.columns + given.start[i];
        int count = shape == EMPTY ? 0 : stencil_columns(i, row);
        for (int j = 0; shape == DENSE_ROW && i == 7 && j < CELLS; j++, count = 0)
            *next++ = j;
        for (int k = 0; k < count; k++)
            if (shape == DIAGONAL ? row[k] == i : shape != NO_NORTH || row[k] != i + SIDE)
                *next++ = shape == SHIFTED ? (row[k] + 7) % CELLS : row[k];
        given.start[i + 1] = next - given.columns;
    }
}

static int residual(const double *u, double *f, void *user)
{
    (void)user;
    for (int i = 0; i < CELLS; i++)
        f[i] = stencil_residual(i, u, given.time);
    return 0;
}

static int multiply(const double *x, double *y, void *user)
{
    (void)user;
    for (int i = 0; i < CELLS; i++) {
        int64_t row[POINTS];
        y[i] = 0;
        for (int k = stencil_columns(i, row) - 1; k >= 0; k--)
            y[i] += stencil_weight(i, row[k]) * x[row[k]];
    }
    return 0;
}

static int assemble(const double *u, double *values, void *user)
{
    (void)user;
    Values kind = given.values;
    double factor = kind == NEGATED ? -1 : kind == ENORMOUS ? 1e30 : 1;
    given.assemblies++;
    memcpy(given.at, u, sizeof given.at);
    for (int i = 0; i < CELLS && kind != ZERO; i++)
        for (int64_t k = given.start[i]; k < given.start[i + 1]; k++)
            values[k] += kind == RANDOM ? sin((double)(k * k))
                                        : factor * stencil_derivative(i, given.columns[k], u);
    if (kind == NOT_FINITE)
        values[0] = NAN;
    return kind == FAILING ? -1 : kind == REFUSED || (kind == FITFUL && given.assemblies % 2);
}

static int assemble_linear(double *values, void *user)
{
    return assemble(origin, values, user);
}

static RekryStatus give(RekrySolver *solver, bool assembles)
{
    return rekry_array_set_jacobian(solver, given.start, given.columns, assembles ? assemble : NULL,
                                    NULL);
}

static RekrySolver *new_solver(void)
{
    RekrySolver *solver = NULL;
    assert_ok(rekry_array_create(CELLS, &solver));
    assert_ok(rekry_array_set_residual(solver, residual, NULL));
    return solver;
}

static double stat_of(const RekrySolver *solver, const char *name)
{
    double value = NAN;
    assert_ok(rekry_solver_stat(solver, name, &value));
    return value;
}

static void march(RekrySolver *solver, double *u, int from, int to)
{
    for (int step = from; step < to; step++) {
        given.time = 0.7 * step;
        if (rekry_array_solve(solver, u) != REKRY_OK)
            fail_msg("values %d: %s", given.values, rekry_solver_message(solver));
        for (int i = 0; i < CELLS; i++)
            assert_near(u[i], stencil_root(i, given.time), 1e-4);
    }
}

static void expect_jacobian(const int64_t *start, const int64_t *columns, const double *values,
                            const double *at, double tolerance)
{
    for (int i = 0; i < CELLS; i++) {
        assert_int_equal(start[i + 1], given.start[i + 1]);
        for (int64_t k = start[i]; k < start[i + 1]; k++) {
            assert_true(k == start[i] || columns[k] > columns[k - 1]);
            assert_near(values[k], stencil_derivative(i, columns[k], at), tolerance);
        }
    }
}

static void a_right_pattern_needs_no_discovery_and_reads_out(void **state)
{
    (void)state;
    static int64_t start[CELLS + 1], columns[POINTS * CELLS];
    static double values[POINTS * CELLS];
    for (int assembles = 0; assembles < 2; assembles++) {
        choose(EXACT, RIGHT);
        RekrySolver *solver = new_solver();
        double u[CELLS], scale[CELLS];
        for (int i = 0; i < CELLS; i++) {
            u[i] = given.at[i] = stencil_root(i, 0) + 1e-4;
            scale[i] = 1 + i % 7;
        }
        assert_ok(rekry_array_set_scaling(solver, scale, NULL));
        assert_ok(give(solver, assembles));
        int64_t count = -1;
        assert_int_equal(rekry_solver_jacobian(solver, 0, NULL, NULL, NULL, &count),
                         REKRY_UNSUPPORTED);
        march(solver, u, 0, 1);
        assert_true(stat_of(solver, "jacobian.discoveries") == 0);
        assert_at_most(stat_of(solver, "jacobian.probes"), assembles ? 0 : 3 * POINTS);
        assert_ok(rekry_solver_jacobian(solver, 0, NULL, NULL, NULL, &count));
        assert_int_equal(count, given.start[CELLS]);
        assert_int_equal(rekry_solver_jacobian(solver, count - 1, start, columns, values, &count),
                         REKRY_BAD_ARGUMENT);
        assert_ok(rekry_solver_jacobian(solver, count, start, columns, values, &count));
        expect_jacobian(start, columns, values, given.at, assembles ? 0 : 1e-4);

        assert_ok(rekry_array_set_jacobian(solver, NULL, NULL, NULL, NULL));
        assert_true(stat_of(solver, "jacobian.entries") == 0);
        march(solver, u, 1, 2);
        assert_int_equal(given.assemblies, assembles);
        rekry_solver_destroy(solver);
    }
}

static double calls_of_solver(bool gives, bool assembles)
{
    RekrySolver *solver = new_solver();
    double u[CELLS] = {0};
    if (gives)
        assert_ok(give(solver, assembles));
    march(solver, u, 0, 4);
    double calls = stat_of(solver, "residuals");
    rekry_solver_destroy(solver);
    return calls;
}

static double calls_of_linear(bool gives, bool assembles)
{
    RekryLinear *linear = NULL;
    assert_ok(rekry_array_linear_create(CELLS, &linear));
    assert_ok(rekry_array_linear_set_operator(linear, multiply, NULL));
    assert_ok(rekry_linear_set_matrix(linear, gives ? given.start : NULL, given.columns,
                                      assembles ? assemble_linear : NULL, NULL));
    for (int step = 0; step < 4; step++) {
        double root[CELLS], b[CELLS], x[CELLS] = {0};
        for (int i = 0; i < CELLS; i++)
            root[i] = stencil_root(i, step);
        multiply(root, b, NULL);
        if (rekry_array_linear_solve(linear, b, x) != REKRY_OK)
            fail_msg("values %d: %s", given.values, rekry_linear_message(linear));
        for (int i = 0; i < CELLS; i++)
            assert_near(x[i], root[i], 1e-4);
    }
    double calls = NAN;
    assert_ok(rekry_linear_stat(linear, "matvecs", &calls));
    rekry_linear_destroy(linear);
    return calls;
}

static void mistakes_cost_calls_but_not_correctness(void **state)
{
    (void)state;
    for (int linear = 0; linear < 2; linear++) {
        double (*calls_of)(bool, bool) = linear ? calls_of_linear : calls_of_solver;
        choose(EXACT, RIGHT);
        double bare = calls_of(false, false), probed = calls_of(true, false);
        assert_at_most(probed, bare - 1);
        assert_at_most(calls_of(true, true), probed - 1);
        for (Shape shape = EXACT; shape < SHAPES; shape++) {
            for (int values = -1; values < FAILING; values++) {
                choose(shape, values < 0 ? RIGHT : (Values)values);
                assert_at_most(calls_of(true, values >= 0), 2 * bare);
            }
        }
    }
}

/* An adjoint probes, and so mends the pattern under the assembled values. */
static void assembly_and_adjoints_take_turns(void **state)
{
    (void)state;
    choose(NO_NORTH, RIGHT);
    RekrySolver *solver = new_solver();
    double u[CELLS] = {0}, g[CELLS], lambda[CELLS];
    assert_ok(give(solver, true));
    for (int step = 0; step < 3; step++) {
        march(solver, u, step, step + 1);
        for (int j = 0; j < CELLS; j++) {
            g[j] = 0;
            for (int i = 0; i < CELLS; i++)
                g[j] += stencil_derivative(i, j, u) * stencil_root(i, 0);
        }
        assert_ok(rekry_array_adjoint(solver, u, g, lambda));
        for (int i = 0; i < CELLS; i++)
            assert_near(lambda[i], stencil_root(i, 0), 1e-4);
    }
    rekry_solver_destroy(solver);
}

static void a_failing_callback_stops_the_solve(void **state)
{
    (void)state;
    choose(EXACT, FAILING);
    RekrySolver *solver = new_solver();
    double u[CELLS] = {0};
    assert_ok(give(solver, true));
    assert_int_equal(rekry_array_solve(solver, u), REKRY_CALLBACK_FAILED);
    assert_non_null(strstr(rekry_solver_message(solver), "assembly"));
    given.values = RIGHT;
    march(solver, u, 0, 1);
    assert_true(stat_of(solver, "jacobian.entries") == (double)given.start[CELLS]);
    rekry_solver_destroy(solver);
}

static void a_malformed_pattern_is_refused_with_its_row(void **state)
{
    (void)state;
    choose(EXACT, RIGHT);
    RekrySolver *solver = new_solver();
    double u[CELLS] = {0};
    assert_ok(give(solver, false));
    march(solver, u, 0, 1);
    int64_t *entry = given.columns + given.start[30];
    const struct {
        int64_t *place, value;
        const char *words;
    } faults[] = {{given.start, 1, "row 0 of the pattern starts at 1"},
                  {given.start + 31, 2, "row 30 of the pattern ends at 2"},
                  {given.start + CELLS, INT64_MAX, "row 575 "},
                  {entry, -1, "row 30 of the pattern has column -1"},
                  {entry, CELLS, "row 30 of the pattern has column 576"},
                  {entry, (INT64_C(1) << 32) + 54, "row 30 "},
                  {entry, 30, "row 30 of the pattern has column 30 twice"}};
    for (int k = 0; k < COUNT_OF(faults); k++) {
        choose(EXACT, RIGHT);
        *faults[k].place = faults[k].value;
        assert_int_equal(give(solver, false), REKRY_BAD_ARGUMENT);
        assert_non_null(strstr(rekry_solver_message(solver), faults[k].words));
    }
    assert_int_equal(rekry_array_set_jacobian(solver, given.start, NULL, NULL, NULL),
                     REKRY_BAD_ARGUMENT);
    assert_true(stat_of(solver, "jacobian.entries") == (double)given.start[CELLS]);
    choose(NO_NORTH, RIGHT);
    assert_ok(give(solver, false));
    assert_true(stat_of(solver, "jacobian.entries") == 0);
    rekry_solver_destroy(solver);
}

static void a_checkpoint_resumes_whenever_the_pattern_is_set(void **state)
{
    (void)state;
    char path[] = "/tmp/rekry-given-XXXXXX";
    close(mkstemp(path));
    for (int turn = 0; turn < 12; turn++) {
        bool assembles = turn % 2, sets_first = turn / 2 % 2;
        choose((Shape[]){EXACT, NO_NORTH, DENSE_ROW}[turn / 4], RIGHT);
        RekrySolver *solver = new_solver(), *resumed = new_solver();
        double u[CELLS] = {0}, v[CELLS];
        assert_ok(give(solver, assembles));
        march(solver, u, 0, 2);
        assert_ok(rekry_solver_save(solver, path));
        memcpy(v, u, sizeof u);
        march(solver, u, 2, 5);
        assert_ok(sets_first ? give(resumed, assembles) : REKRY_OK);
        assert_ok(rekry_solver_load(resumed, path));
        assert_ok(sets_first ? REKRY_OK : give(resumed, assembles));
        march(resumed, v, 2, 5);
        assert_memory_equal(u, v, sizeof u);
        assert_true(stat_of(solver, "residuals") == stat_of(resumed, "residuals"));
        rekry_solver_destroy(solver);
        rekry_solver_destroy(resumed);
    }
    unlink(path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_right_pattern_needs_no_discovery_and_reads_out),
        cmocka_unit_test(mistakes_cost_calls_but_not_correctness),
        cmocka_unit_test(assembly_and_adjoints_take_turns),
        cmocka_unit_test(a_failing_callback_stops_the_solve),
        cmocka_unit_test(a_malformed_pattern_is_refused_with_its_row),
        cmocka_unit_test(a_checkpoint_resumes_whenever_the_pattern_is_set)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
