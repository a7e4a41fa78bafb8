/* GMRES-DR and GCRO-DR against theorems and dense algebra. */
#include "core/dense.h"
#include "linear/interface/rekry_linear.h"
#include "linear/krylov/gcrodr.h"
#include "tests/support/linear_check.h"

#include <complex.h>
#include <string.h>

enum { LONGEST = 1000 };

typedef struct {
    double norms[LONGEST];
    int count;
} History;

static int record(const RekryEvent *event, void *user)
{
    History *history = user;
    if (event->kind == REKRY_EVENT_LINEAR && history->count < LONGEST)
        history->norms[history->count++] = event->norm;
    return 0;
}

static History history_of(const Sparse *matrix, PrecondKind precond, const char *settings,
                          const char *method)
{
    History history = {0};
    Rig *rig = rig_open(SERIAL, matrix->rows, settings);
    rekry_linear_set(rig->linear, "linear.method", method);
    rekry_linear_set_monitor(rig->linear, record, &history);
    rig_use(rig, matrix, precond);
    assert_solved(rig, rig_solve_seeded(rig, 1), 1e-8);
    rig_close(rig);
    return history;
}

static void assert_equivalent(const char *settings, const char *method, const char *other)
{
    Sparse matrix = make_cd(24, 0.3, 0.1, 0);
    for (PrecondKind precond = NO_PRECOND; precond < PRECOND_KINDS; precond++) {
        History a = history_of(&matrix, precond, settings, method);
        History b = history_of(&matrix, precond, settings, other);
        assert_int_equal(a.count, b.count);
        assert_true(a.count > 20);
        for (int i = 0; i < a.count; i++)
            assert_near(a.norms[i], b.norms[i], 1e-6 * a.norms[i]);
    }
    sparse_free(&matrix);
}

/* Carvalho et al., Corollary 3.8 */
static void the_two_forms_agree_under_a_fixed_preconditioner(void **state)
{
    (void)state;
    assert_equivalent("linear.restart=10 linear.deflate=4", "gmresdr", "gcrodr");
    assert_equivalent("linear.restart=10 linear.flexible=false", "gmresdr", "gcrodr");
    assert_equivalent("linear.restart=10 linear.deflate=0", "gmres", "gmresdr");
    assert_equivalent("linear.restart=10 linear.deflate=0", "gmres", "gcrodr");
}

/* The harmonic Ritz values on the span of K solve (AK)ᵀAK·y = θ·(AK)ᵀK·y. */
static Eigen dense_inverse_ritz(Scratch *scratch, const Sparse *matrix, const double *b, int m)
{
    int n = matrix->rows;
    Matrix k = scratch_matrix(scratch, n, m), images = scratch_matrix(scratch, n, m), quotient;
    memcpy(k.data, b, (size_t)n * sizeof *b);
    for (int j = 1; j < m; j++)
        sparse_multiply(matrix, &AT(k, 0, j - 1), &AT(k, 0, j));
    dense_qr(scratch, k);
    for (int j = 0; j < m; j++)
        sparse_multiply(matrix, &AT(k, 0, j), &AT(images, 0, j));
    Eigen eigen;
    assert_true(dense_least_squares(scratch, images, k, 1e-14, &quotient));
    assert_true(dense_eigen(scratch, quotient, &eigen));
    return eigen;
}

static void harmonic_ritz_values_match_a_dense_eigensolve(void **state)
{
    (void)state;
    enum { M = 7 };
    Sparse matrix = make_cd(6, 1.5, 0.4, 3);
    const char *methods[] = {"gmres", "gmresdr", "gcrodr"};
    for (int i = 0; i < COUNT_OF(methods); i++) {
        Rig *rig = rig_open(SERIAL, matrix.rows, "linear.max_iterations=7");
        rekry_linear_set(rig->linear, "linear.method", methods[i]);
        rig_use(rig, &matrix, NO_PRECOND);
        double real[M], imaginary[M];
        int count = -1;
        assert_int_equal(rekry_linear_ritz_values(rig->linear, 0, NULL, NULL, &count), REKRY_OK);
        assert_int_equal(count, 0);
        assert_int_equal(rig_solve_seeded(rig, 1).status, REKRY_MAX_ITERATIONS);
        assert_int_equal(rekry_linear_ritz_values(rig->linear, M, real, imaginary, &count),
                         REKRY_OK);
        assert_int_equal(count, M);
        SCRATCH(scratch, NULL);
        assert_int_equal(scratch_reserve(&scratch, 10, matrix.rows), REKRY_OK);
        Eigen inverse = dense_inverse_ritz(&scratch, &matrix, rig->b, M);
        for (int j = 0; j < M; j++) {
            double complex theta = 1 / (inverse.real[j] - I * inverse.imaginary[j]);
            assert_at_most(cabs(real[j] + I * imaginary[j] - theta), 1e-9 * cabs(theta));
        }
        rig_close(rig);
    }
    sparse_free(&matrix);
}

