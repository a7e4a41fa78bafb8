/* Discovery and refresh are one process: measure the entries that are known, of which there may be
 * none, and then find what the rows that fail the check are lacking. */
#include "sparse/probe/diagonals.h"
#include "sparse/probe/difference.h"
#include "sparse/probe/rounds.h"
#include "sparse/probe/stand_in.h"
#include "sparse/probe/steps.h"
#include "sparse/probe/survey.h"
#include "sparse/probe/sweep.h"
#include "sparse/probe/whole.h"

#include <string.h>

/* Up to this many columns, differencing each costs no more than a few rounds. */
enum { FEW_COLUMNS = 24 };

/* A preconditioner gains nothing from entries below this share of their rows. */
static const double WORTH_MENDING = 1e-3;

typedef struct {
    Prober prober;
    Evidence evidence;
    double *misfit;
    double open;   /* rows on all ranks */
    double worst;  /* misfit, relative to its row */
    bool measured; /* all rows have values that fit the present sizes */
} Task;

static void forget(Row *row, void *data)
{
    (void)data;
    row->length = 0;
}

static void scales_from_matrix(Prober *prober)
{
    const Sparse *matrix = &prober->draft.matrix;
    EACH_ROW(prober, i, {
        double scale = 0;
        for (size_t k = matrix->start[i]; k < matrix->start[i + 1]; k++)
            scale = larger(scale, fabs(matrix->value[k]));
        prober->scale[i] = scale;
    });
}

static RekryStatus count_open(Task *task)
{
    return count_misfits(&task->prober, task->misfit, task->prober.negligible, &task->open);
}

static RekryStatus calibrate(Task *task)
{
    bool moved = false;
    return steps_calibrate(&task->prober, &moved);
}

static RekryStatus try_diagonals(Task *task, const Sighting *sighting, bool *guessed)
{
    Prober *prober = &task->prober;
    TRY(diagonals_guess(prober, sighting, guessed));
    if (!*guessed)
        return REKRY_OK;
    task->measured = false;
    TRY(rows_measure(prober));
    TRY(sweep(prober, &task->evidence, true, task->misfit));
    task->measured = true;
    TRY(diagonals_trim(prober, task->misfit));
    return count_open(task);
}

/* At rest, many entries are zero that will not stay so. Finding them later would take as many
 * rounds again, so the pattern is sought well away from u, if F can be had there. */
static RekryStatus leave_rest(Task *task)
{
    Prober *prober = &task->prober;
    double zeros = 0;
    if (prober->site->products)
        return REKRY_OK;
    COUNT_ROWS(prober, j, zeros, magnitude_of(prober, j) == 0);
    TRY(prober_total(prober, &zeros));
    if (zeros < 0.2 * prober->columns)
        return REKRY_OK;
    double error = prober->draft.stepping.error;
    prober->wandering = true;
    prober->has_check = false;
    RekryStatus status = calibrate(task);
    if (!difference_refused(status) &&
        (status != REKRY_OK || prober->draft.stepping.error < 30 * error))
        return status;
    prober->wandering = prober->has_check = false;
    prober->draft.stepping.error = error;
    return calibrate(task);
}

/* A diagonal that is faint, or partly empty, shows once the others are known. So while many rows
 * are open, their errors are sighted in turn. `first` is the survey's sighting of an empty matrix,
 * or NULL. */
static RekryStatus complete(Task *task, const Sighting *first)
{
    enum { MAX_PASSES = 3 };
    Prober *prober = &task->prober;
    TRY(count_open(task));
    double lacking = 2;
    bool guessed = true;
    for (int pass = 0; guessed && pass < MAX_PASSES && task->open > prober->columns / 10.0;
         pass++) {
        Sighting sighting = first && pass == 0 ? *first : (Sighting){0};
        if (!sighting.changed)
            TRY(survey_errors(prober, 24, &sighting));
        double open = task->open; /* each lacks an entry, even if the sighting met none */
        sighting.row_length = larger(sighting.row_length, open / prober->columns);
        TRY(try_diagonals(task, &sighting, &guessed));
        lacking =
            task->open < open ? 2 : fmin(sighting.row_length * prober->columns / open, LONGEST_ROW);
    }
    if (!task->measured)
        TRY(leave_rest(task));
    return rounds_run(prober, &task->evidence, lacking, task->misfit, &task->open);
}

/* What could not be read counts as noise from now on, so that it is not sought again. */
static RekryStatus give_up_on_open_rows(Task *task)
{
    Prober *prober = &task->prober;
    Probed *draft = &prober->draft;
    double sums[2 + 1] = {0}, *lost = &sums[0], *incomplete = &sums[1];
    for (int i = 0; i < prober->rows; i++) {
        bool open = task->misfit[i] >
                    larger(prober_allowance(prober, i), prober->negligible * prober->scale[i]);
        *lost += open && task->misfit[i] > 0.1 * prober->scale[i];
        *incomplete += open || prober_is_dense(prober, i);
        if (open)
            draft->noise[i] = task->misfit[i] * draft->stepping.step;
    }
    TRY(prober_sum(prober, sums, 2));
    draft->incomplete = *incomplete;
    return *lost > larger(0.1 * prober->columns, 4) ? REKRY_STAGNATED : REKRY_OK;
}

