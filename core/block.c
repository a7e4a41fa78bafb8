#include "core/block.h"

#include <math.h>

static RekryStatus reserve(Block *block, int count)
{
    if (count <= block->capacity)
        return REKRY_OK;
    int capacity = max_int(2 * count, 32);
    Vec **columns = small_alloc((size_t)capacity * sizeof(Vec *));
    if (!columns)
        return REKRY_NO_MEMORY;
    for (int j = 0; j < block->count; j++)
        columns[j] = block->columns[j];
    small_free(block->columns);
    block->columns = columns;
    block->capacity = capacity;
    return REKRY_OK;
}

double block_size(const Block *block)
{
    double size = 0;
    for (int j = 0; j < block->count; j++)
        size += block->columns[j]->precision == SINGLE ? 0.5 : 1;
    return size;
}

RekryStatus block_resize(Block *block, Space *space, Precision precision, int count)
{
    block_truncate(block, count);
    TRY(reserve(block, count));
    for (; block->count < count; block->count++)
        TRY(space_acquire(space, precision, &block->columns[block->count]));
    return REKRY_OK;
}

void block_truncate(Block *block, int count)
{
    while (block->count > count)
        space_release(&block->columns[--block->count]);
}

void block_free(Block *block)
{
    block_truncate(block, 0);
    small_free(block->columns);
    *block = (Block){0};
}

RekryStatus block_append(Block *block, Precision precision, double factor, const Vec *x)
{
    TRY(block_resize(block, x->space, precision, block->count + 1));
    vec_scale(block_last(block), factor, x);
    return REKRY_OK;
}

RekryStatus block_take(Block *block, Block *from)
{
    TRY(reserve(block, block->count + from->count));
    for (int j = 0; j < from->count; j++)
        block->columns[block->count++] = from->columns[j];
    from->count = 0;
    return REKRY_OK;
}

void block_remove(Block *block, int index)
{
    space_release(&block->columns[index]);
    block->count--;
    for (int j = index; j < block->count; j++)
        block->columns[j] = block->columns[j + 1];
}

RekryStatus block_transform(Block *block, Matrix q)
{
    TRY(span_transform(block_part(block, 0, q.columns), block_part(block, 0, q.rows), q));
    block_truncate(block, q.columns);
    return REKRY_OK;
}

static RekryStatus append_copies(Block *block, Space *space, int count, const N_Vector *vectors,
                                 const char *name, Message *message)
{
    for (int j = 0; j < count; j++) {
        Vec view;
        TRY(space_wrap(space, vectors[j], name, &view, message));
        double norm = vec_norm(&view);
        REQUIRE(isfinite(norm) && norm > 0, message, REKRY_BAD_ARGUMENT,
                "%s is zero or not finite (number %d)", name, j);
        REQUIRE(block_append(block, DOUBLE, 1 / norm, &view) == REKRY_OK, message, REKRY_NO_MEMORY,
                "out of memory");
    }
    return REKRY_OK;
}

static RekryStatus check_list(int count, const N_Vector *vectors, Message *message)
{
    REQUIRE(count >= 0 && count <= MAX_COLUMNS / 4 && (vectors || count == 0), message,
            REKRY_BAD_ARGUMENT, "expected a list of 0 to %d vectors", MAX_COLUMNS / 4);
    return REKRY_OK;
}

RekryStatus block_copy_from(Block *block, Space *space, int count, const N_Vector *vectors,
                            const char *name, Message *message)
{
    TRY(space_concur(space, check_list(count, vectors, message), &(double){count}, 1, message));
    Block copies = {0};
    RekryStatus status = append_copies(&copies, space, count, vectors, name, message);
    block_free(status == REKRY_OK ? block : &copies);
    if (status == REKRY_OK)
        *block = copies;
    return status;
}
