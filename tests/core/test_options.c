/* Option tables, words and numbers, and what RekryLinear says to bad arguments. */
#include "core/text.h"
#include "linear/method.h"
#include "tests/support/check.h"
#include "tests/support/rig.h"

#include <locale.h>
#include <string.h>

static Options options;
static Message message;

static int reset(void **state)
{
    (void)state;
    options_init(&options, rekry_option_at);
    return 0;
}

static const char *value_of(const char *key)
{
    static char text[32];
    assert_int_equal(options_get(&options, key, text, sizeof text), REKRY_OK);
    return text;
}

static void set(const char *key, const char *value)
{
    if (options_set(&options, key, value, &message) != REKRY_OK)
        fail_msg("%s", message.text);
}

static void assert_refused(const char *key, const char *value, const char *explanation)
{
    char before[MAX_OPTIONS][32];
    for (int i = 0; i < options.count; i++)
        text_format(before[i], sizeof before[i], "%s", value_of(options.rows[i]->key));
    assert_int_equal(options_set(&options, key, value, &message), REKRY_BAD_OPTION);
    if (!strstr(message.text, explanation))
        fail_msg("'%s' lacks '%s'", message.text, explanation);
    for (int i = 0; i < options.count; i++)
        assert_string_equal(value_of(options.rows[i]->key), before[i]);
}

static void every_row_is_well_formed(void **state)
{
    (void)state;
    for (int i = 0; i < options.count; i++) {
        const RekryOption *row = rekry_option_at(i);
        for (int j = 0; j < i; j++)
            assert_string_not_equal(rekry_option_at(j)->key, row->key);
        assert_int_equal(row->help[strlen(row->help) - 1], '.');
        char initial[32];
        text_format(initial, sizeof initial, "%s", value_of(row->key));
        set(row->key, row->plain ? row->plain : initial);
        set(row->key, row->initial);
        assert_string_equal(value_of(row->key), initial);
        assert_refused(row->key, "nonsense", row->key);
        if (row->type != REKRY_OPTION_INTEGER && row->type != REKRY_OPTION_REAL)
            continue;
        assert_int_equal(options_set_real(&options, row->key, row->min, &message), REKRY_OK);
        assert_int_equal(options_set_real(&options, row->key, row->max, &message), REKRY_OK);
        const double outside[] = {row->min - 1, 2 * row->max, NAN};
        for (int k = 0; k < COUNT_OF(outside); k++)
            assert_int_equal(options_set_real(&options, row->key, outside[k], &message),
                             REKRY_BAD_OPTION);
        assert_true(option_real(&options, row) == row->max);
        assert_int_equal(options_set_real(&options, row->key, row->min + 0.5, &message) == REKRY_OK,
                         row->type == REKRY_OPTION_REAL && row->min + 0.5 <= row->max);
    }
}

static void method_words_match_the_registry(void **state)
{
    (void)state;
    char words[256] = "";
    for (int i = 0; linear_method_at(i); i++) {
        text_format(words + strlen(words), 32, "%s%s", i ? "|" : "", linear_method_at(i)->name);
        assert_ptr_equal(linear_method_named(linear_method_at(i)->name), linear_method_at(i));
    }
    assert_string_equal(words, method_option.words);
    assert_null(linear_method_named(""));
}

static void a_mistake_is_explained_and_changes_nothing(void **state)
{
    (void)state;
    assert_refused("linear.restrat", "5", "did you mean 'linear.restart'");
    assert_refused("Newton.RTOL", "1e-3", "did you mean 'newton.rtol'");
    assert_refused("deflate", "5", "did you mean 'linear.deflate'");
    assert_refused("linear.method", "cg", "one of auto|gmres");
    assert_refused("linear.restart", "2.5", "a whole number from 1 to 2000, or auto");
    assert_refused("linear.rtol", "0,5", "decimal point");
    assert_refused("linear.recycle", "2", "true or false");
    assert_refused("linear.rtol", "", "linear.rtol");
    char text[4];
    assert_int_equal(options_get(&options, "linear.method", text, sizeof text), REKRY_BAD_ARGUMENT);
    assert_int_equal(options_get(&options, "nothing", text, sizeof text), REKRY_BAD_OPTION);
    assert_int_equal(options_set(&options, NULL, "1", &message), REKRY_BAD_ARGUMENT);
}

static void other_keys_override_the_preset_in_any_order(void **state)
{
    for (int preset_first = 0; preset_first < 2; preset_first++) {
        reset(state);
        set(preset_first ? "preset" : "linear.method", preset_first ? "plain" : "GCRO-DR");
        set(preset_first ? "linear.method" : "preset", preset_first ? "GCRO-DR" : "plain");
        assert_string_equal(value_of("linear.method"), "gcrodr");
        assert_string_equal(value_of("linear.recycle"), "false");
        set("preset", "auto");
        assert_string_equal(value_of("linear.method"), "gcrodr");
        assert_string_equal(value_of("linear.recycle"), "true");
    }
}

