#include "recycle/inverse_model.h"

#include <math.h>

/* The new H is singular if the spans of W and C meet at a right angle, as when GMRES stagnates at
 * its last step. This is the least cosine allowed. */
static const double least_cosine = 1e-6;

/* An image with less than this share of its own adds nothing but noise. */
static const double least_novelty = 1e-10;

/* Orthogonalising through a Gram matrix squares the condition number, which this bounds. */
static const double basis_cut = 1e-4;

void model_apply(const InverseModel *model, Vec *z, const Vec *y, const double *projections)
{
    int rank = model_rank(model);
    if (rank == 0) {
        vec_copy(z, y);
        return;
    }
    LOCAL_ARRAY(double, dots, rank);
    LOCAL_ARRAY(double, weights, rank + 1);
    if (!projections)
        span_dots(dots, block_span(&model->basis), y);
    dense_apply(weights, model->core, projections ? projections : dots);
    weights[rank] = model->gamma;
    LOCAL_ARRAY(Vec *, columns, rank + 1);
    span_add(z, 0, 1, span_join(columns, block_span(&model->basis), SPAN((Vec *)y)), weights);
}

static bool is_invertible(Matrix cosines, Matrix work)
{
    LOCAL_ARRAY(int, pivots, cosines.rows);
    work = matrix_part(work, 0, 0, cosines.rows, cosines.rows);
    matrix_copy(work, cosines);
    bool invertible = dense_lu(work, pivots);
    for (int j = 0; j < cosines.rows; j++)
        invertible = invertible && fabs(AT(work, j, j)) > least_cosine;
    return invertible;
}

Pairs lesson_pairs(Scratch *scratch, const Lesson *lesson)
{
    int most = min_int(lesson->images.rows, lesson->images.columns), count = 0;
    if (!matrix_is_finite(lesson->images) || !matrix_is_finite(lesson->products))
        most = 0;
    Matrix c = scratch_copy(scratch, matrix_columns(lesson->images, 0, most));
    Matrix w = scratch_copy(scratch, matrix_columns(lesson->sources, 0, most));
    Matrix r = dense_qr(scratch, c);
    while (count < most &&
           fabs(AT(r, count, count)) > least_novelty * array_norm(&AT(r, 0, count), count + 1))
        count++;

    Matrix directions = scratch_copy(scratch, w);
    dense_qr(scratch, directions);
    Matrix cosines = dense_product(scratch, "TN", c, directions);
    Matrix work = scratch_matrix(scratch, most, most);
    while (count > 0 && !is_invertible(matrix_part(cosines, 0, 0, count, count), work))
        count--;

    Pairs pairs = {matrix_columns(w, 0, count), matrix_columns(c, 0, count),
                   matrix_part(r, 0, 0, count, count)};
    dense_right_divide(pairs.w, pairs.r);
    return pairs;
}

/* A λ of the wrong sign would make a definite operator indefinite. The trace of Cᵀ·W·RᵀR is the sum
 * of the Rayleigh quotients of the sources. */
static double with_spectrum_sign(Pairs pairs, double magnitude)
{
    double trace = 0;
    LOCAL_ARRAY(double, source, pairs.w.rows);
    LOCAL_ARRAY(double, image, pairs.w.rows);
    for (int j = 0; j < pairs.r.columns; j++) {
        dense_apply(source, matrix_columns(pairs.w, 0, j + 1), &AT(pairs.r, 0, j));
        dense_apply(image, matrix_columns(pairs.c, 0, j + 1), &AT(pairs.r, 0, j));
        trace += array_dot(source, image, pairs.w.rows);
    }
    return copysign(magnitude, trace);
}

double pairs_last_diagonal(Pairs pairs)
{
    int last = pairs.r.columns - 1;
    return with_spectrum_sign(pairs, AT(pairs.r, last, last));
}

double pairs_mean_diagonal(Pairs pairs)
{
    double sum = 0;
    for (int j = 0; j < pairs.r.columns; j++)
        sum += fabs(AT(pairs.r, j, j));
    return with_spectrum_sign(pairs, sum / pairs.r.columns);
}

