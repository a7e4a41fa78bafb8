#include "core/threads.h"

#include <omp.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#define NEVER_THREADED __libc_single_threaded
#else
#define NEVER_THREADED false
#endif

/* An OpenMP BLAS follows the calling thread's OpenMP count. These do not, if they are there. */
__attribute__((weak)) int MKL_Set_Num_Threads_Local(int count);
__attribute__((weak)) int openblas_get_parallel(void);
__attribute__((weak)) int openblas_get_num_threads(void);
__attribute__((weak)) void openblas_set_num_threads(int count);
enum { OPENBLAS_ON_PTHREADS = 1 };

/* OpenBLAS on POSIX threads has one count for the process. The first call to begin lowers it, and
 * the last to end puts it back. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int confined_calls, openblas_count;

static bool forked_from_threads, stranded;

static void before_fork(void)
{
    pthread_mutex_lock(&lock);
    forked_from_threads = !NEVER_THREADED;
}

static void in_parent(void)
{
    pthread_mutex_unlock(&lock);
}

static void in_child(void)
{
    stranded |= forked_from_threads;
    pthread_mutex_unlock(&lock);
}

/* Whether this process was forked and has not called exec since. Only Linux tells. */
static bool is_a_fork(void)
{
    enum { FORKED_WITHOUT_EXEC = 0x40, FIELDS_BEFORE_FLAGS = 7 };
    char line[256] = "";
    FILE *file = fopen("/proc/self/stat", "re");
    if (!file)
        return false;
    const char *field = fgets(line, sizeof line, file) ? strrchr(line, ')') : NULL;
    (void)fclose(file);
    for (int i = 0; field && i < FIELDS_BEFORE_FLAGS; i++)
        field = strchr(field + 1, ' ');
    return field && strtoul(field, NULL, 10) & FORKED_WITHOUT_EXEC;
}

/* From the start, since the threads that a fork leaves behind may be the host's. A child may even
 * be the first to load the library. */
__attribute__((constructor)) static void watch_for_forks(void)
{
    stranded = !NEVER_THREADED && is_a_fork();
    pthread_atfork(before_fork, in_parent, in_child);
}

bool threads_are_usable(void)
{
    return !stranded;
}

static void count_confined_calls(int change)
{
    if (!openblas_get_parallel || openblas_get_parallel() != OPENBLAS_ON_PTHREADS)
        return;
    pthread_mutex_lock(&lock);
    if (confined_calls == 0)
        openblas_count = openblas_get_num_threads();
    confined_calls += change;
    if (openblas_count > 1)
        openblas_set_num_threads(confined_calls > 0 ? 1 : openblas_count);
    pthread_mutex_unlock(&lock);
}

ThreadCounts threads_confine(void)
{
    ThreadCounts counts = {omp_get_max_threads(),
                           MKL_Set_Num_Threads_Local ? MKL_Set_Num_Threads_Local(1) : 0};
    omp_set_num_threads(1);
    count_confined_calls(1);
    return counts;
}

void threads_restore(ThreadCounts counts)
{
    count_confined_calls(-1);
    omp_set_num_threads(counts.openmp);
    if (MKL_Set_Num_Threads_Local)
        MKL_Set_Num_Threads_Local(counts.mkl);
}
