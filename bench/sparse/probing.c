/* Calls to find and refresh a sparse Jacobian, and with `growth`, its time and memory. */
#include "tests/support/probe_cases.h"

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *const pattern_names[] = {
    "5 points, n = 9216",           "5 points, n = 250,000",  "7 points, n = 110,592",
    "27 points, n = 13,824",        "the same, four decades", "81 in a row, n = 5184",
    "189 in a row, n = 7000",       "triangles, n = 10,000",  "tetrahedra, n = 8000",
    "1 to 20 at random, n = 10,000"};

static Sparse pattern(int index)
{
    switch (index) {
    case 0:
    case 1:
        return grid_matrix(index ? 500 : 96, 2, false, 1, 0);
    case 2:
        return grid_matrix(48, 3, false, 1, 0);
    case 3:
    case 4:
        return grid_matrix(24, 3, true, 1, index == 3 ? 1 : 4);
    case 5:
    case 6:
        return index == 5 ? grid_matrix(12, 3, true, 3, 1) : grid_matrix(10, 3, true, 7, 1);
    case 7:
    case 8:
        return index == 7 ? mesh_matrix(100, 2) : mesh_matrix(20, 3);
    default:
        return random_matrix(10000, 1, 20, 1);
    }
}

static void must(RekryStatus status)
{
    if (status != REKRY_OK) {
        fprintf(stderr, "probing failed with status %d\n", status);
        exit(1);
    }
}

static void count_calls(void)
{
    printf("| Pattern | In order | Unknowns shuffled | Equations too | Refresh | Worst error |\n"
           "|---|---|---|---|---|---|\n");
    for (int p = 0; p < (int)(sizeof pattern_names / sizeof *pattern_names); p++) {
        int refresh = 0;
        double error = 0;
        printf("| %s |", pattern_names[p]);
        for (Ordering ordering = IN_ORDER; ordering <= SHUFFLED_APART; ordering++) {
            Known *known = known_open(reordered(pattern(p), ordering), 1);
            must(known_discover(known));
            printf(" %d |", known->calls);
            error = fmax(error, known_error(known));
            must(probe_refresh(known_site(known), &known->probed));
            refresh = max_int(refresh, known->calls);
            error = fmax(error, known_error(known));
            known_close(known);
        }
        printf(" %d | %.0e |\n", refresh, error);
        fflush(stdout);
    }
}

static double peak_bytes(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return 1024.0 * (double)usage.ru_maxrss;
}

/* The time inside the function is left out. */
typedef struct {
    Operator inner;
    double seconds;
} Timed;

static void apply_timed(void *data, Vec *y, const Vec *x)
{
    Timed *timed = data;
    timed->seconds += omp_get_wtime();
    operator_apply(timed->inner, y, x);
    timed->seconds -= omp_get_wtime();
}

static void time_one(int side, Ordering ordering, int threads)
{
    Known *known = known_open(reordered(grid_matrix(side, 2, false, 1, 0), ordering), threads);
    double per_entry = 1e9 / (double)known->a.start[known->n];
    const ProbeSite *site = known_site(known);
    Timed timed = {site->function, -omp_get_wtime()};
    known->site.function = (Operator){apply_timed, &timed};
    must(probe_discover(site, &known->probed));
    printf("| %d | %s | %d | %d | %.0f |", known->n, ordering == IN_ORDER ? "grid" : "shuffled",
           threads, known->calls, (timed.seconds + omp_get_wtime()) * per_entry);
    for (int refresh = 0; refresh < 2; refresh++) {
        timed.seconds = -omp_get_wtime();
        must(probe_refresh(site, &known->probed));
        printf(" %.0f |", (timed.seconds + omp_get_wtime()) * per_entry);
    }
    printf(" %.0f |\n", peak_bytes() * per_entry / 1e9);
    known_close(known);
}

/* Each in a process of its own, for its peak of memory. */
static int time_growth(int side, Ordering ordering, int threads)
{
    fflush(stdout);
    pid_t child = fork();
    if (child == 0) {
        time_one(side, ordering, threads);
        exit(0);
    }
    int status = 1;
    return child < 0 || waitpid(child, &status, 0) < 0 || status != 0;
}

int main(int count, char **arguments)
{
    const int sides[] = {96, 316, 1000, 3162};
    if (count == 1)
        count_calls();
    if (count > 1 && strcmp(arguments[1], "growth") != 0) {
        fprintf(stderr, "usage: probing [growth [grid|shuffled [SIDE]]]\n");
        return 2;
    }
    printf("\nns outside the function, and bytes of the process, for each entry of five points\n"
           "| n | Order | Threads | Calls | Discovery | First refresh | Second | Peak bytes |\n"
           "|---|---|---|---|---|---|---|---|\n");
    int failures = 0, side = count > 3 ? (int)strtol(arguments[3], NULL, 10) : 0;
    for (Ordering ordering = IN_ORDER; ordering <= SHUFFLED; ordering++) {
        if (count > 2 && (strcmp(arguments[2], "grid") == 0) != (ordering == IN_ORDER))
            continue;
        for (int s = 0; s < (side > 0 ? 1 : count > 1 ? 4 : 2); s++)
            for (int threads = 1; threads <= 2; threads++)
                failures += time_growth(side > 0 ? side : sides[s], ordering, threads);
    }
    return failures > 0;
}
