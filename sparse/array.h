/* Arrays of zeros whose length depends on the matrix. They are NULL only if memory ran out. */
#ifndef SPARSE_ARRAY_H
#define SPARSE_ARRAY_H

#include <stdlib.h>

/* With one element to spare, so that it is never empty. */
void *array_of(size_t count, size_t size);

/* Frees the array that `*pointer` is. */
void array_close(void *pointer);

/* One that is freed when its scope ends. */
/* NOLINTBEGIN(bugprone-macro-parentheses): it is a declaration */
#define TEMPORARY(type, name, count)                                                               \
    __attribute__((cleanup(array_close))) __typeof__(type) *(name) =                               \
        array_of((size_t)(count), sizeof(type))
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
