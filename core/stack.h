/* The stack is the host's, and may be small: of a thread's 128 KiB, OpenBLAS takes 60 for its
 * thread-local storage and 36 more inside a product. */
#ifndef CORE_STACK_H
#define CORE_STACK_H

#include <stdlib.h>

enum { STACK_ARRAY_BYTES = 2048 };

void *stack_spill(size_t bytes);

static inline void stack_free(void **heap)
{
    if (*heap)
        free(*heap);
}

/* Declares an array of unset values that lasts to the end of the block. A long one goes to the
 * heap, unless that is full, so it cannot fail. */
#define LOCAL_ARRAY(type, name, count)                                                             \
    const int name##_count_ = (count);                                                             \
    __attribute__((cleanup(stack_free))) void *name##_heap_ =                                      \
        name##_count_ > (int)(STACK_ARRAY_BYTES / sizeof(type))                                    \
            ? stack_spill(name##_count_ * sizeof(type))                                            \
            : NULL;                                                                                \
    __typeof__(type) name##_stack_[name##_heap_ || name##_count_ < 1 ? 1 : name##_count_];         \
    __typeof__(type) *const name = name##_heap_ ? name##_heap_ : name##_stack_

/* Runs work(data) with room for another library's deepest frames: on this stack if that has the
 * room, and otherwise on a thread of its own. So it must make no callback and no call of MPI. */
void stack_run_deep(void *(*work)(void *), void *data);

#endif
