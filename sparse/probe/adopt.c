/* A pattern from the user. */
#include "sparse/probe/rows.h"

static int length_of(const Sparse *pattern, int row)
{
    return (int)(pattern->start[row + 1] - pattern->start[row]);
}

/* Every refresh pays for the longest row, so a few long ones are better off with stand-ins. */
static RekryStatus choose_limit(Prober *prober, const Sparse *pattern, int *limit, double *beyond)
{
    enum { ALWAYS_MEASURED = 64 };
    double *counts;
    TAKE(prober, counts, LONGEST_ROW + 3);
    TRY(prober_fed(prober));
    for (int i = 0; i < prober->rows; i++)
        counts[min_int(length_of(pattern, i), LONGEST_ROW + 1)]++;
    TRY(prober_sum(prober, counts, LONGEST_ROW + 2));
    *limit = prober->columns;
    *beyond = 0;
    double longer = 0, least = prober->columns;
    for (int length = LONGEST_ROW; length >= ALWAYS_MEASURED; length--) {
        longer += counts[length + 1];
        if (length + CALLS_PER_ROW * longer < least) {
            least = length + CALLS_PER_ROW * longer;
            *limit = length;
            *beyond = longer;
        }
    }
    return REKRY_OK;
}

static RekryStatus adopt(Prober *prober, const Sparse *pattern)
{
    Probed *draft = &prober->draft;
    Sparse *matrix = &draft->matrix;
    int limit = 0;
    TRY(choose_limit(prober, pattern, &limit, &draft->incomplete));
    size_t entries = prober->rows > 0 ? pattern->start[prober->rows] : 0;
    TAKE(prober, matrix->start, prober->rows + 1);
    TAKE(prober, matrix->column, entries);
    TAKE(prober, matrix->value, entries);
    TAKE(prober, draft->size, prober->rows);
    draft->dense = draft->incomplete > 0 ? prober_take(prober, (size_t)prober->rows, 1) : NULL;
    TRY(prober_fed(prober));
    for (int i = 0; i < prober->rows; i++) {
        matrix->start[i + 1] = pattern->start[i + 1];
        draft->size[i] = 1;
        if (draft->dense)
            draft->dense[i] = length_of(pattern, i) > limit;
    }
    for (size_t k = 0; k < entries; k++)
        matrix->column[k] = pattern->column[k];
    draft->colour = NULL;
    draft->noise = draft->least = NULL;
    draft->stepping = (Stepping){0};
    return rows_measure(prober);
}

RekryStatus probed_adopt(Probed *probed, Space *space, const Sparse *pattern)
{
    Prober prober;
    RekryStatus status = prober_open(&prober, NULL, space, probed);
    return prober_close(&prober, status == REKRY_OK ? adopt(&prober, pattern) : status);
}
