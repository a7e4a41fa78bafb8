/* The papers' methods, against the counts of an independent NumPy prototype. */
#include "tests/support/check.h"
#include "tests/support/paper_cases.h"

#include <stdlib.h>

#include <stdlib.h>

static bool agrees(const PaperCase *row, Measure measure)
{
    if (row->prototype == STALLS)
        return measure.status == REKRY_STAGNATED || measure.status == REKRY_MAX_ITERATIONS;
    if (row->prototype == DIVERGES)
        return measure.status == REKRY_DIVERGED;
    if (row->storage.peak > 0 && (abs(measure.storage.final - row->storage.final) > 1 ||
                                  abs(measure.storage.peak - row->storage.peak) > 1))
        return false;
    double excess = row->prototype ? (double)measure.count / row->prototype - 1 : 0;
    return measure.status == REKRY_OK &&
           (row->or_fewer ? excess : fabs(excess)) <= fmax(row->margin, 5) / 100;
}

static void counts_match_the_prototype(void **state)
{
    const PaperTable *table = *state;
    int missed = 0, absent = 0;
    for (const PaperCase *row = table->cases; row->problem; row++) {
        if (row->problem->lengthy && !getenv("REKRY_TEST_LENGTHY"))
            continue;
        Measure measure = paper_run(row);
        absent += measure.status == REKRY_BAD_FILE;
        if (measure.status == REKRY_BAD_FILE || agrees(row, measure))
            continue;
        print_error("%s, %s: %s after %d, against %d\n", row->problem->name, row->method,
                    rekry_status_name(measure.status), measure.count, row->prototype);
        missed++;
    }
    assert_int_equal(missed, 0);
    if (absent > 0)
        skip();
}

static void nesting_and_acceleration_pay_on_the_tube(void **state)
{
    (void)state;
    const PaperCase *rows = tube_table.cases;
    double plain = paper_run(&rows[0]).count;
    assert_at_most(paper_run(&rows[2]).count, 0.6 * plain);
    assert_at_most(paper_run(&rows[3]).count, 0.2 * plain);
}

#define TABLE_TEST(table)                                                                          \
    {                                                                                              \
#table, counts_match_the_prototype, .initial_state = (void *)&(table)                      \
    }

int main(void)
{
    const struct CMUnitTest tests[] = {TABLE_TEST(recycling_table),
                                       TABLE_TEST(flexible_table),
                                       TABLE_TEST(dynamic_table),
                                       TABLE_TEST(tube_table),
                                       TABLE_TEST(dfpi_table),
                                       TABLE_TEST(rescue_table),
                                       cmocka_unit_test(nesting_and_acceleration_pay_on_the_tube)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
