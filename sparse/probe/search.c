#include "sparse/probe/search.h"

#include <string.h>

/* Beyond this gap, the gap no longer tells how far off the step is. */
static const double LOST = 0.03, LONGEST_JUMP = 1e6;
enum { MAX_JUMPS = 8 };

double decade_quantile(const double *counts, double share)
{
    double total = 0, below = 0;
    for (int bin = 0; bin < DECADE_BINS; bin++)
        total += counts[bin];
    for (int bin = 0; total > 0 && bin < DECADE_BINS; bin++) {
        below += counts[bin];
        if (below >= share * total)
            return fmin(pow(10, 0.5 * (bin + 1) - 16), 1);
    }
    return 1;
}

/* The value of the lowest bit that is set. A difference of two long terms has few bits, so this is
 * the terms' unit of rounding. The last ten are passed over, as dividing by the step fills them. */
static double grain_of(double difference)
{
    uint64_t bits;
    memcpy(&bits, &difference, sizeof bits);
    bits = (bits + 512) >> 10 | (uint64_t)1 << 42;
    return fabs(difference) * (double)(int64_t)(bits & -bits) * 0x1p-42;
}

/* After the bins of the gaps. */
enum { SILENT = DECADE_BINS, ROUGH, GRAINY, SMOOTH, TALLIES };

/* Returns the row's noise. */
static double tally_row(double *tally, double a, double b, const double steps[2])
{
    double size = larger(fabs(a), fabs(b)), error = fabs((a - b) * steps[0]);
    if (size == 0) {
        tally[SILENT]++;
        return 0;
    }
    double grain_a = grain_of(a * steps[0]), grain_b = grain_of(b * steps[1]);
    double grain = a == 0 || (b != 0 && grain_b < grain_a) ? grain_b : grain_a;
    double gap = larger(error, grain / 4) / fabs(size * steps[0]);
    bool grainy = error <= 100 * grain;
    tally[decade_bin(gap)]++;
    tally[ROUGH] += !grainy && gap > LOST;
    tally[grainy ? GRAINY : SMOOTH] += gap > 1e-6;
    return larger(4 * error, grain);
}

RekryStatus trial_compare(Prober *prober, const double *const responses[2], const double steps[2],
                          double *noise, Trial *trial)
{
    enum { APART = 2 * TALLIES }; /* the threads' tallies */
    double *sums;
    TAKE(prober, sums, APART * prober->threads);
    TRY(prober_fed(prober));
    EACH_ROW(prober, i,
             noise[i] = tally_row(sums + APART * part, responses[0][i], responses[1][i], steps));
    for (int k = APART; k < APART * prober->threads; k++)
        sums[k % APART] += sums[k];
    TRY(prober_sum(prober, sums, TALLIES));
    *trial = (Trial){decade_quantile(sums, 0.9), sums[GRAINY] >= sums[SMOOTH], sums[SILENT],
                     sums[ROUGH]};
    prober_drop(prober, sums);
    return REKRY_OK;
}

typedef struct {
    TrialFn try_factor;
    void *data;
    double factor, best_factor;
    Trial last, best;
} Search;

static RekryStatus visit(Search *search, double factor)
{
    search->factor = factor;
    TRY(search->try_factor(search->data, factor, &search->last));
    double gap = search->last.gap;
    if (gap < search->best.gap / 2 && (gap <= LOST || search->best.gap > 1)) {
        search->best = search->last;
        search->best_factor = factor;
    }
    return REKRY_OK;
}

/* Long jumps, until the gap means something. They shorten when they pass over the window. */
static RekryStatus find_window(Search *search)
{
    double jump = LONGEST_JUMP;
    for (int jumps = 0; search->best.gap > LOST && jump > 10 && jumps < MAX_JUMPS; jumps++) {
        bool coarse = search->last.coarse;
        TRY(visit(search, coarse ? search->factor * jump : search->factor / jump));
        jump = search->last.coarse == coarse ? jump : sqrt(jump);
    }
    return REKRY_OK;
}

/* With gaps g and g′ a jump apart, g/x + g′·x/jump is least at x = √(jump·g/g′). */
static RekryStatus descend(Search *search, double good)
{
    int way = search->best.coarse ? 1 : -1;
    for (int turn = 0; turn < 4 && search->best.gap > good; turn++) {
        double from = search->best_factor, gap = search->best.gap;
        double jump = fmin(10 * gap / good, LONGEST_JUMP);
        TRY(visit(search, from * pow(jump, way)));
        double least = sqrt(jump * gap / fmin(search->last.gap, 1));
        if (search->best.gap > good && least > 3 && least < jump / 3)
            TRY(visit(search, from * pow(least, way)));
        bool gained = search->best.gap < gap / 2;
        if (!gained && turn > 0)
            break;
        way = !gained ? -way : search->best.coarse ? 1 : -1;
    }
    return REKRY_OK;
}

RekryStatus search_step(TrialFn try_factor, void *data, double good, Trial *trial)
{
    Search search = {try_factor, data, 1, 1, *trial, *trial};
    TRY(find_window(&search));
    if (search.best.gap <= LOST)
        TRY(descend(&search, good));
    if (search.factor != search.best_factor)
        TRY(visit(&search, search.best_factor));
    *trial = search.last;
    return REKRY_OK;
}