static void numbers_and_words_are_read_as_people_type_them(void **state)
{
    (void)state;
    const char *thousands[] = {"1000", "1e3", "1.0E+3", "1d3", "1_000", " +1000. \r\n", ".1D4"};
    const char *mistakes[] = {"",      "1e",     "0x10", "nan", "inf",
                              "1e999", "1e-999", "1 0",  "_1",  "1,5"};
    double value = 0;
    for (int i = 0; i < COUNT_OF(thousands); i++)
        assert_true(text_to_real(thousands[i], &value) && value == 1000);
    for (int i = 0; i < COUNT_OF(mistakes); i++)
        assert_true(!text_to_real(mistakes[i], &value) && value == 1000);
    uint64_t random = 1;
    for (int exponent = -1070; exponent < 1024; exponent++) {
        char text[32];
        double number = ldexp(random_real(&random), exponent);
        text_from_real(text, sizeof text, number);
        assert_true(text_to_real(text, &value) && value == number);
    }
    bool flag = false;
    assert_true(text_to_boolean("Yes", &flag) && flag && text_to_boolean("OFF", &flag) && !flag);
    assert_false(text_to_boolean("-1", &flag));
    assert_int_equal(text_find_word("gmres|gmresdr", "GMRES_DR"), 1);
    assert_int_equal(text_find_word("gmres|gmresdr", "gmre"), -1);
    assert_int_equal(text_distance("kitten", "sitting"), 3);
    set("nested.keep", "false");
    assert_string_equal(value_of("nested.keep"), "off");
}

/* tests/cli/meson.build compiles this locale where it can. */
static void a_decimal_comma_in_the_host_changes_nothing(void **state)
{
    (void)state;
    if (!setlocale(LC_NUMERIC, "de_DE"))
        skip();
    set("linear.rtol", "0.25");
    assert_string_equal(value_of("linear.rtol"), "0.25");
    assert_refused("newton.eta", "0,5", "0.99");
    assert_string_equal(localeconv()->decimal_point, ",");
    assert_non_null(setlocale(LC_NUMERIC, "C"));
}

static int meddle(const RekryEvent *event, void *linear)
{
    (void)event;
    return rekry_linear_reset(linear) != REKRY_BAD_ARGUMENT;
}

static void assert_bad_argument(const Rig *rig, RekryStatus status, const char *cause)
{
    assert_int_equal(status, REKRY_BAD_ARGUMENT);
    assert_non_null(strstr(rekry_linear_message(rig->linear), cause));
}

static void bad_arguments_are_named(void **state)
{
    (void)state;
    Sparse matrix = make_cd(3, 0, 0, 0);
    Rig *rig = rig_open(SERIAL, 9, "");
    RekryLinear *linear = rig->linear;
    N_Vector b = rig->b_vector, x = rig->x_vector;
    N_Vector longer = vector_create(SERIAL, 10, rig->context);
    N_Vector foreign = vector_create(MANY, 9, rig->context);
    assert_bad_argument(rig, rekry_linear_solve(linear, b, x), "no operator");
    assert_bad_argument(rig, rekry_linear_set_operator(linear, NULL, NULL), "NULL");
    rig_use(rig, &matrix, NO_PRECOND);
    assert_bad_argument(rig, rekry_linear_solve(linear, NULL, x), "b is NULL");
    assert_bad_argument(rig, rekry_linear_solve(linear, b, b), "same vector");
    assert_bad_argument(rig, rekry_linear_solve(linear, b, longer), "x has 10 entries");
    assert_bad_argument(rig, rekry_linear_solve(linear, foreign, x), "vector type");
    assert_bad_argument(rig, rekry_linear_set_null_space(linear, 1, &b), "zero");
    N_VConst(1, b);
    assert_bad_argument(rig, rekry_linear_set_null_space(linear, 2, (N_Vector[]){b, b}), "depends");
    assert_bad_argument(rig, rekry_linear_set_trouble_space(linear, -1, &b, NULL), "list");
    assert_bad_argument(rig, rekry_linear_set_trouble_space(linear, 1, &longer, &b), "entries");
    assert_bad_argument(rig, rekry_linear_ritz_values(linear, 1, NULL, NULL, &(int){0}), "arrays");
    assert_int_equal(rekry_linear_stat(linear, "nothing", &(double){0}), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_linear_solve(NULL, b, x), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_linear_create(NULL, &(RekryLinear *){0}), REKRY_BAD_ARGUMENT);

    rekry_linear_set_monitor(linear, meddle, linear);
    assert_int_equal(rig_solve_seeded(rig, 1).status, REKRY_OK);
    rig->x[4] = NAN;
    assert_int_equal(rig_solve(rig).status, REKRY_NOT_FINITE);
    rig->b[4] = INFINITY;
    assert_int_equal(rig_solve_from_zero(rig).status, REKRY_NOT_FINITE);
    assert_int_equal(rig_solve_seeded(rig, 2).status, REKRY_OK);
    N_VDestroy(longer);
    N_VDestroy(foreign);
    rig_close(rig);
    sparse_free(&matrix);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(every_row_is_well_formed, reset),
        cmocka_unit_test(method_words_match_the_registry),
        cmocka_unit_test_setup(a_mistake_is_explained_and_changes_nothing, reset),
        cmocka_unit_test(other_keys_override_the_preset_in_any_order),
        cmocka_unit_test_setup(numbers_and_words_are_read_as_people_type_them, reset),
        cmocka_unit_test_setup(a_decimal_comma_in_the_host_changes_nothing, reset),
        cmocka_unit_test(bad_arguments_are_named)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
