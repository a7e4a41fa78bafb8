/* Wrong successes, failures and calls on the seeded family of systems in mixed units. */
#include "tests/support/mixed_units.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char usage[] = "usage: units [RUNS] [--seed SEED] [KEY=VALUE]...\n"
                            "  RUNS    the number of seeds, 100000 unless given\n"
                            "  --seed  runs that one alone, and shows its monitor's events\n";

enum { MOST_LISTED = 10 };

typedef struct {
    int wrong, failures;
    double calls;
} Tally;

static void show_entries(const Trial *trial, const MixedUnits *system)
{
    printf("%5s %10s %10s %10s\n", "entry", "R", "c", "error");
    for (int i = 0; i < trial->n; i++)
        printf("%5d %10.2e %10.2e %10.2e\n", i, system->r[i], trial->unit[i],
               (trial->u[i] - trial->root[i]) / trial->unit[i]);
}

static void run(Tally *tally, long seed, char **arguments, bool traced)
{
    MixedUnits system;
    Trial *trial = mixed_units_open(&system, seed);
    for (; *arguments; arguments++)
        if (strchr(*arguments, '='))
            solver_set_all(trial->solver, *arguments);
    if (traced)
        trial_trace(trial);
    bool failed = trial_solve(trial) != REKRY_OK;
    bool wrong = !failed && !(trial_error(trial) <= MIXED_TOLERANCE);
    tally->wrong += wrong;
    tally->failures += failed;
    tally->calls += trial->calls;
    if (traced)
        show_entries(trial, &system);
    if (traced || (wrong && tally->wrong <= MOST_LISTED) ||
        (failed && tally->failures <= MOST_LISTED))
        printf("seed %ld, n = %d, shape %d: %d calls, error %.3g: %s\n", seed, trial->n,
               system.shape, trial->calls, trial_error(trial), rekry_solver_message(trial->solver));
    trial_close(trial);
}

static bool read_count(const char *text, long least, long *count)
{
    char *end = NULL;
    *count = strtol(text, &end, 10);
    return end != text && !*end && *count >= least;
}

int main(int argc, char **argv)
{
    long runs = 100000, seed = -1;
    for (int i = 1; i < argc; i++) {
        bool understood = strcmp(argv[i], "--seed") == 0
                              ? ++i < argc && read_count(argv[i], 0, &seed)
                              : strchr(argv[i], '=') || read_count(argv[i], 1, &runs);
        if (!understood) {
            (void)fputs(usage, stderr);
            return 2;
        }
    }
    Tally tally = {0};
    if (seed >= 0) {
        run(&tally, seed, argv + 1, true);
        return 0;
    }
    for (seed = 0; seed < runs; seed++)
        run(&tally, seed, argv + 1, false);
    double percent = 100 / (double)runs;
    printf("%ld runs: %d wrong successes (%.3g%%), %d failures (%.3g%%), %.1f calls on average\n",
           runs, tally.wrong, percent * tally.wrong, tally.failures, percent * tally.failures,
           tally.calls / (double)runs);
    return 0;
}
