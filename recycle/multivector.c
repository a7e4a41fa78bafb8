#include "recycle/multivector.h"

#include "core/dense.h"
#include "core/stack.h"

#include <math.h>

/* What is left of a vector after Gram-Schmidt is rounding if it is below this share. */
static const double least_novelty = 1e-13;

/* A factor on G′ is believed if it leaves no more than this share of the misfit. */
static const double unexplained = 0.25;

/* What is left of a direction's use after one more pair. */
static const double fading = 0.8;

void multivector_apply(const Multivector *model, Vec *z, const Vec *f)
{
    int rank = multivector_rank(model);
    if (rank == 0)
        return;
    LOCAL_ARRAY(double, along, rank);
    LOCAL_ARRAY(double, weights, rank);
    span_dots(along, block_span(&model->basis), f);
    dense_apply(weights, model->now.core, along);
    span_add(z, 1, 1, block_span(&model->basis), weights);
}

RekryStatus belief_widen(Belief *belief, int rank)
{
    int before = belief->doubt.rows;
    TRY(matrix_resize(&belief->core, rank, rank));
    TRY(matrix_resize(&belief->doubt, rank, rank));
    TRY(matrix_resize(&belief->use, rank, rank));
    for (int i = before; i < rank; i++)
        AT(belief->doubt, i, i) = 1;
    return REKRY_OK;
}

/* Writes the coordinates of x, after adding a column to U if x needs one. */
static RekryStatus expand(Block *basis, Vec *x, double rounding, double *coordinates)
{
    double norm = 0, novel = span_orthogonalise(block_span(basis), x, coordinates, &norm);
    if (!(novel > fmax(rounding, least_novelty * norm) && isnormal(novel)) ||
        basis->count >= x->space->length)
        return REKRY_OK;
    coordinates[basis->count] = novel;
    return block_append(basis, DOUBLE, 1 / novel, x);
}

/* The s for which the pair comes from s·G′, or 1. Its output is ΔG, so (Δu, ΔG/s) is then a pair of
 * the old map: H·ΔG/s = S·Δu. */
static double strength_of(Matrix core, const double *input, const double *output)
{
    int rank = core.rows;
    LOCAL_ARRAY(double, du, rank);
    LOCAL_ARRAY(double, seen, rank);
    LOCAL_ARRAY(double, expected, rank);
    for (int i = 0; i < rank; i++)
        du[i] = input[i] + output[i];
    dense_apply(expected, core, du);
    dense_apply(seen, core, output);
    for (int i = 0; i < rank; i++)
        seen[i] += output[i];
    double strength = array_dot(seen, seen, rank) / array_dot(seen, expected, rank);
    LOCAL_ARRAY(double, before, rank);
    LOCAL_ARRAY(double, after, rank);
    for (int i = 0; i < rank; i++) {
        before[i] = seen[i] - expected[i];
        after[i] = seen[i] / strength - expected[i];
    }
    double misfit = fmin(array_norm(before, rank), array_norm(expected, rank));
    return strength > 0 && array_norm(after, rank) < unexplained * misfit ? strength : 1;
}

/* A new time step changes how strongly each solver answers the other, much more than the shape of
 * its answer. (I − s·G′)⁻¹ has the core (I + (1 − s)·S)⁻¹·s·S. */
static RekryStatus rescale(Matrix core, double strength)
{
    if (strength == 1)
        return REKRY_OK;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 4, core.rows));
    Matrix divisor = scratch_identity(&scratch, core.rows, core.rows), quotient;
    matrix_add(divisor, 1 - strength, core);
    if (dense_least_squares(&scratch, divisor, core, least_novelty, &quotient)) {
        matrix_copy(core, quotient);
        matrix_scale(core, strength);
    }
    return REKRY_OK;
}

