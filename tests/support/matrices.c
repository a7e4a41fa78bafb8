#include "tests/support/matrices.h"

#include "cli/formats/market.h"
#include "core/text.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

void must(bool succeeded, const char *what)
{
    if (succeeded)
        return;
    (void)fprintf(stderr, "set-up failed: %s\n", what);
    abort();
}

double *zeros(size_t count)
{
    double *values = calloc(count + 1, sizeof *values);
    must(values, "out of memory");
    return values;
}

double random_real(uint64_t *state)
{
    uint64_t z = *state += 0x9e3779b97f4a7c15U;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
    z = (z ^ z >> 27) * 0x94d049bb133111ebU;
    return (double)((z ^ z >> 31) >> 11) * 0x1p-52 - 1;
}

int random_below(uint64_t *state, int count)
{
    return (int)((random_real(state) + 1) / 2 * count);
}

void rhs_fill(double *b, int n, uint64_t seed)
{
    for (int i = 0; i < n; i++)
        b[i] = random_real(&seed);
}

typedef struct {
    int n;
    size_t count;
    Entry *entries;
} Draft;

static Draft begin(int n, int per_row)
{
    Draft draft = {n, 0, calloc((size_t)n * (size_t)per_row, sizeof(Entry))};
    must(draft.entries, "out of memory");
    return draft;
}

static void put(Draft *draft, bool present, int row, int column, double value)
{
    if (present && column >= 0 && column < draft->n)
        draft->entries[draft->count++] = (Entry){row, column, value};
}

static Sparse finish(Draft draft)
{
    Sparse matrix;
    must(sparse_assemble(&matrix, draft.n, draft.n, draft.entries, draft.count, 1),
         "out of memory");
    free(draft.entries);
    return matrix;
}

static Sparse make_stencil(int dimension, int side, const double *drift, double shift)
{
    int n = 1;
    for (int axis = 0; axis < dimension; axis++)
        n *= side;
    Draft draft = begin(n, 2 * dimension + 1);
    for (int i = 0; i < n; i++) {
        put(&draft, true, i, i, 2 * dimension - shift);
        for (int axis = 0, stride = 1; axis < dimension; axis++, stride *= side) {
            double skew = drift ? drift[axis] : 0;
            put(&draft, i / stride % side > 0, i, i - stride, -1 - skew);
            put(&draft, i / stride % side < side - 1, i, i + stride, -1 + skew);
        }
    }
    return finish(draft);
}

Sparse make_cd(int side, double p, double q, double shift)
{
    return make_stencil(2, side, (double[]){p, q}, shift);
}

Sparse make_laplacian(int dimension, int side)
{
    return make_stencil(dimension, side, NULL, 0);
}

Sparse make_rand900(double small, double diagonal)
{
    const int offsets[] = {-31, -30, -1, 1, 30, 31};
    Draft draft = begin(900, 7);
    uint64_t state = 7;
    for (int i = 0; i < draft.n; i++) {
        put(&draft, true, i, i, i % 100 == 50 ? small : diagonal);
        for (int t = 0; t < 6; t++)
            put(&draft, true, i, i + offsets[t], random_real(&state));
    }
    return finish(draft);
}

Sparse make_bidiag(void)
{
    Draft draft = begin(1000, 2);
    for (int i = 0; i < draft.n; i++) {
        put(&draft, true, i, i, (i < 4 ? 0 : 1) + (i - 4) / 100.0);
        put(&draft, true, i, i + 1, 0.1);
    }
    return finish(draft);
}

Sparse make_dense(int n, const double *rows)
{
    Draft draft = begin(n, n);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            put(&draft, rows[i * n + j] != 0, i, j, rows[i * n + j]);
    return finish(draft);
}

static bool find_data(char path[PATH_MAX], const char *name)
{
    const char *folder = getenv("REKRY_DATA");
    text_format(path, PATH_MAX, "%s/%s", folder ? folder : "", name);
    return folder && access(path, F_OK) == 0;
}

bool data_read_matrix(Sparse *matrix, const char *name)
{
    char path[PATH_MAX];
    Message message;
    if (!find_data(path, name))
        return false;
    must(market_read_matrix(matrix, path, 1, &message) == REKRY_OK, message.text);
    return true;
}

bool data_read_vector(double *values, int n, const char *name)
{
    char path[PATH_MAX];
    Message message;
    Sparse vectors;
    if (!find_data(path, name))
        return false;
    must(market_read_vectors(&vectors, path, n, &message) == REKRY_OK, message.text);
    sparse_copy_row(&vectors, 0, values);
    sparse_free(&vectors);
    return true;
}
