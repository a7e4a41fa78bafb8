/* Seeded random sequences under random options, which change between solves. */
#include "core/text.h"
#include "linear/method.h"
#include "tests/support/linear_check.h"

#include <stdlib.h>
#include <string.h>

enum { LARGEST_ORDER = 40, SEQUENCES = 800 };

typedef enum { DOMINANT, GENERAL, GRADED, LOW_RANK, SHIFT, SKEW, SHAPES } Shape;

static double entry(Shape shape, int n, int i, int j, uint64_t *random)
{
    double noise = random_real(random);
    switch (shape) {
    case DOMINANT:
        return i == j ? 2 + noise / 2 : noise / n;
    case GRADED:
        return (noise + 3 * (i == j)) * pow(10, -12.0 * i / n);
    case LOW_RANK:
        return j % 3 == 1 ? 0 : noise;
    case SHIFT:
        return i == (j + 1) % n;
    case SKEW:
        return (j == i + 1) - (i == j + 1);
    default:
        return noise;
    }
}

static Sparse make_random(Shape shape, int n, uint64_t *random)
{
    double entries[n * n];
    for (int i = 0; i < n * n; i++)
        entries[i] = entry(shape, n, i / n, i % n, random);
    return make_dense(n, entries);
}

/* Any word, or a small number, for an option of the linear engine. Refusals are part of the test.
 */
static void set_random_option(Rig *rig, uint64_t *random, char *log, size_t size)
{
    const char *sections = "linear|nested|dfpi|bicgstab|model|kernels|preset";
    const RekryOption *row = NULL;
    char section[32], value[32];
    do {
        row = rekry_option_at(random_below(random, 128));
        text_format(section, sizeof section, "%.*s", row ? (int)strcspn(row->key, ".") : 0,
                    row ? row->key : "");
    } while (!row || text_find_word(sections, section) < 0 || strstr(row->key, "tol") ||
             strcmp(row->key, "linear.max_iterations") == 0);
    const char *word = row->words;
    for (int skip = random_below(random, 9); word && skip > 0; skip--)
        word = strchr(word, '|') ? strchr(word, '|') + 1 : row->words;
    if (word && (row->type == REKRY_OPTION_WORD || random_below(random, 3) == 0))
        text_format(value, sizeof value, "%.*s", (int)strcspn(word, "|"), word);
    else
        text_format(value, sizeof value, "%d",
                    random_below(random, row->type == REKRY_OPTION_BOOLEAN ? 2 : 12));
    if (rekry_linear_set(rig->linear, row->key, value) == REKRY_OK)
        text_format(log + strlen(log), size - strlen(log), " %s=%s", row->key, value);
}

static void set_random_trouble_space(Rig *rig, uint64_t *random)
{
    N_Vector vectors[] = {rig->b_vector, rig->x_vector, rig->b_vector};
    for (int j = 0; j < 2; j++) {
        rhs_fill(rig->b, rig->n, *random + (uint64_t)j);
        vector_write(vectors[j], rig->b);
    }
    int count = random_below(random, 4);
    assert_int_equal(rekry_linear_set_trouble_space(rig->linear, count, vectors,
                                                    random_below(random, 2) ? vectors : NULL),
                     REKRY_OK);
}

static char history[4096];

static void run_sequence(uint64_t random)
{
    int n = 1 + random_below(&random, LARGEST_ORDER);
    Rig *rig =
        rig_open((VectorKind)random_below(&random, VECTOR_KINDS), n, "linear.max_iterations=120");
    int methods = 0;
    while (linear_method_at(methods))
        methods++;
    const char *method = linear_method_at(random_below(&random, methods))->name;
    rekry_linear_set(rig->linear, "linear.method", method);
    text_format(history + strlen(history), 64, "n=%d %s", n, method);
    for (int s = 0; s < 5; s++) {
        for (int changes = random_below(&random, s ? 3 : 12); changes > 0; changes--)
            set_random_option(rig, &random, history, sizeof history);
        if (random_below(&random, 8) == 0)
            set_random_trouble_space(rig, &random);
        Shape shape = random_below(&random, 2) ? DOMINANT : (Shape)random_below(&random, SHAPES);
        Sparse matrix = make_random(shape, n, &random);
        rig_use(rig, &matrix, (PrecondKind)random_below(&random, PRECOND_KINDS));
        double tolerance = pow(10, -2 - random_below(&random, 11));
        rekry_linear_set_real(rig->linear, "linear.rtol", tolerance);
        rhs_fill(rig->b, n, random);
        if (shape == SHIFT)
            memset(rig->b + 1, 0, (size_t)(n - 1) * sizeof *rig->b);
        text_format(history + strlen(history), 32, " (shape %d)", shape);
        Outcome outcome = assert_honest(rig, rig_solve_from_zero(rig), tolerance);
        if (shape == DOMINANT && !strstr(history, " dfpi ") && !strstr(history, "=dfpi") &&
            !strstr(history, "nested.lambda="))
            assert_solved(rig, outcome, tolerance);
        sparse_free(&matrix);
    }
    rig_close(rig);
}

/* Diagonally dominant systems must also converge, whatever was carried. The exceptions are what
 * random options can cripple: a fixed-point iteration, and a nested store with an arbitrary λ. */
static void success_means_that_the_true_residual_is_small(void **state)
{
    (void)state;
    const char *more = getenv("REKRY_TEST_SEQUENCES");
    for (long seed = 1; seed <= (more ? strtol(more, NULL, 10) : SEQUENCES); seed++) {
        text_format(history, sizeof history, "seed %ld: ", seed);
        run_sequence((uint64_t)seed * 7919);
    }
    history[0] = '\0';
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(success_means_that_the_true_residual_is_small)};
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    print_error("%s\n", history);
    return failed;
}
