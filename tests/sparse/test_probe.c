/* Probed Jacobians against their known entries. */
#include "tests/support/check.h"
#include "tests/support/probe_cases.h"

#include <stdlib.h>
#include <string.h>

/* Entries under 5e-5 of their row are not sought, and long rows gather as much error. */
static const double ACCURACY = 2e-4;

/* Where the sizes had to be guessed: a misfit of 1e-3 passes, in sizes that are not the true ones.
 */
static const double UNNOTICED = 1e-2;

static Sparse five_points(int m, Ordering ordering)
{
    return reordered(grid_matrix(m, 2, false, 1, 1), ordering);
}

static int discovered(Known *known, double accuracy)
{
    assert_int_equal(known_discover(known), REKRY_OK);
    assert_at_most(known_error(known), accuracy);
    return known->calls;
}

static int refreshed(Known *known, double accuracy)
{
    assert_int_equal(probe_refresh(known_site(known), &known->probed), REKRY_OK);
    assert_at_most(known_error(known), accuracy);
    return known->calls;
}

static size_t entries_in(const Sparse *matrix)
{
    return matrix->start[matrix->rows];
}

static void move_on(Known *known)
{
    for (int j = 0; j < known->n; j++)
        known->u[j] += 0.3 * known->c[j] * random_unit(&known->random);
}

static void random_matrices_are_recovered(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 40; seed++) {
        uint64_t random = seed;
        int n = 200 + (int)(1500 * random_unit(&random)),
            most = 1 + (int)(16 * random_unit(&random));
        Known *known = known_open(reordered(random_matrix(n, 1, most, seed), seed % 3), 1);
        discovered(known, ACCURACY);
        assert_int_equal(entries_in(&known->probed.matrix), entries_in(&known->a));
        int version = known->probed.pattern_version;
        move_on(known);
        assert_int_equal(refreshed(known, ACCURACY), probe_refresh_calls(&known->probed));
        assert_at_most(known->calls, most + 1);
        assert_int_equal(known->probed.pattern_version, version);
        known_close(known);
    }
}

static void order_and_size_cost_little(void **state)
{
    (void)state;
    for (int m = 63; m <= 126; m *= 2)
        for (Ordering ordering = IN_ORDER; ordering <= SHUFFLED_APART; ordering++) {
            Known *known = known_open(five_points(m, ordering), 1);
            assert_at_most(discovered(known, ACCURACY), ordering == IN_ORDER ? 10 : 110);
            assert_int_equal(entries_in(&known->probed.matrix), entries_in(&known->a));
            assert_int_equal(refreshed(known, ACCURACY), 6);
            known_close(known);
        }
}

static void threads_find_the_same(void **state)
{
    (void)state;
    for (Ordering ordering = IN_ORDER; ordering <= SHUFFLED; ordering++) {
        Known *known = known_open(five_points(182, ordering), 2);
        assert_int_equal(known->context.space.threads, 2);
        discovered(known, ACCURACY);
        assert_int_equal(refreshed(known, ACCURACY), 6);
        known_close(known);
    }
}

static void long_rows_are_recovered(void **state)
{
    (void)state;
    Known *known = known_open(random_matrix(1700, 150, 200, 1), 1);
    assert_at_most(discovered(known, 5 * ACCURACY), 1200);
    known_close(known);
}

/* Three fields at each of 27 points lie on 99 diagonals, of which some are a third full. The
 * smaller grid has too few points to show them all in one pass. */
static void a_grid_of_many_fields_costs_little_more_than_its_rows(void **state)
{
    (void)state;
    for (int side = 9, passes = 2; side <= 12; side += 3, passes--) {
        Known *known = known_open(grid_matrix(side, 3, true, 3, 1), 1);
        assert_at_most(discovered(known, 5 * ACCURACY), passes * 2 * 81);
        known_close(known);
    }
}

