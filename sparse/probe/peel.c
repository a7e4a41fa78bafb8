#include "sparse/probe/peel.h"

/* How far from a whole number a digit may be, in tolerances. */
static const double CLEAR = 0.3, BLURRED = 3;

typedef struct {
    Prober *prober;
    const Evidence *evidence;
    double *misfit;
} Peeling;

/* The column that explains a class alone, or −1. */
static int read_class(const Remainder *remainder, int d, int class, double latitude)
{
    const Design *design = &remainder->evidence->designs[d];
    const double *left =
        remainder->left + remainder->evidence->offset[d] + class * (1 + design->digits);
    double per_level = 0.5 * (design->levels - 1) / left[0], run = 0;
    double doubt = remainder->tolerance * fabs(per_level), width = fmin(latitude * doubt, 0.25);
    double by_chance = 1; /* that a collision passes */
    for (int digit = 0; digit < design->digits; digit++)
        by_chance *= 2 * width;
    if (doubt > 1 || by_chance > 0.1)
        return -1;
    for (int digit = design->digits; digit > 0; digit--) {
        double level = (left[digit] + left[0]) * per_level;
        if (!(level > -0.5 && level < design->levels - 0.5))
            return -1;
        int nearest = (int)(level + 0.5);
        if (fabs(level - nearest) > width)
            return -1;
        run = run * design->levels + nearest;
    }
    int columns = remainder->prober->columns;
    int64_t column =
        run * design->classes < columns ? design_member(design, (int)run, class) : columns;
    return column < columns ? (int)column : -1;
}

/* Returns the number of entries read. */
static int read_round(const Remainder *remainder, int d, double latitude, Row *row)
{
    const Design *design = &remainder->evidence->designs[d];
    const double *left = remainder->left + remainder->evidence->offset[d];
    int count = 0;
    for (int class = 0; class < design->classes; class ++) {
        int column = remainder_is_audible(remainder, d, class)
                         ? read_class(remainder, d, class, latitude)
                         : -1;
        /* A misreading silences its class, and so gives the true entries there one alibi. */
        if (column < 0 || remainder_alibis(remainder, column) >
                              (row_find(row, column) < row->length ||
                               (latitude == BLURRED && remainder->evidence->count > 2)))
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
    enum { MAX_PASSES = 60 };
    const Peeling *peeling = data;
    const Evidence *evidence = peeling->evidence;
    if (evidence_place(evidence, row->index) == CLOSED ||
        prober_is_dense(peeling->prober, row->index))
        return;
    row_load(row, &peeling->prober->pinned);
    Remainder remainder = remainder_of(peeling->prober, evidence, row);
    /* The tolerance is a generous bound, so the clearest readings come first. */
    double latitude = CLEAR;
    for (int pass = 0; pass < MAX_PASSES; pass++) {
        int read = 0;
        for (int d = evidence->count - 1; d >= 0; d--)
            if (evidence->designs[d].kind == ROUND)
                read += read_round(&remainder, d, latitude, row);
        if (read == 0 && latitude == BLURRED)
            break;
        latitude = read > 0 ? CLEAR : BLURRED;
    }
    row_prune(row, prober_allowance(peeling->prober, row->index) / 5);
    peeling->misfit[row->index] = remainder_largest(&remainder);
}

RekryStatus peel(Prober *prober, const Evidence *evidence, double *misfit)
{
    Peeling peeling = {prober, evidence, misfit};
    return rows_rewrite(prober, peel_row, &peeling, remainder_work(evidence) * sizeof(double));
}
