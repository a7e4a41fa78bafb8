/* Each allocation fails in turn. The linker sends the library's calls through the wrappers here. */
#include "tests/support/subject_check.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { STEPS = 4 };

static int countdown; /* the allocation that brings it to 0 fails */
static long live, long_vectors;
static char path[] = "allocation-XXXXXX";

static bool fails(void)
{
    return countdown > 0 && --countdown == 0;
}

static void *counted(void *block)
{
    live += block != NULL;
    return block;
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker fixes these names */
void *__real_malloc(size_t), *__real_calloc(size_t, size_t), *__real_realloc(void *, size_t),
    *__real_aligned_alloc(size_t, size_t), __real_free(void *);
void *__wrap_malloc(size_t size), *__wrap_calloc(size_t count, size_t size),
    *__wrap_realloc(void *block, size_t size), *__wrap_aligned_alloc(size_t alignment, size_t size),
    __wrap_free(void *block);

void *__wrap_malloc(size_t size)
{
    return fails() ? NULL : counted(__real_malloc(size));
}

void *__wrap_calloc(size_t count, size_t size)
{
    return fails() ? NULL : counted(__real_calloc(count, size));
}

void *__wrap_realloc(void *block, size_t size)
{
    return !block ? __wrap_malloc(size) : fails() ? NULL : __real_realloc(block, size);
}

/* A single precision vector takes two cache lines here, and a tile of workspace many more. */
void *__wrap_aligned_alloc(size_t alignment, size_t size)
{
    long_vectors += size <= 2 * alignment;
    return fails() ? NULL : counted(__real_aligned_alloc(alignment, size));
}

void __wrap_free(void *block)
{
    live -= block != NULL;
    __real_free(block);
}
/* NOLINTEND(bugprone-reserved-identifier) */

static struct _generic_N_Vector_Ops real_ops;

static N_Vector clone_or_fail(N_Vector like)
{
    long_vectors++;
    return fails() ? NULL : counted(real_ops.nvclone(like));
}

static void destroy_counted(N_Vector vector)
{
    live--;
    real_ops.nvdestroy(vector);
}

/* Clones inherit the operations of the vector that the solver is created from. */
static void open_watched(Subject *subject, const Setup *setup)
{
    countdown = 0;
    subject_open(subject, setup);
    N_Vector_Ops ops = subject->vectors[0]->ops;
    real_ops = *ops;
    ops->nvclone = clone_or_fail;
    ops->nvdestroy = destroy_counted;
    live = 1;
}

static void expect_clean(const Subject *subject, RekryStatus status)
{
    expect(subject, status == REKRY_OK || (status == REKRY_NO_MEMORY && countdown == 0 &&
                                           strstr(subject_message(subject), "memory")));
}

static void live_through(Subject *subject)
{
    RekryStatus status = subject_create(subject);
    if (status != REKRY_OK)
        expect(subject, status == REKRY_NO_MEMORY && subject_create(subject) == REKRY_OK);
    for (int step = 0; step < STEPS && countdown > 0; step++) {
        status = subject_solve(subject, step);
        expect_clean(subject, status);
        expect(subject, subject_reduction(subject) <= (status == REKRY_OK ? SOLVED : 1));
    }
    if (countdown > 0 && subject->solver)
        expect_clean(subject, rekry_solver_reject(subject->solver));
    if (countdown > 0)
        expect_clean(subject, subject_save(subject, path));
    if (countdown > 0)
        expect_clean(subject, subject_load(subject, path));
}

static void any_allocation_may_fail(void **state)
{
    bool struck = true;
    int turn = 0;
    while (struck) {
        Subject subject;
        open_watched(&subject, *state);
        countdown = ++turn;
        live_through(&subject);
        struck = countdown == 0;
        countdown = 0;
        solve_steps(&subject, STEPS, STEPS + 1);
        subject_close(&subject);
        if (live != 0)
            fail_msg("%ld blocks leak when allocation %d fails", live, turn);
    }
    assert_true(turn > 10);
}

static void a_grown_workspace_needs_no_more_long_vectors(void **state)
{
    Subject subject;
    open_watched(&subject, *state);
    expect(&subject, subject_create(&subject) == REKRY_OK);
    for (int round = 0; round < 4; round++) {
        long_vectors = 0;
        expect(&subject, (subject.linear ? rekry_linear_reset(subject.linear)
                                         : rekry_solver_reset(subject.solver)) == REKRY_OK);
        solve_steps(&subject, 0, 12);
        expect(&subject, (long_vectors > 0) == (round == 0));
    }
    subject_close(&subject);
}

int main(void)
{
    must(close(mkstemp(path)) == 0, path);
    int failed = RUN_ON_EVERY_SETUP(any_allocation_may_fail) +
                 RUN_ON_EVERY_SETUP(a_grown_workspace_needs_no_more_long_vectors);
    unlink(path);
    return failed;
}
