/* A set of long vectors that owns its columns and grows as it is filled. It starts as {0}. */
#ifndef CORE_BLOCK_H
#define CORE_BLOCK_H

#include "core/vector.h"

/* Bounds every block, and with it the arrays of coefficients that are kept on the stack. */
enum { MAX_COLUMNS = 4096 };

typedef struct {
    Vec **columns;
    int count, capacity;
} Block;

static inline Span block_span(const Block *block)
{
    return (Span){block->columns, block->count};
}

static inline Span block_part(const Block *block, int first, int count)
{
    return span_part(block_span(block), first, count);
}

static inline Vec *block_last(const Block *block)
{
    return block->columns[block->count - 1];
}

/* Its storage, in vectors of doubles. */
double block_size(const Block *block);

/* Adds unset columns, or returns the last ones to the pool. Growing invalidates spans. */
RekryStatus block_resize(Block *block, Space *space, Precision precision, int count);
void block_truncate(Block *block, int count);
void block_free(Block *block);

/* Appends factor·x as a new column. */
RekryStatus block_append(Block *block, Precision precision, double factor, const Vec *x);

/* Moves all of `from` to the end of `block`, copying no entries. */
RekryStatus block_take(Block *block, Block *from);

/* Removes one column and closes the gap. */
void block_remove(Block *block, int index);

/* V ← V·Q in place, where Q has a row for each column, and no more columns than rows. */
RekryStatus block_transform(Block *block, Matrix q);

/* Replaces the block by a caller's vectors, scaled to unit length. Changes nothing when it fails.
 */
RekryStatus block_copy_from(Block *block, Space *space, int count, const N_Vector *vectors,
                            const char *name, Message *message);

#endif