static const DeflationSpace *space_of(const Rig *rig)
{
    return rig->linear->engine.carried.state;
}

/* The length of a unit vector's projection on the carried space. */
static double share_kept(const Rig *rig, int index)
{
    const Block *w = &space_of(rig)->w;
    double sum = 0;
    for (int j = 0; j < w->count; j++)
        sum += pow(((const double *)w->columns[j]->data)[index], 2);
    return sqrt(sum);
}

/* Eigenvalues 0.05 (row 0), 9 (1), −3 (2), −7.5 (3), 0.3 ± 0.2i (4 and 5), and a cluster. */
static Sparse make_spectrum(void)
{
    enum { N = 40 };
    double entries[N][N] = {{0.05},          {0, 9},           {0, 0, -3},
                            {0, 0, 0, -7.5}, {[4] = 0.3, 0.2}, {[4] = -0.2, 0.3}};
    for (int i = 6; i < N; i++)
        entries[i][i] = 1 + i / 100.0;
    return make_dense(N, &entries[0][0]);
}

static void each_choice_keeps_its_eigenvectors(void **state)
{
    (void)state;
    const struct {
        const char *settings, *rows;
    } cases[] = {
        {"linear.deflate=1", "0"},
        {"linear.deflate=2", "045"}, /* the pair stays together */
        {"linear.deflate=3", "045"},
        {"linear.deflate=1 linear.deflate_by=largest", "1"},
        {"linear.deflate=1 linear.deflate_by=outlying", "3"},
        {"linear.deflate=2 linear.deflate_by=outlying", "13"},
        {"linear.deflate=2 linear.deflate_by=leftmost", "23"},
        {"linear.deflate=dynamic", "045"},
        {"linear.deflate=dynamic linear.deflate_by=leftmost", "23"},
        {"linear.deflate=dynamic linear.deflate_by=leftmost linear.deflate_floor=3", "023"}};
    Sparse matrix = make_spectrum();
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Rig *rig = rig_open(SERIAL, matrix.rows, cases[i].settings);
        rig_set(rig, "linear.method=gcrodr linear.rtol=1e-10");
        rig_use(rig, &matrix, NO_PRECOND);
        assert_solved(rig, rig_solve_seeded(rig, 1), 1e-10);
        assert_int_equal(space_of(rig)->w.count, strlen(cases[i].rows));
        for (const char *row = cases[i].rows; *row; row++)
            assert_near(share_kept(rig, *row - '0'), 1, 1e-8);
        rig_close(rig);
    }
    sparse_free(&matrix);
}

static void assert_relation_holds(const Rig *rig)
{
    const DeflationSpace *space = space_of(rig);
    const Block *z = space->z.count > 0 ? &space->z : &space->w;
    double image[rig->n];
    assert_true(z->count > 0);
    for (int j = 0; j < z->count; j++) {
        sparse_multiply(rig->matrix, z->columns[j]->data, image);
        for (int i = 0; i < z->count; i++) {
            const double *c = space->c.columns[i]->data;
            assert_near(array_dot(c, space->c.columns[j]->data, rig->n), i == j, 1e-12);
            for (int row = 0; row < rig->n; row++)
                image[row] -= c[row] * AT(space->r, i, j);
        }
        assert_at_most(array_norm(image, rig->n), 1e-11);
    }
}

static void the_carried_relation_holds_along_a_sequence(void **state)
{
    (void)state;
    const char *settings[] = {"", "linear.inner=2", "nested.keep=all"};
    for (int i = 0; i < 2 * COUNT_OF(settings); i++) {
        Rig *rig = rig_open(SERIAL, 400, "linear.method=gcrodr linear.restart=12");
        rig_set(rig, settings[i / 2]);
        for (int s = 0; s < 5; s++) {
            Sparse matrix = make_cd(20, 0.1 + 0.01 * s, 0.05, 0);
            rig_use(rig, &matrix, i % 2 ? ILU0 : NO_PRECOND);
            assert_solved(rig, rig_solve_seeded(rig, (uint64_t)s), 1e-8);
            assert_relation_holds(rig);
            sparse_free(&matrix);
        }
        rig_close(rig);
    }
}

