/* Sparse matrices against dense ones, on seeded random patterns. */
#include "sparse/csr.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

enum { N = 40 };

/* Small whole values keep every sum exact. The diagonal dominates. */
static void make_matrix(Sparse *matrix, double dense[N][N], int count, int threads)
{
    Entry *entries = test_malloc(count * sizeof *entries);
    for (int k = 0; k < count; k++) {
        entries[k] = k < N ? (Entry){k, k, 64}
                           : (Entry){(int)(lrand48() % N), (int)(lrand48() % N),
                                     (double)(lrand48() % 9) - 4};
        dense[entries[k].row][entries[k].column] += entries[k].value;
    }
    assert_true(sparse_assemble(matrix, N, N, entries, count, threads));
    test_free(entries);
}

static void products_are_exact_on_any_number_of_threads(void **state)
{
    (void)state;
    static const int cases[][3] = {{200, 2, 1}, {200000, 1, 1}, {200000, 2, 2}};
    for (int c = 0; c < 3; c++) {
        Sparse a;
        double dense[N][N] = {0}, x[N], y[N];
        make_matrix(&a, dense, cases[c][0], cases[c][1]);
        assert_int_equal(a.threads, cases[c][2]);
        for (int j = 0; j < N; j++)
            x[j] = j - 7;
        sparse_multiply(&a, x, y);
        for (int i = 0; i < N; i++) {
            for (int j = 0; j < N; j++)
                y[i] -= dense[i][j] * x[j];
            assert_true(y[i] == 0);
        }
        sparse_free(&a);
    }
}

/* The property that defines ILU(0). */
static void factors_multiply_to_the_matrix_on_its_pattern(void **state)
{
    (void)state;
    for (int trial = 0; trial < 20; trial++) {
        Sparse a;
        SparsePreconditioner ilu;
        Message message;
        double dense[N][N] = {0}, lu[N][N];
        make_matrix(&a, dense, N + 20 * trial, 1);
        assert_int_equal(sparse_ilu0(&ilu, &a, &message), REKRY_OK);
        Sparse factors = a;
        factors.value = ilu.factors;
        for (int i = 0; i < N; i++)
            sparse_copy_row(&factors, i, lu[i]);
        for (int i = 0; i < N; i++)
            for (size_t k = a.start[i]; k < a.start[i + 1]; k++) {
                int j = a.column[k];
                double product = i <= j ? lu[i][j] : 0;
                for (int m = 0; m < i && m <= j; m++)
                    product += lu[i][m] * lu[m][j];
                assert_true(fabs(product - dense[i][j]) < 1e-12);
            }
        sparse_preconditioner_free(&ilu);
        sparse_free(&a);
    }
}

int main(void)
{
    srand48(1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(products_are_exact_on_any_number_of_threads),
        cmocka_unit_test(factors_multiply_to_the_matrix_on_its_pattern),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
