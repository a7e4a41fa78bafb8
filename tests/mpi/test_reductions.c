/* Calls of MPI_Allreduce for each Krylov iteration. The table in docs/parallel.md is printed here.
 */
#include "tests/mpi/ring.h"

#include <string.h>

enum { WARM_STEPS = 3, COUNTED_STEPS = 3 };

/* The marginal count is the median from one iteration to the next within a linear solve. */
typedef struct {
    int marginal;
    double calls, iterations, overhead;
} Counts;

enum { MAX_GAP = 16 };

typedef struct {
    long at_last_event;
    int gaps[MAX_GAP + 1], total;
} Tally;

static int tally_event(const RekryEvent *event, void *user)
{
    Tally *tally = user;
    long gap = world.allreduces - tally->at_last_event;
    if (event->kind == REKRY_EVENT_LINEAR && event->iteration > 1) {
        tally->gaps[gap < MAX_GAP ? gap : MAX_GAP]++;
        tally->total++;
    }
    tally->at_last_event = world.allreduces;
    return 0;
}

static int median_gap(const Tally *tally)
{
    int median = 0;
    for (int below = tally->gaps[0]; median < MAX_GAP && 2 * below <= tally->total;)
        below += tally->gaps[++median];
    return median;
}

/* The most that the last solve may take beside its Krylov iterations, as the manual lists it. */
static double overheads(const Ring *ring, double memory_before)
{
    const double per_solve = 10, per_newton_step = 5, per_cycle = 4, per_refresh = 3,
                 per_accelerated_step = 8, per_check = ring->solver ? 15 : 0;
    double cycles =
        fmax(ring_stat(ring, "last.linear_cycles"), ring_stat(ring, "last.newton_iterations"));
    double new_vectors = 2 * fmax(ring_stat(ring, "memory") - memory_before, 0);
    return per_solve + per_check + per_newton_step * ring_stat(ring, "last.newton_iterations") +
           per_cycle * cycles + per_refresh * ring_stat(ring, "last.refreshes") +
           per_accelerated_step * ring_stat(ring, "last.acceleration.steps") + new_vectors;
}

/* With little decay a linear solve takes tens of iterations, as those worth counting do. */
static Counts count_reductions(Kind kind, int features, const char *method)
{
    Ring ring;
    Tally tally = {0};
    ring_open(&ring, (Layout){kind, UNEVEN, RING_MAX_LENGTH}, features);
    world_label(ring.layout, "features %d, %s", features, method);
    ring.decay /= 10;
    ring_set(&ring, "linear.method", method);
    ring_set(&ring, "jacobian.probe", "off"); /* which would leave no iterations to count */
    rekry_solver_set_monitor(ring.solver, tally_event, &tally);
    rekry_linear_set_monitor(ring.linear, tally_event, &tally);
    ring_advance(&ring, WARM_STEPS);
    tally = (Tally){0};
    long before = world.allreduces;
    double reported = -ring_stat(&ring, "reductions"), iterations = 0, overhead = 0;
    for (int step = 0; step < COUNTED_STEPS; step++) {
        double memory = ring_stat(&ring, "memory");
        ring_advance(&ring, 1);
        iterations += ring_stat(&ring, "last.linear_iterations");
        overhead += overheads(&ring, memory);
    }
    double calls = (double)(world.allreduces - before);
    reported += ring_stat(&ring, "reductions");
    ring_close(&ring);
    expect(calls == reported && tally.total >= 10, "%g calls and %g reported, in %d iterations",
           calls, reported, tally.total);
    return (Counts){median_gap(&tally), calls, iterations, overhead};
}

static void reductions_are_at_most_two_an_iteration(void **state)
{
    (void)state;
    const int sets[] = {LINEAR,  LINEAR | WITH_PRECONDITIONER,
                        WITH_JV, WITH_JV | WITH_PRECONDITIONER,
                        0,       WITH_PRECONDITIONER};
    print_message(
        "marginal (all / iterations): linear, Jv, differences, each without and with P\n");
    Word word;
    for (int i = 0; option_word_at("linear.method", i, word); i++) {
        print_message("%-10s", word);
        for (int k = 0; k < COUNT_OF(sets); k++) {
            if (world.ranks > 1 && k != (i + world.ranks) % COUNT_OF(sets))
                continue; /* the counts do not depend on the ranks, so a sample will do */
            Counts counts = count_reductions((world.ranks + 2) % PARALLEL_KINDS, sets[k], word);
            print_message(" | %d (%.0f / %.0f)", counts.marginal, counts.calls, counts.iterations);
            /* DFPI orthogonalises twice, and so is over the limit with differences. */
            int allowed = (strcmp(word, "dfpi") == 0 ? 2 : 1) + !(sets[k] & (LINEAR | WITH_JV));
            expect(counts.marginal <= allowed &&
                       counts.calls <= allowed * counts.iterations + counts.overhead,
                   "%g in all, where the overheads allow %g", counts.calls,
                   allowed * counts.iterations + counts.overhead);
        }
        print_message("\n");
    }
}

static void reductions_rise_by_one_with_bounds_or_a_null_space(void **state)
{
    (void)state;
    const struct {
        int features, marginal;
    } cases[] = {{WITH_FIELDS | WITH_SCALING, 2},
                 {WITH_BOUNDS, 3},
                 {WITH_BOUNDS | WITH_JV, 1},
                 {LINEAR | WITH_NULL_SPACE, 1},
                 {LINEAR | WITH_NULL_SPACE | WITH_PRECONDITIONER, 2}};
    for (int k = world.ranks - 1; k < COUNT_OF(cases); k += world.ranks * world.ranks) {
        int marginal = count_reductions(PARALLEL, cases[k].features, "auto").marginal;
        expect(marginal == cases[k].marginal, "%d reductions an iteration", marginal);
    }
}

int run_reduction_tests(void)
{
    const struct CMUnitTest reductions[] = {
        cmocka_unit_test(reductions_are_at_most_two_an_iteration),
        cmocka_unit_test(reductions_rise_by_one_with_bounds_or_a_null_space)};
    return cmocka_run_group_tests(reductions, NULL, NULL);
}
