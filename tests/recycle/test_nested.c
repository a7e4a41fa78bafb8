/* The nested dynamic preconditioner against Deparis, Gerbeau and Vasseur's formulas, formed
 * densely.
 */
#include "linear/interface/rekry_linear.h"
#include "tests/support/linear_check.h"

#include <string.h>

enum { SIDE = 5, N = SIDE * SIDE, K = 4, MATRICES = 60 };

static const NestedStore *store_of(const Rig *rig)
{
    return &rig->linear->engine.carried.nested;
}

static Matrix dense_of(Scratch *scratch, const Sparse *matrix)
{
    Matrix a = scratch_matrix(scratch, matrix->rows, matrix->rows);
    Matrix identity = scratch_identity(scratch, matrix->rows, matrix->rows);
    for (int j = 0; j < matrix->rows; j++)
        sparse_multiply(matrix, &AT(identity, 0, j), &AT(a, 0, j));
    return a;
}

/* The store's P⁻¹, a column at a time. */
static Matrix stored_inverse(Scratch *scratch, Rig *rig)
{
    Matrix inverse = scratch_identity(scratch, rig->n, rig->n);
    Vec y, z;
    Context *context = &rig->linear->context;
    space_wrap(&context->space, rig->in, "y", &y, &context->message);
    space_wrap(&context->space, rig->out, "z", &z, &context->message);
    for (int j = 0; j < rig->n; j++) {
        vector_write(rig->in, &AT(inverse, 0, j));
        model_apply(&store_of(rig)->model, &z, &y, NULL);
        vector_read(rig->out, &AT(inverse, 0, j));
    }
    return inverse;
}

static void assert_same(Scratch *scratch, Matrix a, Matrix b)
{
    Matrix gap = scratch_copy(scratch, a);
    matrix_add(gap, -1, b);
    int count = a.rows * a.columns;
    assert_at_most(array_norm(gap.data, count), 1e-10 * array_norm(b.data, count));
}

/* K steps of GMRES on B from b:  B·V = C·R, and W = V·R⁻¹. */
typedef struct {
    Matrix v, c, r, w;
} Level;

static Level dense_level(Scratch *scratch, Matrix b_matrix, const double *b)
{
    Level level = {scratch_matrix(scratch, N, K)};
    memcpy(level.v.data, b, N * sizeof *b);
    for (int j = 1; j < K; j++)
        dense_apply(&AT(level.v, 0, j), b_matrix, &AT(level.v, 0, j - 1));
    dense_qr(scratch, level.v);
    level.c = dense_product(scratch, "NN", b_matrix, level.v);
    level.r = dense_qr(scratch, level.c);
    level.w = scratch_copy(scratch, level.v);
    dense_right_divide(level.w, level.r);
    return level;
}

/* Their (8). */
static Matrix dense_inverse(Scratch *scratch, Level level, double lambda)
{
    Matrix inverse = scratch_identity(scratch, N, N);
    dense_multiply(inverse, 1 / lambda, -1 / lambda, "NT", level.c, level.c);
    dense_multiply(inverse, 1, 1, "NT", level.w, level.c);
    return inverse;
}

static double dense_lambda(Scratch *scratch, Level level, const char *choice, double *b)
{
    double mean = 0;
    for (int j = 0; j < K; j++)
        mean += fabs(AT(level.r, j, j)) / K;
    Matrix e = dense_product(scratch, "TN", level.c, matrix_view(b, N, 1));
    const double *step = dense_product(scratch, "NN", level.w, e).data;
    const double *change = dense_product(scratch, "NN", level.c, e).data;
    return strcmp(choice, "last") == 0   ? fabs(AT(level.r, K - 1, K - 1))
           : strcmp(choice, "mean") == 0 ? mean
           : strcmp(choice, "aitken") == 0
               ? array_dot(change, change, N) / array_dot(step, change, N)
               : 2.5;
}

/* Ends the solve after exactly K steps, as a success, so that there is no retry. */
static void take_k_steps(Scratch *scratch, Rig *rig, Level level)
{
    Matrix r = scratch_copy(scratch, matrix_view(rig->b, N, 1));
    dense_multiply(r, 1, -1, "NN", level.c, dense_product(scratch, "TN", level.c, r));
    double tolerance = 1.000001 * array_norm(r.data, N) / array_norm(rig->b, N);
    rekry_linear_set_real(rig->linear, "linear.rtol", tolerance);
    assert_int_equal(assert_solved(rig, rig_solve_from_zero(rig), tolerance).iterations, K);
}

