/* The inverse of an assembled matrix, against dense solves and true residuals. */
#include "core/dense.h"
#include "tests/support/check.h"
#include "tests/support/inverse_rig.h"

#include <string.h>

static const Diffusion plane = {2, 30}, cube = {3, 20, .mass = 0.05};

static void open_updated(InverseRig *rig, Sparse matrix)
{
    inverse_rig_open(rig, matrix);
    assert_int_equal(inverse_rig_update(rig), REKRY_OK);
}

static void assert_solves(InverseRig *rig, double tolerance)
{
    for (int transposed = 0; transposed < 2; transposed++) {
        inverse_rig_pose(rig, transposed, 7);
        assert_at_most(inverse_rig_solve(rig, transposed, tolerance), 1.01 * tolerance);
    }
}

/* A random pattern around a hidden permutation, which keeps it regular. */
static Sparse make_random(int n, int per_row, uint64_t *seed)
{
    double *rows = zeros((size_t)n * (size_t)n);
    for (int i = 0; i < n; i++) {
        for (int k = 0; k < per_row; k++)
            rows[i * n + random_below(seed, n)] = random_real(seed);
        rows[i * n + i] = 0.6 + 0.5 * random_real(seed);
    }
    Sparse a = make_dense(n, rows);
    free(rows);
    return make_shuffled(a, true, 0, *seed);
}

static double distance_from_dense_solve(InverseRig *rig)
{
    int n = rig->matrix.rows;
    SCRATCH(scratch, NULL);
    must(scratch_reserve(&scratch, 5, n) == REKRY_OK, "reserve");
    Matrix rows = scratch_matrix(&scratch, n, n), a = scratch_matrix(&scratch, n, n), x;
    for (int i = 0; i < n; i++)
        sparse_copy_row(&rig->matrix, i, &AT(rows, 0, i));
    matrix_copy_transposed(a, rows);
    assert_true(dense_least_squares(&scratch, a, matrix_view(rig->b, n, 1), 1e-15, &x));
    matrix_add(x, -1, matrix_view(rig->x, n, 1));
    return array_norm(x.data, n) / array_norm(rig->x, n);
}

static void random_matrices_agree_with_lapack(void **state)
{
    (void)state;
    int dense = 0, sparse = 0;
    for (uint64_t trial = 0, seed = 1; trial < 120; trial++) {
        int n = 1 + random_below(&seed, trial % 2 ? 8 : 120);
        InverseRig rig;
        open_updated(&rig, make_random(n, random_below(&seed, trial % 8 ? 4 : n), &seed));
        assert_true(rig.inverse.exact);
        *(rig.inverse.lu.dense ? &dense : &sparse) += 1;
        for (int update = 0; update < 3; update++) { /* which spoil the matching and the pivots */
            assert_solves(&rig, 1e-9);
            rhs_fill(rig.b, n, seed);
            inverse_rig_solve(&rig, false, 0);
            assert_at_most(distance_from_dense_solve(&rig), 1e-6);
            for (size_t k = 0; k < rig.matrix.start[n]; k++)
                rig.matrix.value[k] = copysign(pow(3, random_real(&seed)), random_real(&seed));
            assert_int_equal(inverse_rig_update(&rig), REKRY_OK);
        }
        inverse_rig_close(&rig);
    }
    assert_true(dense > 20 && sparse > 20);
}

/* Once the rows are equilibrated, one small row holds nearly all of the right-hand side. */
static void a_small_row_does_not_meet_the_tolerance_for_all(void **state)
{
    (void)state;
    InverseRig rig;
    Sparse a = make_diffusion(cube);
    for (size_t k = a.start[0]; k < a.start[1]; k++)
        a.value[k] *= 1e-6;
    open_updated(&rig, a);
    assert_false(rig.inverse.exact);
    for (int i = 0; i < a.rows; i++)
        rig.b[i] = 1;
    inverse_rig_solve(&rig, false, 0.05);
    double squares = 0;
    for (int i = 0; i < a.rows; i++) {
        double left = 1;
        for (size_t k = a.start[i]; k < a.start[i + 1]; k++)
            left -= a.value[k] * rig.x[a.column[k]];
        squares += left * left;
    }
    assert_at_most(sqrt(squares / a.rows), 3 * 0.05);
    inverse_rig_close(&rig);
}

static double best_product(const double *rows, int n)
{
    double best[1 << 7] = {1};
    for (unsigned taken = 1; taken < 1U << n; taken++)
        for (int j = 0; j < n; j++) {
            int i = __builtin_popcount(taken) - 1;
            if (taken >> j & 1)
                best[taken] = fmax(best[taken], best[taken ^ 1U << j] * fabs(rows[i * n + j]) *
                                                    (i == j ? 1.9 : 1));
        }
    return best[(1 << n) - 1];
}

