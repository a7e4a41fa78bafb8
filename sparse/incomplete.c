/* Row by row, as in Saad, "ILUT: a dual threshold incomplete LU factorization". In rows like those
 * of a diffusion, most of what is dropped goes to the diagonal, so that smooth vectors are treated
 * nearly exactly: Axelsson and Lindskog, "On the eigenvalue distribution of a class of
 * preconditioning methods". */
#include "sparse/incomplete.h"

#include "sparse/heap.h"

#include <float.h>
#include <limits.h>
#include <math.h>

static const double relaxation = 0.95;

/* A pivot that has cancelled to this share of its row would swamp the rows after it. */
static const double least_pivot = 1e-4;

/* The row that is being eliminated, spread out. */
typedef struct {
    int index;
    double *value;
    int *kept_in, *filled_in; /* for each column, 1 + the last row that had it, or got fill there */
    Heap left;                /* the columns before the diagonal that are yet to be eliminated */
    int *right, right_count;
    double dropped, original; /* the sum of what was left out; the first diagonal entry */
} Row;

static void add_column(Row *row, int j, double value)
{
    row->value[j] = value;
    if (j < row->index)
        heap_push(&row->left, j, j);
    else if (j > row->index)
        row->right[row->right_count++] = j;
}

/* Returns whether the entries off the diagonal are negative, but for a small share. */
static bool spread(Row *row, const Sparse *b, int i)
{
    row->index = i;
    row->dropped = row->right_count = 0;
    double positive = 0;
    for (size_t k = b->start[i]; k < b->start[i + 1]; k++) {
        add_column(row, b->column[k], b->value[k]);
        row->kept_in[b->column[k]] = i + 1;
        positive += k > b->start[i] && b->value[k] > 0 ? b->value[k] : 0;
    }
    row->original = row->value[i];
    return positive <= (1 - relaxation) * row->value[i];
}

static bool is_dropped(Row *row, int j, double drop)
{
    bool dropped = row->kept_in[j] != row->index + 1 && fabs(row->value[j]) <= drop;
    row->dropped += dropped ? row->value[j] : 0;
    return dropped;
}

static void eliminate(Incomplete *ilu, Row *row, double drop)
{
    const Triangle *upper = &ilu->upper;
    int mark = row->index + 1;
    unsigned end = ilu->lower.start[row->index];
    while (row->left.count > 0) {
        int j = heap_pop(&row->left).index;
        if (is_dropped(row, j, drop))
            continue;
        double entry = row->value[j];
        ilu->lower.terms[end++] = (Term){j, (float)(entry * ilu->reciprocal[j])};
        ilu->operations += upper->start[j + 1] - upper->start[j] + 1;
        for (unsigned k = upper->start[j]; k < upper->start[j + 1]; k++) {
            int column = upper->terms[k].column;
            double change = -entry * upper->terms[k].value;
            if (row->kept_in[column] == mark || row->filled_in[column] == mark) {
                row->value[column] += change;
            } else if (isinf(drop)) {
                row->dropped += change;
            } else {
                row->filled_in[column] = mark;
                add_column(row, column, change);
            }
        }
    }
    ilu->lower.start[mark] = end;
}

/* Relaxing may take the pivot down to the sum of the rest of its row, and no further, so that back
 * substitution stays stable. */
static void finish_row(Incomplete *ilu, Row *row, double drop, bool relaxed)
{
    int i = row->index, count = 0;
    double rest = 0, pivot = row->value[i];
    for (int k = 0; k < row->right_count; k++)
        if (!is_dropped(row, row->right[k], drop)) {
            rest += fabs(row->value[row->right[k]]);
            row->right[count++] = row->right[k];
        }
    if (relaxed && row->dropped < 0 && pivot > rest)
        pivot = fmax(pivot + relaxation * row->dropped, rest);
    if (fabs(pivot) < least_pivot * rest)
        pivot = copysign(least_pivot * rest, pivot);
    if (fabs(pivot) <= FLT_EPSILON * row->original + DBL_MIN) /* a singular matrix ends so */
        pivot = row->original > DBL_MIN ? row->original : 1;
    ilu->reciprocal[i] = 1 / pivot;
    Term *terms = ilu->upper.terms + ilu->upper.start[i];
    for (int k = 0; k < count; k++)
        terms[k] = (Term){row->right[k], (float)(row->value[row->right[k]] * ilu->reciprocal[i])};
    ilu->upper.start[i + 1] = ilu->upper.start[i] + (unsigned)count;
}

static bool reserve(Triangle *triangle, size_t count)
{
    if (count <= triangle->capacity)
        return true;
    count += count / 2;
    Term *terms = count < UINT_MAX ? realloc(triangle->terms, count * sizeof *terms) : NULL;
    if (terms)
        *triangle = (Triangle){triangle->start, terms, count};
    return terms;
}

