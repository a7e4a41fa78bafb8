#include "sparse/probe/peel.h"

#include <string.h>

/* How far from a whole number a digit may be, in tolerances. */
static const double CLEAR = 0.5, BLURRED = 3;
enum { MAX_PASSES = 40 };

typedef struct {
    Prober *prober;
    const Evidence *evidence;
    double *misfit;
    bool *confirmed;
} Peeling;

/* The column that explains a class alone, or −1. */
static int read_class(const Remainder *remainder, int d, int class, double latitude)
{
    const Design *design = &remainder->evidence->designs[d];
    const double *left =
        remainder->left + remainder->evidence->offset[d] + class * (1 + design->digits);
    double per_level = 0.5 * (design->levels - 1) / left[0], run = 0;
    /* A collision passes with a chance of (2·width)^digits. */
    double doubt = remainder->tolerance * fabs(per_level);
    static const double widest[2][3] = {{0.005, 0.05, 0.11}, {0.05, 0.16, 0.23}};
    double width =
        fmin(latitude * doubt, widest[latitude == BLURRED][min_int(design->digits, 3) - 1]);
    if (latitude * width < 0.05 * doubt)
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

/* Clear readings go on while there are any, and blurred ones for one pass. Returns their number. */
static int read_rounds(const Remainder *remainder, double latitude, Row *row)
{
    const Evidence *evidence = remainder->evidence;
    int total = 0;
    for (int pass = 0, read = 1; read > 0 && pass < MAX_PASSES; pass++, total += read) {
        read = 0;
        for (int d = evidence->count - 1; d >= 0; d--)
            if (evidence->designs[d].kind == ROUND)
                read += read_round(remainder, d, latitude, row);
        if (latitude == BLURRED)
            return read;
    }
    return total;
}

/* Doubtful readings are kept only if they lead to a complete row. */
static double read_row(const Peeling *peeling, Row *row)
{
    Prober *prober = peeling->prober;
    row_load(row, &prober->pinned);
    Remainder remainder = remainder_of(prober, peeling->evidence, row);
    double allowance = prober_allowance(prober, row->index);
    read_rounds(&remainder, CLEAR, row);
    double misfit = remainder_largest(&remainder);
    if (misfit <= allowance)
        return misfit;
    int length = row->length;
    double *clear = remainder.left + remainder_work(peeling->evidence);
    memcpy(clear, row->value, (size_t)length * sizeof *clear);
    for (int pass = 0; pass < MAX_PASSES / 4 && read_rounds(&remainder, BLURRED, row) > 0; pass++) {
        read_rounds(&remainder, CLEAR, row);
        if (remainder_largest(&remainder) <= allowance)
            return remainder_largest(&remainder);
    }
    row->length = length;
    memcpy(row->value, clear, (size_t)length * sizeof *clear);
    return misfit;
}

static void peel_row(Row *row, void *data)
{
    const Peeling *peeling = data;
    Prober *prober = peeling->prober;
    int i = row->index;
    if (prober_is_dense(prober, i)) /* its responses are kept for its stand-in */
        return;
    peeling->confirmed[i] = evidence_place(peeling->evidence, i) == CLOSED;
    if (!peeling->confirmed[i] && peeling->misfit[i] <= prober_allowance(prober, i)) {
        Remainder remainder = remainder_of(prober, peeling->evidence, row);
        peeling->misfit[i] = remainder_largest(&remainder);
        peeling->confirmed[i] = peeling->misfit[i] <= prober_allowance(prober, i);
    }
    if (peeling->confirmed[i])
        return;
    peeling->misfit[i] = read_row(peeling, row);
    row_prune(row, prober_allowance(prober, i) / 3);
}

RekryStatus peel(Prober *prober, Evidence *evidence, double *misfit)
{
    Peeling peeling = {prober, evidence, misfit};
    TAKE(prober, peeling.confirmed, prober->rows);
    size_t longest = (size_t)max_int(prober->longest_allowed, prober->draft.longest);
    TRY(rows_rewrite(prober, peel_row, &peeling,
                     (remainder_work(evidence) + longest) * sizeof(double)));
    TRY(evidence_narrow(prober, evidence, peeling.confirmed));
    prober_drop(prober, peeling.confirmed);
    return REKRY_OK;
}