static void the_matching_has_the_largest_product(void **state)
{
    (void)state;
    for (uint64_t trial = 0, seed = 2; trial < 500; trial++) {
        int n = 1 + random_below(&seed, 7), row[7], used = 0;
        double rows[7 * 7], product = 1;
        for (int k = 0; k < n * n; k++)
            rows[k] = k % (n + 1) == 0 || random_below(&seed, 2) ? exp(5 * random_real(&seed)) : 0;
        Sparse a = make_dense(n, rows);
        for (int i = 0; i < n; i++) /* some diagonal entries are stored zeros */
            for (size_t k = a.start[i]; k < a.start[i + 1]; k++)
                if (a.column[k] == i && random_below(&seed, 2))
                    a.value[k] = rows[i * n + i] = 0;
        assert_int_equal(sparse_match(&a, row), REKRY_OK);
        for (int j = 0; j < n; j++) {
            used |= 1 << row[j];
            product *= rows[row[j] * n + j] * (row[j] == j ? 1.9 : 1);
        }
        assert_int_equal(used, (1 << n) - 1);
        assert_near(product, best_product(rows, n), 1e-12 * product);
        sparse_free(&a);
    }
}

static void planes_are_solved_directly_in_any_order_and_units(void **state)
{
    (void)state;
    Sparse matrices[] = {make_diffusion(plane), make_stokes(2, 16),
                         make_diffusion((Diffusion){2, 30, .wind = 30}),
                         make_bordered(make_diffusion(plane), 1)};
    for (int k = 0; k < COUNT_OF(matrices); k++) {
        InverseRig rig;
        open_updated(&rig, make_shuffled(matrices[k], k % 2, 40, 3));
        assert_true(rig.inverse.exact);
        assert_at_most(rig.inverse.lu.entries, 80. * rig.matrix.rows);
        assert_solves(&rig, 1e-10);
        inverse_rig_close(&rig);
    }
}

static double iterations_to(double tolerance, Sparse matrix)
{
    InverseRig rig;
    open_updated(&rig, matrix);
    assert_int_equal(rig.inverse.rung, NO_FILL);
    assert_solves(&rig, tolerance);
    assert_true(!rig.inverse.exact && rig.context.stats.now[STAT_LINEAR_ITERATIONS] == 0);
    double iterations = rig.inverse.iterations;
    inverse_rig_close(&rig);
    return iterations;
}

static void cubes_are_solved_iteratively_in_any_order_and_units(void **state)
{
    (void)state;
    double plain = iterations_to(1e-6, make_diffusion(cube));
    assert_at_most(plain, 2 * 20);
    assert_at_most(iterations_to(1e-6, make_shuffled(make_diffusion(cube), true, 40, 5)),
                   plain + 4);
    assert_at_most(iterations_to(1e-6, make_bordered(make_diffusion(cube), 5)), 3 * plain);
}

/* In a short time step a disturbance fades within a few points, however wide the mesh is. */
static void a_dominant_diagonal_needs_no_complete_factors(void **state)
{
    (void)state;
    for (int dominant = 0; dominant < 2; dominant++) {
        InverseRig rig;
        open_updated(&rig, make_diffusion((Diffusion){2, 100, .mass = dominant}));
        assert_int_equal(rig.inverse.exact, !dominant);
        assert_solves(&rig, 1e-8);
        inverse_rig_close(&rig);
    }
}

static void published_matrices_are_solved(void **state)
{
    (void)state;
    const char *names[] = {"matrices/add32.mtx",    "matrices/e05r0100.mtx",
                           "matrices/impcol_d.mtx", "matrices/mbeause.mtx",
                           "matrices/nnc261.mtx",   "matrices/west0479.mtx"};
    for (int k = 0; k < COUNT_OF(names); k++) {
        Sparse matrix;
        InverseRig rig;
        if (!data_read_matrix(&matrix, names[k]))
            skip();
        open_updated(&rig, matrix);
        assert_true(rig.inverse.exact);
        assert_solves(&rig, 1e-9);
        inverse_rig_close(&rig);
    }
}

static void a_saddle_point_keeps_its_symmetry(void **state)
{
    (void)state;
    InverseRig rig;
    open_updated(&rig, make_stokes(3, 12));
    assert_memory_equal(rig.inverse.arranged.row, rig.inverse.arranged.column,
                        (size_t)rig.matrix.rows * sizeof(int));
    assert_solves(&rig, 1e-4);
    assert_int_equal(rig.inverse.rung, NO_FILL);
    inverse_rig_close(&rig);
}

