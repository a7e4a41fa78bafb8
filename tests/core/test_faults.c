/* Each callback call goes wrong in turn, in each way; and solvers share nothing between threads. */
#include "tests/support/subject_check.h"

#include <pthread.h>
#include <string.h>

enum { STEPS = 4, THREADS = 3 };

/* A solver may find its way around a refusal or a NaN, but not around a wish to end. */
static void judge(const Subject *subject, RekryStatus status)
{
    const char *message = subject_message(subject);
    expect(subject, subject_reduction(subject) <= (status == REKRY_OK ? SOLVED : 1));
    if (subject->fault == FATAL_CODE && !(subject->setup.features & CALLER_OWNED))
        expect(subject, status == REKRY_CALLBACK_FAILED && strstr(message, "returned -7"));
    else if (subject->fault == MONITOR_STOP)
        expect(subject,
               status == REKRY_OK || (status == REKRY_STOPPED && strstr(message, "monitor")));
    else if (subject->fault == REFUSAL || subject->fault == FATAL_CODE)
        expect(subject,
               status == REKRY_OK || (status == REKRY_REFUSED && strstr(message, "refused")));
    else
        expect(subject,
               status == REKRY_OK || (status == REKRY_NOT_FINITE && strstr(message, "NaN")));
}

/* Returns whether the sequence had as many calls as `turn`. */
static bool survives(const Setup *setup, Fault fault, int turn)
{
    Subject subject;
    start_subject(&subject, setup, 0);
    subject.fault = fault;
    subject.countdown = turn;
    int step = 0;
    RekryStatus status = REKRY_OK;
    while (step < STEPS && subject.countdown > 0) {
        expect(&subject, status == REKRY_OK);
        status = subject_solve(&subject, step++);
    }
    bool struck = subject.countdown == 0;
    if (struck) {
        judge(&subject, status);
        if (status == REKRY_CALLBACK_FAILED || fault == MONITOR_STOP) /* no call comes after it */
            expect(&subject, subject.calls == turn);
        solve_steps(&subject, step, step + 1);
    }
    subject_close(&subject);
    return struck;
}

static void any_call_may_go_wrong(void **state)
{
    for (Fault fault = REFUSAL; fault <= MONITOR_STOP; fault++) {
        int turn = 1;
        while (survives(*state, fault, turn))
            turn++;
        assert_true(turn > STEPS);
    }
}

static void *run_alone(void *data)
{
    Subject *subject = data;
    RekryStatus status = subject_create(subject);
    for (int step = 0; status == REKRY_OK && step < 20; step++)
        status = subject_solve(subject, step);
    return status == REKRY_OK ? subject : NULL;
}

static void solvers_in_separate_threads_give_the_same_bits(void **state)
{
    Subject alone, subjects[THREADS];
    pthread_t threads[THREADS];
    void *results[THREADS];
    subject_open(&alone, *state);
    expect(&alone, run_alone(&alone));
    for (int i = 0; i < THREADS; i++)
        subject_open(&subjects[i], *state);
    for (int i = 0; i < THREADS; i++)
        must(pthread_create(&threads[i], NULL, run_alone, &subjects[i]) == 0, "pthread_create");
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], &results[i]);
    for (int i = 0; i < THREADS; i++) {
        expect(&subjects[i], results[i] && subjects[i].calls == alone.calls);
        assert_memory_equal(subjects[i].x, alone.x, sizeof alone.x);
        subject_close(&subjects[i]);
    }
    subject_close(&alone);
}

int main(void)
{
    return RUN_ON_EVERY_SETUP(any_call_may_go_wrong) +
           RUN_ON_EVERY_SETUP(solvers_in_separate_threads_give_the_same_bits);
}
