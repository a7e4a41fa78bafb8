#include "sparse/probe/whole.h"

#include "sparse/probe/difference.h"
#include "sparse/probe/rows.h"
#include "sparse/probe/search.h"

#include <string.h>

typedef struct {
    Prober *prober;
    Matrix values;         /* this rank's rows */
    double *shorter, *gap; /* the response to a shorter step, and the noise that the two show */
    int column;            /* in hand */
    double way, factor;    /* its step, over the one that its size gives */
    RekryStatus refusal;
} Whole;

static RekryStatus move_column(const Whole *whole, double factor, double *response)
{
    Prober *prober = whole->prober;
    int j = whole->column - prober->first;
    vec_fill(prober->point, 0);
    if (j >= 0 && j < prober->rows)
        ((double *)prober->point->data)[j] = 1;
    return difference_along(prober, factor, response);
}

/* Goes the way that the bounds allow and F accepts. */
static RekryStatus measure(Whole *whole, double factor)
{
    Prober *prober = whole->prober;
    int j = whole->column - prober->first;
    double blocked[2 + 1] = {0};
    for (int side = 0; side < 2 && j >= 0 && j < prober->rows; side++)
        blocked[side] = difference_room(prober, j, side ? -1 : 1) <
                        factor * prober->draft.stepping.step * prober->draft.size[j];
    TRY(prober_sum(prober, blocked, 2));
    double *response = &AT(whole->values, 0, whole->column);
    whole->factor = factor;
    if (factor == 1 && blocked[0] > 0 && blocked[1] > 0) { /* the bounds meet */
        memset(response, 0, (size_t)prober->rows * sizeof *response);
        return REKRY_OK;
    }
    RekryStatus status = REKRY_REFUSED;
    for (int side = 0; side < 2 && difference_refused(status); side++) {
        whole->way = side ? -1 : 1;
        if (blocked[side] == 0)
            status = move_column(whole, whole->way * factor, response);
    }
    return status;
}

static RekryStatus try_factor(void *data, double factor, Trial *trial)
{
    const double shorter = 0.382;
    Whole *whole = data;
    RekryStatus status = measure(whole, factor);
    if (status == REKRY_OK)
        status = move_column(whole, shorter * whole->way * factor, whole->shorter);
    if (difference_refused(status)) {
        whole->refusal = status;
        *trial = (Trial){INFINITY};
        return REKRY_OK;
    }
    TRY(status);
    double step = factor * whole->prober->draft.stepping.step;
    return trial_compare(whole->prober,
                         (const double *[]){&AT(whole->values, 0, whole->column), whole->shorter},
                         (double[]){step, shorter * step}, whole->gap, trial);
}

static RekryStatus search_column(Whole *whole, double good, double *error)
{
    Prober *prober = whole->prober;
    Probed *draft = &prober->draft;
    Trial trial;
    TRY(try_factor(whole, 1, &trial));
    if (trial.gap > good)
        TRY(search_step(try_factor, whole, good, &trial));
    if (trial.gap > 1)
        return whole->refusal;
    for (int i = 0; i < prober->rows; i++) {
        AT(whole->values, i, whole->column) *= whole->factor;
        draft->noise[i] = larger(draft->noise[i], whole->gap[i]);
    }
    int j = whole->column - prober->first;
    if (j >= 0 && j < prober->rows && whole->factor != 1) {
        draft->size[j] *= whole->factor;
        draft->least[j] = larger(draft->size[j] - magnitude_of(prober, j), 0);
    }
    *error = trial.gap < 1e-2 ? larger(*error, trial.gap) : *error;
    return REKRY_OK;
}

/* Counts the reasons to doubt the sizes: a column that is empty, or faint in all rows, and a row
 * that does not predict a step in all unknowns at once. */
static RekryStatus count_doubts(Whole *whole, double good, double *doubts)
{
    Prober *prober = whole->prober;
    TRY(difference_stand(prober));
    TRY(difference_take(prober, &prober->check, 0, 1, prober->checked));
    double allowed = prober->shifted ? 100 * good : good;
    *doubts = 0;
    for (int i = 0; i < prober->rows; i++) {
        double left = prober->checked[i], scale = 0;
        for (int j = 0; j < prober->columns; j++) {
            left -= AT(whole->values, i, j) * design_random(prober->check.seed, 0, j);
            scale = larger(scale, fabs(AT(whole->values, i, j)));
        }
        prober->scale[i] = scale;
        prober->draft.noise[i] = 4 * fabs(left) * prober->draft.stepping.step;
        *doubts += !(fabs(left) < allowed * scale);
    }
    for (int j = 0; j < prober->columns; j++) {
        double seen = 0;
        for (int i = 0; i < prober->rows; i++)
            seen += fabs(AT(whole->values, i, j)) > 1e-3 * prober->scale[i];
        TRY(prober_total(prober, &seen));
        *doubts += seen == 0;
    }
    return prober_total(prober, doubts);
}

static RekryStatus trust_sizes(Whole *whole, double good, double *doubts)
{
    for (whole->column = 0; whole->column < whole->prober->columns; whole->column++)
        TRY(measure(whole, 1));
    return count_doubts(whole, good, doubts);
}

static void copy_row(Row *row, void *data)
{
    const Whole *whole = data;
    row->length = 0;
    for (int j = 0; j < whole->values.columns && row->length < row->capacity; j++) {
        row->column[row->length] = j;
        row->value[row->length] = AT(whole->values, row->index, j);
        row->length += row->value[row->length] != 0;
    }
}

RekryStatus whole_difference(Prober *prober)
{
    const ProbeSite *site = prober->site;
    Probed *draft = &prober->draft;
    Whole whole = {prober, matrix_view(NULL, prober->rows, prober->columns)};
    TAKE(prober, whole.values.data, (size_t)whole.values.stride * (size_t)prober->columns);
    TAKE(prober, whole.shorter, prober->rows);
    TAKE(prober, whole.gap, prober->rows);
    TRY(prober_fed(prober));
    prober->shifted = false;
    double good = larger(3e-6, 30 * sqrt(site->noise)), doubts = 1;
    double error = site->products ? larger(4 * site->noise, 1e-13) : good / 10;
    RekryStatus status = trust_sizes(&whole, good, &doubts);
    if (status != REKRY_OK && (site->products || !difference_refused(status)))
        return status;
    prober->shifted = prober->has_check = false;
    if (doubts > 0 && !site->products) {
        memset(draft->noise, 0, (size_t)prober->rows * sizeof *draft->noise);
        for (whole.column = 0; whole.column < prober->columns; whole.column++)
            TRY(search_column(&whole, good, &error));
    }
    draft->stepping.error = error;
    draft->dense = NULL;
    draft->incomplete = 0;
    prober->longest_allowed = max_int(prober->columns, LONGEST_ROW);
    TRY(rows_rewrite(prober, copy_row, &whole, 0));
    return rows_measure(prober);
}
