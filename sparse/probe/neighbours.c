#include "sparse/probe/neighbours.h"

#include "sparse/probe/fit.h"

#include <string.h>

enum { MAX_SUSPECTS = 80, MAX_LISTED = 1024, BUCKETS = 4 * MAX_LISTED };

/* The votes of a column that the row holds already, that the transpose holds, and that continues a
 * diagonal. */
static const float KNOWN = 1e9F, MIRRORED = 1e7F, SHIFTED = 1e6F;

/* Votes for indices, in a hash table. */
typedef struct {
    int count;
    int index[MAX_LISTED];
    float votes[MAX_LISTED];
    short bucket_of[MAX_LISTED], bucket[BUCKETS]; /* a bucket holds a place in the list, plus 1 */
} Ballot;

static void ballot_cast(Ballot *ballot, int index, float votes)
{
    unsigned b = (unsigned)index * 2654435761U / (UINT32_MAX / BUCKETS + 1);
    while (ballot->bucket[b] && ballot->index[ballot->bucket[b] - 1] != index)
        b = (b + 1) % BUCKETS;
    if (ballot->bucket[b]) {
        ballot->votes[ballot->bucket[b] - 1] += votes;
    } else if (ballot->count < MAX_LISTED) {
        ballot->index[ballot->count] = index;
        ballot->votes[ballot->count] = votes;
        ballot->bucket_of[ballot->count++] = (short)b;
        ballot->bucket[b] = (short)ballot->count;
    }
}

static void ballot_clear(Ballot *ballot)
{
    while (ballot->count > 0)
        ballot->bucket[ballot->bucket_of[--ballot->count]] = 0;
}

typedef struct {
    Ballot rows, columns;
    int suspect[MAX_SUSPECTS];
    double found[MAX_SUSPECTS], check[MAX_SUSPECTS], work[MAX_SUSPECTS * (MAX_SUSPECTS + 1)];
    double system[]; /* the right side, and then a column for each suspect */
} Desk;

typedef struct {
    Prober *prober;
    const Evidence *evidence;
    Columns columns;
    double *misfit;
} Guessing;

static void vote_for_rows_of(const Guessing *guessing, Ballot *ballot, int column, int shift,
                             float votes)
{
    int j = column - guessing->prober->first;
    const size_t *start = guessing->columns.start;
    if (j < 0 || j >= guessing->prober->rows || start[j + 1] - start[j] > MAX_NEIGHBOURHOOD)
        return;
    for (size_t k = start[j]; k < start[j + 1]; k++)
        ballot_cast(ballot, guessing->columns.row[k] + shift, votes);
}

static void hold_election(const Guessing *guessing, const Row *row, Desk *desk)
{
    const Sparse *matrix = &guessing->prober->draft.matrix;
    int first = guessing->prober->first, diagonal = first + row->index;
    ballot_clear(&desk->rows);
    ballot_clear(&desk->columns);
    for (int k = 0; k < row->length; k++)
        ballot_cast(&desk->columns, row->column[k], KNOWN);
    ballot_cast(&desk->columns, diagonal, MIRRORED);
    vote_for_rows_of(guessing, &desk->columns, diagonal, first, MIRRORED);
    for (int k = 0; row->length <= MAX_NEIGHBOURHOOD && k < row->length; k++)
        vote_for_rows_of(guessing, &desk->rows, row->column[k], 0, 1);
    for (int r = 0; r < desk->rows.count; r++) {
        const size_t *start = matrix->start + desk->rows.index[r];
        float shared = desk->rows.votes[r];
        for (size_t k = start[0]; start[1] - start[0] <= MAX_NEIGHBOURHOOD && k < start[1]; k++)
            ballot_cast(&desk->columns, matrix->column[k], shared * shared);
    }
}

/* On a grid, a row is like the one before it and the one after. */
static void vote_for_shifts(const Prober *prober, const Row *row, Ballot *ballot)
{
    const Sparse *matrix = &prober->draft.matrix;
    for (int shift = -1; shift <= 1; shift += 2) {
        int other = row->index - shift, alike = 0;
        if (other < 0 || other >= prober->rows || row->length > MAX_NEIGHBOURHOOD)
            continue;
        for (size_t k = matrix->start[other]; k < matrix->start[other + 1]; k++)
            alike += row_find(row, matrix->column[k] + shift) < row->length;
        for (size_t k = matrix->start[other]; alike > 1 && k < matrix->start[other + 1]; k++)
            if (matrix->column[k] + shift >= 0 && matrix->column[k] + shift < prober->columns)
                ballot_cast(ballot, matrix->column[k] + shift, SHIFTED);
    }
}

