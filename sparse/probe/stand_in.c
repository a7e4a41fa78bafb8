#include "sparse/probe/stand_in.h"

#include "core/matrix.h"
#include "sparse/probe/neighbours.h"

enum { ORPHANS = 8, AT_RANDOM = 24, BORDERS = 16 };

/* The share of a row's responses that a transposed column may leave unexplained. */
static const double MIRROR_MISFIT = 1e-2;

typedef struct {
    Prober *prober;
    const Evidence *evidence;
    Columns columns;
    int orphan[ORPHANS], orphans; /* columns that no row has */
    int border[BORDERS], borders; /* and that very many have */
} Placing;

/* Makes the row the transpose of a column, apart from a factor. */
static void mirror(Row *row, const Placing *placing, int column)
{
    const Probed *draft = &placing->prober->draft;
    const Columns *columns = &placing->columns;
    row->length = 0;
    for (size_t k = columns->start[column]; k < columns->start[column + 1]; k++) {
        int j = columns->row[k];
        size_t at = draft->matrix.start[j];
        while (draft->matrix.column[at] != column)
            at++;
        row->column[row->length] = j;
        row->value[row->length++] = draft->matrix.value[at] / draft->size[column] * draft->size[j];
    }
}

/* Scales the row to fit its responses, and returns the share of them that it leaves. */
static double fit_factor(Row *row, const Placing *placing)
{
    int count = placing->evidence->probes + 1;
    Remainder remainder =
        remainder_of(placing->prober, placing->evidence, &(Row){row->index, .work = row->work});
    double *responses = remainder.left, *image = responses + remainder_work(placing->evidence);
    for (int at = 0; at < count; at++)
        image[at] = 0;
    for (int k = 0; k < row->length; k++)
        remainder_subtract(&remainder, image, row->column[k], -row->value[k]);
    double seen = array_norm(responses, count), made = array_norm(image, count), cosine = 0;
    for (int at = 0; at < count; at++)
        cosine += responses[at] / seen * (image[at] / made);
    for (int k = 0; k < row->length; k++)
        row->value[k] *= cosine * seen / made;
    return isnan(cosine) ? 1 : sqrt(fabs(1 - cosine * cosine));
}

static bool try_mirrors(Row *row, const Placing *placing)
{
    int best = -1;
    double least = MIRROR_MISFIT;
    for (int b = 0; b < placing->borders; b++) {
        mirror(row, placing, placing->border[b]);
        double misfit = fit_factor(row, placing);
        best = misfit < least ? b : best;
        least = fmin(least, misfit);
    }
    if (best < 0)
        return false;
    mirror(row, placing, placing->border[best]);
    fit_factor(row, placing);
    return true;
}

static void sample(Row *row, const Placing *placing)
{
    const Prober *prober = placing->prober;
    int diagonal = prober->first + row->index;
    row->length = 0;
    row_add(row, diagonal, 0);
    for (int k = 0; k < placing->orphans; k++)
        row_add(row, placing->orphan[k], 0);
    for (int k = 0; k < AT_RANDOM; k++)
        row_add(row, design_below(0, k, diagonal, prober->columns), 0);
    /* The check's weights have a mean of ½. Random factors keep two such rows independent. */
    double mean = 2 * prober->checked[row->index] / row->length;
    for (int k = 0; k < row->length; k++)
        row->value[k] = mean * (0.5 + design_random(1, row->index % 4096, row->column[k]));
}

static void place(Row *row, void *data)
{
    const Placing *placing = data;
    if (prober_is_dense(placing->prober, row->index) && !try_mirrors(row, placing))
        sample(row, placing);
}

RekryStatus stand_ins_place(Prober *prober, const Evidence *evidence)
{
    Placing placing = {prober, evidence};
    TRY(columns_build(prober, &placing.columns));
    bool may_mirror = prober->ranks == 1 && evidence->count > 0; /* a rank sees only its own rows */
    for (int j = 0; j < prober->rows; j++) {
        int length = (int)(placing.columns.start[j + 1] - placing.columns.start[j]);
        if (length == 0 && placing.orphans < ORPHANS)
            placing.orphan[placing.orphans++] = prober->first + j;
        if (may_mirror && length > MAX_NEIGHBOURHOOD && placing.borders < BORDERS) {
            placing.border[placing.borders++] = j;
            prober->longest_allowed = max_int(prober->longest_allowed, length);
        }
    }
    TRY(rows_rewrite(prober, place, &placing, 2 * remainder_work(evidence) * sizeof(double)));
    columns_drop(prober, &placing.columns);
    return REKRY_OK;
}
