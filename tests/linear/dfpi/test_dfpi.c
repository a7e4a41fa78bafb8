/* What DFPI costs and stores, and how it copes, over all its recruitments and projections. */
#include "tests/support/check.h"
#include "tests/support/rig.h"

#include <stdlib.h>
#include <unistd.h>

static const char *const recruitments[] = {"auto", "boostconv", "window",       "aaos", "tss",
                                           "ritz", "rpm",       "rpm-additive", "none"};
static const char *const projections[] = {"least-squares", "galerkin", "petrov-galerkin",
                                          "preconditioned-least-squares",
                                          "preconditioned-galerkin"};
enum { RECRUITING = COUNT_OF(recruitments) - 1, SIDE = 24, PARTS = 4 };

static Rig *open_dfpi(const Sparse *matrix, PrecondKind precond, const char *recruitment,
                      const char *settings)
{
    Rig *rig = rig_open(SERIAL, matrix->rows, "linear.method=dfpi");
    rig_set(rig, settings);
    assert_int_equal(rekry_linear_set(rig->linear, "dfpi.recruitment", recruitment), REKRY_OK);
    rig_use(rig, matrix, precond);
    return rig;
}

static int solve(Rig *rig, uint64_t seed)
{
    Outcome outcome = rig_solve_seeded(rig, seed);
    if (outcome.status != REKRY_OK)
        fail_msg("%s", rekry_linear_message(rig->linear));
    assert_at_most(outcome.residual, 1e-8);
    return outcome.matvecs;
}

/* The indicators of PARTS × PARTS subdomains, and `repeats` of them again. */
static void give_subdomains(Rig *rig, int repeats)
{
    N_Vector vectors[2 * PARTS * PARTS];
    int count = PARTS * PARTS + repeats;
    for (int k = 0; k < count; k++) {
        for (int i = 0; i < rig->n; i++)
            rig->x[i] =
                i % SIDE * PARTS / SIDE + PARTS * (i / SIDE * PARTS / SIDE) == k % (PARTS * PARTS);
        vectors[k] = vector_create(SERIAL, rig->n, rig->context);
        vector_write(vectors[k], rig->x);
    }
    assert_int_equal(rekry_linear_set_trouble_space(rig->linear, count, vectors, vectors),
                     REKRY_OK);
    for (int k = 0; k < count; k++)
        N_VDestroy(vectors[k]);
}

/* RPM's own projection takes one more of each, to go from P⁻¹A to A and back. */
static void an_iteration_takes_one_matvec_one_application_and_two_reductions(void **state)
{
    (void)state;
    Sparse matrix = make_cd(SIDE, 0.1, 0.05, 0);
    for (int i = 0; i < COUNT_OF(recruitments); i++) {
        Rig *rig = open_dfpi(&matrix, JACOBI, recruitments[i], "");
        int matvecs = solve(rig, 1), iterations = rig->total.iterations;
        int extra = recruitments[i][0] == 'r' && recruitments[i][1] == 'p';
        assert_int_equal(matvecs, iterations + extra);
        assert_int_equal(rig_stat(rig, "preconditioner_calls"), iterations + extra);
        assert_at_most(rig_stat(rig, "reductions"), 2 * iterations + 10);
        rig_close(rig);
    }
    sparse_free(&matrix);
}

static void every_combination_converges_on_a_sequence(void **state)
{
    (void)state;
    const char *extras[] = {"", "dfpi.order=after", "dfpi.capacity=3",
                            "dfpi.capacity=0 linear.unchanged=true"};
    Sparse matrix = make_cd(SIDE, 0.2, 0.1, 0);
    int variant = 0;
    for (int i = 0; i < RECRUITING; i++)
        for (int j = 0; j < COUNT_OF(projections); j++, variant++) {
            Rig *rig =
                open_dfpi(&matrix, ILU0, recruitments[i], extras[variant % COUNT_OF(extras)]);
            rekry_linear_set(rig->linear, "dfpi.projection", projections[j]);
            if (variant % 3 == 0)
                give_subdomains(rig, variant % 2);
            solve(rig, 1);
            solve(rig, 2);
            assert_int_equal(rig_stat(rig, "retries"), 0);
            rig_close(rig);
        }
    sparse_free(&matrix);
}

static void scale_matrix(Sparse *matrix, double factor)
{
    for (size_t k = 0; k < matrix->start[matrix->rows]; k++)
        matrix->value[k] *= factor;
}

