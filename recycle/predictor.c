#include "recycle/predictor.h"

#include "core/dense.h"

#include <float.h>
#include <math.h>

/* The fit's rank cut, on the corrections; their Gram matrix takes its square. */
static const double rank_cut = 1e-6;

/* The weight of the newest solve in a score, and the score below which a prediction is made. */
static const double newest_weight = 0.8, least_decades = 0.3;

static double length(const Predictor *predictor, int j)
{
    return sqrt(AT(predictor->gram, j, j));
}

/* Weights on the `used` corrections before `target` that predict it. With one, it is repeated. */
static RekryStatus find_weights(Matrix gram, int target, int used, double *weights)
{
    int order = used - 1, first = target - used;
    for (int j = 0; j < used; j++)
        weights[j] = used == 1;
    if (order == 0)
        return REKRY_OK;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 3, order));
    Matrix fit;

    if (dense_least_squares(&scratch, matrix_part(gram, first, first, order, order),
                            matrix_part(gram, first, target - 1, order, 1), rank_cut * rank_cut,
                            &fit))
        matrix_copy(matrix_view(weights + 1, order, 1), fit);
    return REKRY_OK;
}

/* log₁₀(‖c − prediction‖/‖c‖) for the newest correction c. */
static RekryStatus hindsight(Matrix gram, int used, double *score)
{
    int target = gram.columns - 1, first = target - used;
    LOCAL_ARRAY(double, weights, used + 1);
    LOCAL_ARRAY(double, products, used + 1);
    TRY(find_weights(gram, target, used, weights));
    weights[used] = -1;
    dense_apply(products, matrix_part(gram, first, first, used + 1, used + 1), weights);
    double ratio = fabs(array_dot(weights, products, used + 1)) / AT(gram, target, target);
    *score = isnan(ratio) ? 0 : fmin(0.5 * log10(ratio + 1e-14), 1);
    return REKRY_OK;
}

RekryStatus predictor_commit(Predictor *predictor, int depth)
{
    int count = predictor->corrections.count;
    for (int used = 1; predictor->pending && used < min_int(count, PREDICTOR_MAX_DEPTH + 1);
         used++) {
        double score = 0, *old = &predictor->scores[used];
        TRY(hindsight(predictor->gram, used, &score));
        *old = *old == 0 ? score : *old + newest_weight * (score - *old);
    }
    predictor->pending = false;
    int kept = min_int(count, depth), dropped = count - kept;
    for (int used = kept + 1; used <= PREDICTOR_MAX_DEPTH; used++)
        predictor->scores[used] = 0;
    for (int j = 0; j < dropped; j++)
        block_remove(&predictor->corrections, 0);
    matrix_copy(predictor->gram, matrix_part(predictor->gram, dropped, dropped, kept, kept));
    return matrix_resize(&predictor->gram, kept, kept);
}

RekryStatus predictor_predict(const Predictor *predictor, Vec *correction, double *decades)
{
    int count = predictor->corrections.count, used = 0;
    for (int j = 1; j <= min_int(count, PREDICTOR_MAX_DEPTH); j++)
        used = predictor->scores[j] < predictor->scores[used] ? j : used;
    *decades = -predictor->scores[used];
    if (*decades < least_decades) {
        *decades = 0;
        return REKRY_OK;
    }
    if (used == count - 1 && predictor->scores[count] == 0) /* while more has been better */
        used++;
    LOCAL_ARRAY(double, weights, used + 1);
    TRY(find_weights(predictor->gram, count, used, weights));
    for (int j = 0; j < used; j++)
        weights[j] *= length(predictor, count - used + j);
    span_add(correction, 0, 1, block_part(&predictor->corrections, count - used, used), weights);
    return REKRY_OK;
}

RekryStatus predictor_record(Predictor *predictor, const Vec *correction)
{
    int count = predictor->corrections.count;
    double norm = vec_norm(correction);
    LOCAL_ARRAY(double, dots, count + 1);
    if (!isfinite(norm * norm))
        return REKRY_OK;
    span_dots(dots, block_span(&predictor->corrections), correction);
    TRY(matrix_resize(&predictor->gram, count + 1, count + 1));
    for (int j = 0; j < count; j++)
        AT(predictor->gram, j, count) = AT(predictor->gram, count, j) =
            dots[j] * length(predictor, j);
    AT(predictor->gram, count, count) = norm * norm;
    predictor->pending = true;
    return block_append(&predictor->corrections, DOUBLE, norm > DBL_MIN ? 1 / norm : 0, correction);
}

RekryStatus predictor_take_back(Predictor *predictor)
{
    int count = predictor->corrections.count - predictor->pending;
    predictor->pending = false;
    block_truncate(&predictor->corrections, count);
    return matrix_resize(&predictor->gram, count, count);
}

void predictor_free(Predictor *predictor)
{
    block_free(&predictor->corrections);
    matrix_free(&predictor->gram);
    *predictor = (Predictor){0};
}

void predictor_archive(Archive *archive, Predictor *predictor)
{
    archive_block(archive, &predictor->corrections, DOUBLE);
    archive_square(archive, &predictor->gram, predictor->corrections.count);
    archive_flag(archive, &predictor->pending);
    for (int used = 1; used <= PREDICTOR_MAX_DEPTH; used++)
        archive_real(archive, &predictor->scores[used]);
    archive_require(archive, predictor->corrections.count >= predictor->pending);
}