static void an_unchanged_operator_needs_no_refresh(void **state)
{
    (void)state;
    Sparse matrix = make_cd(20, 0.1, 0.05, 0);
    Rig *rig = rig_open(SERIAL, matrix.rows, "linear.method=gcrodr");
    rig_use(rig, &matrix, NO_PRECOND);
    int cold = assert_solved(rig, rig_solve_seeded(rig, 1), 1e-8).iterations;
    for (int unchanged = 0; unchanged < 2; unchanged++) {
        double carried = rig_stat(rig, "carried");
        rekry_linear_set_real(rig->linear, "linear.unchanged", unchanged);
        Outcome outcome = assert_solved(rig, rig_solve_seeded(rig, 2), 1e-8);
        assert_true(rig_stat(rig, "last.refreshes") == (unchanged ? 0 : carried));
        assert_int_equal(outcome.matvecs, outcome.iterations + rig_stat(rig, "last.refreshes"));
        assert_at_most(outcome.iterations, 0.8 * cold);
    }
    /* b inside range(C) */
    memcpy(rig->b, space_of(rig)->c.columns[3]->data, (size_t)rig->n * sizeof *rig->b);
    assert_int_equal(assert_solved(rig, rig_solve_from_zero(rig), 1e-8).iterations, 0);
    assert_relation_holds(rig);
    rig_close(rig);
    sparse_free(&matrix);
}

static void a_refresh_drops_dependent_vectors(void **state)
{
    (void)state;
    Sparse matrix = make_spectrum();
    Rig *rig =
        rig_open(SERIAL, matrix.rows, "linear.method=gcrodr linear.deflate=3 linear.rtol=1e-14");
    rig_use(rig, &matrix, NO_PRECOND);
    rig_solve_seeded(rig, 1);
    assert_int_equal(space_of(rig)->w.count, 3);
    matrix.value[matrix.start[5]] = 0.3; /* rows 4 and 5 become equal */
    matrix.value[matrix.start[5] + 1] = 0.2;
    memset(rig->b, 0, (size_t)rig->n * sizeof *rig->b);
    rig->b[0] = rig->b[4] = rig->b[5] = 1;
    rig_set(rig, "linear.rtol=1e-8");
    assert_int_equal(assert_solved(rig, rig_solve_from_zero(rig), 1e-8).iterations, 0);
    assert_int_equal(space_of(rig)->w.count, 2);
    assert_relation_holds(rig);
    rig_close(rig);
    sparse_free(&matrix);
}

/* The first four unit vectors span the invariant space of bidiag's negative eigenvalues. */
static void a_trouble_space_is_deflated_from_the_start(void **state)
{
    (void)state;
    Sparse matrix = make_bidiag(), constant_diagonal = make_laplacian(1, matrix.rows);
    for (PrecondKind precond = NO_PRECOND; precond <= JACOBI; precond++) {
        Rig *rig = rig_open(SERIAL, matrix.rows, "linear.method=gcrodr linear.restart=10");
        rig_use(rig, &constant_diagonal, precond); /* which leaves the trouble as it is */
        rig->matrix = &matrix;
        int cold = assert_solved(rig, rig_solve_seeded(rig, 1), 1e-8).iterations;
        N_Vector units[5]; /* the last repeats the first */
        for (int j = 0; j < COUNT_OF(units); j++) {
            units[j] = vector_create(SERIAL, rig->n, rig->context);
            N_VGetArrayPointer(units[j])[j % 4] = 3;
        }
        assert_int_equal(rekry_linear_set_trouble_space(rig->linear, 5, units, NULL), REKRY_OK);
        for (int j = 0; j < COUNT_OF(units); j++)
            N_VDestroy(units[j]);
        assert_at_most(assert_solved(rig, rig_solve_seeded(rig, 1), 1e-8).iterations, 0.5 * cold);
        rig_close(rig);
    }
    sparse_free(&constant_diagonal);
    sparse_free(&matrix);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_two_forms_agree_under_a_fixed_preconditioner),
        cmocka_unit_test(harmonic_ritz_values_match_a_dense_eigensolve),
        cmocka_unit_test(each_choice_keeps_its_eigenvectors),
        cmocka_unit_test(the_carried_relation_holds_along_a_sequence),
        cmocka_unit_test(an_unchanged_operator_needs_no_refresh),
        cmocka_unit_test(a_refresh_drops_dependent_vectors),
        cmocka_unit_test(a_trouble_space_is_deflated_from_the_start)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
