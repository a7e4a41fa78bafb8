#include "sparse/probe/diagonals.h"

#include "sparse/probe/rows.h"
#include "sparse/probe/survey.h"

#include <string.h>

enum {
    SAMPLES = 400,          /* moved unknowns; they show a diagonal that is a fifth full */
    SAMPLES_PER_ENTRY = 10, /* long rows come from many fields, whose diagonals are emptier */
    MAX_SIGHTINGS = 128,
    WINDOW = 256, /* offsets that share an estimate of the coincidences by chance */
    CHUNK = 64 * WINDOW
};

typedef struct {
    int column;
    const unsigned char *changed;
} Sample;

typedef struct {
    const Prober *prober;
    int first, columns;
    int offset[LONGEST_ROW], count; /* row − column */
    double entries;                 /* that they hold, in a mean row */
    Sample samples[SAMPLES_PER_ENTRY * LONGEST_ROW + SAMPLES];
    int sampled;
    unsigned short hits[CHUNK];
    double sums[CHUNK + 1];
} Diagonals;

/* Takes up to `wanted` of a sighting's moved unknowns, evenly. */
static void add_samples(Diagonals *diagonals, const Sighting *sighting, int wanted)
{
    Design design = sighting_design(sighting);
    int runs = diagonals->columns / sighting->spacing, count = min_int(runs, wanted);
    for (int s = 0; s < count; s++) {
        int64_t column = design_member(&design, (int)((int64_t)s * runs / count), 0);
        diagonals->samples[diagonals->sampled++] = (Sample){(int)column, sighting->changed};
    }
}

/* For the offsets in `share`, counted from `from`. */
static void count_hits(const Prober *prober, Diagonals *diagonals, int64_t from, Rows share)
{
    unsigned short *restrict hits = diagonals->hits + share.begin;
    int64_t count = (int64_t)(share.end - share.begin);
    memset(hits, 0, (size_t)count * sizeof *hits);
    for (int s = 0; s < diagonals->sampled; s++) {
        const unsigned char *restrict changed = diagonals->samples[s].changed;
        int64_t row = diagonals->samples[s].column + from + (int64_t)share.begin - prober->first;
        int64_t end = prober->rows - row < count ? prober->rows - row : count;
        for (int64_t d = row < 0 ? -row : 0; d < end; d++)
            hits[d] += changed[row + d];
    }
    for (size_t d = share.begin; d < share.end; d++)
        diagonals->sums[d] = diagonals->hits[d];
}

/* By Chernoff's bound, chance gives this many hits with a probability under exp(−surprise). */
static double surprise(double hits, double expected, double trials)
{
    double misses = trials - hits;
    return hits * log(hits / expected) +
           (misses > 0 ? misses * log(misses / (trials - expected)) : 0);
}

static void judge_window(Diagonals *diagonals, const double *hits, int64_t from)
{
    double trials[WINDOW], all_hits = 0, all_trials = 0, n = diagonals->columns;
    for (int d = 0; d < WINDOW; d++) {
        trials[d] = larger(diagonals->sampled * (1 - fabs((double)(from + d)) / n), hits[d]);
        all_hits += hits[d];
        all_trials += trials[d];
    }
    double chance = all_hits / larger(all_trials, 1), enough = log(2 * n) + 1;
    for (int d = 0; d < WINDOW; d++) {
        double expected = chance * trials[d], excess = hits[d] - expected;
        if (excess <= 0 || excess * excess < enough * expected * (1 - chance) ||
            surprise(hits[d], expected, trials[d]) < enough || diagonals->count == LONGEST_ROW)
            continue;
        diagonals->offset[diagonals->count++] = (int)(from + d);
        diagonals->entries += excess / (1 - chance) / diagonals->sampled;
    }
}

static RekryStatus find_offsets(Prober *prober, Diagonals *diagonals)
{
    /* The work of a rank stays in proportion to its rows. */
    int64_t reach = (int64_t)prober->columns * min_int(prober->ranks, 4) / prober->ranks;
    for (int64_t from = -reach; from < reach; from += CHUNK) {
        IN_THREADS(
            part, prober->threads,
            count_hits(prober, diagonals, from, threads_share(CHUNK, part, prober->threads)));
        TRY(prober_sum(prober, diagonals->sums, CHUNK));
        for (int d = 0; d < CHUNK && from + d < reach; d += WINDOW)
            judge_window(diagonals, diagonals->sums + d, from + d);
    }
    return REKRY_OK;
}

