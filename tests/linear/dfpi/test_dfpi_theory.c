/* DFPI against the statements of its framework paper, and against their formulas in dense algebra.
 */
#include "core/dense.h"
#include "tests/support/check.h"
#include "tests/support/history.h"
#include "tests/support/rig.h"

enum { N = 12, K = 3, STEPS = 8 };

static const char *const projections[] = {"least-squares", "galerkin", "petrov-galerkin",
                                          "preconditioned-least-squares",
                                          "preconditioned-galerkin"};
enum { LEAST_SQUARES, GALERKIN, PETROV_GALERKIN, LEFT_SQUARES, LEFT_GALERKIN };

/* A small system with a given trouble space, both as dense matrices and in a solver. */
typedef struct {
    Scratch scratch;
    Matrix a, jacobi, z, y; /* `jacobi` is P⁻¹ */
    Sparse sparse;
    Rig *rig;
} Small;

static Matrix random_matrix(Small *small, int rows, int columns, uint64_t seed)
{
    Matrix random = scratch_matrix(&small->scratch, rows, columns);
    rhs_fill(random.data, rows * columns, seed);
    return random;
}

static Matrix times(Small *small, Matrix a, Matrix b)
{
    return dense_product(&small->scratch, "NN", a, b);
}

static void small_open(Small *small, uint64_t seed)
{
    *small = (Small){0};
    must(scratch_reserve(&small->scratch, 200, N) == REKRY_OK, "out of memory");
    small->a = random_matrix(small, N, N, seed);
    for (int i = 0; i < N; i++)
        AT(small->a, i, i) = 3 + i % 4;
    small->z = random_matrix(small, N, K, seed + 100);
    small->y = random_matrix(small, N, K, seed + 200);
    matrix_add(small->y, 2, small->z);
}

static void small_attach(Small *small, int projection, PrecondKind precond, const char *settings)
{
    Matrix by_rows = scratch_matrix(&small->scratch, N, N);
    matrix_copy_transposed(by_rows, small->a);
    small->sparse = make_dense(N, by_rows.data);
    small->jacobi = scratch_identity(&small->scratch, N, N);
    for (int i = 0; precond == JACOBI && i < N; i++)
        AT(small->jacobi, i, i) = 1 / AT(small->a, i, i);
    Rig *rig = small->rig = rig_open(SERIAL, N, "linear.method=dfpi dfpi.relaxation=1");
    rig_set(rig, settings);
    rig_use(rig, &small->sparse, precond);
    assert_int_equal(rekry_linear_set(rig->linear, "dfpi.projection", projections[projection]), 0);
    N_Vector vectors[2 * K];
    for (int j = 0; j < 2 * K; j++) {
        vectors[j] = vector_create(SERIAL, N, rig->context);
        vector_write(vectors[j], matrix_columns(j < K ? small->z : small->y, j % K, 1).data);
    }
    assert_int_equal(rekry_linear_set_trouble_space(rig->linear, K, vectors, vectors + K), 0);
    for (int j = 0; j < 2 * K; j++)
        N_VDestroy(vectors[j]);
}

static void small_close(Small *small)
{
    rig_close(small->rig);
    sparse_free(&small->sparse);
    scratch_close(&small->scratch);
}

/* Z·(YᵀAZ)⁻¹·Yᵀ, which turns a residual into the projection of its error. */
static Matrix coarse_inverse(Small *small, int projection)
{
    Matrix c = times(small, small->a, small->z), p = small->jacobi;
    Matrix tests[] = {c, small->z, small->y, times(small, p, times(small, p, c)),
                      times(small, p, small->z)};
    Matrix coarse = dense_product(&small->scratch, "TN", tests[projection], c);
    Matrix coefficients = scratch_matrix(&small->scratch, K, N);
    matrix_copy_transposed(coefficients, tests[projection]);
    assert_true(dense_least_squares(&small->scratch, coarse, coefficients, 1e-15, &coefficients));
    return times(small, small->z, coefficients);
}

/* The library's deflated preconditioner, applied to each column. */
static Matrix deflate(Small *small, Matrix columns)
{
    Matrix result = scratch_matrix(&small->scratch, N, columns.columns);
    Rig *rig = small->rig;
    for (int j = 0; j < columns.columns; j++) {
        vector_write(rig->b_vector, &AT(columns, 0, j));
        assert_int_equal(
            rekry_linear_deflated_preconditioner(rig->b_vector, rig->x_vector, rig->linear), 0);
        vector_read(rig->x_vector, &AT(result, 0, j));
    }
    return result;
}

