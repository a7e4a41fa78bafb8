/* Allocations fail on one rank alone. The linker sends the library's calls through the wrappers. */
#include "tests/mpi/ring.h"

#include <stdlib.h>
#include <unistd.h>

/* Allocations from `first` to `last` fail, counted from 1. */
static long made, first, last;

static bool fails(void)
{
    return ++made >= first && made <= last;
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker fixes these names */
void *__real_malloc(size_t), *__real_calloc(size_t, size_t), *__real_realloc(void *, size_t),
    *__real_aligned_alloc(size_t, size_t);
void *__wrap_malloc(size_t size), *__wrap_calloc(size_t count, size_t size),
    *__wrap_realloc(void *block, size_t size), *__wrap_aligned_alloc(size_t alignment, size_t size);

void *__wrap_malloc(size_t size)
{
    return fails() ? NULL : __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size)
{
    return fails() ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *block, size_t size)
{
    return fails() ? NULL : __real_realloc(block, size);
}

void *__wrap_aligned_alloc(size_t alignment, size_t size)
{
    return fails() ? NULL : __real_aligned_alloc(alignment, size);
}
/* NOLINTEND(bugprone-reserved-identifier) */

/* On one rank, allocation `turn` fails, and for an odd turn so do all that follow. */
static void starve(long turn)
{
    made = 0;
    first = turn;
    last = turn / 2 % world.ranks != world.rank ? 0 : turn % 2 ? 1L << 40 : turn;
}

static void expect_success_or_no_memory(const Ring *ring, RekryStatus status)
{
    expect_same_everywhere(status, "the status");
    expect(status == REKRY_OK || status == REKRY_NO_MEMORY, "%s: %s", rekry_status_name(status),
           ring_message(ring));
}

static void live_through(Ring *ring, const char *path)
{
    for (int step = 0; step < 3; step++)
        expect_success_or_no_memory(ring, ring_solve(ring));
    if (ring->solver) {
        expect_success_or_no_memory(ring, rekry_solver_save(ring->solver, path));
        expect_success_or_no_memory(ring, rekry_solver_load(ring->solver, path));
    }
}

/* Takes this many of the allocations in three solves and a checkpoint, or all with REKRY_MPI_ALL.
 */
static void sweep(int samples, Layout layout, int features, const char *key, const char *value)
{
    static const char *const counts[] = {"memory-1", "memory-2", "memory-3", "memory-4"};
    const char *path = counts[(world.ranks - 1) % COUNT_OF(counts)];
    world_label(layout, "features %d, %s %s", features, key, value);
    if (world.ranks == 1 || !world_takes_case())
        return;
    double count = 0;
    for (long turn = 0, stride = 1; turn <= (long)count; turn += stride) {
        Ring ring;
        world_label(layout, "features %d, %s %s, allocation %ld", features, key, value, turn);
        ring_open(&ring, layout, features);
        ring_set(&ring, key, value);
        starve(turn);
        live_through(&ring, path);
        last = 0;
        if (turn == 0) {
            count = world_largest((double)made);
            stride = getenv("REKRY_MPI_ALL") ? 1 : (long)count / samples | 1;
        }
        ring_advance(&ring, 1);
        ring_close(&ring);
    }
    if (world.rank == 0)
        unlink(path);
}

static void memory_runs_out_in_a_solve(void **state)
{
    (void)state;
    Word word;
    const Layout plain = {PARALLEL, UNEVEN, RING_LENGTH};
    sweep(40, plain, 0, "preset", "auto");
    sweep(60, plain, 0, "jacobian.probe", "always");
    sweep(10, layout_in_turn(5, RING_LENGTH), WITH_PRECONDITIONER, "newton.undo", "all");
    sweep(10, (Layout){PARALLEL, UNEVEN, RING_LENGTH, GLOBAL_DOT}, LINEAR, "preset", "auto");
    sweep(20, plain, CALLER_OWNED | AS_FIXED_POINT, "preset", "auto");
    sweep(10, plain, 0, "newton.globalisation", "trust-region");
    for (int i = 0; option_word_at("linear.method", i, word); i++)
        sweep(10, layout_in_turn(i, RING_LENGTH), LINEAR, "linear.method", word);
}

static void memory_runs_out_in_creating_a_solver(void **state)
{
    (void)state;
    for (long turn = 1; turn <= 8; turn++) {
        Layout layout = {PARALLEL, UNEVEN, RING_LENGTH, turn > 4 ? ONLY_REQUIRED : UNDISGUISED};
        world_label(layout, "creation, turn %ld", turn);
        N_Vector like = layout_vector(layout);
        RekrySolver *solver = NULL;
        RekryLinear *linear = NULL;
        starve(turn > 4 ? 1 : (turn + 1) / 2);
        RekryStatus status =
            turn % 2 ? rekry_solver_create(like, &solver) : rekry_linear_create(like, &linear);
        last = 0;
        expect_status(status, REKRY_NO_MEMORY, "in creating a solver");
        expect(!solver && !linear, "there is a solver");
        N_VDestroy(like);
    }
}

int run_memory_tests(void)
{
    const struct CMUnitTest memory[] = {cmocka_unit_test(memory_runs_out_in_a_solve),
                                        cmocka_unit_test(memory_runs_out_in_creating_a_solver)};
    return cmocka_run_group_tests(memory, NULL, NULL);
}