static void each_level_is_the_papers(void **state)
{
    (void)state;
    const char *choices[] = {"last", "mean", "aitken", "2.5"};
    for (int i = 0; i < COUNT_OF(choices); i++) {
        Rig *rig = rig_open(SERIAL, N, "linear.method=gmres nested.keep=all");
        rekry_linear_set(rig->linear, "nested.lambda", choices[i]);
        SCRATCH(scratch, NULL);
        assert_int_equal(scratch_reserve(&scratch, MATRICES, N), REKRY_OK);
        Matrix product = scratch_identity(&scratch, N, N);
        for (int s = 0; s < 3; s++) {
            Sparse matrix = make_cd(SIDE, 0.3 + 0.05 * s, 0.1, 0);
            Matrix a = dense_of(&scratch, &matrix);
            rig_use(rig, &matrix, NO_PRECOND);
            rhs_fill(rig->b, N, (uint64_t)s);
            Level level = dense_level(&scratch, dense_product(&scratch, "NN", a, product), rig->b);
            take_k_steps(&scratch, rig, level);
            Matrix directions = dense_product(&scratch, "NN", product, level.v);
            double lambda = dense_lambda(&scratch, level, choices[i], rig->b);
            product =
                dense_product(&scratch, "NN", product, dense_inverse(&scratch, level, lambda));

            Matrix stored = stored_inverse(&scratch, rig);
            assert_same(&scratch, stored, product); /* their (18) */
            Matrix images = dense_product(&scratch, "NN", a, directions);
            assert_same(&scratch, dense_product(&scratch, "NN", stored, images), directions);
            sparse_free(&matrix);
        }
        rig_close(rig);
    }
}

/* Solves P⁻¹X = I with a rank cut, which leaves P⁻¹X ≠ I if P⁻¹ is near singular. */
static void assert_invertible(Rig *rig)
{
    SCRATCH(scratch, NULL);
    assert_int_equal(scratch_reserve(&scratch, MATRICES, rig->n), REKRY_OK);
    Matrix inverse = stored_inverse(&scratch, rig), p;
    Matrix identity = scratch_identity(&scratch, rig->n, rig->n);
    assert_true(dense_least_squares(&scratch, inverse, identity, 1e-6, &p));
    assert_same(&scratch, dense_product(&scratch, "NN", inverse, p), identity);
}

/* Theorem 2.1 fails if GMRES stagnates at its last step, as it does at every odd step on a skew
 * matrix. Only the steps up to the last even one can be kept. */
static void the_preconditioner_stays_invertible_when_gmres_stagnates(void **state)
{
    (void)state;
    double entries[12][12] = {{0}};
    for (int i = 0; i + 1 < 12; i++)
        entries[i + 1][i] = -(entries[i][i + 1] = 1 + i / 8.0);
    Sparse matrix = make_dense(12, &entries[0][0]);
    for (int steps = 1; steps <= 7; steps++) {
        Rig *rig = rig_open(SERIAL, 12, "linear.method=gmres nested.keep=all");
        rekry_linear_set_real(rig->linear, "linear.max_iterations", steps);
        rig_use(rig, &matrix, NO_PRECOND);
        assert_int_equal(rig_solve_seeded(rig, 1).status, REKRY_MAX_ITERATIONS);
        assert_int_equal(store_of(rig)->depth, steps > 1);
        assert_invertible(rig);
        rig_set(rig, "linear.max_iterations=12");
        assert_solved(rig, rig_solve_seeded(rig, 2), 1e-8);
        assert_true(rig_stat(rig, "retries") == 0);
        rig_close(rig);
    }
    sparse_free(&matrix);
}

/* Their (6). */
static void the_dynamic_guess_minimises_over_the_last_space(void **state)
{
    (void)state;
    Sparse matrix = make_cd(SIDE, 0.3, 0.1, 0);
    for (int keep = 0; keep < 2; keep++) {
        Rig *rig = rig_open(SERIAL, N, "linear.method=gmres nested.guess=true");
        rig_set(rig, keep ? "nested.keep=all" : "");
        rig_use(rig, &matrix, NO_PRECOND);
        SCRATCH(scratch, NULL);
        assert_int_equal(scratch_reserve(&scratch, MATRICES, N), REKRY_OK);
        rhs_fill(rig->b, N, 1);
        Level level = dense_level(&scratch, dense_of(&scratch, &matrix), rig->b);
        take_k_steps(&scratch, rig, level);

        rig->b[3] += 0.5;
        rig_set(rig, "linear.rtol=0.9");
        assert_int_equal(assert_solved(rig, rig_solve_from_zero(rig), 0.9).iterations, 0);
        Matrix e = dense_product(&scratch, "TN", level.c, matrix_view(rig->b, N, 1));
        assert_same(&scratch, matrix_view(rig->x, N, 1), dense_product(&scratch, "NN", level.w, e));
        rig_close(rig);
    }
    sparse_free(&matrix);
}

