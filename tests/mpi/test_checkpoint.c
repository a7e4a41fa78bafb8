/* One file holds a section from each rank. */
#include "tests/mpi/ring.h"

#include "core/text.h"

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char directory[] = "/tmp/rekry-mpi-XXXXXX", path[64], other_path[64];

static int make_directory(void **state)
{
    (void)state;
    if (world.rank == 0 && !mkdtemp(directory))
        MPI_Abort(MPI_COMM_WORLD, 2);
    MPI_Bcast(directory, sizeof directory, MPI_CHAR, 0, MPI_COMM_WORLD);
    text_format(path, sizeof path, "%s/state", directory);
    text_format(other_path, sizeof other_path, "%s/other", directory);
    return 0;
}

static int remove_directory(void **state)
{
    (void)state;
    MPI_Barrier(MPI_COMM_WORLD);
    if (world.rank > 0)
        return 0;
    (void)unlink(path);
    (void)unlink(other_path);
    return rmdir(directory);
}

static RekryStatus save(Ring *ring, const char *to)
{
    return ring->linear ? rekry_linear_save(ring->linear, to) : rekry_solver_save(ring->solver, to);
}

static RekryStatus load(Ring *ring, const char *from)
{
    return ring->linear ? rekry_linear_load(ring->linear, from)
                        : rekry_solver_load(ring->solver, from);
}

/* The next step must give both the same bits, through the same events. */
static void expect_same_future(Ring *a, Ring *b)
{
    Ring *rings[] = {a, b};
    double u[2][RING_LENGTH];
    b->step = a->step;
    N_VScale(1, a->u, b->u);
    for (int k = 0; k < 2; k++) {
        rings[k]->events = 0;
        ring_advance(rings[k], 1);
        gather(rings[k]->layout, rings[k]->u, u[k]);
    }
    bool same =
        a->events == b->events && ring_stat(a, "last.matvecs") == ring_stat(b, "last.matvecs");
    for (int i = 0; i < RING_LENGTH; i++)
        same = same && u[0][i] == u[1][i];
    expect(same, "the two solvers have parted ways");
}

static void resume(Layout layout, int features, const char *key, const char *word)
{
    world_label(layout, "features %d, %s", features, word);
    if (!world_takes_case())
        return;
    Ring first, second;
    ring_open(&first, layout, features);
    ring_open(&second, layout, features);
    ring_set(&first, key, word);
    ring_set(&second, key, word);
    ring_advance(&first, 2);
    expect_status(save(&first, path), REKRY_OK, ring_message(&first));
    expect_status(load(&second, path), REKRY_OK, ring_message(&second));
    expect_same_future(&first, &second);
    ring_close(&first);
    ring_close(&second);
}

static void a_checkpoint_resumes_with_the_same_bits(void **state)
{
    (void)state;
    Word word;
    for (int i = 0; option_word_at("linear.method", i, word); i++)
        resume(layout_in_turn(i, RING_LENGTH), i % 2 ? LINEAR : WITH_PRECONDITIONER,
               "linear.method", word);
    for (int turn = 0; turn < PARALLEL_KINDS; turn++)
        resume(layout_in_turn(4 * turn, RING_LENGTH), turn ? WITH_FIELDS : CALLER_OWNED, "preset",
               "auto");
}

/* Rank 0 alone saves a serial solver. */
static void write_for(Layout layout, const char *to)
{
    Ring ring;
    ring_open(&ring, layout, 0);
    ring_advance(&ring, 1);
    RekryStatus status = layout.kind != WHOLE || world.rank == 0 ? save(&ring, to) : REKRY_OK;
    expect_status(status, REKRY_OK, ring_message(&ring));
    ring_close(&ring);
}

/* Flips a bit in the middle of a rank's section. The sizes follow a header of five words. */
static void corrupt(int rank)
{
    bool done = world.rank > 0;
    FILE *file = done ? NULL : fopen(path, "r+b");
    if (file) {
        uint64_t words[5 + MAX_RANKS] = {0}, *sizes = words + 5;
        done = fread(words, sizeof words, 1, file) == 1;
        uint64_t offset = 8 * (5 + (uint64_t)world.ranks) + sizes[rank] / 2;
        for (int before = 0; before < rank; before++)
            offset += sizes[before] + 8;
        int byte = fseek(file, (long)offset, SEEK_SET) == 0 ? fgetc(file) : EOF;
        done = done && fseek(file, (long)offset, SEEK_SET) == 0 && fputc(byte ^ 1, file) != EOF;
        done = fclose(file) == 0 && done;
    }
    expect(done, "could not change %s", path);
}

