/* Assertions on a Subject that name its set-up when they fail. */
#ifndef TESTS_SUPPORT_SUBJECT_CHECK_H
#define TESTS_SUPPORT_SUBJECT_CHECK_H

#include "tests/support/check.h"
#include "tests/support/subject.h"

#include <stdio.h>

/* The tolerance, and the rounding of a residual that is evaluated in another way. */
#define SOLVED (1e-8 + 1e-15)

#define expect(subject, condition)                                                                 \
    do {                                                                                           \
        if (!(condition))                                                                          \
            fail_msg("line %d: %s, at step %d after %d calls: %s", __LINE__, #condition,           \
                     (subject)->step, (subject)->calls, subject_message(subject));                 \
    } while (0)

static inline void solve_steps(Subject *subject, int first, int end)
{
    for (int step = first; step < end; step++)
        expect(subject,
               subject_solve(subject, step) == REKRY_OK && subject_reduction(subject) <= SOLVED);
}

static inline void start_subject(Subject *subject, const Setup *setup, int steps)
{
    subject_open(subject, setup);
    expect(subject, subject_create(subject) == REKRY_OK);
    solve_steps(subject, 0, steps);
}

/* Runs a test once for each set-up, which it finds in its state. */
static inline int run_on_every_setup(const char *name, CMUnitTestFunction test)
{
    enum { MOST = 128 };
    static Setup setups[MOST];
    static char names[MOST][300];
    struct CMUnitTest tests[MOST];
    int count = 0;
    for (; setup_at(count, &setups[count]); count++) {
        must(count + 1 < MOST, "too many set-ups");
        (void)snprintf(names[count], sizeof names[count], "%s, features %d, %.200s", name,
                       setups[count].features, setups[count].settings);
        tests[count] = (struct CMUnitTest){names[count], test, .initial_state = &setups[count]};
    }
    return _cmocka_run_group_tests(name, tests, (size_t)count, NULL, NULL);
}

#define RUN_ON_EVERY_SETUP(test) run_on_every_setup(#test, test)

#endif