static void proposition_1_gives_the_preconditioner(void **state)
{
    (void)state;
    for (int projection = 0; projection < COUNT_OF(projections); projection++) {
        Small small;
        small_open(&small, (uint64_t)projection + 1);
        small_attach(&small, projection, JACOBI, "");
        Matrix expected = coarse_inverse(&small, projection);
        Matrix rest = scratch_identity(&small.scratch, N, N);
        Matrix gap = deflate(&small, rest);
        dense_multiply(rest, 1, -1, "NN", small.a, expected);
        dense_multiply(expected, 1, 1, "NN", small.jacobi, rest);
        matrix_add(gap, -1, expected);
        assert_at_most(array_norm(gap.data, N * N), 1e-13);
        assert_int_equal(rig_stat(small.rig, "matvecs"), K);
        small_close(&small);
    }
}

/* I − A = Q·U·Qᵀ with U triangular, so Q's first columns span the modes that diverge. */
static void theorem_1_gives_the_spectrum(void **state)
{
    (void)state;
    const double spectrum[N] = {16, -3, 1.5, 0.9, -0.8, 0.7, -0.6, 0.5, 0.4, -0.3, 0.2, 0.1};
    for (int projection = LEAST_SQUARES; projection <= PETROV_GALERKIN; projection++) {
        Small small;
        small_open(&small, 7);
        Matrix q = random_matrix(&small, N, N, 8), u = random_matrix(&small, N, N, 9);
        dense_qr(&small.scratch, q);
        for (int j = 0; j < N; j++)
            for (int i = 0; i < N; i++)
                AT(u, i, j) = i < j ? 0.1 * AT(u, i, j) : i == j ? spectrum[j] : 0;
        matrix_set_diagonal(small.a, 1);
        dense_multiply(small.a, 1, -1, "NT", times(&small, q, u), q);
        small.z = times(&small, matrix_columns(q, 0, K), random_matrix(&small, K, K, 10));
        small_attach(&small, projection, NO_PRECOND, "dfpi.recruitment=none");

        Matrix iteration = scratch_identity(&small.scratch, N, N);
        matrix_add(iteration, -1, deflate(&small, small.a));
        Eigen eigen;
        assert_true(dense_eigen(&small.scratch, iteration, &eigen));
        for (int j = 0; j < N; j++)
            assert_at_most(
                hypot(eigen.real[j] - (j + K < N ? spectrum[j + K] : 0), eigen.imaginary[j]),
                1e-12);

        NormHistory history = {0};
        rekry_linear_set_monitor(small.rig->linear, record_norm, &history);
        assert_int_equal(rig_solve_seeded(small.rig, 1).status, REKRY_OK);
        assert_near(history.norms[120] / history.norms[119], spectrum[K], 1e-4);
        small_close(&small);
    }
}

/* Follows the residual through equation (4), (6) or (12), and compares the projected ones. */
static void follow(int projection, const char *settings, bool after, bool additive)
{
    Small small;
    small_open(&small, 20 + (uint64_t)projection);
    small_attach(&small, projection, JACOBI, settings);
    NormHistory history = {0};
    rekry_linear_set_monitor(small.rig->linear, record_norm, &history);
    rig_set(small.rig, "linear.max_iterations=20");
    rig_solve_seeded(small.rig, 1);

    Matrix q = coarse_inverse(&small, projection), basis = scratch_copy(&small.scratch, small.z);
    dense_qr(&small.scratch, basis);
    Matrix r = random_matrix(&small, N, 1, 1), unprojected = scratch_copy(&small.scratch, r);
    Matrix view =
        projection >= LEFT_SQUARES ? small.jacobi : scratch_identity(&small.scratch, N, N);
    double scale = array_norm(r.data, N) / array_norm(times(&small, view, r).data, N);
    if (!after)
        dense_multiply(r, 1, -1, "NN", small.a, times(&small, q, r));
    for (int k = 0; k < STEPS; k++) {
        Matrix step = times(&small, small.jacobi, additive ? unprojected : r);
        if (additive)
            dense_multiply(step, 1, -1, "NN", basis,
                           dense_product(&small.scratch, "TN", basis, step));
        dense_multiply(r, 1, -1, "NN", small.a, step);
        matrix_copy(unprojected, r);
        dense_multiply(r, 1, -1, "NN", small.a, times(&small, q, r));
        assert_near(history.norms[k] / array_norm(times(&small, view, r).data, N), scale,
                    1e-9 * scale);
    }
    small_close(&small);
}

