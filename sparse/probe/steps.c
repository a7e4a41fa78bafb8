#include "sparse/probe/steps.h"

#include "sparse/probe/difference.h"
#include "sparse/probe/search.h"

#include <string.h>

/* The second difference goes backwards, to meet kinks, and by another length, to round otherwise.
 */
static const double BACKWARDS = -0.618;

typedef struct {
    Prober *prober;
    Stepping first;
    double *least; /* at the start, once the search has left it */
    double *back;
    double slack; /* how far `least` may fall before the floor that all unknowns share must too */
    bool floored; /* the sizes owe much to their floors, and not to u */
    bool moved;
    RekryStatus refusal;
} Calibration;

static RekryStatus compare(Calibration *calibration, Trial *trial)
{
    Prober *prober = calibration->prober;
    if (!prober->has_check) {
        TRY(difference_stand(prober));
        TRY(difference_take(prober, &prober->check, 0, 1, prober->checked));
        prober->has_check = true;
    }
    TRY(difference_take(prober, &prober->check, 0, BACKWARDS, calibration->back));
    double step = prober->draft.stepping.step;
    TRY(trial_compare(prober, (const double *[]){prober->checked, calibration->back},
                      (double[]){step, BACKWARDS * step}, prober->draft.noise, trial));
    if (trial->silent > 0.5 * prober->columns && trial->rough == 0)
        *trial = (Trial){1, true, trial->silent};
    return REKRY_OK;
}

/* Goes through the footings until F can be had. */
static RekryStatus compare_somewhere(Calibration *calibration, Trial *trial)
{
    Prober *prober = calibration->prober;
    for (int tries = 0; tries < FOOTINGS; tries++) {
        RekryStatus status = compare(calibration, trial);
        if (!difference_refused(status) || prober->site->products || prober->wandering)
            return status;
        calibration->refusal = status;
        calibration->moved = true;
        prober->has_check = false;
        prober->draft.stepping.footing = (prober->draft.stepping.footing + 1) % FOOTINGS;
    }
    *trial = (Trial){INFINITY};
    return REKRY_OK;
}

/* Rows that disagree altogether may sit on kinks, which a point just beside u is clear of. */
static RekryStatus avoid_kinks(Calibration *calibration, Trial *trial)
{
    Prober *prober = calibration->prober;
    /* By chance, the response of a row all but cancels as often as this. */
    double by_chance = trial->gap < 1e-3 ? 30 * trial->gap * prober->columns : 0;
    if (trial->rough <= by_chance + 2 || prober->draft.stepping.footing != AT_POINT)
        return REKRY_OK;
    double rough = trial->rough;
    calibration->moved = true;
    prober->has_check = false;
    prober->draft.stepping.footing = TOWARDS_ZERO;
    RekryStatus status = compare(calibration, trial);
    if (!difference_refused(status) &&
        (status != REKRY_OK || (trial->rough < rough / 2 && trial->gap < 0.01)))
        return status;
    prober->has_check = false;
    prober->draft.stepping.footing = AT_POINT;
    return compare_somewhere(calibration, trial);
}

/* A shorter step comes first from lower floors, which are only guesses. */
static RekryStatus try_factor(void *data, double factor, Trial *trial)
{
    Calibration *calibration = data;
    Prober *prober = calibration->prober;
    Probed *draft = &prober->draft;
    double of_floors = factor < 1 && calibration->floored ? factor : 1;
    draft->stepping = calibration->first;
    draft->stepping.share *= fmin(of_floors * calibration->slack, 1);
    draft->stepping.step *= factor / of_floors;
    if (factor > 1) /* under noise, the small unknowns are the first to be lost */
        draft->stepping.share = fmin(factor * draft->stepping.share, 0.5);
    for (int j = 0; j < prober->rows; j++)
        draft->least[j] = calibration->least[j] * of_floors;
    difference_resize(prober);
    calibration->moved = true;
    return compare_somewhere(calibration, trial);
}

/* A step much longer than its own error says that the unknowns are larger than they look. */
static void move_step_into_sizes(Prober *prober, double usual, double gap)
{
    Probed *draft = &prober->draft;
    double excess = draft->stepping.step / larger(usual, fmin(gap, 1e-2));
    if (excess <= 1)
        return;
    draft->stepping.step /= excess;
    for (int j = 0; j < prober->rows; j++) {
        draft->size[j] *= excess;
        draft->least[j] = draft->size[j] - magnitude_of(prober, j);
        prober->checked[j] *= excess;
    }
}

static RekryStatus search(Calibration *calibration, double good, Trial *trial)
{
    Prober *prober = calibration->prober;
    Probed *draft = &prober->draft;
    TAKE(prober, calibration->least, prober->rows);
    TRY(prober_fed(prober));
    memcpy(calibration->least, draft->least, (size_t)prober->rows * sizeof *draft->least);
    double sums[2 + 1] = {0}, common = draft->stepping.share * prober->typical * prober->columns;
    for (int j = 0; j < prober->rows; j++) {
        sums[0] += draft->size[j] > 10 * magnitude_of(prober, j);
        sums[1] += draft->least[j];
    }
    TRY(prober_sum(prober, sums, 2));
    calibration->floored = sums[0] > 0.1 * prober->columns;
    calibration->slack = prober->site->weight ? 1
                         : common > 0         ? larger(sums[1] / common, 1)
                                              : INFINITY;
    calibration->first = draft->stepping;
    TRY(search_step(try_factor, calibration, good, trial));
    prober_drop(prober, calibration->least);
    if (trial->gap <= 1)
        move_step_into_sizes(prober, calibration->first.step, trial->gap);
    return REKRY_OK;
}

