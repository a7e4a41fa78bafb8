/* Assertions on a Trial that show its calls, its error and the solver's message when they fail. */
#ifndef TESTS_SUPPORT_TRIAL_CHECK_H
#define TESTS_SUPPORT_TRIAL_CHECK_H

#include "tests/support/check.h"
#include "tests/support/trial.h"

#include <string.h>

#define expect(t, condition)                                                                       \
    do {                                                                                           \
        if (!(condition))                                                                          \
            fail_msg("%s: %d calls, %d set-ups, error %.3g, u[0] = %.7g, %s: %s", #condition,      \
                     (t)->calls, (t)->setups, trial_error(t), (t)->u[0],                           \
                     rekry_status_name((t)->status), rekry_solver_message((t)->solver));           \
    } while (0)

#define expect_root(t, tolerance)                                                                  \
    expect(t, trial_solve(t) == REKRY_OK && trial_error(t) <= (tolerance))

#define TEST(name) static void name(void **state __attribute__((unused)))

/* Defines the tests `name`, on default options, and `name_unprobed`, with no sparse Jacobian, from
 * the body that follows. That passes `probe` to choose_probe. BOTH_WAYS lists them. */
#define TEST_BOTH_WAYS(name)                                                                       \
    static void name##_with(bool probe);                                                           \
    TEST(name)                                                                                     \
    {                                                                                              \
        name##_with(true);                                                                         \
    }                                                                                              \
    TEST(name##_unprobed)                                                                          \
    {                                                                                              \
        name##_with(false);                                                                        \
    }                                                                                              \
    static void name##_with(bool probe)
#define BOTH_WAYS(name) cmocka_unit_test(name), cmocka_unit_test(name##_unprobed)

static inline void choose(Trial *t, const char *key, const char *value)
{
    expect(t, rekry_solver_set(t->solver, key, value) == REKRY_OK);
}

static inline void choose_probe(Trial *t, bool probe)
{
    if (!probe)
        choose(t, "jacobian.probe", "off");
}

static inline bool says(const Trial *t, const char *words)
{
    return strstr(rekry_solver_message(t->solver), words) != NULL;
}

static inline void begin_time_step(Trial *t)
{
    memcpy(t->old, t->u, t->n * sizeof *t->u);
}

/* Ends a time step, after comparing it with the reference's from the same state. */
static inline void expect_time_step(Trial *t, double tolerance)
{
    begin_time_step(t);
    memcpy(t->root, t->u, t->n * sizeof *t->u);
    trial_newton(t, t->root);
    expect_root(t, tolerance);
}

/* Entry i of the second difference, between walls at zero. */
static inline double second_difference(const double *u, int n, int i)
{
    return (i > 0 ? u[i - 1] : 0) - 2 * u[i] + (i < n - 1 ? u[i + 1] : 0);
}

#endif
