#include "sparse/probe/evidence.h"

#include "sparse/probe/difference.h"

static size_t open_rows(const Prober *prober, const Evidence *evidence)
{
    return (size_t)(evidence->place ? evidence->open : prober->rows);
}

RekryStatus evidence_add(Prober *prober, Evidence *evidence, Design design)
{
    if (prober->calls + design.probes * (1 + prober->central) > prober->site->max_calls)
        return REKRY_MAX_ITERATIONS;
    size_t open = open_rows(prober, evidence);
    double *responses, *all = NULL;
    TAKE(prober, responses, open * (size_t)design.probes);
    if (evidence->place)
        TAKE(prober, all, prober->rows);
    TRY(prober_fed(prober));
    for (int probe = 0; probe < design.probes; probe++) {
        double *response = responses + open * (size_t)probe;
        TRY(difference_take(prober, &design, probe, 1, all ? all : response));
        if (!all)
            continue;
        EACH_ROW(prober, i, {
            if (evidence->place[i] != CLOSED)
                response[evidence->place[i]] = all[i];
        });
    }
    prober_drop(prober, all);
    evidence->designs[evidence->count] = design;
    evidence->offset[evidence->count] = evidence->probes;
    evidence->responses[evidence->count++] = responses;
    evidence->probes += design.probes;
    return REKRY_OK;
}

/* `from` lists the old places of the rows that stay. */
static RekryStatus compact(Prober *prober, Evidence *evidence, const int *from, size_t count)
{
    size_t before = open_rows(prober, evidence);
    for (int d = 0; d < evidence->count; d++) {
        double *kept, *old = evidence->responses[d];
        TAKE(prober, kept, count * (size_t)evidence->designs[d].probes);
        TRY(prober_fed(prober));
        IN_THREADS(part, prober->threads, {
            Rows share = threads_share(count, part, prober->threads);
            for (size_t probe = 0; probe < (size_t)evidence->designs[d].probes; probe++)
                for (size_t r = share.begin; r < share.end; r++)
                    kept[count * probe + r] = old[before * probe + (size_t)from[r]];
        });
        prober_drop(prober, old);
        evidence->responses[d] = kept;
    }
    return REKRY_OK;
}

RekryStatus evidence_narrow(Prober *prober, Evidence *evidence, const bool *confirmed)
{
    int *from, *place = evidence->place, count = 0;
    TAKE(prober, from, open_rows(prober, evidence));
    if (!place)
        TAKE(prober, place, prober->rows);
    TRY(prober_fed(prober));
    for (int i = 0; i < prober->rows; i++) {
        int old = evidence_place(evidence, i);
        bool stays = old != CLOSED && !confirmed[i];
        if (stays)
            from[count] = old;
        place[i] = stays ? count++ : CLOSED;
    }
    TRY(compact(prober, evidence, from, (size_t)count));
    prober_drop(prober, from);
    evidence->place = place;
    evidence->open = count;
    return REKRY_OK;
}

RekryStatus count_misfits(Prober *prober, const double *misfit, double share, double *count)
{
    *count = 0;
    COUNT_ROWS(prober, i, *count,
               misfit[i] > share * prober->scale[i] && misfit[i] > prober_allowance(prober, i));
    return prober_total(prober, count);
}

void evidence_clear(Prober *prober, Evidence *evidence)
{
    for (int d = 0; d < evidence->count; d++)
        prober_drop(prober, evidence->responses[d]);
    prober_drop(prober, evidence->place);
    *evidence = (Evidence){0};
}

Remainder remainder_of(Prober *prober, const Evidence *evidence, const Row *row)
{
    int i = row->index;
    double *left = row->work, scale = prober->scale[i];
    size_t open = open_rows(prober, evidence), place = (size_t)evidence_place(evidence, i);
    for (int d = 0, at = 0; d < evidence->count; d++)
        for (int probe = 0; probe < evidence->designs[d].probes; probe++, at++) {
            left[at] = evidence->responses[d][open * (size_t)probe + place];
            scale = larger(scale, fabs(left[at]));
        }
    left[evidence->probes] = prober->checked[i];
    prober->scale[i] = scale;
    Remainder remainder = {
        prober, evidence, left, left + evidence->probes + 1, prober_tolerance(prober, i), i};
    for (int k = 0; k < row->length; k++)
        remainder_subtract(&remainder, left, row->column[k], row->value[k]);
    return remainder;
}

void remainder_subtract(const Remainder *remainder, double *left, int column, double value)
{
    const Evidence *evidence = remainder->evidence;
    for (int d = 0; d < evidence->count; d++) {
        Slots slots = design_weights(&evidence->designs[d], column, remainder->weights);
        for (int s = 0; s < slots.count; s++)
            left[evidence->offset[d] + slots.first + s] -= value * remainder->weights[s];
    }
    left[evidence->probes] -= value * design_random(remainder->prober->check.seed, 0, column);
}

double remainder_largest(const Remainder *remainder)
{
    double largest = 0;
    for (int at = 0; at <= remainder->evidence->probes; at++)
        largest = larger(largest, fabs(remainder->left[at]));
    return largest;
}

int remainder_alibis(const Remainder *remainder, int column)
{
    const Evidence *evidence = remainder->evidence;
    int count = 0;
    for (int d = 0; d < evidence->count && count < 2; d++) {
        const Design *design = &evidence->designs[d];
        count += design->kind == ROUND &&
                 !remainder_is_audible(remainder, d, design_class(design, column));
    }
    return count;
}
