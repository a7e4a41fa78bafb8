#include "tests/support/probe_cases.h"

#include "core/sundials_compat.h"
#include "core/threads.h"

#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdlib.h>
#include <string.h>

static void *zeros(size_t count, size_t size)
{
    void *memory = calloc(count + 1, size);
    if (!memory)
        abort();
    return memory;
}

double random_unit(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)((*state ^ *state >> 29) * 0xbf58476d1ce4e5b9 >> 11) * 0x1p-53;
}

static Sparse assembled(int n, Entry *entries, size_t count)
{
    Sparse a;
    if (!sparse_assemble(&a, n, n, entries, count, 1))
        abort();
    free(entries);
    return a;
}

/* The point at offset number `o` of the 3ᵈ, or −1 outside; and the axes along which it differs. */
static int beside(int point, int o, int m, int dimensions, int *axes)
{
    int other = 0;
    *axes = 0;
    for (int d = 0, stride = 1; d < dimensions; d++, stride *= m, point /= m, o /= 3) {
        int x = point % m + o % 3 - 1;
        if (x < 0 || x >= m)
            return -1;
        *axes += o % 3 != 1;
        other += x * stride;
    }
    return other;
}

Sparse grid_matrix(int m, int dimensions, bool box, int fields, double decades)
{
    int points = (int)pow(m, dimensions), offsets = (int)pow(3, dimensions), axes;
    size_t count = 0, per_point = (size_t)(box ? offsets : 2 * dimensions + 1) * fields * fields;
    Entry *entries = zeros((size_t)points * per_point, sizeof *entries);
    uint64_t state = 1;
    for (int point = 0; point < points; point++)
        for (int o = 0; o < offsets; o++) {
            int other = beside(point, o, m, dimensions, &axes);
            for (int f = 0; other >= 0 && (box || axes < 2) && f < fields * fields; f++) {
                int i = point * fields + f / fields, j = other * fields + f % fields;
                double value = i == j ? 4 : -pow(10, -decades * random_unit(&state));
                entries[count++] = (Entry){i, j, value};
            }
        }
    return assembled(points * fields, entries, count);
}

Sparse mesh_matrix(int m, int dimensions)
{
    int points = (int)pow(m, dimensions), offsets = (int)pow(3, dimensions), axes;
    Entry *entries = zeros((size_t)points * (size_t)offsets, sizeof *entries);
    size_t count = 0;
    uint64_t state = 2;
    for (int point = 0; point < points; point++) {
        entries[count++] = (Entry){point, point, 6};
        for (int o = 0; o < offsets / 2; o++) {
            int other = beside(point, o, m, dimensions, &axes);
            if (other < 0 || random_unit(&state) > ldexp(1, 1 - axes))
                continue;
            entries[count++] = (Entry){point, other, -0.1 - random_unit(&state)};
            entries[count++] = (Entry){other, point, -0.1 - random_unit(&state)};
        }
    }
    return assembled(points, entries, count);
}

Sparse random_matrix(int n, int fewest, int most, uint64_t seed)
{
    Entry *entries = zeros((size_t)n * (size_t)most, sizeof *entries);
    size_t count = 0;
    for (int i = 0; i < n; i++) {
        int length = fewest + (int)(random_unit(&seed) * (most - fewest + 1));
        for (int k = 0; k < length; k++) {
            int j = k == 0 ? i : (int)(random_unit(&seed) * n);
            double value = k == 0 ? 5 : 0.1 + random_unit(&seed);
            entries[count++] = (Entry){i, j, j % 2 && j != i ? -value : value};
        }
    }
    return assembled(n, entries, count);
}

static int *permutation(int n, uint64_t seed)
{
    int *order = zeros((size_t)n, sizeof *order);
    for (int i = 0; i < n; i++) {
        int other = (int)(random_unit(&seed) * (i + 1));
        order[i] = order[other];
        order[other] = i;
    }
    return order;
}

static Entry *entries_of(const Sparse *a, size_t spare)
{
    Entry *entries = zeros(a->start[a->rows] + spare, sizeof *entries);
    for (int i = 0; i < a->rows; i++)
        for (size_t k = a->start[i]; k < a->start[i + 1]; k++)
            entries[k] = (Entry){i, a->column[k], a->value[k]};
    return entries;
}

Sparse reordered(Sparse a, Ordering ordering)
{
    if (ordering == IN_ORDER)
        return a;
    int n = a.rows, *columns = permutation(n, 3),
        *rows = permutation(n, ordering == SHUFFLED ? 3 : 4);
    size_t count = a.start[n];
    Entry *entries = entries_of(&a, 0);
    for (size_t k = 0; k < count; k++)
        entries[k] = (Entry){rows[entries[k].row], columns[entries[k].column], entries[k].value};
    free(rows);
    free(columns);
    sparse_free(&a);
    return assembled(n, entries, count);
}

Sparse extended(Sparse a, const Entry *entries, size_t count)
{
    int n = a.rows;
    size_t old = a.start[n];
    Entry *all = entries_of(&a, count);
    memcpy(all + old, entries, count * sizeof *entries);
    sparse_free(&a);
    return assembled(n, all, old + count);
}

