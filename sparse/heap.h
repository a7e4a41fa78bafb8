/* A binary heap of indices, the least key first, in storage that the caller provides. */
#ifndef SPARSE_HEAP_H
#define SPARSE_HEAP_H

#include <stddef.h>

typedef struct {
    double key;
    int index;
} Keyed;

typedef struct {
    Keyed *items;
    size_t count;
} Heap;

static inline void heap_push(Heap *heap, double key, int index)
{
    size_t at = heap->count++;
    for (; at > 0 && heap->items[(at - 1) / 2].key > key; at = (at - 1) / 2)
        heap->items[at] = heap->items[(at - 1) / 2];
    heap->items[at] = (Keyed){key, index};
}

static inline Keyed heap_pop(Heap *heap)
{
    Keyed *items = heap->items, least = items[0], last = items[--heap->count];
    size_t at = 0;
    for (size_t child = 1; child < heap->count; at = child, child = 2 * at + 1) {
        child += child + 1 < heap->count && items[child + 1].key < items[child].key;
        if (last.key <= items[child].key)
            break;
        items[at] = items[child];
    }
    items[at] = last;
    return least;
}

#endif