/* A power of two changes no rounding, so the counts are equal. */
static void the_scale_and_sign_of_the_matrix_change_nothing(void **state)
{
    (void)state;
    const double factors[] = {1, 0x1p67, -0x1p-67};
    for (int i = 0; i < COUNT_OF(recruitments); i++) {
        int matvecs[COUNT_OF(factors)];
        for (int k = 0; k < COUNT_OF(factors); k++) {
            Sparse matrix = make_cd(12, 0.1, 0.05, 0);
            scale_matrix(&matrix, factors[k]);
            Rig *rig = open_dfpi(&matrix, NO_PRECOND, recruitments[i], "");
            matvecs[k] = solve(rig, 1);
            assert_near(matvecs[k], matvecs[0], 0.05 * matvecs[0]);
            rig_close(rig);
            sparse_free(&matrix);
        }
    }
}

static int misscale(Rig *rig, bool preconditioner, double *result)
{
    for (int i = 0; preconditioner && i < rig->n; i++)
        result[i] *= *(double *)rig->user;
    return 0;
}

static void a_preconditioner_of_the_wrong_scale_is_survived(void **state)
{
    (void)state;
    double factors[] = {1e-20, 1e-6, -1, 1e3, 1e20};
    Sparse matrix = make_cd(SIDE, 0.1, 0.05, 0);
    int gmres = solve_once(&matrix, JACOBI, "linear.method=gmres").matvecs;
    for (int k = 0; k < COUNT_OF(factors); k++) {
        Rig *rig = open_dfpi(&matrix, JACOBI, "auto", "");
        rig->tamper = misscale;
        rig->user = &factors[k];
        assert_at_most(solve(rig, 1), 2 * gmres);
        rig_close(rig);
    }
    sparse_free(&matrix);
}

static void storage_stays_under_the_cap_and_the_memory_limit(void **state)
{
    (void)state;
    Sparse matrix = make_rand900(0.1, 2.2);
    for (int i = 0; i < RECRUITING; i++) {
        Rig *rig = open_dfpi(&matrix, JACOBI, recruitments[i], "dfpi.capacity=5");
        solve(rig, 1);
        assert_at_most(rig_stat(rig, "dfpi.dimension"), 5);
        rig_close(rig);
        rig = open_dfpi(&matrix, JACOBI, recruitments[i], "memory=60");
        solve(rig, 1);
        solve(rig, 2);
        assert_at_most(rig_stat(rig, "peak_memory"), 60);
        rig_close(rig);
    }
    sparse_free(&matrix);
}

/* On a cyclic shift with b = e₁, the residual cannot fall before the last step. */
static void the_rescue_gets_past_exact_stagnation(void **state)
{
    (void)state;
    enum { ORDER = 20 };
    double rows[ORDER][ORDER] = {{0}};
    for (int i = 0; i < ORDER; i++)
        rows[(i + 1) % ORDER][i] = 1;
    Sparse matrix = make_dense(ORDER, rows[0]);
    Rig *rig = open_dfpi(&matrix, NO_PRECOND, "boostconv", "dfpi.relaxation=1 dfpi.rescue=false");
    rig->b[0] = 1;
    assert_int_equal(rig_solve_from_zero(rig).status, REKRY_BREAKDOWN);
    rig_set(rig, "dfpi.rescue=true");
    assert_int_equal(rig_solve_from_zero(rig).status, REKRY_OK);
    assert_near(rig->x[ORDER - 1], 1, 1e-12);
    rig_close(rig);
    sparse_free(&matrix);
}

static void a_diverging_iteration_returns_its_best_iterate(void **state)
{
    (void)state;
    Sparse matrix = make_rand900(0.1, 2.2);
    Outcome outcome = solve_once(&matrix, JACOBI, "linear.method=dfpi dfpi.recruitment=none");
    assert_int_equal(outcome.status, REKRY_DIVERGED);
    assert_at_most(outcome.residual, 0.9);
    sparse_free(&matrix);
}

static void subdomain_vectors_help_alone_and_as_a_start(void **state)
{
    (void)state;
    Sparse matrix = make_cd(SIDE, 0, 0, 0);
    const char *kinds[] = {"none", "auto"};
    for (int i = 0; i < COUNT_OF(kinds); i++) {
        int iterations[2];
        for (int given = 0; given < 2; given++) {
            Rig *rig = open_dfpi(&matrix, ILU0, kinds[i], "dfpi.projection=galerkin");
            if (given)
                give_subdomains(rig, 0);
            solve(rig, 1);
            iterations[given] = rig->total.iterations;
            rig_close(rig);
        }
        assert_at_most(iterations[1], (i == 0 ? 0.5 : 0.9) * iterations[0]);
    }
    sparse_free(&matrix);
}