static void hard_matrices_climb_until_they_are_solved(void **state)
{
    (void)state;
    Sparse matrices[] = {make_diffusion((Diffusion){3, 16, .decades = 8, .patch = 2}),
                         make_diffusion((Diffusion){3, 14, .mass = -2}),
                         make_diffusion((Diffusion){3, 14, .wind = 20}), make_stokes(3, 10)};
    for (int k = 0; k < COUNT_OF(matrices); k++) {
        InverseRig rig;
        open_updated(&rig, matrices[k]);
        assert_solves(&rig, 1e-11);
        inverse_rig_close(&rig);
    }
}

static void singular_matrices_give_bounded_solutions(void **state)
{
    (void)state;
    for (int k = 0; k < 8; k++) {
        Diffusion insulated[] = {{1, 4}, {1, 200}, {2, 30}, {3, 20}}, d = insulated[k / 2];
        d.insulated = true;
        InverseRig rig;
        inverse_rig_open(&rig, make_diffusion(d));
        int n = rig.matrix.rows;
        vec_fill(rig.z, 1 / sqrt(n));
        rig.request.null_space = (Span){&rig.z, k % 2};
        assert_int_equal(inverse_rig_update(&rig), REKRY_OK);
        assert_solves(&rig, 1e-8);
        rhs_fill(rig.b, n, 4); /* which has no solution */
        assert_true(isfinite(inverse_rig_solve(&rig, false, 0.05)));
        assert_at_most(vec_norm(rig.z), 10. * d.side * d.side * vec_norm(rig.r));
        vec_fill(rig.r, 1);
        if (k % 2)
            assert_near(vec_dot(rig.r, rig.z), 0, 1e-10 * n * vec_norm(rig.z));
        inverse_rig_close(&rig);
    }
}

static void empty_rows_and_columns_are_passed_over(void **state)
{
    (void)state;
    for (int k = 0; k < 2; k++) {
        InverseRig rig;
        inverse_rig_open(&rig, make_diffusion(k ? cube : plane));
        for (int i = 0; i < rig.matrix.rows; i++)
            for (size_t at = rig.matrix.start[i]; at < rig.matrix.start[i + 1]; at++)
                rig.matrix.value[at] *= i % 97 != 0 && rig.matrix.column[at] % 97 != 0;
        assert_int_equal(inverse_rig_update(&rig), REKRY_OK);
        assert_solves(&rig, 1e-8);
        assert_at_most(vec_norm(rig.z), 10 * vec_norm(rig.r));
        inverse_rig_close(&rig);
    }
}

static void a_row_with_one_entry_fixes_its_unknown(void **state)
{
    (void)state;
    for (int k = 0; k < 2; k++) {
        InverseRig rig;
        inverse_rig_open(&rig, make_diffusion(k ? cube : plane));
        for (int i = 0; i < rig.matrix.rows; i += 7)
            for (size_t at = rig.matrix.start[i]; at < rig.matrix.start[i + 1]; at++)
                rig.matrix.value[at] = rig.matrix.column[at] == i ? -0.25 : 0;
        assert_int_equal(inverse_rig_update(&rig), REKRY_OK);
        for (int i = 0; i < rig.matrix.rows; i++)
            rig.b[i] = i % 14 ? sin(i) : 0;
        assert_at_most(inverse_rig_solve(&rig, false, 0.05), 0.06);
        for (int i = 0; i < rig.matrix.rows; i += 7)
            assert_true(rig.x[i] == -4 * rig.b[i]);
        inverse_rig_close(&rig);
    }
}

static void a_shift_may_come_and_go(void **state)
{
    (void)state;
    InverseRig rig;
    open_updated(&rig, make_stokes(2, 10)); /* which lacks some diagonal entries */
    double *shift = zeros((size_t)rig.matrix.rows);
    rhs_fill(shift, rig.matrix.rows, 9);
    for (int k = 0; k < 3; k++) {
        rig.request.shift = k < 2 ? shift : NULL;
        assert_int_equal(inverse_rig_update(&rig), REKRY_OK);
        assert_solves(&rig, 1e-10);
    }
    free(shift);
    inverse_rig_close(&rig);
}

static void useless_matrices_are_refused(void **state)
{
    (void)state;
    InverseRig rig;
    open_updated(&rig, make_diffusion(plane));
    rig.matrix.value[5] = NAN;
    assert_int_equal(inverse_rig_update(&rig), REKRY_BREAKDOWN);
    assert_int_equal(inverse_apply(&rig.inverse, rig.z, rig.r, 0.1, rig.precond), REKRY_BREAKDOWN);
    memset(rig.matrix.value, 0, sparse_entries(&rig.matrix) * sizeof(double));
    assert_int_equal(inverse_rig_update(&rig), REKRY_BREAKDOWN);
    inverse_rig_close(&rig);
}

