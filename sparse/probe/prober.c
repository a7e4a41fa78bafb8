#include "sparse/probe/prober.h"

#include "core/parallel.h"
#include "sparse/array.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { ARRAYS = 9 };

typedef struct {
    void *at[ARRAYS];
} Arrays;

static Arrays arrays_of(const Probed *probed)
{
    return (Arrays){{probed->matrix.start, probed->matrix.column, probed->matrix.value,
                     probed->size, probed->noise, probed->dense, probed->least, probed->colour,
                     probed->sighting.changed}};
}

void probed_free(Probed *probed)
{
    Arrays arrays = arrays_of(probed);
    for (int a = 0; a < ARRAYS; a++)
        free(arrays.at[a]);
    *probed = (Probed){0};
}

double probed_bytes(const Probed *probed)
{
    const Sparse *matrix = &probed->matrix;
    size_t entries = matrix->start ? matrix->start[matrix->rows] : 0;
    size_t reals = !!probed->size + !!probed->noise + !!probed->least;
    size_t per_row = reals * sizeof(double) + (matrix->start ? sizeof *matrix->start : 0) +
                     (probed->colour ? sizeof *probed->colour : 0) + !!probed->dense +
                     !!probed->sighting.changed;
    return (double)(entries * (sizeof(int) + sizeof(double)) + per_row * (size_t)matrix->rows);
}

static bool room_to_hold(Prober *prober)
{
    if (prober->held < prober->capacity)
        return true;
    int capacity = 2 * prober->capacity + 32;
    Holding *grown = realloc(prober->holdings, (size_t)capacity * sizeof *grown);
    if (grown) {
        prober->holdings = grown;
        prober->capacity = capacity;
    }
    return grown;
}

static bool fits(const Prober *prober, size_t count, size_t size)
{
    return !prober->site || prober->bytes + (double)count * (double)size <= prober->site->max_bytes;
}

void *prober_hold(Prober *prober, void *memory, size_t count, size_t size)
{
    if (!memory || !fits(prober, count, size) || !room_to_hold(prober)) {
        free(memory);
        prober->starved = true;
        return NULL;
    }
    Holding holding = prober->holdings[prober->held++] =
        (Holding){memory, (double)count * (double)size};
    prober->bytes += holding.bytes;
    return memory;
}

void *prober_take(Prober *prober, size_t count, size_t size)
{
    return prober_hold(prober, fits(prober, count, size) ? array_of(count, size) : NULL, count,
                       size);
}

RekryStatus prober_fed(Prober *prober)
{
    return space_agree(prober->space, prober->starved ? REKRY_NO_MEMORY : REKRY_OK);
}

static int holding_of(const Prober *prober, const void *memory)
{
    int h = prober->held - 1;
    while (h >= 0 && prober->holdings[h].memory != memory)
        h--;
    return h;
}

/* Returns the memory, which is no longer the prober's, or NULL if it never was. */
static void *let_go(Prober *prober, const void *memory)
{
    int h = holding_of(prober, memory);
    if (h < 0)
        return NULL;
    Holding holding = prober->holdings[h];
    prober->holdings[h] = prober->holdings[--prober->held];
    prober->bytes -= holding.bytes;
    return holding.memory;
}

void prober_drop(Prober *prober, const void *memory)
{
    free(let_go(prober, memory));
}

void *prober_own(Prober *prober, void *array, size_t count, size_t size)
{
    if (holding_of(prober, array) >= 0)
        return array;
    void *copy = prober_take(prober, count, size);
    return copy && array ? memcpy(copy, array, count * size) : copy;
}

RekryStatus prober_sum(Prober *prober, double *sums, int count)
{
    space_reduce(prober->space, sums, count);
    return space_take_fault(prober->space, REKRY_OK);
}

RekryStatus prober_total(Prober *prober, double *value)
{
    double sums[2] = {*value};
    RekryStatus status = prober_sum(prober, sums, 1);
    *value = sums[0];
    return status;
}

static RekryStatus gather(Prober *prober, double value)
{
    memset(prober->by_rank, 0, (size_t)prober->ranks * sizeof *prober->by_rank);
    prober->by_rank[prober->rank] = value;
    return prober_sum(prober, prober->by_rank, prober->ranks);
}

RekryStatus prober_largest(Prober *prober, double *value)
{
    TRY(gather(prober, *value));
    for (int rank = 0; rank < prober->ranks; rank++)
        *value = larger(*value, prober->by_rank[rank]);
    return REKRY_OK;
}

Design prober_design(Prober *prober, DesignKind kind, int probes)
{
    prober->draft.seed = (prober->draft.seed + 1) % SEEDS;
    return (Design){kind, prober->draft.seed, probes};
}

RekryStatus prober_open(Prober *prober, const ProbeSite *site, Space *space, Probed *probed)
{
    *prober = (Prober){site, space, probed, *probed, .ranks = 1, .threads = space->threads};
    prober->bytes = probed_bytes(probed);
    prober->longest_allowed = LONGEST_ROW;
    prober->negligible = 5e-5;
    bool placed =
        !space->distributed || parallel_rank(space->spare.nvector, &prober->rank, &prober->ranks);
    if (!space->host || !placed || space->length >= INT_MAX)
        return REKRY_UNSUPPORTED;
    prober->rows = prober->draft.matrix.rows = (int)space->local_length;
    prober->columns = prober->draft.matrix.columns = (int)space->length;
    prober->draft.matrix.threads = space->threads;
    TAKE(prober, prober->by_rank, prober->ranks + 1);
    TAKE(prober, prober->by_part, prober->threads);
    TRY(prober_fed(prober));
    TRY(gather(prober, prober->rows));
    for (int rank = 0; rank < prober->rank; rank++)
        prober->first += (int)prober->by_rank[rank];
    return REKRY_OK;
}

static bool same_pattern(const Sparse *a, const Sparse *b)
{
    if (a->column == b->column || !a->column || !b->column)
        return a->column == b->column;
    return memcmp(a->start, b->start, ((size_t)a->rows + 1) * sizeof *a->start) == 0 &&
           memcmp(a->column, b->column, a->start[a->rows] * sizeof *a->column) == 0;
}

static RekryStatus keep_draft(Prober *prober)
{
    double changes = !same_pattern(&prober->draft.matrix, &prober->kept->matrix);
    TRY(prober_total(prober, &changes));
    if (changes > 0)
        prober->draft.pattern_version = prober->draft.pattern_version % (INT_MAX - 1) + 1;
    Arrays old = arrays_of(prober->kept), new = arrays_of(&prober->draft);
    for (int a = 0; a < ARRAYS; a++) {
        if (old.at[a] != new.at[a])
            free(old.at[a]);
        let_go(prober, new.at[a]);
    }
    *prober->kept = prober->draft;
    return REKRY_OK;
}

RekryStatus prober_close(Prober *prober, RekryStatus status)
{
    status = status == REKRY_OK ? keep_draft(prober) : status;
    for (int h = 0; h < prober->held; h++)
        free(prober->holdings[h].memory);
    free(prober->holdings);
    space_release(&prober->point);
    space_release(&prober->value);
    space_release(&prober->beside);
    space_release(&prober->f_beside);
    return status;
}