static void only_a_changed_operator_is_refreshed(void **state)
{
    (void)state;
    Sparse matrix = make_cd(SIDE, 0.1, 0.05, 0);
    Rig *rig = open_dfpi(&matrix, JACOBI, "auto", "dfpi.keep=6");
    int cold = solve(rig, 1);
    assert_at_most(solve(rig, 2), 0.9 * cold);
    assert_in_range(rig_stat(rig, "last.refreshes"), 6, 7); /* a complex pair stays together */
    rig_set(rig, "linear.unchanged=true");
    assert_at_most(solve(rig, 3), 0.9 * cold);
    assert_int_equal(rig_stat(rig, "last.refreshes"), 0);
    rig_close(rig);
    sparse_free(&matrix);
}

static void a_checkpoint_resumes_to_the_bit(void **state)
{
    (void)state;
    char path[] = "dfpi-XXXXXX";
    assert_int_equal(close(mkstemp(path)), 0);
    Sparse matrix = make_cd(SIDE, 0.1, 0.05, 0);
    for (int i = 0; i < COUNT_OF(projections); i++) {
        Rig *rigs[2];
        for (int k = 0; k < 2; k++) {
            rigs[k] = open_dfpi(&matrix, i % 2 ? ILU0 : NO_PRECOND, "auto",
                                i > 0 ? "linear.unchanged=true" : "");
            rekry_linear_set(rigs[k]->linear, "dfpi.projection", projections[i]);
            give_subdomains(rigs[k], 1);
        }
        solve(rigs[0], 1);
        assert_int_equal(rekry_linear_save(rigs[0]->linear, path), REKRY_OK);
        assert_int_equal(rekry_linear_load(rigs[1]->linear, path), REKRY_OK);
        assert_int_equal(solve(rigs[0], 2), solve(rigs[1], 2));
        assert_memory_equal(rigs[0]->x, rigs[1]->x, (size_t)matrix.rows * sizeof(double));
        rig_close(rigs[0]);
        rig_close(rigs[1]);
    }
    assert_int_equal(unlink(path), 0);
    sparse_free(&matrix);
}

static int fail_products(Rig *rig, bool preconditioner, double *result)
{
    (void)rig, (void)result;
    return preconditioner ? 0 : -1;
}

static void the_deflated_preconditioner_speeds_up_another_method(void **state)
{
    (void)state;
    Sparse matrix = make_cd(SIDE, 0.1, 0.05, 0);
    Rig *learner = open_dfpi(&matrix, JACOBI, "auto", "");
    Rig *other = open_dfpi(&matrix, JACOBI, "auto", "linear.method=gmres");
    int plain = solve(other, 2);
    solve(learner, 1);
    rekry_linear_set_preconditioner(other->linear, rekry_linear_deflated_preconditioner,
                                    learner->linear);
    assert_at_most(solve(other, 2), 0.8 * plain);
    assert_in_range(rig_stat(learner, "refreshes"), 10, 11);

    scale_matrix(&matrix, -1);
    rig_use(learner, &matrix, JACOBI);
    assert_int_equal(rekry_linear_refresh_deflation(learner->linear), REKRY_OK);
    assert_at_most(solve(other, 2), 0.8 * plain);

    learner->tamper = fail_products;
    assert_int_equal(rekry_linear_refresh_deflation(learner->linear), REKRY_CALLBACK_FAILED);
    assert_int_equal(solve(other, 2), plain);
    assert_int_equal(rekry_linear_deflated_preconditioner(other->b_vector, NULL, learner->linear),
                     REKRY_BAD_ARGUMENT);
    rig_close(other);
    rig_close(learner);
    sparse_free(&matrix);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_iteration_takes_one_matvec_one_application_and_two_reductions),
        cmocka_unit_test(every_combination_converges_on_a_sequence),
        cmocka_unit_test(the_scale_and_sign_of_the_matrix_change_nothing),
        cmocka_unit_test(a_preconditioner_of_the_wrong_scale_is_survived),
        cmocka_unit_test(storage_stays_under_the_cap_and_the_memory_limit),
        cmocka_unit_test(the_rescue_gets_past_exact_stagnation),
        cmocka_unit_test(a_diverging_iteration_returns_its_best_iterate),
        cmocka_unit_test(subdomain_vectors_help_alone_and_as_a_start),
        cmocka_unit_test(only_a_changed_operator_is_refreshed),
        cmocka_unit_test(a_checkpoint_resumes_to_the_bit),
        cmocka_unit_test(the_deflated_preconditioner_speeds_up_another_method)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