static void less_memory_gives_smaller_factors(void **state)
{
    (void)state;
    InverseRig rig;
    open_updated(&rig, make_diffusion(plane));
    rig.request.max_bytes = 0.9 * inverse_bytes(&rig.inverse);
    assert_int_equal(inverse_rig_update(&rig), REKRY_OK);
    assert_true(rig.inverse.exact && !rig.inverse.lu.packed);
    assert_solves(&rig, 1e-12);
    rig.request.max_bytes = 0.6 * inverse_bytes(&rig.inverse);
    rig.context.space.limit = 16;
    assert_int_equal(inverse_rig_update(&rig), REKRY_OK);
    assert_solves(&rig, 1e-8);
    assert_false(rig.inverse.exact);
    assert_at_most(inverse_bytes(&rig.inverse), rig.request.max_bytes);
    assert_at_most(rig.context.space.peak, 16);
    rig.request.max_bytes /= 4;
    assert_int_equal(inverse_rig_update(&rig), REKRY_NO_MEMORY);
    assert_true(inverse_bytes(&rig.inverse) == 0);
    inverse_rig_close(&rig);
}

typedef struct {
    InverseRig rig;
    int calls;
    bool refuses;
} Oracle;

static void ask_oracle(void *data, Vec *z, const Vec *r)
{
    Oracle *oracle = data;
    size_t bytes = (size_t)oracle->rig.matrix.rows * sizeof(double);
    memcpy(oracle->rig.b, r->data, bytes);
    inverse_rig_solve(&oracle->rig, false, 1e-6);
    memcpy(z->data, oracle->rig.x, bytes);
    oracle->calls++;
    if (oracle->refuses)
        space_raise(z->space, REKRY_REFUSED);
}

static void a_better_preconditioner_replaces_the_factors(void **state)
{
    (void)state;
    Diffusion rough = {3, 20, .decades = 4, .patch = 2};
    Oracle oracle = {0};
    InverseRig rig;
    open_updated(&oracle.rig, make_shuffled(make_diffusion(rough), false, 6, 1));
    open_updated(&rig, make_shuffled(make_diffusion(rough), false, 6, 1));
    rig.request.call_cost = 1;
    assert_int_equal(inverse_rig_update(&rig), REKRY_OK);
    rig.precond = (Operator){ask_oracle, &oracle};
    for (uint64_t seed = 0; seed < 4; seed++) {
        double before = rig.inverse.iterations;
        inverse_rig_pose(&rig, false, seed);
        assert_at_most(inverse_rig_solve(&rig, false, 1e-5), 1e-5);
        assert_true(seed == 0 || rig.inverse.iterations == before + 1);
    }
    oracle.refuses = true;
    inverse_rig_pose(&rig, false, 9);
    assert_int_equal(inverse_apply(&rig.inverse, rig.z, rig.r, 0.1, rig.precond), REKRY_REFUSED);
    inverse_rig_close(&rig);
    inverse_rig_close(&oracle.rig);
}

static void recycling_shortens_later_solves(void **state)
{
    (void)state;
    InverseRig rig;
    inverse_rig_open(&rig, make_diffusion((Diffusion){3, 28, .decades = 4, .patch = 4}));
    assert_int_equal(inverse_rig_update(&rig), REKRY_OK);
    double iterations[4];
    for (int k = 0; k < 4; k++) {
        double before = rig.inverse.iterations;
        inverse_rig_pose(&rig, true, (uint64_t)k);
        assert_at_most(inverse_rig_solve(&rig, true, 1e-12), 1.01e-12);
        iterations[k] = rig.inverse.iterations - before;
    }
    assert_int_equal(rig.inverse.rung, NO_FILL);
    assert_at_most(iterations[3], 0.85 * iterations[0]);
    inverse_rig_close(&rig);
}

static void disturb(InverseRig *rig, double size, uint64_t seed)
{
    for (size_t k = 0; k < sparse_entries(&rig->matrix); k++)
        rig->matrix.value[k] *= pow(size, random_real(&seed));
    assert_int_equal(inverse_rig_update(rig), REKRY_OK);
    inverse_rig_pose(rig, false, seed);
    assert_at_most(inverse_rig_solve(rig, false, 1e-7), 1e-7);
}