/* Kalman's update, for an input of unit length. */
static void correct(Belief belief, double *input, double *output, double drift, double variance)
{
    int rank = belief.core.rows;
    LOCAL_ARRAY(double, gain, rank);
    LOCAL_ARRAY(double, misfit, rank);
    matrix_scale(belief.doubt, 1 - drift);
    for (int i = 0; i < rank; i++)
        AT(belief.doubt, i, i) += drift;
    dense_apply(gain, belief.doubt, input);
    dense_apply(misfit, belief.core, input);
    double spread = sqrt(fmax(array_dot(gain, input, rank), drift) + variance);
    for (int i = 0; i < rank; i++) {
        gain[i] /= spread;
        misfit[i] = (output[i] - misfit[i]) / spread;
    }
    Matrix column = matrix_view(gain, rank, 1);
    dense_multiply(belief.core, 1, 1, "NT", matrix_view(misfit, rank, 1), column);
    dense_multiply(belief.doubt, 1, -1, "NT", column, column);
}

/* Turns the pair's output into its Δu. */
static void note_use(Matrix use, Matrix pair)
{
    Matrix du = matrix_columns(pair, 1, 1);
    matrix_add(du, 1, matrix_columns(pair, 0, 1));
    double length = array_norm(du.data, du.rows);
    matrix_scale(du, isnormal(length) ? 1 / length : 0);
    dense_multiply(use, fading, 1, "NT", pair, pair);
}

RekryStatus multivector_learn(Multivector *model, SecantPair pair)
{
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 1, multivector_rank(model) + 2));
    Matrix both = scratch_matrix(&scratch, multivector_rank(model) + 2, 2);
    double *input = &AT(both, 0, 0), *output = &AT(both, 0, 1);
    TRY(expand(&model->basis, pair.input, pair.rounding, input));
    TRY(expand(&model->basis, pair.output, pair.rounding, output));
    int rank = both.rows = multivector_rank(model);
    TRY(belief_widen(&model->now, rank));
    TRY(chords_extend(&model->chords, both));

    double length = array_norm(input, rank);
    matrix_scale(both, 1 / length);
    if (rank == 0 || !matrix_is_finite(both))
        return REKRY_OK;
    if (pair.may_rescale)
        TRY(rescale(model->now.core, strength_of(model->now.core, input, output)));
    correct(model->now, input, output, pair.drift, pow(pair.noise / length, 2));
    note_use(model->now.use, both);
    return REKRY_OK;
}

static RekryStatus belief_assign(Belief *to, Belief from)
{
    TRY(matrix_assign(&to->core, from.core));
    TRY(matrix_assign(&to->use, from.use));
    return matrix_assign(&to->doubt, from.doubt);
}

RekryStatus multivector_mark(Multivector *model)
{
    return belief_assign(&model->marked, model->now);
}

RekryStatus multivector_rewind(Multivector *model)
{
    block_truncate(&model->basis, model->marked.core.rows);
    chords_abandon(&model->chords);
    TRY(chords_set_rank(&model->chords, multivector_rank(model)));
    return belief_assign(&model->now, model->marked);
}

void multivector_free(Multivector *model)
{
    Belief *beliefs[] = {&model->now, &model->marked};
    for (int i = 0; i < 2; i++) {
        matrix_free(&beliefs[i]->core);
        matrix_free(&beliefs[i]->doubt);
        matrix_free(&beliefs[i]->use);
    }
    block_free(&model->basis);
    chords_free(&model->chords);
}

static void belief_archive(Archive *archive, Belief *belief, int rank)
{
    archive_square(archive, &belief->core, rank);
    archive_square(archive, &belief->doubt, rank);
    archive_square(archive, &belief->use, rank);
}

void multivector_archive(Archive *archive, Multivector *model)
{
    archive_block(archive, &model->basis, DOUBLE);
    int rank = multivector_rank(model), marked = model->marked.core.rows;
    belief_archive(archive, &model->now, rank);
    archive_int(archive, &marked, 0, rank);
    belief_archive(archive, &model->marked, marked);
    chords_archive(archive, &model->chords, rank);
}
