#include "sparse/probe/stand_in.h"

#include "sparse/probe/rows.h"

enum { ORPHANS = 8, AT_RANDOM = 24 };

typedef struct {
    const Prober *prober;
    int orphan[ORPHANS], orphans;
} Placing;

static void place(Row *row, void *data)
{
    const Placing *placing = data;
    const Prober *prober = placing->prober;
    if (!prober_is_dense(prober, row->index))
        return;
    int diagonal = prober->first + row->index;
    row->length = 0;
    row_add(row, diagonal, 0);
    for (int k = 0; k < placing->orphans; k++)
        row_add(row, placing->orphan[k], 0);
    for (int k = 0; k < AT_RANDOM; k++)
        row_add(row, design_below(0, k, diagonal, prober->columns), 0);
}

RekryStatus stand_ins_place(Prober *prober)
{
    Placing placing = {prober};
    Columns columns;
    TRY(columns_build(prober, &columns));
    for (int j = 0; j < prober->rows && placing.orphans < ORPHANS; j++)
        if (columns.start[j] == columns.start[j + 1])
            placing.orphan[placing.orphans++] = prober->first + j;
    columns_drop(prober, &columns);
    return rows_rewrite(prober, place, &placing, 0);
}

void stand_ins_fill(Prober *prober)
{
    const Sparse *matrix = &prober->draft.matrix;
    for (int i = 0; prober->draft.dense && i < prober->rows; i++) {
        if (!prober->draft.dense[i])
            continue;
        /* The check's weights have a mean of ½. Random factors keep two such rows independent. */
        double mean = 2 * prober->checked[i] / (double)(matrix->start[i + 1] - matrix->start[i]);
        for (size_t k = matrix->start[i]; k < matrix->start[i + 1]; k++)
            matrix->value[k] = mean * (0.5 + design_random(1, i % 4096, matrix->column[k]));
    }
}