static double bytes_for(int rows, double terms)
{
    return terms * sizeof(Term) + (double)rows * (2 * sizeof(unsigned) + sizeof(double));
}

static bool make_room(Incomplete *ilu, int n)
{
    if (!ilu->reciprocal) {
        ilu->lower.start = array_of((size_t)n, sizeof(unsigned));
        ilu->upper.start = array_of((size_t)n, sizeof(unsigned));
        ilu->reciprocal = array_of((size_t)n, sizeof(double));
    }
    ilu->n = n;
    ilu->operations = 0;
    return ilu->lower.start && ilu->upper.start && ilu->reciprocal;
}

/* Substitution in unstable factors grows exponentially along the rows: Chow and Saad, "Experimental
 * study of ILU preconditioners for indefinite matrices". Here B·z must keep some digits of r. */
static bool is_stable(const Incomplete *ilu, const Sparse *b, double *r, double *z)
{
    for (int i = 0; i < b->rows; i++)
        r[i] = 1;
    incomplete_solve(ilu, false, z, r);
    sparse_multiply(b, z, r);
    for (int i = 0; i < b->rows; i++)
        if (!(fabs(r[i]) < 1 / FLT_EPSILON))
            return false;
    return true;
}

static RekryStatus factor(Incomplete *ilu, const Sparse *b, double drop, double max_bytes)
{
    int n = b->rows;
    TEMPORARY(double, values, 2 * (size_t)n);
    TEMPORARY(int, lists, 3 * (size_t)n);
    TEMPORARY(Keyed, items, n);
    if (!values || !lists || !items || !make_room(ilu, n))
        return REKRY_NO_MEMORY;
    Row row = {0, values, lists, lists + n, {items}, lists + 2 * (size_t)n};
    for (int i = 0; i < n; i++) {
        if (!reserve(&ilu->lower, (size_t)ilu->lower.start[i] + (size_t)n) ||
            !reserve(&ilu->upper, (size_t)ilu->upper.start[i] + (size_t)n))
            return REKRY_NO_MEMORY;
        bool relaxed = spread(&row, b, i);
        eliminate(ilu, &row, drop);
        finish_row(ilu, &row, drop, relaxed);
        if (bytes_for(n, (double)ilu->lower.start[i + 1] + ilu->upper.start[i + 1]) > max_bytes)
            return REKRY_NO_MEMORY;
    }
    return is_stable(ilu, b, values, values + n) ? REKRY_OK : REKRY_BREAKDOWN;
}

RekryStatus incomplete_factor(Incomplete *ilu, const Sparse *b, double drop, double max_bytes)
{
    RekryStatus status = factor(ilu, b, drop, max_bytes);
    if (status != REKRY_OK)
        incomplete_free(ilu);
    return status;
}

static inline double less_row(double sum, const Triangle *triangle, int i, const double *z)
{
    for (unsigned k = triangle->start[i]; k < triangle->start[i + 1]; k++)
        sum -= triangle->terms[k].value * z[triangle->terms[k].column];
    return sum;
}

static inline void subtract_column(double *z, const Triangle *triangle, int i)
{
    for (unsigned k = triangle->start[i]; k < triangle->start[i + 1]; k++)
        z[triangle->terms[k].column] -= triangle->terms[k].value * z[i];
}

void incomplete_solve(const Incomplete *ilu, bool transposed, double *z, const double *r)
{
    if (!transposed) {
        for (int i = 0; i < ilu->n; i++)
            z[i] = less_row(r[i], &ilu->lower, i, z);
        for (int i = ilu->n - 1; i >= 0; i--)
            z[i] = less_row(z[i] * ilu->reciprocal[i], &ilu->upper, i, z);
        return;
    }
    for (int i = 0; i < ilu->n; i++)
        z[i] = r[i];
    for (int i = 0; i < ilu->n; i++) {
        subtract_column(z, &ilu->upper, i);
        z[i] *= ilu->reciprocal[i];
    }
    for (int i = ilu->n - 1; i >= 0; i--)
        subtract_column(z, &ilu->lower, i);
}

double incomplete_entries(const Incomplete *ilu)
{
    return ilu->n > 0 ? (double)ilu->lower.start[ilu->n] + ilu->upper.start[ilu->n] + ilu->n : 0;
}

double incomplete_bytes(const Incomplete *ilu)
{
    return bytes_for(ilu->n, incomplete_entries(ilu) - ilu->n);
}

void incomplete_free(Incomplete *ilu)
{
    free(ilu->lower.start);
    free(ilu->lower.terms);
    free(ilu->upper.start);
    free(ilu->upper.terms);
    free(ilu->reciprocal);
    *ilu = (Incomplete){0};
}