/* A row that is given up must lack only its faint entries. */
static void entries_over_four_decades_are_recovered(void **state)
{
    (void)state;
    for (Ordering ordering = IN_ORDER; ordering <= SHUFFLED_APART; ordering++) {
        Known *known = known_open(reordered(grid_matrix(12, 3, true, 1, 4), ordering), 1);
        assert_at_most(discovered(known, 5 * ACCURACY), ordering == IN_ORDER ? 50 : 250);
        known_close(known);
    }
}

static void the_survey_tells_dense_from_sparse(void **state)
{
    (void)state;
    const int lengths[] = {5, 60, 3000};
    for (int k = 0; k < COUNT_OF(lengths); k++) {
        Known *known = known_open(random_matrix(k < 2 ? 4000 : 300, lengths[k], lengths[k], 1), 1);
        Survey survey;
        assert_int_equal(probe_survey(known_site(known), &known->probed, &survey), REKRY_OK);
        assert_int_equal(survey.sparse, k < 2);
        assert_at_most(known->calls, k == 0 ? 1 : 3);
        if (survey.sparse)
            assert_near(survey.row_length, lengths[k], 0.3 * lengths[k]);
        known_close(known);
    }
}

static void set_units(Known *known, int j, double of_unknown, double of_equation)
{
    known->u[j] *= of_unknown;
    known->c[j] = of_unknown;
    known->r[j] = of_equation;
}

static void scaling_changes_nothing(void **state)
{
    (void)state;
    int calls = 0;
    for (int turn = 0; turn < 9; turn++) {
        Known *known = known_open(five_points(30, IN_ORDER), 1);
        for (int j = 0; j < known->n; j++)
            set_units(known, j, pow(1e20, turn % 3 - 1), pow(1e20, (int)(turn / 3) - 1));
        discovered(known, ACCURACY);
        calls = turn == 0 ? known->calls : calls;
        assert_int_equal(known->calls, calls);
        known_close(known);
    }
}

static void a_guess_of_zero_has_any_size(void **state)
{
    (void)state;
    for (int turn = 0; turn < 18; turn++) {
        Known *known = known_open(five_points(turn % 2 ? 30 : 3, IN_ORDER), 1);
        memset(known->u, 0, (size_t)known->n * sizeof *known->u);
        for (int j = 0; j < known->n; j++)
            set_units(known, j, pow(1e5, (int)(turn / 2) - 4), 0.7);
        assert_at_most(discovered(known, ACCURACY), turn % 2 ? 45 : 160);
        move_on(known);
        refreshed(known, UNNOTICED);
        known_close(known);
    }
}

static void mixed_units_are_found_out(void **state)
{
    (void)state;
    for (int turn = 0; turn < 24; turn++) {
        /* Fields that are zero tell nothing of their units. Only a small system finds those out. */
        if (turn >= 6 && turn % 3 != 2)
            continue;
        const double units[] = {1e-6, 1, 1e5};
        Ordering ordering = turn % 3 == 1 ? SHUFFLED : IN_ORDER;
        Known *known =
            known_open(reordered(grid_matrix(turn % 3 == 2 ? 2 : 16, 2, false, 3, 1), ordering), 1);
        known->bend = turn / 3 % 2 ? 0.3 : 0;
        for (int j = 0; j < known->n; j++) {
            set_units(known, j, units[j % 3], pow(units[(j + 1) % 3], 2));
            known->u[j] = turn / 6 > j % 3 ? 0 : known->u[j];
        }
        discovered(known, UNNOTICED);
        move_on(known);
        refreshed(known, UNNOTICED);
        known_close(known);
    }
}

