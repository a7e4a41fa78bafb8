#include "sparse/probe/survey.h"

#include "sparse/probe/difference.h"

/* The first probe tells rows of up to 30 entries, and the last those of up to LONGEST_ROW. */
enum { FIRST_SPACING = 24, LAST_SPACING = 320 };
static const double SATURATED = 0.72;

/* Far longer than a difference's step, as it only has to be heard. */
static const double STRIDE = 1e-4;

/* A row of k entries stays as it was with a chance of (1 − q)ᵏ. */
static RekryStatus count_changes(Prober *prober, Sighting *sighting, double *share)
{
    double changed = 0;
    for (int i = 0; i < prober->rows; i++)
        changed += sighting->changed[i];
    TRY(prober_total(prober, &changed));
    *share = changed / prober->columns;
    sighting->row_length =
        *share < 1 ? log1p(-*share) / log1p(-1.0 / max_int(sighting->spacing, 2)) : INFINITY;
    return REKRY_OK;
}

static Design start_sighting(Prober *prober, Sighting *sighting, int spacing)
{
    sighting->seed = prober_design(prober, SAMPLE, 1).seed;
    sighting->spacing = min_int(spacing, prober->columns);
    return sighting_design(sighting);
}

/* Each unknown goes towards zero, or up from it, unless a bound is nearer that way. */
static RekryStatus stride(Prober *prober, const Design *design, double factor, double *response)
{
    double *weights = prober->point->data;
    if (prober->rows > 0)
        design_fill(design, 0, prober->first, prober->rows, weights);
    for (int j = 0; j < prober->rows; j++) {
        if (weights[j] == 0)
            continue;
        int way = prober->site->u && ((const double *)prober->site->u->data)[j] >
                                         STRIDE * prober->draft.size[j]
                      ? -1
                      : 1;
        way = difference_room(prober, j, way) < difference_room(prober, j, -way) ? -way : way;
        weights[j] = way * (1 + design_random(design->seed, 2, prober->first + j)) / 2;
    }
    return difference_along(prober, factor, response);
}

/* Looks for a stride that F accepts and responds to. */
static RekryStatus first_stride(Prober *prober, const Design *design, double *factor,
                                double *response)
{
    static const double after_refusal[] = {-1, 1e-3, -1, 1e-9, -1e-12};
    RekryStatus status = REKRY_OK;
    for (int refusals = 0, silences = 0; refusals <= 5 && silences < 4;) {
        status = stride(prober, design, *factor, response);
        if (difference_refused(status)) {
            *factor *= after_refusal[min_int(refusals++, 4)];
            continue;
        }
        TRY(status);
        double heard = 0;
        for (int i = 0; i < prober->rows; i++)
            heard += response[i] != 0;
        TRY(prober_total(prober, &heard));
        if (heard > 0 || refusals > 0)
            break;
        *factor *= 1e8;
        silences++;
    }
    return status;
}

/* A change counts if it is not tiny beside the row's response to all unknowns, `whole`. */
static RekryStatus judge(Prober *prober, const double *response, const double *whole, double *share)
{
    Sighting *sighting = &prober->draft.sighting;
    double noise = prober->site->noise * (prober->site->products ? 10 : 10 / STRIDE);
    double tiny = fmin(larger(1e-6, noise), 1e-2);
    for (int i = 0; i < prober->rows; i++)
        sighting->changed[i] = fabs(response[i]) > tiny * fabs(whole[i]);
    return count_changes(prober, sighting, share);
}

RekryStatus survey_rows(Prober *prober)
{
    Sighting *sighting = &prober->draft.sighting;
    double *response, *whole, share = 0, step = prober->draft.stepping.step;
    TAKE(prober, sighting->changed, prober->rows);
    TAKE(prober, response, prober->rows);
    TAKE(prober, whole, prober->rows);
    TRY(prober_fed(prober));
    double factor = larger(STRIDE / step, 1);
    Design design = start_sighting(prober, sighting, FIRST_SPACING);
    TRY(first_stride(prober, &design, &factor, response));
    TRY(judge(prober, response, whole, &share));
    if (share > SATURATED) { /* perhaps by rounding that differs from call to call */
        TRY(stride(prober, &prober->check, factor, whole));
        TRY(judge(prober, response, whole, &share));
    }
    if (share > SATURATED) {
        design = start_sighting(prober, sighting, LAST_SPACING);
        TRY(stride(prober, &design, factor, response));
        TRY(judge(prober, response, whole, &share));
    }
    if (share > SATURATED)
        sighting->row_length = INFINITY;
    prober_drop(prober, response);
    prober_drop(prober, whole);
    return REKRY_OK;
}

RekryStatus survey_errors(Prober *prober, int spacing, Sighting *sighting)
{
    const Sparse *matrix = &prober->draft.matrix;
    double *response, share;
    TAKE(prober, sighting->changed, prober->rows);
    TAKE(prober, response, prober->rows);
    TRY(prober_fed(prober));
    Design design = start_sighting(prober, sighting, max_int(spacing, 2 * prober->draft.longest));
    TRY(difference_take(prober, &design, 0, 1, response));
    EACH_ROW(prober, i, {
        bool known = false;
        for (size_t k = matrix->start[i]; k < matrix->start[i + 1]; k++)
            known |= design_class(&design, matrix->column[k]) == 0;
        sighting->changed[i] = !known && fabs(response[i]) > AUDIBLE * prober_tolerance(prober, i);
    });
    prober_drop(prober, response);
    return count_changes(prober, sighting, &share);
}
