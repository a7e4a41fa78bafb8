#include "sparse/probe/peel.h"

typedef struct {
    Prober *prober;
    const Evidence *evidence;
    double *misfit;
} Peeling;

/* The column that explains a class alone, or −1. */
static int read_class(const Remainder *remainder, int d, int class)
{
    const Design *design = &remainder->evidence->designs[d];
    const double *left =
        remainder->left + remainder->evidence->offset[d] + class * (1 + design->digits);
    double per_level = 0.5 * (design->levels - 1) / left[0], run = 0;
    double doubt = 2 * remainder->tolerance * fabs(per_level);
    if (doubt > 1)
        return -1;
    for (int digit = design->digits; digit > 0; digit--) {
        double level = (left[digit] + left[0]) * per_level;
        if (!(level > -0.5 && level < design->levels - 0.5))
            return -1;
        int nearest = (int)(level + 0.5);
        if (fabs(level - nearest) > fmin(doubt, 0.2))
            return -1;
        run = run * design->levels + nearest;
    }
    int columns = remainder->prober->columns;
    int64_t column =
        run * design->classes < columns ? design_member(design, (int)run, class) : columns;
    return column < columns && remainder_allows(remainder, (int)column) ? (int)column : -1;
}

/* Returns the number of entries read. */
static int read_round(const Remainder *remainder, int d, Row *row)
{
    const Design *design = &remainder->evidence->designs[d];
    const double *left = remainder->left + remainder->evidence->offset[d];
    int count = 0;
    for (int class = 0; class < design->classes; class ++) {
        int column =
            remainder_is_audible(remainder, d, class) ? read_class(remainder, d, class) : -1;
        if (column < 0)
            continue;
        double value = left[class * (1 + design->digits)] / design_amplitude(design, column);
        if (row_add(row, column, value)) {
            remainder_subtract(remainder, remainder->left, column, value);
            count++;
        }
    }
    return count;
}

static void peel_row(Row *row, void *data)
{
    enum { MAX_PASSES = 40 };
    const Peeling *peeling = data;
    const Evidence *evidence = peeling->evidence;
    if (evidence_place(evidence, row->index) == CLOSED ||
        prober_is_dense(peeling->prober, row->index))
        return;
    Remainder remainder = remainder_of(peeling->prober, evidence, row);
    for (int pass = 0, read = 1; read > 0 && pass < MAX_PASSES; pass++) {
        read = 0;
        for (int d = evidence->count - 1; d >= 0; d--)
            read += evidence->designs[d].kind == ROUND ? read_round(&remainder, d, row) : 0;
    }
    row_prune(row, AUDIBLE * remainder.tolerance);
    peeling->misfit[row->index] = remainder_largest(&remainder);
}

RekryStatus peel(Prober *prober, const Evidence *evidence, double *misfit)
{
    Peeling peeling = {prober, evidence, misfit};
    return rows_rewrite(prober, peel_row, &peeling, remainder_work(evidence) * sizeof(double));
}