/* Lists the allowed columns that have the most votes, best first. */
static int shortlist(const Remainder *remainder, Desk *desk, int room)
{
    float votes[MAX_SUSPECTS];
    int count = 0;
    for (int c = 0; room > 0 && c < desk->columns.count; c++) {
        float own = desk->columns.votes[c];
        if ((count == room && own <= votes[count - 1]) ||
            remainder_alibis(remainder, desk->columns.index[c]) >
                (own >= MIRRORED && remainder->evidence->count > 2))
            continue;
        count += count < room;
        int at = count - 1;
        for (; at > 0 && votes[at - 1] < own; at--) {
            votes[at] = votes[at - 1];
            desk->suspect[at] = desk->suspect[at - 1];
        }
        votes[at] = own;
        desk->suspect[at] = desk->columns.index[c];
    }
    return count;
}

/* Fits the suspects to all probes but the check. Returns the misfit with all. */
static double fit_suspects(const Remainder *remainder, Desk *desk, int count, double *growth)
{
    int probes = remainder->evidence->probes;
    size_t line = (size_t)probes + 1;
    double *right = desk->system;
    Matrix a = {right + line, probes, count, probes + 1};
    memcpy(right, remainder->left, line * sizeof *right);
    memset(a.data, 0, line * (size_t)count * sizeof *right);
    for (int s = 0; s < count; s++)
        remainder_subtract(remainder, &AT(a, 0, s), desk->suspect[s], -1);
    *growth = row_fit(a, right, desk->found, desk->work);
    for (int s = 0; s < count; s++)
        right[probes] -= desk->found[s] * AT(a, probes, s);
    double misfit = 0;
    for (int at = 0; at <= probes; at++)
        misfit = larger(misfit, fabs(right[at]));
    return misfit;
}

static void guess_row(Row *row, void *data)
{
    const Guessing *guessing = data;
    const Evidence *evidence = guessing->evidence;
    if (evidence_place(evidence, row->index) == CLOSED ||
        guessing->misfit[row->index] <= prober_allowance(guessing->prober, row->index))
        return;
    Remainder remainder = remainder_of(guessing->prober, evidence, row);
    Desk *desk = (Desk *)(remainder.left + remainder_work(evidence));
    hold_election(guessing, row, desk);
    vote_for_shifts(guessing->prober, row, &desk->columns);
    int count = shortlist(&remainder, desk, min_int(evidence->probes, MAX_SUSPECTS)), kept = 0;
    double allowance = prober_allowance(guessing->prober, row->index);
    double growth, misfit = fit_suspects(&remainder, desk, count, &growth);
    /* A fit that lacks only faint entries still beats a row that lacks a large one. */
    double much_better = guessing->misfit[row->index] / 100;
    bool partial = misfit > growth * allowance;
    if (partial && (growth * misfit > much_better || 2 * count > evidence->probes))
        return;
    for (int s = 0; s < count; s++)
        if (fabs(desk->found[s]) > AUDIBLE * growth * (partial ? misfit : remainder.tolerance))
            desk->suspect[kept++] = desk->suspect[s];
    if (kept < count)
        misfit = fit_suspects(&remainder, desk, kept, &growth);
    bool fits = partial ? misfit <= 10 * much_better
                        : misfit <= allowance / 3 && growth * misfit <= 3 * allowance;
    if (!fits || growth > 1e3 || row->length + kept > row->capacity)
        return;
    for (int s = 0; s < kept; s++)
        row_add(row, desk->suspect[s], desk->found[s]);
    row_prune(row, allowance / 3);
    guessing->misfit[row->index] = misfit;
}

RekryStatus neighbours_guess(Prober *prober, const Evidence *evidence, double *misfit)
{
    Guessing guessing = {prober, evidence, .misfit = misfit};
    size_t reals = remainder_work(evidence) + (size_t)(evidence->probes + 1) * (MAX_SUSPECTS + 1);
    TRY(columns_build(prober, &guessing.columns));
    TRY(rows_rewrite(prober, guess_row, &guessing, reals * sizeof(double) + sizeof(Desk)));
    columns_drop(prober, &guessing.columns);
    return REKRY_OK;
}
