#include "tests/support/grids.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    Entry *entries;
    size_t count;
} List;

static List list_open(size_t capacity)
{
    List list = {calloc(capacity + 1, sizeof(Entry))};
    must(list.entries, "allocate entries");
    return list;
}

static void put(List *list, int row, int column, double value)
{
    list->entries[list->count++] = (Entry){row, column, value};
}

static Sparse list_close(List *list, int n)
{
    Sparse a;
    must(sparse_assemble(&a, n, n, list->entries, list->count, 1), "assemble a matrix");
    free(list->entries);
    return a;
}

static double conductivity(const Diffusion *d, int i)
{
    uint64_t patch = 0;
    for (int axis = 0; axis < d->dimension; axis++, i /= d->side)
        patch = patch * 1000 + (uint64_t)(i % d->side / (d->patch ? d->patch : 1));
    return pow(10, d->decades * random_real(&patch) / 2);
}

Sparse make_diffusion(Diffusion d)
{
    int n = (int)lround(pow(d.side, d.dimension));
    List list = list_open((size_t)n * (2 * (size_t)d.dimension + 1));
    for (int i = 0; i < n; i++) {
        double own = conductivity(&d, i), diagonal = d.mass;
        for (int face = 0, stride = 1; face < 2 * d.dimension; face++) {
            int way = face % 2 ? 1 : -1, place = i / stride % d.side + way, j = i + way * stride;
            bool inside = place >= 0 && place < d.side;
            double kappa = inside ? 2 / (1 / own + 1 / conductivity(&d, j)) : own;
            diagonal += inside || !d.insulated ? kappa : 0;
            if (inside)
                put(&list, i, j, way * d.wind - kappa);
            stride *= way > 0 ? d.side : 1;
        }
        put(&list, i, i, diagonal);
    }
    return list_close(&list, n);
}

static void put_matrix(List *list, const Sparse *a, int offset)
{
    for (int i = 0; i < a->rows; i++)
        for (size_t k = a->start[i]; k < a->start[i + 1]; k++)
            put(list, offset + i, offset + a->column[k], a->value[k]);
}

Sparse make_stokes(int dimension, int side)
{
    Sparse viscous = make_diffusion((Diffusion){dimension, side});
    int cells = viscous.rows, pressure = dimension * cells;
    List list = list_open((size_t)pressure * (2 * (size_t)dimension + 5));
    for (int axis = 0, stride = 1; axis < dimension; axis++, stride *= side) {
        put_matrix(&list, &viscous, axis * cells);
        for (int i = 0; i < cells; i++)
            for (int beyond = 0; beyond < 2 && i / stride % side + beyond < side; beyond++) {
                put(&list, axis * cells + i, pressure + i + beyond * stride, 2 * beyond - 1);
                put(&list, pressure + i + beyond * stride, axis * cells + i, 2 * beyond - 1);
            }
    }
    sparse_free(&viscous);
    return list_close(&list, pressure + cells);
}

Sparse make_bordered(Sparse a, uint64_t seed)
{
    int n = a.rows + 1;
    List list = list_open(a.start[a.rows] + 2 * (size_t)n);
    put_matrix(&list, &a, 1);
    for (int i = 1; i < n; i++) {
        put(&list, 0, i, 2 + random_real(&seed));
        put(&list, i, 0, 2 + random_real(&seed));
    }
    sparse_free(&a);
    return list_close(&list, n);
}

static int *random_order(int n, bool random, uint64_t *seed)
{
    int *order = calloc((size_t)n + 1, sizeof *order);
    must(order, "allocate an order");
    for (int i = 0; i < n; i++) {
        int j = random ? random_below(seed, i + 1) : i;
        order[i] = order[j];
        order[j] = i;
    }
    return order;
}

Sparse make_shuffled(Sparse a, bool columns, double decades, uint64_t seed)
{
    int n = a.rows, *row = random_order(n, true, &seed), *column = random_order(n, columns, &seed);
    List list = list_open(a.start[n]);
    for (int i = 0; i < n; i++) {
        double unit = copysign(pow(10, decades * random_real(&seed) / 2), i % 3 - 0.5);
        for (size_t k = a.start[i]; k < a.start[i + 1]; k++)
            put(&list, row[i], column[a.column[k]], unit * a.value[k]);
    }
    free(row);
    free(column);
    sparse_free(&a);
    return list_close(&list, n);
}
