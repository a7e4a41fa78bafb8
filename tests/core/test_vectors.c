/* Every operation on long vectors against plain loops: on both back ends, with each instruction
 * set, in both precisions, on one thread and two, at lengths that fit no tile. */
#include "core/block.h"
#include "core/context.h"
#include "tests/support/check.h"
#include "tests/support/rig.h"

#include <stdlib.h>
#include <string.h>

enum { COLUMNS = 21, ALL_DOUBLE = 0, ALL_SINGLE, MIXED };

typedef struct {
    Context context;
    SUNContext sundials;
    Space *space;
    int n;
    Block v;
    double *before; /* V as it was first stored */
    double *values; /* one column */
} Bench;

static void store(Vec *x, const double *values, int n)
{
    if (x->precision == DOUBLE)
        vector_write(x->nvector, values);
    for (int i = 0; x->precision == SINGLE && i < n; i++)
        ((float *)x->data)[i] = (float)values[i];
}

static double *fetch(const Vec *x, double *values, int n)
{
    if (x->precision == DOUBLE)
        vector_read(x->nvector, values);
    for (int i = 0; x->precision == SINGLE && i < n; i++)
        values[i] = ((const float *)x->data)[i];
    return values;
}

static double *original(const Bench *bench, int j)
{
    return bench->before + (size_t)j * (size_t)bench->n;
}

static void restore(Bench *bench)
{
    for (int j = 0; j < bench->v.count; j++)
        store(bench->v.columns[j], original(bench, j), bench->n);
}

static void open_bench(Bench *bench, VectorKind kind, int n, const char *kernels, int precisions)
{
    *bench = (Bench){.sundials = test_context_create(),
                     &bench->context.space,
                     n,
                     .before = zeros((size_t)n * COLUMNS),
                     zeros((size_t)n)};
    Context *context = &bench->context;
    N_Vector like = vector_create(kind, n, bench->sundials);
    assert_int_equal(context_init(context, like), REKRY_OK);
    N_VDestroy(like);
    assert_int_equal(options_set(&context->options, "kernels", kernels, &context->message), 0);
    assert_int_equal(options_set(&context->options, "threads", "2", &context->message), 0);
    space_configure(bench->space, &context->options);
    assert_int_equal(bench->space->host, kind == SERIAL || kind == OPENMP);
    assert_true(bench->space->length == n);
    for (int j = 0; j < COLUMNS; j++) {
        bool single = precisions == ALL_SINGLE || (precisions == MIXED && j % 5 < 2);
        assert_int_equal(block_resize(&bench->v, bench->space, single ? SINGLE : DOUBLE, j + 1), 0);
        rhs_fill(original(bench, j), n, (uint64_t)j + 1);
        store(bench->v.columns[j], original(bench, j), n);
        fetch(bench->v.columns[j], original(bench, j), n);
    }
}

static void close_bench(Bench *bench)
{
    block_free(&bench->v);
    assert_true(bench->space->used == 1); /* the spare */
    space_free(bench->space);
    SUNContext_Free(&bench->sundials);
    free(bench->before);
    free(bench->values);
}

/* y = V·c, with V as it was. */
static void assert_combination(Bench *bench, const Vec *y, const double *c, int count)
{
    double tolerance = y->precision == SINGLE ? 1e-6 : 1e-12;
    fetch(y, bench->values, bench->n);
    for (int i = 0; i < bench->n; i++) {
        double sum = 0;
        for (int j = 0; j < count; j++)
            sum += c[j] * original(bench, j)[i];
        assert_near(bench->values[i], sum, tolerance);
    }
}

