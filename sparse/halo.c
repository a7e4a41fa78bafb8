#include "sparse/halo.h"

#include "core/parallel.h"
#include "sparse/exchange.h"

#include <string.h>

static int compare(const void *a, const void *b)
{
    return (*(const int *)a > *(const int *)b) - (*(const int *)a < *(const int *)b);
}

static bool is_foreign(const Halo *halo, const Sparse *a, size_t k)
{
    return a->column[k] < halo->first || a->column[k] >= halo->first + a->rows;
}

static bool find_ghosts(Halo *halo, const Sparse *a)
{
    for (size_t k = 0; k < sparse_entries(a); k++)
        halo->count += is_foreign(halo, a, k);
    halo->entries = array_of(halo->count, sizeof *halo->entries);
    halo->ghost = array_of(halo->count, sizeof *halo->ghost);
    halo->place = array_of((size_t)a->rows, sizeof *halo->place);
    if (!halo->entries || !halo->ghost || !halo->place)
        return false;
    for (size_t k = 0, at = 0; k < sparse_entries(a); k++)
        if (is_foreign(halo, a, k))
            halo->ghost[at++] = a->column[k];
    qsort(halo->ghost, halo->count, sizeof *halo->ghost, compare);
    for (size_t k = 0; k < halo->count; k++)
        if (k == 0 || halo->ghost[k] != halo->ghost[halo->ghosts - 1])
            halo->ghost[halo->ghosts++] = halo->ghost[k];
    return true;
}

RekryStatus halo_open(Halo *halo, Space *space, const Sparse *a)
{
    int rank = 0;
    halo_free(halo);
    halo->ranks = 1;
    if (space->distributed && !parallel_rank(space->spare.nvector, &rank, &halo->ranks))
        return REKRY_UNSUPPORTED;
    if (halo->ranks == 1)
        return REKRY_OK;
    halo->exchange = calloc(1, sizeof *halo->exchange);
    TRY(exchange_open(halo->exchange, space, &halo->first));
    bool found = find_ghosts(halo, a);
    return exchange_plan(halo->exchange, space, found ? halo->ghost : NULL, halo->ghosts);
}

static int place_among_ghosts(const Halo *halo, int column)
{
    const int *ghost = bsearch(&column, halo->ghost, (size_t)halo->ghosts, sizeof *ghost, compare);
    return (int)(ghost - halo->ghost);
}

void halo_fill(Halo *halo, const Arranged *arranged, const Sparse *a)
{
    Entry *entry = halo->entries;
    for (int i = 0; halo->exchange && i < a->rows; i++) {
        halo->place[arranged->column[i]] = i;
        for (size_t k = a->start[arranged->row[i]]; k < a->start[arranged->row[i] + 1]; k++) {
            if (!is_foreign(halo, a, k))
                continue;
            *entry++ = (Entry){i, place_among_ghosts(halo, a->column[k]),
                               arranged->scale[i] * a->value[k]};
        }
    }
}

static void multiply_block(const Sparse *b, bool transposed, double *y, const double *x)
{
    if (!transposed) {
        sparse_multiply(b, x, y);
        return;
    }
    for (int i = 0; i < b->rows; i++)
        y[i] = 0;
    for (int i = 0; i < b->rows; i++)
        for (size_t k = b->start[i]; k < b->start[i + 1]; k++)
            y[b->column[k]] += b->value[k] * x[i];
}

void halo_multiply(const Halo *halo, const Arranged *arranged, bool transposed, double *y,
                   const double *x)
{
    const Exchange *exchange = halo->exchange;
    if (!exchange) {
        multiply_block(&arranged->block, transposed, y, x);
        return;
    }
    const Entry *entries = halo->entries;
    if (transposed)
        memset(exchange->ghost_values, 0, (size_t)halo->ghosts * sizeof(double));
    for (size_t k = 0; transposed && k < halo->count; k++)
        exchange->ghost_values[entries[k].column] += entries[k].value * x[entries[k].row];
    for (int k = 0; !transposed && k < exchange->lent_count; k++)
        exchange->lent_values[k] = x[halo->place[exchange->lent[k]]];
    exchange_begin(exchange, transposed);
    multiply_block(&arranged->block, transposed, y, x);
    exchange_end(exchange);
    for (size_t k = 0; !transposed && k < halo->count; k++)
        y[entries[k].row] += entries[k].value * exchange->ghost_values[entries[k].column];
    for (int k = 0; transposed && k < exchange->lent_count; k++)
        y[halo->place[exchange->lent[k]]] += exchange->lent_values[k];
}

RekryStatus halo_scale_columns(Space *space, const Sparse *a, const double *size, bool divide,
                               double *values)
{
    __attribute__((cleanup(halo_free))) Halo halo = {0};
    TRY(halo_open(&halo, space, a));
    const Exchange *exchange = halo.exchange;
    if (exchange) {
        for (int k = 0; k < exchange->lent_count; k++)
            exchange->lent_values[k] = size[exchange->lent[k]];
        exchange_begin(exchange, false);
        exchange_end(exchange);
    }
    for (size_t k = 0; k < sparse_entries(a); k++) {
        double factor = exchange && is_foreign(&halo, a, k)
                            ? exchange->ghost_values[place_among_ghosts(&halo, a->column[k])]
                            : size[a->column[k] - halo.first];
        values[k] = divide ? a->value[k] / factor : a->value[k] * factor;
    }
    return REKRY_OK;
}

void halo_free(Halo *halo)
{
    exchange_free(halo->exchange);
    free(halo->ghost);
    free(halo->place);
    free(halo->entries);
    *halo = (Halo){0};
}
