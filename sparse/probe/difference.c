#include "sparse/probe/difference.h"

#include <float.h>

/* A little over √ε, as the terms of a residual cancel more often than they curve sharply. */
static const double USUAL_STEP = 5e-8;

/* An unknown that is passing through zero is no smaller than this share of the others. */
static const double USUAL_SHARE = 0.03;

/* Off a kink, it should be rare for a probe to reach back to it. */
static const double SHIFT = 2e-5;

/* Far enough for a product of two unknowns to show, and near enough for F to be defined. */
static const double WANDER = 0.02;

static const double *entries(const Vec *vector)
{
    return vector ? vector->data : NULL;
}

double difference_room(const Prober *prober, int j, int way)
{
    const double *bound = entries(way > 0 ? prober->site->upper : prober->site->lower);
    return bound && !prober->site->products ? way * (bound[j] - entries(prober->site->u)[j])
                                            : INFINITY;
}

static bool is_bounded(const Prober *prober)
{
    return !prober->site->products && (prober->site->lower || prober->site->upper);
}

/* An unknown that is exactly zero has told nothing, and is taken to be like the others. */
static double size_of(const Prober *prober, int j)
{
    const Probed *draft = &prober->draft;
    const double *weight = entries(prober->site->weight);
    double magnitude = magnitude_of(prober, j), told = weight ? 1 / weight[j] : 0;
    bool is_told = told > 0 && told < INFINITY;
    double share = is_told || magnitude == 0 ? fmin(draft->stepping.share / USUAL_SHARE, 1)
                                             : draft->stepping.share;
    double size =
        magnitude +
        larger(draft->least[j], share * (is_told ? told : magnitudes_around(prober, magnitude)));
    double width = is_bounded(prober)
                       ? difference_room(prober, j, 1) + difference_room(prober, j, -1)
                       : INFINITY;
    if (width > 0 && 8 * draft->stepping.step * size > width)
        size = width / (8 * draft->stepping.step);
    return size > DBL_MIN ? size : 1;
}

void difference_resize(Prober *prober)
{
    EACH_ROW(prober, j, prober->draft.size[j] = size_of(prober, j));
    prober->has_check = false;
}

RekryStatus difference_prepare(Prober *prober)
{
    const ProbeSite *site = prober->site;
    Probed *draft = &prober->draft;
    size_t rows = (size_t)prober->rows;
    draft->size = prober_own(prober, draft->size, rows, sizeof *draft->size);
    draft->least = prober_own(prober, draft->least, rows, sizeof *draft->least);
    draft->noise = prober_own(prober, draft->noise, rows, sizeof *draft->noise);
    TAKE(prober, prober->checked, rows);
    TAKE(prober, prober->scale, rows);
    TRY(prober_fed(prober));
    TRY(space_acquire(prober->space, DOUBLE, &prober->point));
    TRY(space_acquire(prober->space, DOUBLE, &prober->value));
    TRY(magnitudes_measure(prober));

    if (draft->stepping.error == 0 || site->products != (draft->stepping.step == 1)) {
        double step = fmin(larger(USUAL_STEP, sqrt(site->noise)), 0.1);
        draft->stepping = (Stepping){site->products ? 1 : step, USUAL_SHARE};
        for (int j = 0; j < prober->rows; j++)
            draft->least[j] = 0;
    }
    /* Where nothing tells of a size, the search for one starts from 1. */
    for (int j = 0; prober->typical == 0 && !site->weight && j < prober->rows; j++)
        draft->least[j] = draft->least[j] > 0 ? draft->least[j] : 1;
    prober->check = prober_design(prober, CHECK, 1);
    difference_resize(prober);
    return REKRY_OK;
}

static RekryStatus call(Prober *prober, Vec *value, const Vec *point)
{
    if (prober->calls + 1 > prober->site->max_calls)
        return REKRY_MAX_ITERATIONS;
    prober->calls++;
    operator_apply(prober->site->function, value, point);
    const double *y = value->data;
    double flaws = 0;
    COUNT_ROWS(prober, i, flaws, !isfinite(y[i]));
    TRY(prober_total(prober, &flaws));
    return flaws > 0 ? REKRY_NOT_FINITE : REKRY_OK;
}