/* `rank` is one that must know the cause. */
static void expect_refusal(Ring *ring, const char *from, int rank, const char *cause)
{
    RekryStatus status = load(ring, from);
    expect(status == REKRY_BAD_FILE && (world.rank != rank || strstr(ring_message(ring), cause)),
           "%s, where \"%s\" was due: %s", rekry_status_name(status), cause, ring_message(ring));
}

static void a_bad_checkpoint_is_refused_and_changes_nothing(void **state)
{
    (void)state;
    for (Kind kind = 0; kind < WHOLE; kind++) {
        Layout layout = {kind, UNEVEN, RING_LENGTH};
        world_label(layout, "bad files");
        if (!world_takes_case())
            continue;
        Ring ring, twin;
        ring_open(&ring, layout, 0);
        ring_open(&twin, layout, 0);
        ring_advance(&ring, 2);
        ring_advance(&twin, 2);
        write_for(layout, path);
        for (int rank = 0; rank < world.ranks; rank++) {
            corrupt(rank);
            expect_refusal(&ring, path, rank, "checksum");
            corrupt(rank);
        }
        expect_refusal(&ring, world.rank == 0 ? "/nonexistent/state" : path, 0, "No such file");
        if (world.ranks > 1) {
            expect_status(save(&ring, other_path), REKRY_OK, ring_message(&ring));
            expect_refusal(&ring, world.rank == 0 ? other_path : path, 0, "different");
            write_for((Layout){kind, FIRST_EMPTY, RING_LENGTH}, path);
            expect_refusal(&ring, path, 0, "split in another way");
            write_for((Layout){WHOLE, UNEVEN, RING_LENGTH}, path);
            expect_refusal(&ring, path, world.rank, "for 1 ranks");
        }
        expect_same_future(&ring, &twin);
        ring_close(&ring);
        ring_close(&twin);
    }
}

static void a_checkpoint_that_fails_on_one_rank_leaves_the_earlier_one(void **state)
{
    (void)state;
    Ring ring;
    ring_open(&ring, layout_in_turn(0, RING_LENGTH), 0);
    world_label(ring.layout, "a failed save");
    ring_advance(&ring, 1);
    expect_status(save(&ring, path), REKRY_OK, ring_message(&ring));
    ring_advance(&ring, 1);
    for (int rank = 0; rank < world.ranks; rank++)
        expect_status(save(&ring, rank == world.rank ? "/nonexistent/state" : path), REKRY_BAD_FILE,
                      ring_message(&ring));
    expect_status(load(&ring, path), REKRY_OK, ring_message(&ring));
    expect(ring_stat(&ring, "solves") == 1, "this is not the earlier checkpoint");
    ring_close(&ring);
}

static void a_rejected_step_leaves_no_trace(void **state)
{
    (void)state;
    for (int turn = 0; turn < PARALLEL_KINDS; turn++) {
        Ring rings[2];
        for (int k = 0; k < 2; k++) {
            ring_open(&rings[k], layout_in_turn(4 * turn, RING_LENGTH), 0);
            ring_set(&rings[k], "newton.undo", "all");
            ring_advance(&rings[k], 2 + k);
        }
        world_label(rings[0].layout, "rejection");
        expect_status(rekry_solver_reject(rings[1].solver), REKRY_OK, ring_message(&rings[1]));
        expect_same_future(&rings[0], &rings[1]);
        ring_close(&rings[0]);
        ring_close(&rings[1]);
    }
}

int run_checkpoint_tests(void)
{
    const struct CMUnitTest checkpoints[] = {
        cmocka_unit_test(a_checkpoint_resumes_with_the_same_bits),
        cmocka_unit_test(a_bad_checkpoint_is_refused_and_changes_nothing),
        cmocka_unit_test(a_checkpoint_that_fails_on_one_rank_leaves_the_earlier_one),
        cmocka_unit_test(a_rejected_step_leaves_no_trace)};
    return cmocka_run_group_tests(checkpoints, make_directory, remove_directory);
}