static void check_products(Bench *bench)
{
    double gram[COLUMNS * COLUMNS + 1], again[COLUMNS * COLUMNS + 1], exact[COLUMNS][COLUMNS];
    for (int i = 0; i < COLUMNS * COLUMNS; i++)
        exact[i / COLUMNS][i % COLUMNS] =
            array_dot(original(bench, i / COLUMNS), original(bench, i % COLUMNS), bench->n);
    const int shapes[][2] = {{1, 1}, {2, 1}, {3, 2}, {5, 3}, {8, 2}, {9, 1}, {13, 2}, {21, 19}};
    for (int s = 0; s < COUNT_OF(shapes); s++) {
        int rows = shapes[s][0], columns = shapes[s][1];
        Span a = block_part(&bench->v, 0, rows), b = block_part(&bench->v, 2, columns);
        span_gram(matrix_view(gram, rows, columns), a, b);
        span_gram(matrix_view(again, rows, columns), a, b);
        assert_memory_equal(gram, again, (size_t)(rows * columns) * sizeof *gram);
        for (int i = 0; i < rows * columns; i++)
            assert_near(gram[i], exact[i % rows][2 + i / rows], 1e-13 * bench->n);
    }
}

static void check_combinations(Bench *bench)
{
    Vec *y = bench->v.columns[0];
    double c[COLUMNS], weights[COLUMNS];
    rhs_fill(c, COLUMNS, 99);
    for (int count = 0; count < COLUMNS; count += 1 + count / 6) {
        weights[0] = count % 3 / 2.0;
        for (int j = 0; j < count; j++)
            weights[j + 1] = -0.75 * c[j];
        memset(bench->values, 0xff, (size_t)bench->n * sizeof(double)); /* NaN, never to be read */
        store(y, weights[0] == 0 ? bench->values : original(bench, 0), bench->n);
        span_add(y, weights[0], -0.75, block_part(&bench->v, 1, count), c);
        assert_combination(bench, y, weights, count + 1);
    }
    for (int target = 0; target < 3; target++) { /* the result may be either argument */
        Vec **v = bench->v.columns;
        restore(bench);
        vec_sum(v[target], 2, v[0], -3, v[1]);
        assert_combination(bench, v[target], (double[]){2, -3}, 2);
    }
}

static void check_transforms(Bench *bench)
{
    const int shapes[][3] = {{1, 1, 0}, {7, 7, 0}, {21, 9, 0}, {6, 5, 10}}; /* in, out, its first */
    double entries[COLUMNS * COLUMNS];
    for (int s = 0; s < 2 * COUNT_OF(shapes); s++) {
        const int *shape = shapes[s / 2];
        Matrix q = matrix_view(entries, shape[0], shape[1]);
        rhs_fill(entries, COLUMNS * COLUMNS, (uint64_t)s);
        for (int j = 0; s % 2 && j < q.columns; j++) /* so that the leading square is singular */
            AT(q, 0, j) = AT(q, j, 0) = 0;
        restore(bench);
        Span out = block_part(&bench->v, shape[2], q.columns);
        assert_int_equal(span_transform(out, block_part(&bench->v, 0, q.rows), q), REKRY_OK);
        for (int j = 0; j < q.columns; j++)
            assert_combination(bench, out.columns[j], &AT(q, 0, j), q.rows);
        int next = shape[2] + q.columns;
        assert_memory_equal(fetch(bench->v.columns[next], bench->values, bench->n),
                            original(bench, next), (size_t)bench->n * sizeof(double));
    }
}

static void check_pointwise(Bench *bench)
{
    Vec **v = bench->v.columns;
    const double *x = original(bench, 0), *y = original(bench, 1);
    const Pointwise operations[] = {POINTWISE_PRODUCT, POINTWISE_QUOTIENT, POINTWISE_MAX,
                                    POINTWISE_MIN};
    restore(bench);
    for (int k = 0; k <= COUNT_OF(operations); k++) {
        if (k < COUNT_OF(operations))
            vec_pointwise(v[2], v[0], operations[k], v[1]);
        else
            vec_abs(v[2], v[0]);
        fetch(v[2], bench->values, bench->n);
        for (int i = 0; i < bench->n; i++) {
            double results[] = {x[i] * y[i], x[i] / y[i], fmax(x[i], y[i]), fmin(x[i], y[i]),
                                fabs(x[i])};
            assert_near(bench->values[i], results[k], 0);
        }
    }
}