static double row_value(Known *known, int i)
{
    const Sparse *a = &known->a;
    double sum = -known->b[i];
    for (size_t k = a->start[i]; k < a->start[i + 1]; k++) {
        sum += a->value[k] * known->phi[a->column[k]];
        sum = known->single ? (float)sum : sum;
    }
    return known->jitter > 0 ? sum + known->jitter * (random_unit(&known->random) - 0.5) : sum;
}

static void bend(Known *known, const double *x, Rows rows)
{
    for (size_t j = rows.begin; j < rows.end; j++) {
        double t = known->single ? (float)(x[j] / known->c[j]) : x[j] / known->c[j];
        known->phi[j] = t + known->bend * t * t * t;
    }
}

void known_evaluate(Known *known, const double *x, double *y)
{
    int threads = known->jitter > 0 ? 1 : known->context.space.threads;
    IN_THREADS(part, threads, bend(known, x, threads_share((size_t)known->n, part, threads)));
    IN_THREADS(part, threads, {
        Rows rows = threads_share((size_t)known->n, part, threads);
        for (size_t i = rows.begin; i < rows.end; i++)
            y[i] = known->r[i] * row_value(known, (int)i);
    });
}

static void apply(void *data, Vec *y, const Vec *x)
{
    Known *known = data;
    known->calls++;
    known_evaluate(known, x->data, y->data);
    int code = known->tamper ? known->tamper(known, x->data, y->data) : 0;
    context_check(&known->context, "residual", code, y);
}

Known *known_open(Sparse a, int threads)
{
    Known *known = zeros(1, sizeof *known);
    size_t n = (size_t)a.rows;
    double *arrays = zeros(5 * n, sizeof *arrays);
    *known = (Known){a,           a.rows,         arrays,
                     arrays + n,  arrays + 2 * n, arrays + 3 * n,
                     .bend = 0.3, .random = 5,    .phi = arrays + 4 * n};
    for (size_t j = 0; j < n; j++) {
        known->r[j] = known->c[j] = 1;
        known->b[j] = random_unit(&known->random);
        known->u[j] = 2 * random_unit(&known->random) - 1;
    }
    SUNContext_Create(COMPAT_NO_COMMUNICATOR, &known->sundials);
    N_Vector like = N_VNew_Serial(a.rows, known->sundials);
    if (context_init(&known->context, like) != REKRY_OK)
        abort();
    N_VDestroy(like);
    if (options_set(&known->context.options, "threads", threads > 1 ? "2" : "1",
                    &known->context.message) != REKRY_OK)
        abort();
    space_configure(&known->context.space, &known->context.options);
    for (int v = 0; v < 4; v++)
        if (space_acquire(&known->context.space, DOUBLE, &known->vectors[v]) != REKRY_OK)
            abort();
    known->site = (ProbeSite){&known->context,        {apply, known},        .u = known->vectors[0],
                              .f = known->vectors[1], .max_calls = INFINITY, .max_bytes = INFINITY};
    return known;
}

void known_close(Known *known)
{
    probed_free(&known->probed);
    for (int v = 0; v < 4; v++)
        space_release(&known->vectors[v]);
    space_free(&known->context.space);
    SUNContext_Free(&known->sundials);
    sparse_free(&known->a);
    free(known->r);
    free(known);
}

const ProbeSite *known_site(Known *known)
{
    memcpy(known->vectors[0]->data, known->u, (size_t)known->n * sizeof *known->u);
    apply(known, known->vectors[1], known->vectors[0]);
    known->calls = 0;
    return &known->site;
}

RekryStatus known_discover(Known *known)
{
    Survey survey;
    TRY(probe_survey(known_site(known), &known->probed, &survey));
    return probe_discover(&known->site, &known->probed);
}

double known_error_of(const Known *known, const Probed *probed, int first, const double *size)
{
    const Sparse *a = &known->a, *found = &probed->matrix;
    double worst = 0, *error = zeros((size_t)known->n, sizeof *error);
    for (int row = 0, i = first; row < found->rows; row++, i++) {
        if (probed->dense && probed->dense[row])
            continue;
        double scale = 0, largest = 0;
        for (size_t k = a->start[i]; k < a->start[i + 1]; k++) {
            int j = a->column[k];
            double t = known->u[j] / known->c[j];
            error[j] = a->value[k] * (1 + 3 * known->bend * t * t);
            scale = fmax(scale, fabs(error[j]));
        }
        for (size_t k = found->start[row]; k < found->start[row + 1]; k++) {
            int j = found->column[k];
            double wrong = error[j] - found->value[k] / size[j] * known->c[j] / known->r[i];
            largest = isnan(wrong) ? INFINITY : fmax(largest, fabs(wrong));
            error[j] = 0;
        }
        for (size_t k = a->start[i]; k < a->start[i + 1]; k++) {
            largest = fmax(largest, fabs(error[a->column[k]]));
            error[a->column[k]] = 0;
        }
        worst = fmax(worst, largest / scale);
    }
    free(error);
    return worst;
}