/* Rounding must not carry a point past a bound. */
static void confine(const Prober *prober, Vec *point)
{
    const double *lower = entries(prober->site->lower), *upper = entries(prober->site->upper);
    double *x = point->data;
    EACH_ROW(prober, j, {
        x[j] = lower && x[j] < lower[j] ? lower[j] : x[j];
        x[j] = upper && x[j] > upper[j] ? upper[j] : x[j];
    });
}

/* How far from u to stand, so that a step either way is allowed. */
static double shift_of(const Prober *prober, int j)
{
    const Stepping *stepping = &prober->draft.stepping;
    double size = prober->draft.size[j], step = stepping->step * size, shift = 0;
    if (stepping->footing != AT_POINT || prober->wandering) {
        bool down = stepping->footing == BELOW ||
                    (stepping->footing != ABOVE && entries(prober->site->u)[j] > 0);
        shift = 2 * step + (prober->wandering ? WANDER : SHIFT) * size *
                               design_random(0, 0, prober->first + j);
        shift = down ? -shift : shift;
        if (stepping->footing <= TOWARDS_ZERO && magnitude_of(prober, j) < 2 * fabs(shift))
            shift = entries(prober->site->u)[j] < 0 ? -fabs(shift) : fabs(shift);
    }
    double up = difference_room(prober, j, 1), down = difference_room(prober, j, -1);
    if (up + down <= 0)
        return 0;
    if (shift > up - step || shift < step - down)
        shift = -shift;
    return shift > up - step ? up - 2 * step : shift < step - down ? 2 * step - down : shift;
}

RekryStatus difference_stand(Prober *prober)
{
    prober->shifted = prober->has_check = false;
    if (prober->site->products ||
        (prober->draft.stepping.footing == AT_POINT && !prober->wandering && !is_bounded(prober)))
        return REKRY_OK;
    if (!prober->beside) {
        TRY(space_acquire(prober->space, DOUBLE, &prober->beside));
        TRY(space_acquire(prober->space, DOUBLE, &prober->f_beside));
    }
    const double *u = entries(prober->site->u);
    double *beside = prober->beside->data, moved = 0;
    EACH_ROW(prober, j, beside[j] = u[j] + shift_of(prober, j));
    COUNT_ROWS(prober, j, moved, beside[j] != u[j]);
    TRY(prober_total(prober, &moved));
    prober->shifted = moved > 0;
    confine(prober, prober->beside);
    return prober->shifted ? call(prober, prober->f_beside, prober->beside) : REKRY_OK;
}

/* Turns the weights in prober->point into a point, and calls the function there. */
static RekryStatus call_along(Prober *prober, double step)
{
    const double *from = entries(prober->shifted ? prober->beside : prober->site->u);
    const double *size = prober->draft.size;
    double *x = prober->point->data;
    bool products = prober->site->products;
    EACH_ROW(prober, j, x[j] = (products ? 0 : from[j]) + step * size[j] * x[j]);
    if (is_bounded(prober))
        confine(prober, prober->point);
    return call(prober, prober->value, prober->point);
}

RekryStatus difference_along(Prober *prober, double factor, double *response)
{
    double step = factor * prober->draft.stepping.step, inverse = 1 / step;
    TRY(call_along(prober, step));
    const double *f = entries(prober->shifted ? prober->f_beside : prober->site->f);
    const double *y = prober->value->data;
    bool products = prober->site->products;
    EACH_ROW(prober, i, response[i] = (y[i] - (products ? 0 : f[i])) * inverse);
    return REKRY_OK;
}

static void set_weights(Prober *prober, const Design *design, int probe)
{
    double *weights = prober->point->data;
    IN_THREADS(part, prober->threads, {
        int from = prober_part(prober, part), count = prober_part(prober, part + 1) - from;
        if (count > 0)
            design_fill(design, probe, prober->first + from, count, weights + from);
    });
}

RekryStatus difference_take(Prober *prober, const Design *design, int probe, double factor,
                            double *response)
{
    set_weights(prober, design, probe);
    TRY(difference_along(prober, factor, response));
    if (!prober->central)
        return REKRY_OK;
    double *backward = prober->value->data;
    set_weights(prober, design, probe);
    TRY(difference_along(prober, -factor, backward));
    EACH_ROW(prober, i, response[i] = (response[i] + backward[i]) / 2);
    return REKRY_OK;
}
