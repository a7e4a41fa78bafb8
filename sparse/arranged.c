#include "sparse/arranged.h"

#include <float.h>
#include <math.h>
#include <string.h>

static bool make_room(Arranged *arranged, const Sparse *a)
{
    size_t n = (size_t)a->rows, count = sparse_entries(a) + 2 * n;
    Sparse *b = &arranged->block;
    *b = (Sparse){a->rows,
                  a->rows,
                  array_of(n, sizeof *b->start),
                  array_of(count, sizeof *b->column),
                  array_of(count, sizeof *b->value),
                  a->threads};
    arranged->scale = array_of(n, sizeof *arranged->scale);
    arranged->lone = array_of(n, sizeof *arranged->lone);
    arranged->fixed = array_of(n, sizeof *arranged->fixed);
    return b->start && b->column && b->value && arranged->scale && arranged->lone &&
           arranged->fixed;
}

/* Writes row i of B, unscaled, and returns its 1-norm over all ranks' columns. */
static double copy_row(Sparse *b, int i, Shifted a, int from, const int *place)
{
    const Sparse *m = a.matrix;
    size_t diagonal = b->start[i], end = diagonal + 1;
    double shift = a.shift ? a.shift[from] : 0, norm = 0;
    bool shift_is_due = a.shift;
    b->column[diagonal] = i;
    b->value[diagonal] = 0;
    for (size_t k = m->start[from]; k < m->start[from + 1] || shift_is_due; k++) {
        bool stored = k < m->start[from + 1];
        int j = stored ? m->column[k] - a.first : from;
        double value = (stored ? m->value[k] : 0) + (j == from ? shift : 0);
        shift_is_due = shift_is_due && j != from;
        norm += fabs(value);
        if (j < 0 || j >= b->rows)
            continue;
        size_t at = place[j] == i ? diagonal : end++;
        b->column[at] = place[j];
        b->value[at] = value;
    }
    b->start[i + 1] = end;
    return norm;
}

RekryStatus arranged_fill(Arranged *arranged, Shifted a)
{
    Sparse *b = &arranged->block;
    int n = a.matrix->rows;
    TEMPORARY(int, place, n);
    if (!place || (!b->start && !make_room(arranged, a.matrix)))
        return REKRY_NO_MEMORY;
    for (int j = 0; j < n; j++)
        place[arranged->column[j]] = j;
    bool finite = true;
    arranged->lone_count = 0;
    for (int i = 0; i < n; i++) {
        double norm = copy_row(b, i, a, arranged->row[i], place);
        if (norm >= DBL_MIN && norm == fabs(b->value[b->start[i]]))
            arranged->lone[arranged->lone_count++] = i;
        double scale = (b->value[b->start[i]] < 0 ? -1 : 1) / (norm >= DBL_MIN ? norm : 1);
        for (size_t k = b->start[i]; k < b->start[i + 1]; k++)
            b->value[k] *= scale;
        arranged->scale[i] = scale;
        finite = finite && isfinite(norm);
    }
    return finite ? REKRY_OK : REKRY_BREAKDOWN;
}

RekryStatus arranged_choose(Arranged *arranged, Shifted a, int *width)
{
    int n = a.matrix->rows;
    arranged_free(arranged);
    int *row = arranged->row = array_of((size_t)n, sizeof *row);
    int *column = arranged->column = array_of((size_t)n, sizeof *column);
    TEMPORARY(int, matched, n);
    if (!row || !column || !matched)
        return REKRY_NO_MEMORY;
    for (int i = 0; i < n; i++)
        row[i] = column[i] = i;
    TRY(arranged_fill(arranged, a));
    bool constrained = constraints_count(&arranged->block) > 0;
    if (constrained)
        TRY(constraints_foresee_pivots(&arranged->block));
    TRY(sparse_match(&arranged->block, matched));
    if (constrained || memcmp(row, matched, (size_t)n * sizeof *row) != 0) {
        memcpy(row, matched, (size_t)n * sizeof *row);
        TRY(arranged_fill(arranged, a));
    }
    TRY(sparse_band(&arranged->block, column, width));
    if (constrained)
        TRY(constraints_defer(&arranged->block, 1, column));
    for (int i = 0; i < n; i++)
        row[i] = matched[column[i]];
    return REKRY_OK;
}

static inline double scaled(const Arranged *arranged, int i, int power, double x)
{
    return power > 0 ? x * arranged->scale[i] : x / arranged->scale[i];
}

void arranged_gather(const Arranged *arranged, bool rows, int power, double *inner,
                     const double *outer)
{
    for (int i = 0; i < arranged->block.rows; i++)
        inner[i] =
            rows ? scaled(arranged, i, power, outer[arranged->row[i]]) : outer[arranged->column[i]];
}

void arranged_scatter(const Arranged *arranged, bool rows, int power, double *outer,
                      const double *inner)
{
    const int *order = rows ? arranged->row : arranged->column;
    for (int i = 0; i < arranged->block.rows; i++)
        outer[order[i]] = rows ? scaled(arranged, i, power, inner[i]) : inner[i];
}

void arranged_note_fixed(Arranged *arranged, const double *r)
{
    for (int k = 0; k < arranged->lone_count; k++)
        arranged->fixed[k] =
            arranged->scale[arranged->lone[k]] * r[arranged->row[arranged->lone[k]]];
}

void arranged_impose_fixed(const Arranged *arranged, double *z)
{
    for (int k = 0; k < arranged->lone_count; k++)
        z[arranged->column[arranged->lone[k]]] = arranged->fixed[k];
}

double arranged_bytes(const Arranged *arranged)
{
    return (double)sparse_entries(&arranged->block) * (sizeof(int) + sizeof(double)) +
           (double)arranged->block.rows * (2 * sizeof(int) + sizeof(size_t) + sizeof(double));
}

void arranged_free(Arranged *arranged)
{
    sparse_free(&arranged->block);
    free(arranged->row);
    free(arranged->column);
    free(arranged->scale);
    free(arranged->lone);
    free(arranged->fixed);
    memset(arranged, 0, sizeof *arranged);
}
