#include "core/reserve.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* Its pages stay untouched, and so cost no memory, until they are drawn on. */
typedef struct {
    _Alignas(max_align_t) size_t size;
    size_t used;
    size_t holders; /* the arrays in it, and the process until it has another reserve */
} Reserve;

/* Before each array. */
typedef struct {
    _Alignas(max_align_t) Reserve *from; /* NULL for the heap */
} Label;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static Reserve *current;
static atomic_size_t room; /* left in it */

static void let_go(Reserve *reserve)
{
    if (!reserve)
        return;
    if (--reserve->holders == 0)
        free(reserve);
    else if (reserve == current && reserve->holders == 1)
        reserve->used = 0;
    room = current->size - current->used;
}

bool reserve_fill(size_t bytes)
{
    if (room >= bytes)
        return true;
    bytes += bytes / 4; /* so that a small draw needs no new reserve */
    Reserve *fresh = malloc(sizeof *fresh + bytes);
    if (!fresh)
        return false;
    *fresh = (Reserve){.size = bytes, .holders = 1};
    pthread_mutex_lock(&lock);
    Reserve *old = current;
    current = fresh;
    room = bytes;
    let_go(old);
    pthread_mutex_unlock(&lock);
    return true;
}

static void *draw(size_t bytes)
{
    size_t size = (bytes / sizeof(Label) + 2) * sizeof(Label);
    Label *label = NULL;
    pthread_mutex_lock(&lock);
    if (size <= room) {
        label = (Label *)((char *)(current + 1) + current->used);
        label->from = current;
        current->holders++;
        current->used += size;
        room -= size;
    }
    pthread_mutex_unlock(&lock);
    return label ? label + 1 : NULL;
}

void *small_alloc(size_t bytes)
{
    Label *label = malloc(sizeof *label + bytes);
    if (!label)
        return draw(bytes);
    label->from = NULL;
    return label + 1;
}

void *small_zeros(size_t bytes)
{
    Label *label = calloc(1, sizeof *label + bytes);
    if (label)
        return label + 1;
    void *array = draw(bytes);
    return array ? memset(array, 0, bytes) : NULL;
}

void small_free(void *array)
{
    Label *label = array ? (Label *)array - 1 : NULL;
    if (!label || !label->from) {
        free(label);
        return;
    }
    pthread_mutex_lock(&lock);
    let_go(label->from);
    pthread_mutex_unlock(&lock);
}
