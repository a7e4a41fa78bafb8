/* Every method gives the serial answer for about the serial work. */
#include "tests/mpi/ring.h"

#include "core/backend.h"
#include "nonlinear/interface/rekry_solver.h"

#include <omp.h>
#include <string.h>

enum { STEPS = 2 };

typedef struct {
    const char *key, *value;
} Setting;

static double work_of(const Ring *ring)
{
    return ring_stat(ring, "residuals") + ring_stat(ring, "matvecs");
}

/* A setting with no key is left out. */
static void compare_with_serial(Layout layout, int features, Setting first, Setting second,
                                bool must_converge)
{
    world_label(layout, "features %d, %s=%s", features, first.key, first.value);
    if (!world_takes_case())
        return;
    Ring rings[2];
    RekryStatus statuses[2];
    double u[2][RING_LENGTH], distance = 0;
    for (int k = 0; k < 2; k++) {
        ring_open(&rings[k], k ? layout : (Layout){WHOLE, UNEVEN, layout.length}, features);
        ring_set(&rings[k], first.key, first.value);
        if (second.key)
            ring_set(&rings[k], second.key, second.value);
        for (int step = 0; step < STEPS; step++)
            statuses[k] = ring_solve(&rings[k]);
        gather(rings[k].layout, rings[k].u, u[k]);
    }
    expect_status(statuses[1], must_converge ? REKRY_OK : statuses[0], ring_message(&rings[1]));
    for (int i = 0; i < layout.length; i++)
        distance = fmax(distance, fabs(u[1][i] - u[0][i]));
    double serial = work_of(&rings[0]), parallel = work_of(&rings[1]);
    expect(statuses[1] != REKRY_OK || (distance <= 1e-5 && parallel <= 1.3 * serial),
           "%g from the serial answer, for %g calls against %g", distance, parallel, serial);
    ring_close(&rings[0]);
    ring_close(&rings[1]);
}

static void expect_serial_answer(Layout layout, int features, const char *key, const char *value)
{
    compare_with_serial(layout, features, (Setting){key, value}, (Setting){0}, true);
}

static void every_method_works_on_every_vector(void **state)
{
    (void)state;
    const char *keys[] = {"linear.method", "acceleration.method", "newton.globalisation"};
    Word word;
    for (int k = 0; k < COUNT_OF(keys); k++)
        for (int i = 0; option_word_at(keys[k], i, word); i++)
            for (Kind kind = 0; kind < WHOLE; kind++)
                expect_serial_answer((Layout){kind, (i + kind) % SPLITS, RING_LENGTH}, 0, keys[k],
                                     word);
}

static void every_linear_method_works_with_every_feature(void **state)
{
    (void)state;
    const int sets[] = {LINEAR, LINEAR | WITH_PRECONDITIONER | WITH_TROUBLE_SPACE,
                        LINEAR | WITH_NULL_SPACE, WITH_JV | WITH_PRECONDITIONER | WITH_NULL_SPACE,
                        WITH_BOUNDS | WITH_FIELDS | WITH_SCALING | WITH_PRECONDITIONER};
    Word word;
    for (int i = 0; option_word_at("linear.method", i, word); i++)
        for (int k = 0; k < COUNT_OF(sets); k++)
            expect_serial_answer(layout_in_turn(i + 4 * k, RING_LENGTH), sets[k], "linear.method",
                                 word);
}

static void coupling_works_in_either_loop(void **state)
{
    (void)state;
    const int sets[] = {AS_FIXED_POINT, CALLER_OWNED,
                        CALLER_OWNED | AS_FIXED_POINT | WITH_BOUNDS | WITH_FIELDS | WITH_SCALING};
    for (int k = 0; k < COUNT_OF(sets); k++) {
        expect_serial_answer(layout_in_turn(k, RING_LENGTH), sets[k], "acceleration.method",
                             "iqn-ils");
        expect_serial_answer(layout_in_turn(k + 4, RING_LENGTH), sets[k], "acceleration.method",
                             "aitken");
        expect_serial_answer(layout_in_turn(k + 1, RING_LENGTH), sets[k], "acceleration.depth",
                             "8");
        expect_serial_answer(layout_in_turn(k + 2, RING_LENGTH), sets[k], "acceleration.method",
                             "iqn-imvj");
    }
    expect_serial_answer(layout_in_turn(0, RING_LENGTH), LINEAR | STABILISED, "preset", "auto");
}

