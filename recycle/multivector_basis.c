/* Changes of the multi-vector Jacobian's basis: to a smaller one, and to new weights. */
#include "recycle/multivector.h"

#include "core/dense.h"
#include "core/stack.h"

#include <math.h>

/* Singular values of S are found from their squares, which resolves this share of the largest. */
static const double least_singular_value = 1e-7;

/* Weights that change by more than this show what the old pairs had rounded away. */
static const double largest_change = 1e8;

/* A ← ZᵀA·Z */
static RekryStatus restrict_to(Matrix *a, Matrix z)
{
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 2, z.rows));
    return matrix_assign(a, dense_product(&scratch, "TN", z, dense_product(&scratch, "NN", *a, z)));
}

/* An orthogonal matrix whose columns come in the order of their worth. Takes 8 matrices. */
static bool rank_directions(Scratch *scratch, const Multivector *model, Matrix *directions)
{
    Matrix chords = model->chords.pairs;
    int rank = chords.rows, held = min_int(chords.columns, rank), others = rank - held;
    *directions = scratch_matrix(scratch, rank, rank);
    matrix_copy(*directions, matrix_columns(chords, chords.columns - held, held));
    dense_qr(scratch, *directions);
    if (others == 0)
        return true;
    Matrix rest = matrix_columns(*directions, held, others);
    Matrix use =
        dense_product(scratch, "TN", rest, dense_product(scratch, "NN", model->now.use, rest));
    matrix_scale(use, -1); /* so that the largest comes first */
    LOCAL_ARRAY(double, values, others);
    if (!dense_symmetric_eigen(scratch, use, values))
        return false;
    matrix_copy(rest, dense_product(scratch, "NN", rest, use));
    return true;
}

RekryStatus multivector_compress(Multivector *model, int rank)
{
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 8, multivector_rank(model)));
    Matrix directions;
    if (!rank_directions(&scratch, model, &directions)) {
        multivector_free(model);
        return REKRY_OK;
    }
    Matrix kept = matrix_columns(directions, 0, rank);
    Belief *beliefs[] = {&model->now, &model->marked};
    for (int i = 0; i < 2; i++) {
        TRY(belief_widen(beliefs[i], kept.rows));
        TRY(restrict_to(&beliefs[i]->core, kept));
        TRY(restrict_to(&beliefs[i]->doubt, kept));
        TRY(restrict_to(&beliefs[i]->use, kept));
    }
    TRY(chords_transform(&model->chords, "TN", kept));
    return block_transform(&model->basis, kept);
}

/* Whether the triangular R is far from singular, to go by its diagonal. */
static bool is_well_conditioned(Matrix r)
{
    double least = INFINITY, most = 0;
    for (int j = 0; j < r.columns; j++) {
        least = fmin(least, fabs(AT(r, j, j)));
        most = fmax(most, array_norm(&AT(r, 0, j), j + 1));
    }
    return matrix_is_finite(r) && most / largest_change < least;
}

/* Coordinates become R times the old ones. S keeps its action on the inputs K that it has learned,
 * and vanishes at right angles to them, as the new weights measure angles. */
static RekryStatus carry_over(Belief *belief, Matrix r)
{
    int rank = r.rows, known = 0;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 12, rank));
    TRY(belief_widen(belief, rank));
    dense_multiply(belief->use, 0, 1, "NT", dense_product(&scratch, "NN", r, belief->use), r);
    Matrix directions = dense_product(&scratch, "TN", belief->core, belief->core);
    LOCAL_ARRAY(double, squares, rank);
    if (dense_symmetric_eigen(&scratch, directions, squares))
        for (int j = 0; j < rank; j++)
            known += squares[j] > pow(least_singular_value, 2) * squares[rank - 1];
    Matrix k = matrix_columns(directions, rank - known, known);

    Matrix inputs = dense_product(&scratch, "NN", r, k);
    Matrix outputs =
        dense_product(&scratch, "NN", r, dense_product(&scratch, "NN", belief->core, k));
    dense_right_divide(outputs, dense_qr(&scratch, inputs));
    matrix_set_diagonal(belief->core, 0);
    dense_multiply(belief->core, 1, 1, "NT", outputs, inputs);

    Matrix trust = scratch_identity(&scratch, known, known);
    dense_multiply(trust, 1, -1, "TN", k, dense_product(&scratch, "NN", belief->doubt, k));
    matrix_set_diagonal(belief->doubt, 1);
    dense_multiply(belief->doubt, 1, -1, "NT", dense_product(&scratch, "NN", inputs, trust),
                   inputs);
    return REKRY_OK;
}

RekryStatus multivector_reweigh(Multivector *model, const Vec *factor)
{
    int rank = multivector_rank(model);
    if (rank == 0)
        return REKRY_OK;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 1, rank));
    Matrix r = scratch_matrix(&scratch, rank, rank); /* factor∘U = (the new U)·R */
    for (int j = 0; j < rank; j++) {
        Vec *column = model->basis.columns[j];
        double norm = 0;
        vec_pointwise(column, column, POINTWISE_PRODUCT, factor);
        AT(r, j, j) =
            span_orthogonalise(block_part(&model->basis, 0, j), column, &AT(r, 0, j), &norm);
        vec_scale(column, 1 / AT(r, j, j), column);
    }
    if (!is_well_conditioned(r)) {
        multivector_free(model);
        return REKRY_OK;
    }
    TRY(carry_over(&model->now, r));
    TRY(carry_over(&model->marked, r));
    return chords_transform(&model->chords, "NN", r);
}