static void a_rebuilt_inverse_gives_the_same_bits(void **state)
{
    (void)state;
    for (int k = 0; k < 4; k++) {
        InverseRig rigs[2];
        double size = (double[]){1e3, 1.01, 1, 3}[k];
        for (int copy = 0; copy < 2; copy++) {
            Diffusion cases[] = {plane, {3, 20, .decades = 4}, {2, 9, .insulated = true}, {1, 5}};
            open_updated(&rigs[copy], make_diffusion(cases[k]));
            disturb(&rigs[copy], size, 1);
            disturb(&rigs[copy], sqrt(size), 2);
        }
        Inverse *inverse = &rigs[1].inverse;
        FILE *file = tmpfile();
        Archive out = archive_open(&rigs[1].context.space, file, false, 0);
        inverse_archive(&out, inverse);
        inverse_free(inverse);
        rewind(file);
        Archive in = archive_open(out.space, file, true, out.size);
        inverse_archive(&in, inverse);
        assert_true(fclose(file) == 0 && in.status == REKRY_OK && in.size == out.size);
        assert_int_equal(inverse_rebuild(inverse, &rigs[1].context, &rigs[1].request), REKRY_OK);
        for (int round = 0; round < 2; round++) {
            for (int copy = 0; copy < 2; copy++)
                round ? disturb(&rigs[copy], size, 3)
                      : (void)inverse_rig_solve(&rigs[copy], false, 1e-7);
            assert_memory_equal(rigs[0].x, rigs[1].x, (size_t)rigs[0].matrix.rows * sizeof(double));
            assert_true(rigs[0].inverse.apply_cost == inverse->apply_cost &&
                        rigs[0].inverse.update_cost == inverse->update_cost);
        }
        inverse_rig_close(&rigs[0]);
        inverse_rig_close(&rigs[1]);
    }
}

/* A file's checksum is no defence against a writer with a fault. */
static void damaged_archives_are_refused_or_harmless(void **state)
{
    (void)state;
    InverseRig rig;
    open_updated(&rig, make_diffusion((Diffusion){2, 7}));
    unsigned char sound[2048], bytes[sizeof sound];
    FILE *file = fmemopen(sound, sizeof sound, "wb");
    Archive out = archive_open(&rig.context.space, file, false, 0);
    inverse_archive(&out, &rig.inverse);
    assert_true(fclose(file) == 0 && out.status == REKRY_OK);
    inverse_rig_pose(&rig, false, 1);
    int refused = 0;
    for (size_t k = 0; k < 3 * out.size; k++) {
        memcpy(bytes, sound, out.size);
        bytes[k / 3] ^= (unsigned char[]){1, 4, 0xf0}[k % 3];
        inverse_free(&rig.inverse);
        file = fmemopen(bytes, out.size, "rb");
        Archive in = archive_open(out.space, file, true, out.size);
        inverse_archive(&in, &rig.inverse);
        assert_int_equal(fclose(file), 0);
        refused += in.status != REKRY_OK;
        if (in.status == REKRY_OK &&
            inverse_rebuild(&rig.inverse, &rig.context, &rig.request) == REKRY_OK &&
            rig.inverse.factorised)
            assert_at_most(inverse_rig_solve(&rig, false, 1e-8), 1e-8);
    }
    assert_true(refused > 2 * (int)out.size);
    inverse_rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_matrices_agree_with_lapack),
        cmocka_unit_test(a_small_row_does_not_meet_the_tolerance_for_all),
        cmocka_unit_test(the_matching_has_the_largest_product),
        cmocka_unit_test(planes_are_solved_directly_in_any_order_and_units),
        cmocka_unit_test(cubes_are_solved_iteratively_in_any_order_and_units),
        cmocka_unit_test(a_dominant_diagonal_needs_no_complete_factors),
        cmocka_unit_test(published_matrices_are_solved),
        cmocka_unit_test(damaged_archives_are_refused_or_harmless),
        cmocka_unit_test(a_saddle_point_keeps_its_symmetry),
        cmocka_unit_test(hard_matrices_climb_until_they_are_solved),
        cmocka_unit_test(singular_matrices_give_bounded_solutions),
        cmocka_unit_test(empty_rows_and_columns_are_passed_over),
        cmocka_unit_test(a_row_with_one_entry_fixes_its_unknown),
        cmocka_unit_test(a_shift_may_come_and_go),
        cmocka_unit_test(useless_matrices_are_refused),
        cmocka_unit_test(less_memory_gives_smaller_factors),
        cmocka_unit_test(a_better_preconditioner_replaces_the_factors),
        cmocka_unit_test(recycling_shortens_later_solves),
        cmocka_unit_test(a_rebuilt_inverse_gives_the_same_bits)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