Matrix model_compose(Scratch *scratch, const InverseModel *model, const Lesson *lesson, Matrix m)
{
    int old = model_rank(model), added = m.rows;
    Matrix columns = scratch_matrix(scratch, old + added, added);
    Matrix across =
        dense_product(scratch, "NN", matrix_part(lesson->products, 0, 0, old, added), m);
    dense_multiply(matrix_part(columns, 0, 0, old, added), 0, 1, "NN", model->core, across);
    matrix_add(matrix_part(columns, old, 0, added, added), old ? model->gamma : 1, m);
    return columns;
}

static RekryStatus extend_basis(Block *basis, const Lesson *lesson)
{
    if (!lesson->borrowed)
        return block_take(basis, lesson->basis);
    for (int j = 0; j < lesson->basis->count; j++) {
        const Vec *column = lesson->basis->columns[j];
        TRY(block_append(basis, column->precision, 1, column));
    }
    return REKRY_OK;
}

RekryStatus model_learn(InverseModel *model, const Lesson *lesson, Pairs pairs, double lambda)
{
    int old = model_rank(model), added = lesson->basis->count, rank = old + added;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 4, rank));
    Matrix change = scratch_copy(&scratch, pairs.w);
    matrix_add(change, -1 / lambda, pairs.c);
    Matrix columns =
        model_compose(&scratch, model, lesson, dense_product(&scratch, "NT", change, pairs.c));
    if (!matrix_is_finite(columns))
        return REKRY_OK;
    TRY(matrix_reserve(&model->core, rank));
    TRY(matrix_reserve(&model->gram, rank));
    RekryStatus status = extend_basis(&model->basis, lesson);
    if (status != REKRY_OK) {
        block_truncate(&model->basis, old);
        return status;
    }

    if (lambda != 1)
        matrix_scale(model->core, 1 / lambda);
    model->gamma = (old ? model->gamma : 1) / lambda;
    matrix_set_order(&model->core, rank);
    matrix_set_diagonal(matrix_part(model->core, old, 0, added, old), 0);
    matrix_copy(matrix_columns(model->core, old, added), columns);
    matrix_set_order(&model->gram, rank);
    matrix_copy(matrix_columns(model->gram, old, added), lesson->products);
    matrix_copy_transposed(matrix_part(model->gram, old, 0, added, rank), lesson->products);
    return REKRY_OK;
}

RekryStatus model_compress(InverseModel *model, int rank)
{
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 14, model_rank(model)));
    Matrix q, r;
    if (rank < 1 || !dense_whiten(&scratch, model->gram, basis_cut, &q, &r)) {
        model_free(model);
        return REKRY_OK;
    }
    /* In the orthonormal basis U·Q the core is R·S·Rᵀ. */
    Matrix s = dense_product(&scratch, "NT", dense_product(&scratch, "NN", r, model->core), r);
    if (rank < s.rows) {
        double unit = 1 / (model->gamma * model->gamma);
        LOCAL_ARRAY(double, strengths, s.rows);
        Matrix directions = scratch_matrix(&scratch, s.rows, s.rows);
        dense_multiply(directions, 0, unit, "NT", s, s);
        dense_multiply(directions, 1, unit, "TN", s, s);
        if (!dense_symmetric_eigen(&scratch, directions, strengths)) {
            model_free(model);
            return REKRY_OK;
        }
        Matrix kept = matrix_columns(directions, s.rows - rank, rank);
        q = dense_product(&scratch, "NN", q, kept);
        s = dense_product(&scratch, "TN", kept, dense_product(&scratch, "NN", s, kept));
    }

    TRY(block_transform(&model->basis, q));
    matrix_set_order(&model->core, s.rows);
    matrix_copy(model->core, s);
    matrix_set_order(&model->gram, s.rows);
    matrix_set_diagonal(model->gram, 1);
    return REKRY_OK;
}

void model_free(InverseModel *model)
{
    block_free(&model->basis);
    matrix_free(&model->core);
    matrix_free(&model->gram);
    model->gamma = 0;
}

void model_archive(Archive *archive, InverseModel *model)
{
    archive_real(archive, &model->gamma);
    archive_block(archive, &model->basis, SINGLE);
    archive_square(archive, &model->core, model_rank(model));
    archive_square(archive, &model->gram, model_rank(model));
}
