/* YAML files as people save them, read through the public calls. */
#include "core/sundials_compat.h"
#include "core/text.h"

#include <locale.h>
#include <nvector/nvector_serial.h>
#include <rekry/rekry.h>
#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

static char path[] = "/tmp/rekry-yaml-XXXXXX";
static N_Vector like;
static RekrySolver *solver;

static const char clean[] = "newton:\n  rtol: 2.5e-7\nlinear:\n  method: gcrodr\n  restart: 100\n"
                            "  recycle: false\n";

static FILE *begin_file(void)
{
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    return file;
}

static RekryStatus read_file(FILE *file)
{
    assert_int_equal(fclose(file), 0);
    rekry_solver_destroy(solver);
    assert_int_equal(rekry_solver_create(like, &solver), REKRY_OK);
    assert_int_equal(rekry_solver_set(solver, "linear.restart", "7"), REKRY_OK);
    return rekry_solver_read_yaml(solver, path);
}

static FILE *file_with(const char *text)
{
    FILE *file = begin_file();
    fputs(text, file);
    return file;
}

static void assert_option(const char *key, const char *expected)
{
    char value[32];
    assert_int_equal(rekry_solver_get(solver, key, value, sizeof value), REKRY_OK);
    assert_string_equal(value, expected);
}

static void assert_clean(FILE *file)
{
    if (read_file(file) != REKRY_OK)
        fail_msg("%s", rekry_solver_message(solver));
    assert_option("newton.rtol", "2.5e-07");
    assert_option("linear.method", "gcrodr");
    assert_option("linear.restart", "100");
    assert_option("linear.recycle", "false");
}

static void assert_refused(FILE *file, const char *place, const char *cause)
{
    assert_true(read_file(file) < 0);
    const char *message = rekry_solver_message(solver);
    char start[64];
    text_format(start, sizeof start, "%s:%s", path, place);
    if (strncmp(message, start, strlen(start)) != 0 || !strstr(message, cause))
        fail_msg("expected %s and '%s' in: %s", place, cause, message);
    assert_option("linear.restart", "7");
}

static void spellings_give_the_clean_result(void **state)
{
    (void)state;
    static const char *const texts[] = {
        clean,
        "newton.rtol: 2.5d-7\nlinear.method: GCRO-DR\nlinear: {restart: 1_00, recycle: No}",
        "{\"newton\": {\"rtol\": \"2.5E-7\"},\n\"linear\": {\"method\": \"gcrodr\", "
        "\"restart\": 1e2, \"recycle\": false}}",
        "\xEF\xBB\xBF# caf\xE9 \xF8\xA1\xB0\xA1\xB0\r\nnewton:\r\n\t# tab\r\n  rtol:\t.25e-6 # "
        "\x85\r\n\t\r\nlinear:\r"
        "  method: 'gcrodr'\r  restart: !!int 100\r  recycle: OFF\r",
        "%YAML 1.1\n---\nx-a: &a {method: gcrodr, restart: 1}\nx-b: &b {<<: *a, recycle: no}\n"
        "x-c: &c {method: dfpi}\nx-r: &r 2.5e-7\nlinear: {restart: 100, <<: [*b, *c]}\n"
        "newton: {rtol: *r}\n---\n",
        "problem: {any: [1, 2]}\noutput:\npredictor:\nnested: {}\nnewton.rtol: >\n  2.5e-7\n"
        "linear: {method: gcrodr, restart: 100.0, recycle: 0}\n...\n",
    };
    for (size_t i = 0; i < COUNT(texts); i++)
        assert_clean(file_with(texts[i]));
    assert_int_equal(read_file(file_with("")), REKRY_OK);
    assert_int_equal(read_file(file_with("# nothing\n---\n")), REKRY_OK);
}

static void put_unit(FILE *file, unsigned unit, int width, bool big_endian)
{
    for (int i = 0; i < width; i++)
        fputc((int)(unit >> 8 * (big_endian ? width - 1 - i : i) & 0xFF), file);
}

static void wide_encodings_give_the_clean_result(void **state)
{
    (void)state;
    for (int kind = 0; kind < 8; kind++) {
        FILE *file = begin_file();
        int width = kind & 4 ? 4 : 2;
        if (kind & 2)
            put_unit(file, 0xFEFF, width, kind & 1);
        for (const char *c = clean; *c; c++)
            put_unit(file, (unsigned char)*c, width, kind & 1);
        assert_clean(file);
    }
}