/* The entries above the diagonal are zero at first, in one row of every `period`. */
static void entries_that_appear_are_found(void **state)
{
    (void)state;
    const int periods[] = {1, 7, 1000};
    for (int turn = 0; turn < 9; turn++) {
        Known *known = known_open(five_points(50, turn % 3), 1);
        Sparse *a = &known->a;
        double *held = malloc(entries_in(a) * sizeof *held);
        memcpy(held, a->value, entries_in(a) * sizeof *held);
        for (int i = 0; i < known->n; i += periods[turn / 3])
            for (size_t k = a->start[i]; k < a->start[i + 1]; k++)
                a->value[k] *= a->column[k] <= i || a->value[k] > 0;
        int first = discovered(known, ACCURACY), version = known->probed.pattern_version;
        size_t entries = entries_in(&known->probed.matrix);
        memcpy(a->value, held, entries_in(a) * sizeof *held);
        free(held);
        assert_at_most(refreshed(known, ACCURACY), turn % 3 == 0 ? 30 : first + 10);
        assert_int_equal(known->probed.pattern_version != version, entries < entries_in(a));
        assert_int_equal(entries_in(&known->probed.matrix), entries_in(a));
        known_close(known);
    }
}

static void a_wrong_pattern_is_completed(void **state)
{
    (void)state;
    for (int turn = 0; turn < 3; turn++) {
        Known *known = known_open(five_points(40, IN_ORDER), 1);
        Sparse wrong = turn == 1 ? random_matrix(known->n, 1, 1, 1) : five_points(40, SHUFFLED);
        const Sparse *pattern = turn == 0 ? &known->a : &wrong;
        assert_int_equal(probed_adopt(&known->probed, &known->context.space, pattern), REKRY_OK);
        assert_at_most(refreshed(known, ACCURACY), turn == 0 ? 7 : 90);
        sparse_free(&wrong);
        known_close(known);
    }
}

/* Row 5 and column 7 are full. */
static Sparse bordered(Ordering ordering)
{
    enum { SIDE = 24, N = SIDE * SIDE };
    static Entry entries[2 * N];
    for (int j = 0; j < N; j++) {
        entries[j] = (Entry){5, j, 1};
        entries[N + j] = (Entry){j, 7, 0.5};
    }
    return extended(five_points(SIDE, ordering), entries, COUNT_OF(entries));
}

static void a_dense_row_gets_a_stand_in(void **state)
{
    (void)state;
    for (int turn = 0; turn < 4; turn++) {
        Known *known = known_open(bordered(turn % 3), 1);
        Probed *probed = &known->probed;
        if (turn == 3)
            assert_int_equal(probed_adopt(probed, &known->context.space, &known->a), REKRY_OK);
        else
            assert_at_most(discovered(known, ACCURACY), 130);
        assert_at_most(refreshed(known, ACCURACY), 8);
        assert_true(probed->incomplete == 1 && probed->dense[5]);
        double sum = 0, true_sum = 0, misfit = 0;
        for (size_t k = probed->matrix.start[5]; k < probed->matrix.start[6]; k++)
            sum += probed->matrix.value[k];
        for (int j = 0; j < known->n; j++)
            true_sum += (1 + 3 * known->bend * known->u[j] * known->u[j]) * probed->size[j];
        assert_near(sum, true_sum, 0.2 * true_sum);
        assert_int_equal(probe_accurate(&known->site, probed, &misfit), REKRY_OK);
        assert_true(misfit == 1);
        known_close(known);
    }
}

/* Three constraints, each the transpose of its multiplier's column times a factor of its own. */
static Sparse constrained(Ordering ordering)
{
    enum { SIDE = 24, N = SIDE * SIDE, CONSTRAINTS = 3 };
    static Entry entries[(5 + 2 * CONSTRAINTS) * N];
    Sparse plane = five_points(SIDE, IN_ORDER), a;
    size_t count = 0;
    for (int i = 0; i < N; i++) {
        for (size_t k = plane.start[i]; k < plane.start[i + 1]; k++)
            entries[count++] = (Entry){i, plane.column[k], plane.value[k]};
        for (int c = 0; c < CONSTRAINTS; c++) {
            double weight = c == 0 ? 1 : c == 1 ? (i % SIDE - 11.5) / SIDE : 0.5 + (double)i / N;
            entries[count++] = (Entry){i, N + c, weight};
            entries[count++] = (Entry){N + c, i, (c - 1.5) * weight};
        }
    }
    sparse_free(&plane);
    assert_true(sparse_assemble(&a, N + CONSTRAINTS, N + CONSTRAINTS, entries, count, 1));
    return reordered(a, ordering);
}