static void bounds_and_policies_set_the_depth(void **state)
{
    (void)state;
    const struct {
        const char *settings, *depths;
    } cases[] = {
        {"", "123456"},
        {"nested.keep=off", "000000"},
        {"nested.keep=first", "111111"},
        {"nested.restart=clear", "111111"},
        {"nested.restart=first", "122222"},
        {"nested.depth=2", "122122"}, /* a store that has turned a level away starts anew */
        {"nested.vectors=15", "123312"},
        {"nested.vectors=4", "000000"}};
    Sparse matrix = make_cd(SIDE, 0.3, 0.1, 0);
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Rig *rig = rig_open(SERIAL, N, "linear.method=gmres nested.keep=all");
        rig_set(rig, cases[i].settings);
        rig_use(rig, &matrix, NO_PRECOND);
        SCRATCH(scratch, NULL);
        assert_int_equal(scratch_reserve(&scratch, MATRICES, N), REKRY_OK);
        Matrix a = dense_of(&scratch, &matrix), first = {0};
        char depths[7] = "";
        for (int s = 0; s < 6; s++) {
            /* The solve takes K steps only if it starts from the store that is expected here. */
            bool cleared = s == 0 || strstr(cases[i].settings, "clear") || store_of(rig)->full;
            Matrix inverse = cleared                              ? scratch_identity(&scratch, N, N)
                             : strstr(cases[i].settings, "first") ? first
                                                                  : stored_inverse(&scratch, rig);
            rhs_fill(rig->b, N, (uint64_t)s);
            take_k_steps(&scratch, rig,
                         dense_level(&scratch, dense_product(&scratch, "NN", a, inverse), rig->b));
            first = s == 0 ? stored_inverse(&scratch, rig) : first;
            depths[s] = (char)('0' + store_of(rig)->depth);
            assert_true(rig_stat(rig, "carried") == (K + 1) * store_of(rig)->depth);
        }
        assert_string_equal(depths, cases[i].depths);
        rig_close(rig);
    }
    sparse_free(&matrix);
}

/* Twenty levels, each with a λ a thousand times too large, make a useless preconditioner. */
static void a_store_that_misleads_is_left_out_of_the_retry(void **state)
{
    (void)state;
    Sparse matrix = make_cd(SIDE, 0.3, 0.1, -8);
    Rig *rig = rig_open(SERIAL, N, "linear.method=gmres nested.keep=all linear.max_iterations=60");
    rig_use(rig, &matrix, NO_PRECOND);
    assert_solved(rig, rig_solve_seeded(rig, 1), 1e-8);
    rig_set(rig, "nested.lambda=1000 linear.restart=1");
    assert_solved(rig, rig_solve_seeded(rig, 2), 1e-8);
    assert_true(rig_stat(rig, "last.retries") == 1);
    rig_close(rig);
    sparse_free(&matrix);
}

static int sequence_iterations(const char *method, const char *settings, PrecondKind precond,
                               const char *keep)
{
    Rig *rig = rig_open(SERIAL, 144, "linear.recycle=false memory=1000 jacobian.probe=off");
    rig_set(rig, settings);
    rekry_linear_set(rig->linear, "linear.method", method);
    rekry_linear_set(rig->linear, "nested.keep", keep);
    for (int s = 0; s < 8; s++) {
        Sparse matrix = make_cd(12, 0.1 + 0.002 * s, 0.05, 0);
        rig_use(rig, &matrix, precond);
        assert_solved(rig, rig_solve_seeded(rig, (uint64_t)s), 1e-8);
        sparse_free(&matrix);
    }
    assert_int_equal(store_of(rig)->depth > 0, strcmp(keep, "all") == 0);
    int iterations = rig->total.iterations;
    rig_close(rig);
    return iterations;
}

/* A method with no Arnoldi process gets one level only, so it must converge but need not gain. */
static void nesting_composes_with_every_method_on_either_side(void **state)
{
    (void)state;
    const char *settings[] = {"", "linear.side=left", "linear.flexible=false", "linear.restart=12"};
    for (int m = 0; linear_method_at(m); m++)
        for (int i = 0; i < COUNT_OF(settings) * PRECOND_KINDS; i++) {
            const char *method = linear_method_at(m)->name, *setting = settings[i / PRECOND_KINDS];
            PrecondKind precond = (PrecondKind)(i % PRECOND_KINDS);
            int plain = sequence_iterations(method, setting, precond, "off");
            int nested = sequence_iterations(method, setting, precond, "all");
            if (linear_method_at(m)->teaches && nested >= plain)
                fail_msg("%s %s, preconditioner %d: %d iterations nested, %d plain", method,
                         setting, precond, nested, plain);
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_level_is_the_papers),
        cmocka_unit_test(the_preconditioner_stays_invertible_when_gmres_stagnates),
        cmocka_unit_test(the_dynamic_guess_minimises_over_the_last_space),
        cmocka_unit_test(bounds_and_policies_set_the_depth),
        cmocka_unit_test(a_store_that_misleads_is_left_out_of_the_retry),
        cmocka_unit_test(nesting_composes_with_every_method_on_either_side)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
