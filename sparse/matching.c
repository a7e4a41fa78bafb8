/* The assignment problem with the costs −log|aᵢⱼ|, by shortest augmenting paths: Duff and Koster,
 * "On algorithms for permuting large entries to the diagonal of a sparse matrix". Its answer does
 * not depend on the units of rows or columns. */
#include "sparse/arranged.h"
#include "sparse/heap.h"

#include <math.h>

/* The caller's own pairing of equations and unknowns tends to have the more symmetric pattern, and
 * so less fill. It gets this advantage, which is short of a second difference's 2 to 1. */
static const double diagonal_bonus = 1.9;

enum { NONE = -1 };

typedef struct {
    int row;         /* that it is matched to */
    int via;         /* the row from which the search reached it */
    double price;    /* the dual variable */
    double distance; /* in this search, or infinite */
    bool settled;    /* by this search, or for good by one that found no way out */
} Column;

typedef struct {
    const Sparse *a;
    Column *columns;
    size_t *entry; /* that each row is matched by */
    int *reached, reached_count;
    Heap heap;
    int nearest_free;
} Matching;

static double weight(const Sparse *a, int i, size_t k)
{
    return fabs(a->value[k]) * (a->column[k] == i ? diagonal_bonus : 1);
}

static double reduced_cost(const Matching *m, int i, size_t k)
{
    return -log(weight(m->a, i, k)) - m->columns[m->a->column[k]].price;
}

static double bound(const Matching *m)
{
    return m->nearest_free == NONE ? INFINITY : m->columns[m->nearest_free].distance;
}

static void scan_row(Matching *m, int i, double offset)
{
    for (size_t k = m->a->start[i]; k < m->a->start[i + 1]; k++) {
        int j = m->a->column[k];
        Column *column = &m->columns[j];
        double distance = column->settled ? INFINITY : offset + reduced_cost(m, i, k);
        if (!(distance < column->distance && distance < bound(m)))
            continue;
        if (isinf(column->distance))
            m->reached[m->reached_count++] = j;
        column->distance = distance;
        column->via = i;
        if (column->row == NONE)
            m->nearest_free = j;
        else
            heap_push(&m->heap, distance, j);
    }
}

/* Each row on the path moves to the column that it reached. */
static void flip_path(Matching *m, int root)
{
    for (int j = m->nearest_free, i = NONE; i != root;) {
        i = m->columns[j].row = m->columns[j].via;
        int left = m->a->column[m->entry[i]];
        for (m->entry[i] = m->a->start[i]; m->a->column[m->entry[i]] != j;)
            m->entry[i]++;
        j = left;
    }
}

/* Dijkstra's search from an unmatched row to the nearest free column. */
static bool augment(Matching *m, int root)
{
    m->heap.count = m->reached_count = 0;
    m->nearest_free = NONE;
    scan_row(m, root, 0);
    while (m->heap.count > 0 && m->heap.items[0].key < bound(m)) {
        Column *column = &m->columns[heap_pop(&m->heap).index];
        if (column->settled)
            continue;
        column->settled = true;
        scan_row(m, column->row,
                 column->distance - reduced_cost(m, column->row, m->entry[column->row]));
    }
    if (m->nearest_free == NONE)
        return false;
    flip_path(m, root);
    double length = bound(m);
    for (int k = 0; k < m->reached_count; k++) {
        Column *column = &m->columns[m->reached[k]];
        column->price += column->settled ? column->distance - length : 0;
        column->distance = INFINITY;
        column->settled = false;
    }
    return true;
}

/* Gives a row its largest entry, if that column is free. */
static bool take_largest(Matching *m, int i)
{
    size_t best = m->a->start[i];
    for (size_t k = best + 1; k < m->a->start[i + 1]; k++)
        best = weight(m->a, i, k) > weight(m->a, i, best) ? k : best;
    m->entry[i] = best;
    Column *column = &m->columns[m->a->column[best]];
    if (column->row != NONE || m->a->value[best] == 0)
        return false;
    column->row = i;
    return true;
}

RekryStatus sparse_match(const Sparse *a, int *row_of_column)
{
    int n = a->rows;
    TEMPORARY(Column, columns, n);
    TEMPORARY(size_t, entry, n);
    TEMPORARY(int, reached, n);
    TEMPORARY(bool, matched, n);
    TEMPORARY(Keyed, items, sparse_entries(a));
    if (!columns || !entry || !reached || !matched || !items)
        return REKRY_NO_MEMORY;
    Matching m = {a, columns, entry, reached, .heap = {items}};
    for (int j = 0; j < n; j++)
        columns[j] = (Column){NONE, .distance = INFINITY};
    for (int i = 0; i < n; i++)
        matched[i] = take_largest(&m, i);
    for (int i = 0; i < n; i++)
        matched[i] = matched[i] || augment(&m, i);
    for (int j = 0, spare = 0; j < n; j++) { /* a singular matrix leaves rows over */
        while (columns[j].row == NONE && matched[spare])
            spare++;
        row_of_column[j] = columns[j].row == NONE ? spare++ : columns[j].row;
    }
    return REKRY_OK;
}
