#include "recycle/chords.h"

#include "core/dense.h"
#include "recycle/secants.h"

#include <math.h>

/* Extrapolation lives on the small differences between chords, so few are filtered out. */
static const double filter = 1e-8;

/* The weight of the newest solve in a score, and the most decades that one solve can count. */
static const double newest_weight = 0.5, most_decades = 3;

static int closed_count(const Chords *chords)
{
    return max_int(chords->pairs.columns / 2 - 1, 0);
}

static Matrix growing(const Chords *chords)
{
    return matrix_columns(chords->pairs, 2 * closed_count(chords),
                          min_int(chords->pairs.columns, 2));
}

RekryStatus chords_set_rank(Chords *chords, int rank)
{
    return matrix_resize(&chords->pairs, rank, max_int(chords->pairs.columns, 2));
}

RekryStatus chords_extend(Chords *chords, Matrix pair)
{
    TRY(chords_set_rank(chords, pair.rows));
    matrix_add(growing(chords), 1, pair);
    return REKRY_OK;
}

void chords_abandon(Chords *chords)
{
    matrix_set_diagonal(growing(chords), 0);
}

/* output −= S·input, where S may date from a smaller basis. */
static void subtract_core(Matrix core, Matrix input, Matrix output)
{
    if (core.rows > 0 && input.columns > 0)
        dense_multiply(matrix_part(output, 0, 0, core.rows, output.columns), 1, -1, "NN", core,
                       matrix_part(input, 0, 0, core.rows, input.columns));
}

/* Column d is what the newest d chords add to S·input. Takes 7 matrices. */
static Matrix additions(Scratch *scratch, const Chords *chords, Matrix core, Matrix input)
{
    int rank = chords->pairs.rows, count = closed_count(chords);
    LOCAL_ARRAY(int, order, count + 1);
    Matrix inputs = scratch_matrix(scratch, rank, count);
    Matrix misfits = scratch_matrix(scratch, rank, count);
    for (int j = 0; j < count; j++) {
        Matrix chord = matrix_columns(chords->pairs, 2 * j, 2);
        double length = array_norm(chord.data, rank);
        for (int i = 0; length > 0 && i < rank; i++) {
            AT(inputs, i, j) = AT(chord, i, 0) / length;
            AT(misfits, i, j) = AT(chord, i, 1) / length;
        }
    }
    subtract_core(core, inputs, misfits);

    Filtered filtered = filter_pairs(scratch, inputs, count, filter, order);
    int kept = filtered.r.columns;
    Matrix terms = scratch_matrix(scratch, rank, kept);
    for (int k = 0; k < kept; k++)
        matrix_copy(matrix_columns(terms, k, 1), matrix_columns(misfits, order[k], 1));
    dense_right_divide(terms, filtered.r);
    Matrix sums = scratch_matrix(scratch, rank, count + 1);
    for (int k = 0; k < kept; k++) {
        double weight = array_dot(&AT(filtered.q, 0, k), input.data, rank);
        for (int d = count - order[k]; d <= count; d++)
            matrix_add(matrix_columns(sums, d, 1), weight, matrix_columns(terms, k, 1));
    }
    return sums;
}

static int best_depth(const Chords *chords)
{
    int best = 0;
    for (int d = 1; d <= closed_count(chords); d++)
        best = chords->scores[d] < chords->scores[best] ? d : best;
    return best;
}

RekryStatus chords_predict(const Chords *chords, Matrix core, double *input, double longest,
                           double *addition, int *used)
{
    int rank = chords->pairs.rows;
    *used = best_depth(chords);
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 7, max_int(rank, chords->pairs.columns)));
    Matrix sums = additions(&scratch, chords, core, matrix_view(input, rank, 1));
    while (*used > 0 && !(array_norm(&AT(sums, 0, *used), rank) <= longest))
        --*used;
    matrix_copy(matrix_view(addition, rank, 1), matrix_columns(sums, *used, 1));
    return REKRY_OK;
}

static RekryStatus score(Chords *chords, Matrix core, double *decades)
{
    int rank = chords->pairs.rows, used = best_depth(chords);
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 8, max_int(rank, chords->pairs.columns)));
    Matrix chord = scratch_copy(&scratch, growing(chords));
    Matrix input = matrix_columns(chord, 0, 1), misfit = matrix_columns(chord, 1, 1);
    subtract_core(core, input, misfit);
    Matrix errors = additions(&scratch, chords, core, input);
    for (int d = 1; d < errors.columns; d++) {
        matrix_add(matrix_columns(errors, d, 1), -1, misfit);
        double loss = log10(array_norm(&AT(errors, 0, d), rank) / array_norm(misfit.data, rank));
        loss = isnan(loss) ? 0 : fmax(fmin(loss, most_decades), -2 * most_decades);
        double *old = &chords->scores[d];
        *old = *old == 0 ? loss : *old + newest_weight * (loss - *old);
        *decades = d == used ? -loss : *decades;
    }
    return REKRY_OK;
}

RekryStatus chords_commit(Chords *chords, Matrix core, int depth, double *decades)
{
    Matrix *pairs = &chords->pairs;
    *decades = 0;
    if (pairs->columns == 0)
        return REKRY_OK;
    if (array_norm(growing(chords).data, pairs->rows) > 0) {
        TRY(score(chords, core, decades));
        TRY(matrix_resize(pairs, pairs->rows, pairs->columns + 2));
    }
    int columns = 2 * (min_int(closed_count(chords), depth) + 1);
    matrix_copy(*pairs, matrix_columns(*pairs, pairs->columns - columns, columns));
    return matrix_resize(pairs, pairs->rows, columns);
}

RekryStatus chords_transform(Chords *chords, const char *ops, Matrix by)
{
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 1, max_int(by.rows, chords->pairs.columns)));
    return matrix_assign(&chords->pairs, dense_product(&scratch, ops, by, chords->pairs));
}

void chords_free(Chords *chords)
{
    matrix_free(&chords->pairs);
    *chords = (Chords){0};
}

void chords_archive(Archive *archive, Chords *chords, int rank)
{
    archive_matrix(archive, &chords->pairs);
    int columns = chords->pairs.columns;
    archive_require(archive, chords->pairs.rows == rank && columns % 2 == 0 &&
                                 (columns > 0 || rank == 0) &&
                                 closed_count(chords) <= PREDICTOR_MAX_DEPTH);
    for (int d = 1; d <= PREDICTOR_MAX_DEPTH; d++)
        archive_real(archive, &chords->scores[d]);
}