RekryStatus steps_calibrate(Prober *prober, bool *moved)
{
    const ProbeSite *site = prober->site;
    Stepping *stepping = &prober->draft.stepping;
    Calibration calibration = {prober};
    TAKE(prober, calibration.back, prober->rows);
    TRY(prober_fed(prober));
    Trial trial;
    TRY(compare_somewhere(&calibration, &trial));
    /* No search will do much better than the last one did, or than the noise allows. */
    double good = prober->central ? larger(2e-9, 30 * pow(site->noise, 2.0 / 3))
                                  : larger(larger(2e-6, 30 * sqrt(site->noise)),
                                           fmin(2 * stepping->error, 1e-2));
    if (!site->products && !prober->wandering) {
        TRY(avoid_kinks(&calibration, &trial));
        if (trial.gap > good)
            TRY(search(&calibration, good, &trial));
    }
    if (trial.gap > 1)
        return calibration.refusal;
    double floor = site->products ? larger(4 * site->noise, 1e-13) : prober->central ? 1e-11 : 3e-8;
    stepping->error = fmin(larger(trial.gap, floor), 1e-2);
    prober_drop(prober, calibration.back);
    prober->calibrated = true;
    *moved = calibration.moved;
    return REKRY_OK;
}

/* The largest share that each of this rank's columns has of any of its rows. */
static void find_shares(const Prober *prober, double *share)
{
    const Sparse *matrix = &prober->draft.matrix;
    for (int i = 0; i < prober->rows; i++) {
        double inverse =
            prober->scale[i] > 0 && !prober_is_dense(prober, i) ? 1 / prober->scale[i] : 0;
        for (size_t k = matrix->start[i]; k < matrix->start[i + 1]; k++) {
            int j = matrix->column[k] - prober->first;
            if (j >= 0 && j < prober->rows)
                share[j] = larger(share[j], fabs(matrix->value[k]) * inverse);
        }
    }
}

/* A column that no row here holds may be in another rank's rows. */
static bool is_empty(const Prober *prober, const double *share, int j)
{
    const size_t *start = prober->draft.matrix.start;
    return share[j] == 0 && (prober->ranks == 1 || start[j] == start[j + 1]);
}

/* A column that is faint here may be strong on another rank, unless its diagonal entry is here. */
static bool is_at_home(const Prober *prober, int j)
{
    const Sparse *matrix = &prober->draft.matrix;
    for (size_t k = matrix->start[j]; prober->ranks > 1 && k < matrix->start[j + 1]; k++)
        if (matrix->column[k] == prober->first + j)
            return true;
    return prober->ranks == 1;
}

/* Moves the empty columns ever further until some row responds. Their growth is 1 if none does. */
static RekryStatus find_growth(Prober *prober, const double *share, double *growth)
{
    double *weights = prober->point->data, *response = prober->value->data, empty = 0;
    for (int j = 0; j < prober->rows; j++)
        empty += is_empty(prober, share, j);
    TRY(prober_total(prober, &empty));
    *growth = 1;
    for (int tries = 0; empty > 0 && tries < 4; tries++) {
        double factor = pow(1e6, tries), counts[DECADE_BINS + 2] = {0};
        for (int j = 0; j < prober->rows; j++)
            weights[j] = is_empty(prober, share, j) * design_random(0, 1, prober->first + j);
        RekryStatus status = difference_along(prober, factor, response);
        if (status != REKRY_OK)
            return difference_refused(status) ? REKRY_OK : status;
        for (int i = 0; i < prober->rows; i++) {
            double heard = fabs(response[i]) * factor;
            if (prober_is_dense(prober, i) || heard <= AUDIBLE * prober_tolerance(prober, i))
                continue;
            counts[decade_bin(prober->scale[i] > 0 ? 1e-8 * heard / prober->scale[i] : 1e-12)]++;
            counts[DECADE_BINS]++;
        }
        TRY(prober_sum(prober, counts, DECADE_BINS + 1));
        /* Those that this leaves faint get their turn in the next pass. */
        *growth =
            counts[DECADE_BINS] > 0 ? larger(factor / (1e8 * decade_quantile(counts, 0.7)), 1) : 1;
        if (*growth > 100 || counts[DECADE_BINS] > empty / 4)
            break;
    }
    return REKRY_OK;
}

RekryStatus steps_balance(Prober *prober, bool search, double *unseen)
{
    const double faint = 0.01, wanted = 0.1;
    Probed *draft = &prober->draft;
    double *share, of_empty = 1;
    TAKE(prober, share, prober->rows);
    TRY(prober_fed(prober));
    find_shares(prober, share);
    if (search)
        TRY(find_growth(prober, share, &of_empty));
    *unseen = 0;
    for (int j = 0; j < prober->rows; j++) {
        double growth = is_empty(prober, share, j) ? of_empty
                        : share[j] > 0 && share[j] < faint && is_at_home(prober, j)
                            ? fmin(wanted / share[j], 1e6)
                            : 1;
        if (growth > 1)
            draft->least[j] = growth * draft->size[j];
        *unseen += growth > 100;
    }
    prober_drop(prober, share);
    TRY(prober_total(prober, unseen));
    /* The others have grown to match the sizes guessed for the zeros, which must then outlast them.
     */
    for (int j = 0; *unseen > 0 && j < prober->rows; j++)
        if (magnitude_of(prober, j) == 0)
            draft->least[j] = larger(draft->least[j], draft->size[j]);
    return REKRY_OK;
}
