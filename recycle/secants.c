#include "recycle/secants.h"

#include "core/dense.h"

#include <math.h>

/* Writes the coordinates of x in Q, after adding a column if x needs one. */
static RekryStatus expand(Secants *secants, Vec *x, double *coordinates, double *norm)
{
    int rank = secants->basis.count;
    double novel = span_orthogonalise(block_span(&secants->basis), x, coordinates, norm);
    double rounding = secants->precision == SINGLE ? 1e-6 : 1e-13;
    if (!(novel > rounding * *norm && isfinite(novel)) || rank >= x->space->length)
        return REKRY_OK;
    coordinates[rank] = novel;
    TRY(matrix_resize(&secants->images, rank + 1, secants_count(secants)));
    return block_append(&secants->basis, secants->precision, 1 / novel, x);
}

RekryStatus secants_cover(Secants *secants, Vec *f)
{
    LOCAL_ARRAY(double, coordinates, secants->basis.count + 1);
    double norm = 0;
    return expand(secants, f, coordinates, &norm);
}

RekryStatus secants_add(Secants *secants, const Vec *du, Vec *df, double least, double *norm)
{
    int count = secants_count(secants);
    LOCAL_ARRAY(double, coordinates, secants->basis.count + 1);
    TRY(expand(secants, df, coordinates, norm));
    if (!isnormal(*norm) || *norm < least) {
        *norm = 0;
        return REKRY_OK;
    }
    TRY(matrix_resize(&secants->images, secants->basis.count, count + 1));
    TRY(matrix_resize(&secants->lengths, 1, count + 1));
    secants->lengths.data[count] = *norm;
    for (int i = 0; i < secants->basis.count; i++)
        AT(secants->images, i, count) = coordinates[i] / *norm;
    return block_append(&secants->steps, DOUBLE, 1 / *norm, du);
}

Filtered filter_pairs(Scratch *scratch, Matrix images, int most, double filter, int *order)
{
    int rows = images.rows, kept = 0;
    Matrix q = scratch_matrix(scratch, rows, images.columns);
    Matrix r = scratch_matrix(scratch, images.columns, images.columns);
    for (int j = images.columns - 1; j >= 0 && kept < min_int(most, rows); j--) {
        Matrix column = matrix_columns(q, kept, 1), earlier = matrix_columns(q, 0, kept);
        LOCAL_ARRAY(double, along, kept + 1);
        matrix_copy(column, matrix_columns(images, j, 1));
        matrix_set_diagonal(matrix_columns(r, kept, 1), 0);
        for (int pass = 0; pass < 2; pass++) {
            Matrix h = matrix_view(along, kept, 1);
            dense_multiply(h, 0, 1, "TN", earlier, column);
            dense_multiply(column, 1, -1, "NN", earlier, h);
            matrix_add(matrix_columns(r, kept, 1), 1, h);
        }
        double novel = array_norm(column.data, rows);
        if (!(novel > filter))
            continue;
        matrix_scale(column, 1 / novel);
        AT(r, kept, kept) = novel;
        order[kept++] = j;
    }
    return (Filtered){matrix_columns(q, 0, kept), matrix_part(r, 0, 0, kept, kept), order};
}

RekryStatus secants_fit(const Secants *secants, const Vec *f, double filter, double *weights,
                        Vec *remainder, double *coordinates)
{
    int count = secants_count(secants), rank = secants->basis.count;
    LOCAL_ARRAY(int, order, count + 1);
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 5, max_int(count, rank)));
    Filtered filtered = filter_pairs(&scratch, secants->images, count, filter, order);
    Matrix along = scratch_gram(&scratch, block_span(&secants->basis), SPAN((Vec *)f));
    Matrix fit = dense_product(&scratch, "TN", filtered.q, along);
    Matrix explained = dense_product(&scratch, "NN", filtered.q, fit);
    dense_left_divide(filtered.r, fit);
    for (int j = 0; j < count; j++)
        weights[j] = 0;
    for (int i = 0; i < fit.rows; i++)
        weights[order[i]] = -fit.data[i];

    vec_copy(remainder, f);
    span_add(remainder, 1, -1, block_span(&secants->basis), explained.data);
    for (int i = 0; coordinates && i < rank; i++)
        coordinates[i] = along.data[i] - explained.data[i];
    return REKRY_OK;
}

RekryStatus secants_prune(Secants *secants, int count, double filter)
{
    int before = secants_count(secants);
    LOCAL_ARRAY(int, order, before + 1);
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 4, max_int(before, secants->basis.count)));
    Filtered filtered = filter_pairs(&scratch, secants->images, count, filter, order);
    int kept = filtered.r.columns;
    if (kept == before && kept == secants->basis.count)
        return REKRY_OK;
    Matrix images = scratch_matrix(&scratch, kept, kept),
           lengths = scratch_matrix(&scratch, 1, kept);
    for (int j = before - 1, i = 0; j >= 0; j--) {
        if (i < kept && order[i] == j) {
            matrix_copy(matrix_columns(images, kept - 1 - i, 1), matrix_columns(filtered.r, i, 1));
            lengths.data[kept - ++i] = secants->lengths.data[j];
        } else {
            block_remove(&secants->steps, j);
        }
    }
    TRY(matrix_assign(&secants->lengths, lengths));
    TRY(matrix_assign(&secants->images, images));
    return block_transform(&secants->basis, filtered.q);
}

RekryStatus secants_rewind(Secants *secants, int count, int rank)
{
    block_truncate(&secants->steps, count);
    block_truncate(&secants->basis, rank);
    TRY(matrix_resize(&secants->lengths, 1, secants_count(secants)));
    return matrix_resize(&secants->images, secants->basis.count, secants_count(secants));
}

void secants_free(Secants *secants)
{
    block_free(&secants->steps);
    block_free(&secants->basis);
    matrix_free(&secants->images);
    matrix_free(&secants->lengths);
}

void secants_archive(Archive *archive, Secants *secants)
{
    archive_block(archive, &secants->steps, DOUBLE);
    archive_block(archive, &secants->basis, DOUBLE);
    archive_matrix(archive, &secants->images);
    archive_matrix(archive, &secants->lengths);
    archive_require(archive, secants->lengths.columns == secants_count(secants) &&
                                 (secants->lengths.rows == 1 || secants_count(secants) == 0) &&
                                 secants->images.rows == secants->basis.count &&
                                 secants->images.columns == secants_count(secants));
}