static void constraints_are_read_off_their_multipliers(void **state)
{
    (void)state;
    for (int turn = 0; turn < 3; turn++) {
        Known *known = known_open(constrained(turn == 1 ? SHUFFLED : IN_ORDER), 1);
        known->bend = 0;
        if (turn == 2)
            assert_int_equal(probed_adopt(&known->probed, &known->context.space, &known->a),
                             REKRY_OK);
        else
            discovered(known, ACCURACY);
        for (int refreshes = turn == 2; refreshes < 2; refreshes++) {
            if (refreshes > 0)
                assert_at_most(refreshed(known, ACCURACY), 10);
            assert_true(known->probed.incomplete == 3);
            Probed whole = known->probed;
            whole.dense = NULL;
            assert_at_most(known_error_of(known, &whole, 0, whole.size), ACCURACY);
        }
        known_close(known);
    }
}

static void noise_is_measured(void **state)
{
    (void)state;
    for (int turn = 0; turn < 5; turn++) {
        Known *known = known_open(five_points(40, turn % 2), 1);
        known->jitter = turn / 2 == 0 ? 1e-15 : turn / 2 == 1 ? 1e-11 : 0;
        known->single = turn / 2 == 2;
        double accuracy = known->single ? 0.05 : 2e-3, mean = 0;
        assert_at_most(discovered(known, accuracy), turn % 2 ? 200 : 30);
        move_on(known);
        assert_at_most(refreshed(known, accuracy), 12);
        for (int i = 0; i < known->n; i++)
            mean += known->probed.noise[i] / known->n;
        assert_near(log10(mean), log10(known->single ? 2e-7 : known->jitter), 2);
        known_close(known);
    }
}

static void single_precision_shows_the_large_entries(void **state)
{
    (void)state;
    Known *known = known_open(five_points(40, SHUFFLED), 1);
    known->single = true;
    assert_at_most(discovered(known, 0.25), 300);
    assert_at_most(known->probed.incomplete, known->n / 100.0);

    known_close(known);
}

static int outside;

static int count_outside(Known *known, const double *x, double *y)
{
    (void)y;
    int before = outside;
    for (int j = 0; j < known->n; j++)
        outside += x[j] < 0 || x[j] > 1;
    return outside > before;
}

static int poison_outside(Known *known, const double *x, double *y)
{
    y[0] = count_outside(known, x, y) ? NAN : y[0];
    return 0;
}

/* Unknowns lie in [0, 1], many at its ends. The bounds are declared, refused, or give NaN. */
static void the_edge_of_the_domain_is_no_obstacle(void **state)
{
    (void)state;
    for (int turn = 0; turn < 9; turn++) {
        Known *known = known_open(five_points(turn % 3 == 2 ? 3 : 30, turn % 3), 1);
        for (int j = 0; j < known->n; j++)
            known->u[j] = fmin(fmax(2 * known->u[j], 0), 1);
        known->tamper = turn / 3 == 2 ? poison_outside : count_outside;
        if (turn < 3) {
            vec_fill(known->vectors[2], 0);
            vec_fill(known->vectors[3], 1);
            known->site.lower = known->vectors[2];
            known->site.upper = known->vectors[3];
        }
        outside = 0;
        discovered(known, ACCURACY);
        assert_at_most(refreshed(known, ACCURACY), 10);
        assert_true(turn >= 3 || outside == 0);
        known_close(known);
    }
}

/* Adds |xᵢ − xᵢ₊₁|/10 along the grid lines, so each slope is within 0.1 of A's. */
static int add_kinks(Known *known, const double *x, double *y)
{
    for (int i = 0; i + 1 < known->n; i++)
        y[i] += (i + 1) % 30 ? 0.1 * fabs(x[i] - x[i + 1]) : 0;
    return 0;
}