/* What must be set for this option to have an effect. */
static Setting companion_of(const char *key)
{
    static const struct {
        const char *prefix;
        Setting setting;
    } table[] = {{"dfpi.", {"linear.method", "dfpi"}},
                 {"linear.deflate", {"linear.method", "gcrodr"}},
                 {"washio.", {"acceleration.method", "washio"}},
                 {"nested.", {"nested.keep", "all"}}};
    for (int i = 0; i < COUNT_OF(table); i++)
        if (strncmp(key, table[i].prefix, strlen(table[i].prefix)) == 0 &&
            strcmp(key, table[i].setting.key) != 0)
            return table[i].setting;
    return (Setting){0};
}

static void every_word_of_every_option_acts_as_in_serial(void **state)
{
    (void)state;
    Word word;
    for (int row = 0, turn = 0; rekry_option_at(row); row++) {
        const RekryOption *option = rekry_option_at(row);
        for (int i = 0; option_word_at(option->key, i, word); i++)
            if (strcmp(word, option->initial) != 0)
                compare_with_serial(layout_in_turn(turn++, RING_LENGTH), WITH_PRECONDITIONER,
                                    (Setting){option->key, word}, companion_of(option->key), false);
    }
}

static void short_cycles_and_little_memory_work(void **state)
{
    (void)state;
    const Setting settings[] = {{"linear.restart", "5"}, {"linear.inner", "2"}, {"memory", "30"}};
    Word word;
    for (int i = 0; option_word_at("linear.method", i, word); i++) {
        Setting setting = settings[i % COUNT_OF(settings)];
        compare_with_serial(layout_in_turn(i, RING_LENGTH), WITH_JV,
                            (Setting){"linear.method", word}, setting, true);
    }
}

static void ranks_may_outnumber_the_unknowns(void **state)
{
    (void)state;
    Word word;
    for (int i = 0; option_word_at("linear.method", i, word); i++)
        expect_serial_answer(layout_in_turn(i, 1), 0, "linear.method", word);
}

static void host_arrays_get_the_tuned_kernels(void **state)
{
    (void)state;
    int threads = omp_get_max_threads();
    omp_set_num_threads(2);
    for (Kind kind = 0; kind < WHOLE; kind++) {
        Layout layout = {kind, UNEVEN, 1000000};
        world_label(layout, "a long vector");
        N_Vector like = layout_vector(layout);
        RekrySolver *solver = NULL;
        expect_status(rekry_solver_create(like, &solver), REKRY_OK, "in creating the solver");
        const Space *space = &solver_context(solver)->space;
        expect(space->backend == (kind == MANY_VECTOR ? &generic_backend : &host_backend),
               "the wrong back end");
        expect(space->threads == 1, "%d threads on each rank, unasked", space->threads);
        rekry_solver_destroy(solver);
        N_VDestroy(like);
    }
    omp_set_num_threads(threads);
}

int run_answer_tests(void)
{
    const struct CMUnitTest answers[] = {
        cmocka_unit_test(every_method_works_on_every_vector),
        cmocka_unit_test(every_linear_method_works_with_every_feature),
        cmocka_unit_test(coupling_works_in_either_loop),
        cmocka_unit_test(every_word_of_every_option_acts_as_in_serial),
        cmocka_unit_test(short_cycles_and_little_memory_work),
        cmocka_unit_test(ranks_may_outnumber_the_unknowns),
        cmocka_unit_test(host_arrays_get_the_tuned_kernels)};
    return cmocka_run_group_tests(answers, NULL, NULL);
}