static void check_norms(Bench *bench)
{
    Vec **v = bench->v.columns;
    double norm = array_norm(original(bench, 0), bench->n);
    restore(bench);
    for (int exponent = -300; exponent <= 300; exponent += 50) {
        vec_scale(v[1], pow(10, exponent), v[0]);
        assert_near(vec_norm(v[1]) / pow(10, exponent), norm, 1e-13 * norm);
    }
    vec_fill(v[1], 3);
    assert_near(vec_weighted_norm(v[0], v[1]), 3 * norm, 1e-12 * norm);
    fetch(v[0], bench->values, bench->n)[bench->n - 1] = NAN;
    store(v[0], bench->values, bench->n);
    assert_true(isnan(vec_norm(v[0])));
}

/* Columns that agree to eight digits need the second pass. */
static void check_orthogonalisation(Bench *bench)
{
    Vec **v = bench->v.columns;
    double h[4], before = 0;
    restore(bench);
    for (int j = 0; j < min_int(4, bench->n); j++) {
        vec_sum(v[j], j ? 1e-8 : 1, v[j], j > 0, v[0]);
        double left = span_orthogonalise(block_part(&bench->v, 0, j), v[j], h, &before);
        assert_near(hypot(array_norm(h, j), left), before, 1e-12 * before);
        vec_scale(v[j], 1 / left, v[j]);
        for (int i = 0; i <= j; i++)
            assert_near(vec_dot(v[i], v[j]), i == j, 1e-13);
    }
}

static void check_all(VectorKind kind, int n, const char *kernels, int precisions)
{
    Bench bench;
    open_bench(&bench, kind, n, kernels, precisions);
    assert_int_equal(bench.space->threads, n > 32768 ? 2 : 1);
    check_products(&bench);
    check_combinations(&bench);
    check_transforms(&bench);
    if (precisions == ALL_DOUBLE) {
        check_pointwise(&bench);
        check_norms(&bench);
        check_orthogonalisation(&bench);
    }
    close_bench(&bench);
}

static const int lengths[] = {1, 2, 7, 33, 255, 257, 2049, 4099};

static void the_host_back_end_matches_plain_loops(void **state)
{
    (void)state;
    const char *kernels[] = {"auto", "avx2", "portable"};
    for (int k = 0; k < COUNT_OF(kernels); k++)
        for (int precisions = ALL_DOUBLE; precisions <= MIXED; precisions++) {
            for (int i = 0; i < COUNT_OF(lengths); i++)
                check_all(i % 2 ? OPENMP : SERIAL, lengths[i], kernels[k], precisions);
            check_all(SERIAL, 32771, kernels[k], precisions);
        }
}

static void the_generic_back_end_matches_plain_loops(void **state)
{
    (void)state;
    for (int i = 0; i < 2 * COUNT_OF(lengths); i++)
        check_all(i % 2 ? MANY : MINIMAL, lengths[i / 2], "auto", ALL_DOUBLE);
}

static void threaded_solves_repeat_to_the_bit(void **state)
{
    (void)state;
    Sparse matrix = make_cd(182, 0.1, 0.05, -4);
    Rig *rigs[2];
    for (int i = 0; i < 2; i++) {
        rigs[i] = rig_open(SERIAL, matrix.rows, "threads=2 linear.method=gcrodr linear.restart=8");
        rig_use(rigs[i], &matrix, NO_PRECOND);
        assert_at_most(rig_solve_seeded(rigs[i], 1).residual, 1e-8);
    }
    assert_memory_equal(rigs[0]->x, rigs[1]->x, (size_t)matrix.rows * sizeof(double));
    rig_close(rigs[0]);
    rig_close(rigs[1]);
    sparse_free(&matrix);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_host_back_end_matches_plain_loops),
                                       cmocka_unit_test(the_generic_back_end_matches_plain_loops),
                                       cmocka_unit_test(threaded_solves_repeat_to_the_bit)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