static void kinks_give_a_slope_of_one_side(void **state)
{
    (void)state;
    Known *known = known_open(five_points(30, IN_ORDER), 1);
    known->tamper = add_kinks;
    for (int j = 0; j < known->n; j++)
        known->u[j] = 0.5;
    assert_at_most(discovered(known, 0.04), 25);
    assert_at_most(refreshed(known, 0.04), 12);
    assert_at_most(entries_in(&known->probed.matrix), entries_in(&known->a));
    known_close(known);
}

static void tiny_systems_are_differenced_whole(void **state)
{
    (void)state;
    for (int n = 1; n <= 40; n++) {
        Known *known = known_open(random_matrix(n, 1, n % 2 ? 3 : 2 * n, (uint64_t)n), 1);
        assert_int_equal(probe_whole(known_site(known), &known->probed), REKRY_OK);
        assert_at_most(known_error(known), 1e-5);
        assert_int_equal(known->calls, n + 1);
        assert_int_equal(entries_in(&known->probed.matrix), entries_in(&known->a));
        move_on(known);
        known->a = extended(known->a, &(Entry){0, n - 1, 0.7}, 1);
        refreshed(known, 1e-4);
        known_close(known);
    }
}

static void multiply(void *data, Vec *y, const Vec *x)
{
    Known *known = data;
    double *product = y->data;
    known->calls++;
    sparse_multiply(&known->a, x->data, product);
    for (int i = 0; i < known->n; i++)
        product[i] *= 1 + known->site.noise * (2 * random_unit(&known->random) - 1);
}

static void products_serve_as_well(void **state)
{
    (void)state;
    for (int turn = 0; turn < 4; turn++) {
        Known *known = known_open(five_points(40, turn % 2), 1);
        known->bend = 0;
        known->site = (ProbeSite){
            &known->context,       {multiply, known},    true, .noise = turn < 2 ? 0 : 1e-5,
            .max_calls = INFINITY, .max_bytes = INFINITY};
        assert_at_most(discovered(known, turn < 2 ? 1e-10 : 1e-3), turn % 2 ? 100 : 12);
        assert_int_equal(refreshed(known, turn < 2 ? 1e-10 : 1e-2), 6);
        known_close(known);
    }
}

static void central_differences_are_accurate(void **state)
{
    (void)state;
    for (int turn = 0; turn < 6; turn++) {
        Known *known = known_open(five_points(turn % 3 == 2 ? 3 : 40, turn % 3), 1);
        if (turn < 3)
            discovered(known, ACCURACY);
        known->a = extended(known->a, &(Entry){1, known->n - 1, 1e-5}, 1);
        double misfit = 1;
        assert_int_equal(probe_accurate(known_site(known), &known->probed, &misfit), REKRY_OK);
        assert_at_most(known_error(known), 3e-8);
        assert_at_most(misfit, 3e-8);
        assert_at_most(known->calls, turn < 3 ? 100 : 200);
        assert_at_most(refreshed(known, ACCURACY), 7);
        known_close(known);
    }
}

static size_t save(Known *known, unsigned char *bytes, size_t room)
{
    FILE *file = fmemopen(bytes, room, "wb");
    Archive archive = archive_open(&known->context.space, file, false, 0);
    probed_archive(&archive, &known->probed);
    fclose(file);
    assert_int_equal(archive.status, REKRY_OK);
    return archive.size;
}

static RekryStatus load(Known *known, unsigned char *bytes, size_t size)
{
    probed_free(&known->probed);
    FILE *file = fmemopen(bytes, size, "rb");
    Archive archive = archive_open(&known->context.space, file, true, size);
    probed_archive(&archive, &known->probed);
    fclose(file);
    return archive.status;
}

static unsigned char before[200000], after[200000];

static int fail_late(Known *known, const double *x, double *y)
{
    (void)x, (void)y;
    return known->calls > 3 ? -1 : 0;
}

