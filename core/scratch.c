#include "core/scratch.h"

#include <assert.h>
#include <string.h>

void scratch_close(Scratch *scratch)
{
    while (scratch->borrowed > 0)
        space_release(&scratch->vectors[--scratch->borrowed]);
    small_free(scratch->memory);
}

RekryStatus scratch_vector(Scratch *scratch, Vec **vector)
{
    assert(scratch->borrowed < SCRATCH_VECTORS);
    TRY(space_acquire(scratch->space, DOUBLE, vector));
    scratch->vectors[scratch->borrowed++] = *vector;
    return REKRY_OK;
}

Vec *scratch_keep(Scratch *scratch, Vec *vector)
{
    for (int i = 0; i < scratch->borrowed; i++)
        scratch->vectors[i] = scratch->vectors[i] == vector ? NULL : scratch->vectors[i];
    return vector;
}

RekryStatus scratch_reserve(Scratch *scratch, int matrices, int order)
{
    assert(!scratch->memory);
    size_t side = (size_t)order + 2;
    scratch->capacity = (size_t)matrices * side * side;
    scratch->memory = small_alloc(scratch->capacity * sizeof(double));
    return scratch->memory ? REKRY_OK : REKRY_NO_MEMORY;
}

Matrix scratch_matrix(Scratch *scratch, int rows, int columns)
{
    size_t size = (size_t)max_int(rows, 1) * (size_t)columns + 1; /* one more for space_reduce */
    assert(scratch->used + size <= scratch->capacity);
    double *data = memset(scratch->memory + scratch->used, 0, size * sizeof(double));
    scratch->used += size;
    return matrix_view(data, rows, columns);
}

Matrix scratch_identity(Scratch *scratch, int rows, int columns)
{
    Matrix identity = scratch_matrix(scratch, rows, columns);
    matrix_set_diagonal(identity, 1);
    return identity;
}

Matrix scratch_copy(Scratch *scratch, Matrix a)
{
    Matrix copy = scratch_matrix(scratch, a.rows, a.columns);
    matrix_copy(copy, a);
    return copy;
}

Matrix scratch_gram(Scratch *scratch, Span a, Span b)
{
    Matrix gram = scratch_matrix(scratch, a.count, b.count);
    span_gram(gram, a, b);
    return gram;
}
