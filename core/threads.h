/* Loops over OpenMP's threads, and calls of libraries that have threads of their own. */
#ifndef CORE_THREADS_H
#define CORE_THREADS_H

#include "core/float_modes.h"

#include <stddef.h>

/* False in the child of a fork, where OpenMP would wait for threads that were not copied. */
bool threads_are_usable(void);

/* Runs the statement for each `part` from 0 to parts − 1: side by side if it can, and otherwise in
 * turn. The statement must not leave the loop, and should keep its stack to a few KiB.
 *
 * The team is started in the host's floating-point modes, because new threads inherit them and the
 * host's own loops will use those threads. */
#define IN_THREADS(part, parts, ...)                                                               \
    do {                                                                                           \
        const int parts_ = (parts);                                                                \
        if (parts_ > 1 && threads_are_usable()) {                                                  \
            const bool library_ = modes_switch(false);                                             \
            _Pragma("omp parallel for schedule(static, 1) num_threads(parts_)")                    \
                THREADS_EACH_(part, LIBRARY_MODES; __VA_ARGS__);                                   \
            modes_switch(library_);                                                                \
        } else {                                                                                   \
            THREADS_EACH_(part, __VA_ARGS__);                                                      \
        }                                                                                          \
    } while (0)

#define THREADS_EACH_(part, ...)                                                                   \
    for (int part = 0; part < parts_; part++) {                                                    \
        __VA_ARGS__;                                                                               \
    }

typedef struct {
    size_t begin, end;
} Rows;

/* One part's rows, when `count` are shared evenly. */
static inline Rows threads_share(size_t count, int part, int parts)
{
    return (Rows){count * (size_t)part / (size_t)parts, count * (size_t)(part + 1) / (size_t)parts};
}

/* Makes a call of BLAS, LAPACK or a library built on them on this thread alone, so that its bits do
 * not depend on the host's thread count. That count is put back at once. */
#define ON_ONE_THREAD(...)                                                                         \
    do {                                                                                           \
        const ThreadCounts counts_ = threads_confine();                                            \
        __VA_ARGS__;                                                                               \
        threads_restore(counts_);                                                                  \
    } while (0)

typedef struct {
    int openmp, mkl;
} ThreadCounts;

ThreadCounts threads_confine(void);
void threads_restore(ThreadCounts counts);

#endif