static void the_loop_follows_the_equations(void **state)
{
    (void)state;
    for (int projection = 0; projection < COUNT_OF(projections); projection++) {
        follow(projection, "dfpi.recruitment=none", false, false);
        follow(projection, "dfpi.recruitment=none dfpi.order=after", true, false);
    }
    follow(LEFT_GALERKIN, "dfpi.recruitment=rpm", false, false);
    follow(LEFT_GALERKIN, "dfpi.recruitment=rpm-additive", false, true);
}

enum { SIDE = 20 };

/* Solves with ILU(0), and keeps the norms and the last iterate. */
static NormHistory trace(const char *settings, int iterations, double *x)
{
    Sparse matrix = make_cd(SIDE, 0.1, 0.05, 0);
    Rig *rig = rig_open(SERIAL, matrix.rows, settings);
    NormHistory history = {0};
    rekry_linear_set_real(rig->linear, "linear.max_iterations", iterations);
    rekry_linear_set_monitor(rig->linear, record_norm, &history);
    rig_use(rig, &matrix, ILU0);
    rig_solve_seeded(rig, 1);
    if (x)
        vector_read(rig->x_vector, x);
    rig_close(rig);
    sparse_free(&matrix);
    return history;
}

static void proposition_8_meets_gmres(void **state)
{
    (void)state;
    const char *pairs[][2] = {
        {"linear.method=gmres linear.side=left", "linear.method=dfpi dfpi.recruitment=boostconv "
                                                 "dfpi.projection=preconditioned-least-squares"},
        {"linear.method=gmres", "linear.method=dfpi dfpi.recruitment=boostconv"}};
    for (int i = 0; i < COUNT_OF(pairs); i++)
        for (int iterations = 1; iterations <= 16; iterations += 3) {
            double x[SIDE * SIDE], y[SIDE * SIDE];
            NormHistory gmres = trace(pairs[i][0], iterations, x);
            NormHistory dfpi = trace(pairs[i][1], iterations, y);
            assert_int_equal(dfpi.count, iterations);
            assert_near(dfpi.norms[iterations - 1] / dfpi.norms[0] /
                            (gmres.norms[iterations - 1] / gmres.norms[0]),
                        1, 1e-9);
            for (int j = 0; j < SIDE * SIDE; j++)
                y[j] -= x[j];
            assert_at_most(array_norm(y, SIDE * SIDE), 1e-13 * array_norm(x, SIDE * SIDE));
        }
}

/* Proposition 7: AAOS is worse than BoostConv between its updates, and equal to it at each. */
static void aaos_meets_boostconv_at_each_update(void **state)
{
    (void)state;
    NormHistory boostconv = trace("linear.method=dfpi dfpi.recruitment=boostconv", 100, NULL);
    Sparse matrix = make_cd(SIDE, 0.1, 0.05, 0);
    int updates = 0;
    for (int k = 1; k < boostconv.count; k++) {
        Rig *rig = rig_open(SERIAL, matrix.rows, "linear.method=dfpi dfpi.recruitment=aaos");
        NormHistory aaos = {0};
        rekry_linear_set_real(rig->linear, "linear.max_iterations", k);
        rekry_linear_set_monitor(rig->linear, record_norm, &aaos);
        rig_use(rig, &matrix, ILU0);
        rig_solve_seeded(rig, 1);
        double excess = aaos.norms[k - 1] / boostconv.norms[k - 1] - 1;
        bool updated = rig_stat(rig, "dfpi.dimension") == k;
        assert_true(updated ? fabs(excess) < 1e-9 : excess > 1e-6);
        updates += updated;
        rig_close(rig);
    }
    assert_true(updates >= 3);
    sparse_free(&matrix);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(proposition_1_gives_the_preconditioner),
                                       cmocka_unit_test(theorem_1_gives_the_spectrum),
                                       cmocka_unit_test(the_loop_follows_the_equations),
                                       cmocka_unit_test(proposition_8_meets_gmres),
                                       cmocka_unit_test(aaos_meets_boostconv_at_each_update)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
