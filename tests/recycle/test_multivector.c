/* The multi-vector Jacobian and its chords, against dense formulas and known maps. */
#include "core/dense.h"
#include "recycle/multivector.h"
#include "tests/support/check.h"
#include "tests/support/matrices.h"
#include "tests/support/vectors.h"

enum { N = 16, SEEDS = 20 };

static Context context;

/* x = (I − G′)·Δu is the input of a pair, and G′·Δu its output. */
typedef struct {
    double input[N], output[N];
} Pair;

static Pair pair_of(const double *slope, double strength, uint64_t *seed)
{
    Pair pair;
    double du[N];
    for (int i = 0; i < N; i++)
        du[i] = random_real(seed);
    dense_apply(pair.output, matrix_view((double *)slope, N, N), du);
    for (int i = 0; i < N; i++) {
        pair.output[i] *= strength;
        pair.input[i] = du[i] - pair.output[i];
    }
    return pair;
}

static void random_slope(double *slope, uint64_t *seed)
{
    for (int i = 0; i < N * N; i++)
        slope[i] = 0.1 * random_real(seed) - (i % (N + 1) == 0 ? 1 + i / 20.0 : 0);
}

static Vec *lend(Scratch *scratch, const double *values)
{
    Vec *x = NULL;
    assert_int_equal(scratch_vector(scratch, &x), REKRY_OK);
    vector_write(x->nvector, values);
    return x;
}

static void learn(Multivector *model, Pair pair, double drift, bool may_rescale)
{
    SCRATCH(scratch, &context.space);
    SecantPair secant = {lend(&scratch, pair.input), lend(&scratch, pair.output), .drift = drift,
                         .may_rescale = may_rescale};
    assert_int_equal(multivector_learn(model, secant), REKRY_OK);
}

/* How far the model is from giving the pair's output, relative to that. */
static double misfit(const Multivector *model, Pair pair)
{
    SCRATCH(scratch, &context.space);
    Vec *error = lend(&scratch, pair.output);
    vec_scale(error, -1, error);
    multivector_apply(model, error, lend(&scratch, pair.input));
    return vec_norm(error) / array_norm(pair.output, N);
}

/* C += (W − C·V)·V⁺, the published update for one time step's pairs. */
static void update_densely(Matrix c, Pair *pairs, int count)
{
    SCRATCH(scratch, NULL);
    assert_int_equal(scratch_reserve(&scratch, 6, N), REKRY_OK);
    Matrix v = {pairs[0].input, N, count, 2 * N}, inverse;
    Matrix w = scratch_copy(&scratch, (Matrix){pairs[0].output, N, count, 2 * N});
    assert_true(dense_least_squares(&scratch, v, scratch_identity(&scratch, N, N), 0, &inverse));
    dense_multiply(w, 1, -1, "NN", c, v);
    dense_multiply(c, 1, 1, "NN", w, inverse);
}

static void with_all_doubt_back_it_is_the_published_update(void **state)
{
    (void)state;
    for (uint64_t seed = 0, turn = 0; turn < SEEDS; turn++) {
        Multivector model = {0};
        double slope[N * N], dense[N * N] = {0};
        for (int step = 0; step < 6; step++) {
            Pair pairs[4];
            random_slope(slope, &seed);
            for (int j = 0; j < 4; j++)
                learn(&model, pairs[j] = pair_of(slope, 1, &seed), j == 0 ? 1 : 1e-15, false);
            update_densely(matrix_view(dense, N, N), pairs, 4);
            Pair test = pair_of(slope, 1, &seed);
            dense_apply(test.output, matrix_view(dense, N, N), test.input);
            assert_at_most(misfit(&model, test), 1e-10);
        }
        multivector_free(&model);
    }
}

static void one_pair_shows_a_change_of_strength(void **state)
{
    (void)state;
    for (uint64_t seed = 0, turn = 0; turn < SEEDS; turn++) {
        Multivector model = {0};
        double slope[N * N], strength = pow(10, 2 * random_real(&seed));
        random_slope(slope, &seed);
        for (int j = 0; j < N; j++)
            learn(&model, pair_of(slope, 1, &seed), 1e-15, false);
        assert_at_most(misfit(&model, pair_of(slope, 1, &seed)), 1e-8);
        learn(&model, pair_of(slope, strength, &seed), 1e-5, true);
        assert_at_most(misfit(&model, pair_of(slope, strength, &seed)), 1e-6);
        multivector_free(&model);
    }
}