static void add_diagonals(Row *row, void *data)
{
    const Diagonals *diagonals = data;
    if (prober_is_dense(diagonals->prober, row->index))
        return;
    for (int d = diagonals->count - 1; d >= 0; d--) {
        int64_t column = (int64_t)diagonals->first + row->index - diagonals->offset[d];
        if (column >= 0 && column < diagonals->columns)
            row_add(row, (int)column, 0);
    }
}

RekryStatus diagonals_guess(Prober *prober, const Sighting *first, bool *guessed)
{
    Diagonals *diagonals;
    TAKE(prober, diagonals, 1);
    TRY(prober_fed(prober));
    diagonals->prober = prober;
    diagonals->first = prober->first;
    diagonals->columns = prober->columns;

    /* A sighting tells most when it changes about a third of the rows. */
    double length = fmin(first->row_length, LONGEST_ROW);
    Sighting more[MAX_SIGHTINGS];
    int extra = 0;
    if (length < 0.6 * first->spacing)
        add_samples(diagonals, first, SAMPLES);
    double whole = fmin(length + prober->draft.longest, LONGEST_ROW);
    double wanted = larger(0.75 * SAMPLES, SAMPLES_PER_ENTRY * whole);
    for (; diagonals->sampled < wanted && extra < fmin(whole / 2 - 2, MAX_SIGHTINGS); extra++) {
        TRY(survey_errors(prober, (int)(2.5 * length) + 2, &more[extra]));
        add_samples(diagonals, &more[extra], SAMPLES);
    }
    TRY(find_offsets(prober, diagonals));
    while (extra > 0)
        prober_drop(prober, more[--extra].changed);

    /* Each costs a call, and rounds take three for each entry that is missing or spoilt. */
    *guessed = diagonals->count > 0 && diagonals->entries > 0.7 * length &&
               diagonals->count < 3 * length + 12 + prober->draft.longest / 2.0;
    if (*guessed)
        TRY(rows_rewrite(prober, add_diagonals, diagonals, 0));
    prober_drop(prober, diagonals);
    return REKRY_OK;
}

typedef struct {
    const Prober *prober;
    const double *misfit;
} Trimming;

/* A row that lacks entries is no witness, since those spoil its other values. */
static bool has_common_column(const Trimming *trimming, const Row *row, int other)
{
    const Prober *prober = trimming->prober;
    const Sparse *matrix = &prober->draft.matrix;
    if (other < 0 || other >= prober->rows || prober_is_dense(prober, other) ||
        trimming->misfit[other] > prober_allowance(prober, other))
        return false;
    size_t at = matrix->start[other], end = matrix->start[other + 1];
    for (size_t k = matrix->start[row->index]; k < matrix->start[row->index + 1]; k++) {
        while (at < end && matrix->column[at] < matrix->column[k])
            at++;
        if (at < end && matrix->column[at] == matrix->column[k] && matrix->value[at] != 0 &&
            matrix->value[k] != 0)
            return true;
    }
    return false;
}

static int nonzeros(const Sparse *matrix, int i)
{
    int count = 0;
    for (size_t k = matrix->start[i]; k < matrix->start[i + 1]; k++)
        count += matrix->value[k] != 0;
    return count;
}

static void trim(Row *row, void *data)
{
    const Trimming *trimming = data;
    const Prober *prober = trimming->prober;
    if (prober_is_dense(prober, row->index))
        return;
    int kept = 0;
    for (int k = 0; k < row->length; k++) {
        row->column[kept] = row->column[k];
        row->value[kept] = row->value[k];
        kept +=
            row->value[k] != 0 || has_common_column(trimming, row, row->column[k] - prober->first);
    }
    row->length = kept;
    if (kept > prober->draft.longest)
        row_prune(row, 0);
}

RekryStatus diagonals_trim(Prober *prober, const double *misfit)
{
    double longest = 0;
    for (int i = 0; i < prober->rows; i++)
        if (!prober_is_dense(prober, i))
            longest = larger(longest, nonzeros(&prober->draft.matrix, i));
    TRY(prober_largest(prober, &longest));
    prober->draft.longest = (int)longest;
    return rows_rewrite(prober, trim, &(Trimming){prober, misfit}, 0);
}
