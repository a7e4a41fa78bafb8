#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for pthread_getattr_np */
#include "core/stack.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

enum { ENOUGH_ROOM = 256 * 1024, OWN_STACK = 2 * 1024 * 1024 };

/* Out of line, since static analysers do not see that a cleanup attribute frees it. */
void *stack_spill(size_t bytes)
{
    return malloc(bytes);
}

/* A stack whose bounds are unknown, such as a coroutine's, counts as small. */
static bool has_room(void)
{
    static _Thread_local void *lowest;
    static _Thread_local size_t size;
#ifdef __linux__
    pthread_attr_t attributes;
    if (size == 0 && pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &lowest, &size);
        pthread_attr_destroy(&attributes);
    }
#endif
    size_t left = (uintptr_t)__builtin_frame_address(0) - (uintptr_t)lowest;
    return left >= ENOUGH_ROOM && left <= size;
}

void stack_run_deep(void *(*work)(void *), void *data)
{
    pthread_attr_t attributes;
    pthread_t thread;
    bool started = false;
    if (!has_room() && pthread_attr_init(&attributes) == 0) {
        started = pthread_attr_setstacksize(&attributes, OWN_STACK) == 0 &&
                  pthread_create(&thread, &attributes, work, data) == 0;
        pthread_attr_destroy(&attributes);
    }
    if (started)
        pthread_join(thread, NULL);
    else
        work(data);
}