static void faults_are_located_and_change_nothing(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"linear:\n  methd: gmres", "3:3:", "did you mean 'linear.method'"},
        {"linear:\n  restart: 4", "3:3:", "repeated key 'linear.restart'; it is also on line 1"},
        {"newton: {rtol: 1}\nnewton: {atol: 1}", "3:1:", "repeated key 'newton'"},
        {"newton:\n\trtol: 1e-3", "3:1:", "tab"},
        {"newton:\n  rtol: 0,5", "3:9:", "decimal point"},
        {"newton: {rtol: 0,5}", "2:18:", "unknown option 'newton.5'"},
        {"newton:\n  rtol: .nan", "3:9:", "must be a number"},
        {"newton:\n  rtol:", "3:3:", "has no value"},
        {"newton:\n  rtol: [1]", "3:3:", "not a list"},
        {"newton:\n  rtol:1e-3", "3:3:", "space after the colon"},
        {"newton:\n\xC2\xA0 rtol: 1", "3:1:", "no-break space"},
        {"newton:\n  rtol:\xC2\xA0.1\n  atol: 1", "4:7:", "line 3 has a no-break space"},
        {"```yaml", "2:1:", "Markdown fence"},
        {"---\npreset: plain", "2:1:", "second document"},
        {"newton: &a {x: *a}", "2:13:", "alias cycle"},
        {"newton: &a {<<: *a}", "2:13:", "alias cycle"},
        {"newton: *absent", "2:9:", "undefined alias"},
        {"preset: \"plain\\0x\"", "2:9:", "NUL"},
        {"preset: pl\xE4in", "2:9:", "UTF-8"},
        {"preset: \xC3\xA9\x01", "2:10:", "control characters"},
        {"preset: !include other.yaml", "2:9:", "tag"},
        {"[a]: 1", "2:1:", "a key must be a name"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        FILE *file = file_with("linear.restart: 50\n");
        fputs(cases[i][0], file);
        assert_refused(file, cases[i][1], cases[i][2]);
    }
}

static FILE *file_repeating(const char *text, int count)
{
    FILE *file = begin_file();
    for (int i = 0; i < count; i++)
        fputs(text, file);
    return file;
}

static void limits_hold(void **state)
{
    (void)state;
    assert_refused(file_repeating("[", 100000), "1:33:", "limit of 32");
    assert_refused(file_repeating("- a\n", 100000), "", "limit of 10000");
    assert_refused(file_repeating("# comment\n", 200000), "", "1 MiB");
    FILE *file = file_with("x-0: &0 {a: 1}\n");
    for (int i = 1; i < 30; i++)
        fprintf(file, "x-%d: &%d {a: *%d, b: *%d}\n", i, i, i - 1, i - 1);
    assert_refused(file, "", "aliases expanded");
}

/* The build makes this locale where it can. */
static void a_decimal_comma_in_the_host_changes_nothing(void **state)
{
    (void)state;
    if (!setlocale(LC_NUMERIC, "de_DE"))
        skip();
    assert_clean(file_with(clean));
    assert_string_equal(localeconv()->decimal_point, ",");
    assert_non_null(setlocale(LC_NUMERIC, "C"));
}

static void a_linear_solver_reads_the_same_file(void **state)
{
    (void)state;
    RekryLinear *linear = NULL;
    char value[32];
    assert_int_equal(fclose(file_with(clean)), 0);
    assert_int_equal(rekry_linear_create(like, &linear), REKRY_OK);
    assert_int_equal(rekry_linear_read_yaml(linear, path), REKRY_OK);
    assert_int_equal(rekry_linear_get(linear, "linear.restart", value, sizeof value), REKRY_OK);
    assert_string_equal(value, "100");
    assert_int_equal(rekry_linear_read_yaml(linear, "absent.yaml"), REKRY_BAD_FILE);
    assert_non_null(strstr(rekry_linear_message(linear), "absent.yaml: cannot open"));
    assert_int_equal(rekry_linear_read_yaml(linear, NULL), REKRY_BAD_ARGUMENT);
    rekry_linear_destroy(linear);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spellings_give_the_clean_result),
        cmocka_unit_test(wide_encodings_give_the_clean_result),
        cmocka_unit_test(faults_are_located_and_change_nothing),
        cmocka_unit_test(limits_hold),
        cmocka_unit_test(a_decimal_comma_in_the_host_changes_nothing),
        cmocka_unit_test(a_linear_solver_reads_the_same_file),
    };
    SUNContext context = NULL;
    if (close(mkstemp(path)) != 0 || SUNContext_Create(COMPAT_NO_COMMUNICATOR, &context) != 0)
        return EXIT_FAILURE;
    like = N_VNew_Serial(3, context);
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    rekry_solver_destroy(solver);
    N_VDestroy(like);
    SUNContext_Free(&context);
    unlink(path);
    return failures;
}