static RekryStatus mend(Task *task, const Sighting *sighting)
{
    Prober *prober = &task->prober;
    if (prober->columns <= FEW_COLUMNS && !prober->central)
        return whole_difference(prober);
    RekryStatus status = complete(task, sighting);
    if (status == REKRY_MAX_ITERATIONS && task->measured)
        prober->draft.incomplete = larger(prober->draft.incomplete, task->open);
    else
        TRY(status == REKRY_OK ? give_up_on_open_rows(task) : status);
    return rows_measure(prober);
}

/* A misfit may be a step that no longer suits, or noise that has grown. One call tells. */
static RekryStatus refresh(Task *task, double worth_mending)
{
    Prober *prober = &task->prober;
    task->measured = false;
    TRY(sweep(prober, &task->evidence, false, task->misfit));
    task->measured = true;
    double count = 0;
    double inexact = 0;
    TRY(count_misfits(prober, task->misfit, 0, &inexact));
    TRY(count_misfits(prober, task->misfit, worth_mending, &count));
    if ((count > 0 || inexact > prober->columns / 4.0) && !prober->calibrated) {
        if (prober->calls + 1 > prober->site->max_calls) {
            prober->draft.incomplete = count;
            return REKRY_OK;
        }
        bool moved = false;
        TRY(steps_calibrate(prober, &moved));
        if (moved)
            TRY(sweep(prober, &task->evidence, false, task->misfit));
        TRY(count_misfits(prober, task->misfit, worth_mending, &count));
    }
    return count > 0 ? mend(task, NULL) : REKRY_OK;
}

/* Unknowns in other units may be too faint to see until their sizes have grown. */
static RekryStatus bring_out_faint_columns(Task *task)
{
    enum { MAX_PASSES = 5 };
    Prober *prober = &task->prober;
    for (int pass = 0; pass < MAX_PASSES && prober->columns > FEW_COLUMNS; pass++) {
        double unseen = 0;
        TRY(steps_balance(prober, true, &unseen));
        if (unseen == 0)
            break;
        difference_resize(prober);
        TRY(calibrate(task));
        TRY(refresh(task, 0));
    }
    return REKRY_OK;
}

static RekryStatus discover(Task *task)
{
    Prober *prober = &task->prober;
    Probed *draft = &prober->draft;
    if (prober->columns <= FEW_COLUMNS)
        return whole_difference(prober);
    if (!draft->sighting.changed)
        TRY(survey_rows(prober));
    if (draft->sighting.row_length > LONGEST_ROW)
        return REKRY_STAGNATED;
    draft->dense = NULL;
    task->measured = false;
    draft->longest = 0;
    TRY(rows_rewrite(prober, forget, NULL, 0));
    TRY(calibrate(task));
    for (int i = 0; i < prober->rows; i++) {
        prober->scale[i] = fabs(prober->checked[i]);
        task->misfit[i] = INFINITY;
    }
    TRY(mend(task, &draft->sighting));
    if (prober->wandering) {
        prober->wandering = prober->has_check = false;
        TRY(calibrate(task));
        TRY(refresh(task, WORTH_MENDING));
    }
    return bring_out_faint_columns(task);
}

static RekryStatus renew(Task *task)
{
    Prober *prober = &task->prober;
    if (prober->draft.stepping.error == 0) { /* the pattern was adopted */
        TRY(calibrate(task));
        TRY(refresh(task, 0));
        return bring_out_faint_columns(task);
    }
    /* In mixed units, only a search in each column keeps all of them clear of the others' noise. */
    if (prober->columns <= FEW_COLUMNS && prober->clusters)
        return whole_difference(prober);
    if (task->evidence.count == 0 && !prober->calibrated)
        TRY(difference_stand(prober));
    return refresh(task, WORTH_MENDING);
}

/* The last matrix tells the sizes for the next. */
static RekryStatus learn_from_matrix(Prober *prober)
{
    double unseen = 0;
    scales_from_matrix(prober);
    TRY(steps_balance(prober, false, &unseen));
    difference_resize(prober);
    return REKRY_OK;
}

/* After a refusal, calibration looks for other steps, from the next footing on. */
static RekryStatus persist(Task *task, RekryStatus (*attempt)(Task *))
{
    Prober *prober = &task->prober;
    RekryStatus status = attempt(task);
    for (int tries = 1; difference_refused(status) && prober->draft.stepping.error > 0 &&
                        !prober->site->products && tries < FOOTINGS;
         tries++) {
        evidence_clear(prober, &task->evidence);
        prober->draft.stepping.footing = (prober->draft.stepping.footing + 1) % FOOTINGS;
        prober->has_check = prober->wandering = false;
        TRY(calibrate(task));
        status = attempt(task);
    }
    return status;
}