static void pairs_hold_under_new_weights(void **state)
{
    (void)state;
    for (uint64_t seed = 0, turn = 0; turn < SEEDS; turn++) {
        Multivector model = {0};
        Pair pairs[5];
        double slope[N * N], factor[N];
        random_slope(slope, &seed);
        for (int j = 0; j < 5; j++)
            learn(&model, pairs[j] = pair_of(slope, 1, &seed), 1e-15, false);
        for (int i = 0; i < N; i++)
            factor[i] = pow(10, 2 * random_real(&seed));
        SCRATCH(scratch, &context.space);
        assert_int_equal(multivector_reweigh(&model, lend(&scratch, factor)), REKRY_OK);
        for (int j = 0; j < 5; j++) {
            for (int i = 0; i < N; i++) {
                pairs[j].input[i] *= factor[i];
                pairs[j].output[i] *= factor[i];
            }
            assert_at_most(misfit(&model, pairs[j]), 1e-8);
        }
        multivector_free(&model);
    }
}

/* The one chord is the sum of the pairs, and what else is used lies in the span of the last. */
static void compression_keeps_the_chord_and_what_is_in_use(void **state)
{
    (void)state;
    for (uint64_t seed = 0, turn = 0; turn < SEEDS; turn++) {
        Multivector model = {0};
        Pair pair, sum = {0};
        double slope[N * N];
        random_slope(slope, &seed);
        for (int j = 0; j < 120; j++) {
            pair = j < 7 ? pair_of(slope, 1, &seed) : pair;
            learn(&model, pair, 1e-15, false);
            for (int i = 0; i < N; i++) {
                sum.input[i] += pair.input[i];
                sum.output[i] += pair.output[i];
            }
        }
        assert_int_equal(multivector_rank(&model), 14);
        assert_int_equal(multivector_compress(&model, 4), REKRY_OK);
        assert_int_equal(multivector_rank(&model), 4);
        assert_at_most(misfit(&model, pair), 1e-6);
        assert_at_most(misfit(&model, sum), 1e-6);
        multivector_free(&model);
    }
}

/* Inputs and outputs are quadratic in time, so three chords predict the next one exactly. */
static void chords_extrapolate_a_polynomial(void **state)
{
    (void)state;
    uint64_t seed = 1;
    double terms[3][2 * N], pair[2 * N], addition[N], decades = 0;
    for (int i = 0; i < 6 * N; i++)
        terms[i % 3][i / 3] = random_real(&seed);
    Chords chords = {0};
    Matrix no_core = {0};
    for (int t = 0; t < 8; t++) {
        for (int i = 0; i < 2 * N; i++)
            pair[i] = terms[0][i] + t * terms[1][i] + t * t * terms[2][i];
        if (t < 7) {
            assert_int_equal(chords_extend(&chords, matrix_view(pair, N, 2)), REKRY_OK);
            assert_int_equal(chords_commit(&chords, no_core, 5, &decades), REKRY_OK);
        }
    }
    int used = 0;
    assert_int_equal(chords_predict(&chords, no_core, pair, INFINITY, addition, &used), REKRY_OK);
    assert_in_range(used, 3, 5);
    for (int i = 0; i < N; i++)
        assert_near(addition[i], pair[N + i], 1e-9);
    assert_int_equal(chords_predict(&chords, no_core, pair, 1e-3, addition, &used), REKRY_OK);
    assert_true(used == 0 && array_norm(addition, N) == 0);
    chords_free(&chords);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(with_all_doubt_back_it_is_the_published_update),
        cmocka_unit_test(one_pair_shows_a_change_of_strength),
        cmocka_unit_test(pairs_hold_under_new_weights),
        cmocka_unit_test(compression_keeps_the_chord_and_what_is_in_use),
        cmocka_unit_test(chords_extrapolate_a_polynomial)};
    SUNContext sundials = test_context_create();
    N_Vector like = vector_create(SERIAL, N, sundials);
    must(context_init(&context, like) == REKRY_OK, "the context");
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    space_free(&context.space);
    N_VDestroy(like);
    SUNContext_Free(&sundials);
    return failures;
}
