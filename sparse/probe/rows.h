/* Changing the draft's pattern row by row, and looking at it by columns. */
#ifndef SPARSE_PROBE_ROWS_H
#define SPARSE_PROBE_ROWS_H

#include "sparse/probe/prober.h"

/* One row, in any order, with workspace for whoever edits it. */
typedef struct {
    int index, length, capacity;
    int *column;
    double *value;
    void *work;
} Row;

/* The place of a column, or the row's length. */
static inline int row_find(const Row *row, int column)
{
    int k = 0;
    while (k < row->length && row->column[k] != column)
        k++;
    return k;
}

/* Adds to an entry, which is made if need be. False if the row is full. */
bool row_add(Row *row, int column, double value);

/* Removes the entries that are no larger than `threshold`. */
void row_prune(Row *row, double threshold);

void row_load(Row *row, const Sparse *matrix);

typedef void (*RowFn)(Row *row, void *data);

/* Passes every row through `edit`, on all threads, and then puts the results in their place. Each
 * thread has `work` bytes of its own. A matrix that does not exist yet has empty rows. */
RekryStatus rows_rewrite(Prober *prober, RowFn edit, void *data, size_t work);

void rows_drop(Prober *prober, const Sparse *matrix);

/* Sets draft.longest. */
RekryStatus rows_measure(Prober *prober);

/* This rank's rows that hold each of this rank's columns, stand-ins aside. */
typedef struct {
    size_t *start;
    int *row;
} Columns;

RekryStatus columns_build(Prober *prober, Columns *columns);
void columns_drop(Prober *prober, Columns *columns);

#endif
