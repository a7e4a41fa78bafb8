#include "sparse/array.h"

#include "core/pages.h"

#include <string.h>

void *array_of(size_t count, size_t size)
{
    return pages_enlarge(calloc(count + 1, size), count * size);
}

void array_close(void *pointer)
{
    void *array = NULL;
    memcpy(&array, pointer, sizeof array);
    free(array);
}