static RekryStatus find_worst(Task *task)
{
    Prober *prober = &task->prober;
    task->worst = prober->shifted ? 3 * prober->draft.stepping.step : 0;
    for (int i = 0; i < prober->rows; i++) {
        double misfit = task->misfit[i] > 0 ? task->misfit[i] / prober->scale[i] : 0;
        task->worst = larger(task->worst, prober_is_dense(prober, i) ? 1 : fmin(misfit, 1));
    }
    return prober_largest(prober, &task->worst);
}

/* The error of a central difference is least at a step of ε^⅓, where a one-sided one takes ε^½.  */
static RekryStatus sharpen(Task *task)
{
    Prober *prober = &task->prober;
    Probed *draft = &prober->draft;
    prober->negligible = 0;
    prober->central = !prober->site->products;
    if (prober->central) {
        draft->stepping.step = pow(draft->stepping.step, 2.0 / 3) / 2;
        draft->stepping.footing = AT_POINT;
        difference_resize(prober);
    }
    TRY(calibrate(task));
    TRY(refresh(task, 0));
    return find_worst(task);
}

/* What the refreshes have learned of their own steps is left as it is. */
static RekryStatus make_accurate(Task *task)
{
    Prober *prober = &task->prober;
    Probed *draft = &prober->draft;
    if (!draft->matrix.start || draft->stepping.error == 0)
        TRY(draft->matrix.start ? renew(task) : discover(task));
    Probed usual = *draft;
    TAKE(prober, draft->noise, prober->rows);
    TAKE(prober, draft->least, prober->rows);
    TRY(prober_fed(prober));
    memcpy(draft->least, usual.least, (size_t)prober->rows * sizeof *usual.least);
    RekryStatus status = sharpen(task);
    draft->stepping = usual.stepping;
    draft->least = usual.least;
    draft->noise = usual.noise;
    prober->central = false;
    return status;
}

static RekryStatus perform(Task *task, RekryStatus (*attempt)(Task *))
{
    Prober *prober = &task->prober;
    TAKE(prober, task->misfit, prober->rows);
    TRY(difference_prepare(prober));
    if (prober->draft.matrix.start && prober->draft.stepping.error > 0)
        TRY(learn_from_matrix(prober));
    TRY(persist(task, attempt));
    prober->draft.sighting = (Sighting){0};
    return prober->draft.dense ? stand_ins_place(prober, &task->evidence) : REKRY_OK;
}

static RekryStatus run(const ProbeSite *site, Probed *probed, RekryStatus (*attempt)(Task *),
                       double *worst)
{
    Task task = {0};
    RekryStatus status = prober_open(&task.prober, site, &site->context->space, probed);
    status = status == REKRY_OK ? perform(&task, attempt) : status;
    if (worst)
        *worst = status == REKRY_OK ? task.worst : 1;
    return prober_close(&task.prober, status);
}

static RekryStatus difference_whole(Task *task)
{
    return whole_difference(&task->prober);
}

RekryStatus probe_discover(const ProbeSite *site, Probed *probed)
{
    return run(site, probed, discover, NULL);
}

RekryStatus probe_whole(const ProbeSite *site, Probed *probed)
{
    return run(site, probed, difference_whole, NULL);
}

RekryStatus probe_refresh(const ProbeSite *site, Probed *probed)
{
    return run(site, probed, probed->matrix.start ? renew : discover, NULL);
}

RekryStatus probe_accurate(const ProbeSite *site, Probed *probed, double *misfit)
{
    return run(site, probed, make_accurate, misfit);
}

double probe_refresh_calls(const Probed *probed)
{
    return sweep_probes(probed) + 1 + (probed->stepping.error == 0) +
           (probed->stepping.footing != AT_POINT);
}

static RekryStatus survey_only(Prober *prober, Survey *survey)
{
    Probed *draft = &prober->draft;
    TRY(difference_prepare(prober));
    TRY(survey_rows(prober));
    Sighting sighting = draft->sighting;
    if (draft->matrix.start) /* it keeps the sizes that it was measured in */
        *draft = *prober->kept;
    draft->sighting = sighting;
    draft->seed = sighting.seed;
    double length = fmin(sighting.row_length, prober->columns), calls = 20 + 3 * length;
    *survey = (Survey){sighting.row_length <= fmin(LONGEST_ROW, prober->columns / 8.0), length,
                       calls, prober->rows * (100 + 50 * length)};
    return prober_largest(prober, &survey->bytes);
}

RekryStatus probe_survey(const ProbeSite *site, Probed *probed, Survey *survey)
{
    Prober prober;
    RekryStatus status = prober_open(&prober, site, &site->context->space, probed);
    return prober_close(&prober, status == REKRY_OK ? survey_only(&prober, survey) : status);
}