static void a_failure_changes_nothing(void **state)
{
    (void)state;
    Known *known = known_open(five_points(30, SHUFFLED), 1);
    int calls = discovered(known, ACCURACY);
    size_t size = save(known, before, sizeof before);
    double bytes = probed_bytes(&known->probed);
    for (int turn = 0; turn < 40; turn++) {
        known->site.max_calls = turn < 20 ? turn * calls / 40.0 : INFINITY;
        known->site.max_bytes = turn < 20 || turn == 39 ? INFINITY : bytes * (turn - 19) / 6;
        known->tamper = turn == 39 ? fail_late : NULL;
        known->calls = 0;
        assert_int_equal(probe_discover(&known->site, &known->probed),
                         turn < 20   ? REKRY_MAX_ITERATIONS
                         : turn < 39 ? REKRY_NO_MEMORY
                                     : REKRY_CALLBACK_FAILED);
        assert_at_most(known->calls, known->site.max_calls);
        assert_int_equal(save(known, after, sizeof after), size);
        assert_memory_equal(before, after, size);
        assert_true(context_sound(&known->context));
    }
    known_close(known);
}

static void a_checkpoint_resumes_with_the_same_bits(void **state)
{
    (void)state;
    Known *known = known_open(bordered(SHUFFLED), 1);
    discovered(known, ACCURACY);
    refreshed(known, ACCURACY);
    size_t size = save(known, before, sizeof before);
    move_on(known);
    refreshed(known, ACCURACY);
    size_t later = save(known, after, sizeof after);
    assert_int_equal(load(known, before, size), REKRY_OK);
    refreshed(known, ACCURACY);
    assert_int_equal(save(known, before, sizeof before), later);
    assert_memory_equal(before, after, later);
    known_close(known);
}

static void a_damaged_checkpoint_does_no_harm(void **state)
{
    (void)state;
    Known *known = known_open(five_points(6, IN_ORDER), 1);
    discovered(known, ACCURACY);
    size_t size = save(known, before, sizeof before);
    int refused = 0;
    known->site.max_calls = 100;
    for (size_t at = 0; at < size; at += at < 100 ? 1 : 3) {
        memcpy(after, before, size);
        after[at] ^= 1 + (int)(255 * random_unit(&known->random));
        if (load(known, after, size) == REKRY_OK)
            assert_true(probe_refresh(&known->site, &known->probed) >= 0);
        else
            refused++;
        assert_int_equal(load(known, before, at + 1), at + 1 < size ? REKRY_BAD_FILE : REKRY_OK);
    }
    assert_true(refused > 100);
    known_close(known);
}

int main(int count, char **arguments)
{
    if (count > 1)
        cmocka_set_test_filter(arguments[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_matrices_are_recovered),
        cmocka_unit_test(order_and_size_cost_little),
        cmocka_unit_test(threads_find_the_same),
        cmocka_unit_test(long_rows_are_recovered),
        cmocka_unit_test(a_grid_of_many_fields_costs_little_more_than_its_rows),
        cmocka_unit_test(entries_over_four_decades_are_recovered),
        cmocka_unit_test(the_survey_tells_dense_from_sparse),
        cmocka_unit_test(scaling_changes_nothing),
        cmocka_unit_test(a_guess_of_zero_has_any_size),
        cmocka_unit_test(mixed_units_are_found_out),
        cmocka_unit_test(entries_that_appear_are_found),
        cmocka_unit_test(a_wrong_pattern_is_completed),
        cmocka_unit_test(a_dense_row_gets_a_stand_in),
        cmocka_unit_test(constraints_are_read_off_their_multipliers),
        cmocka_unit_test(noise_is_measured),
        cmocka_unit_test(single_precision_shows_the_large_entries),
        cmocka_unit_test(the_edge_of_the_domain_is_no_obstacle),
        cmocka_unit_test(kinks_give_a_slope_of_one_side),
        cmocka_unit_test(tiny_systems_are_differenced_whole),
        cmocka_unit_test(products_serve_as_well),
        cmocka_unit_test(central_differences_are_accurate),
        cmocka_unit_test(a_failure_changes_nothing),
        cmocka_unit_test(a_checkpoint_resumes_with_the_same_bits),
        cmocka_unit_test(a_damaged_checkpoint_does_no_harm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
