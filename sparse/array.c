#include "sparse/array.h"

#include <string.h>

void *array_of(size_t count, size_t size)
{
    return calloc(count + 1, size);
}

void array_close(void *pointer)
{
    void *array = NULL;
    memcpy(&array, pointer, sizeof array);
    free(array);
}
