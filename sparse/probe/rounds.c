#include "sparse/probe/rounds.h"

#include "sparse/probe/neighbours.h"
#include "sparse/probe/peel.h"
#include "sparse/probe/search.h"

/* Peeling succeeds once all rounds together have about 1.3 classes for each entry. Two entries stay
 * together with a chance of 1/classes, and for its calls a round of three parts them best. */
static const double CLASSES_PER_ENTRY = 0.6;
enum { FEWEST_CLASSES = 3, MAX_IDLE_ROUNDS = 4 };

/* What the open rows still lack. */
typedef struct {
    double lacking;   /* entries in a mean open row */
    double faintness; /* the tolerance over the weakest remainder, in a typical open row */
    double saturated; /* rows in which every class of the widest round responds */
} Outlook;

static int widest_round(const Evidence *evidence)
{
    int widest = evidence->count - 1;
    for (int d = 0; d < evidence->count; d++)
        if (evidence->designs[d].classes > evidence->designs[widest].classes)
            widest = d;
    return widest;
}

static bool is_lacking(const Prober *prober, const double *misfit, int i)
{
    return misfit[i] > larger(prober_allowance(prober, i), prober->negligible * prober->scale[i]);
}

static Remainder open_remainder(Prober *prober, const Evidence *evidence, int i, double *work)
{
    const Sparse *matrix = &prober->draft.matrix;
    size_t at = matrix->start[i];
    Row row = {i,   (int)(matrix->start[i + 1] - at), 0, matrix->column + at, matrix->value + at,
               work};
    return remainder_of(prober, evidence, &row);
}

/* Counts the classes of a round that respond, and finds the weakest of them. */
static int audible_classes(const Remainder *remainder, int d, double *weakest)
{
    const Design *design = &remainder->evidence->designs[d];
    const double *left = remainder->left + remainder->evidence->offset[d];
    int count = 0;
    double loud = larger(LOUD * remainder->tolerance,
                         remainder->prober->negligible * remainder->prober->scale[remainder->row]);
    *weakest = remainder_largest(remainder);
    for (int class = 0; class < design->classes; class ++) {
        double size = fabs(left[class * (1 + design->digits)]);
        count += remainder_is_audible(remainder, d, class);
        *weakest = size > loud && size < *weakest ? size : *weakest;
    }
    return count;
}

/* From a sample of the open rows. t entries leave p·exp(−t/p) of p classes silent. */
static RekryStatus look_ahead(Prober *prober, const Evidence *evidence, const double *misfit,
                              double open, Outlook *outlook)
{
    enum { LACKING = DECADE_BINS, SATURATED, ROWS, SUMS };
    double sums[SUMS + 1] = {0}, *work;
    TAKE(prober, work, remainder_work(evidence));
    TRY(prober_fed(prober));
    int d = widest_round(evidence), stride = (int)open / 500 + 1, seen = 0;
    double classes = evidence->designs[d].classes;
    for (int i = 0; i < prober->rows; i++) {
        if (!is_lacking(prober, misfit, i) || seen++ % stride != 0)
            continue;
        Remainder remainder = open_remainder(prober, evidence, i, work);
        double weakest, silent = classes - audible_classes(&remainder, d, &weakest);
        sums[decade_bin(remainder.tolerance / weakest)] += stride;
        sums[LACKING] += stride * classes * log(classes / larger(silent, 0.1));
        sums[SATURATED] += stride * (silent == 0);
        sums[ROWS] += stride;
    }
    prober_drop(prober, work);
    TRY(prober_sum(prober, sums, SUMS));
    *outlook = (Outlook){sums[LACKING] / sums[ROWS], decade_quantile(sums, 0.7), sums[SATURATED]};
    return REKRY_OK;
}

/* As few digits as the noise allows. A collision then passes for a column once in a hundred times.
 */
static Design next_round(Prober *prober, const Outlook *outlook, int idle)
{
    Design design = prober_design(prober, ROUND, 0);
    double classes = fmin(ceil(CLASSES_PER_ENTRY * outlook->lacking), LONGEST_ROW);
    design.classes = min_int(max_int((int)classes, FEWEST_CLASSES + idle), prober->columns);
    double runs = ceil((double)prober->columns / design.classes);
    do {
        design.digits++;
        design.levels = (int)ceil(pow(runs, 1.0 / design.digits)) + 1;
    } while (design.digits < MAX_DIGITS && design.levels > 4 &&
             (design.levels * outlook->faintness > 0.4 ||
              runs * pow(outlook->faintness, design.digits) > 0.02));
    design.probes = design.classes * (1 + design.digits);
    return design;
}

/* A row that is completed gives its neighbours more to go on. */
static RekryStatus guess(Prober *prober, const Evidence *evidence, double *misfit, double *open)
{
    for (double before = INFINITY; *open > 0 && *open < 0.8 * before;) {
        before = *open;
        TRY(neighbours_guess(prober, evidence, misfit));
        TRY(count_misfits(prober, misfit, prober->negligible, open));
    }
    return REKRY_OK;
}

static RekryStatus mark_dense(Prober *prober, const Evidence *evidence, const double *misfit)
{
    Probed *draft = &prober->draft;
    double *work, weakest;
    TAKE(prober, work, remainder_work(evidence));
    draft->dense = prober_own(prober, draft->dense, (size_t)prober->rows, 1);
    TRY(prober_fed(prober));
    int d = widest_round(evidence);
    for (int i = 0; i < prober->rows; i++) {
        if (!is_lacking(prober, misfit, i))
            continue;
        Remainder remainder = open_remainder(prober, evidence, i, work);
        draft->dense[i] =
            audible_classes(&remainder, d, &weakest) == evidence->designs[d].classes &&
            remainder_largest(&remainder) > 0.1 * prober->scale[i];
    }
    prober_drop(prober, work);
    return REKRY_OK;
}

static RekryStatus add_probes(Prober *prober, Evidence *evidence, Design design, double *misfit,
                              double *open)
{
    TRY(evidence_add(prober, evidence, design));
    TRY(peel(prober, evidence, misfit));
    TRY(count_misfits(prober, misfit, prober->negligible, open));
    return evidence->count > 1 ? guess(prober, evidence, misfit, open) : REKRY_OK;
}

/* What a row has newly gained is mostly among its neighbours' columns. Each probe of all unknowns
 * at once lets one more of those be fitted, however faint. */
static RekryStatus try_likely_columns(Prober *prober, Evidence *evidence, double *misfit,
                                      double *open)
{
    int longest = prober->draft.longest;
    double at_first = *open;
    for (int probes = 2 + longest / 8, tries = 0; *open > 0 && tries < 4;
         tries++, probes += probes / 2) {
        double before = *open;
        TRY(add_probes(prober, evidence, prober_design(prober, COLOURS, probes), misfit, open));
        if (tries > 0 && *open > 0.8 * before)
            break;
    }
    /* Of many guesses, one may have passed the check by chance. */
    return *open == 0 && at_first > 100
               ? add_probes(prober, evidence, prober_design(prober, COLOURS, 1), misfit, open)
               : REKRY_OK;
}

static RekryStatus add_rounds(Prober *prober, Evidence *evidence, double lacking, double *misfit,
                              double *open)
{
    if (evidence->count > 0 && prober->draft.longest <= MAX_NEIGHBOURHOOD)
        TRY(try_likely_columns(prober, evidence, misfit, open));
    Outlook outlook = {larger(lacking, 1), 3 * prober->draft.stepping.error};
    double wasted = 0; /* calls since a row was last completed */
    for (int idle = 0; *open > 0 && evidence->count < MAX_DESIGNS;) {
        Design design = next_round(prober, &outlook, idle);
        bool hopeless = idle >= MAX_IDLE_ROUNDS + (outlook.saturated > *open / 2 ? 4 : 0) ||
                        (idle > 0 && outlook.lacking > 2 * LONGEST_ROW) || outlook.lacking == 0;
        if (hopeless || (idle > 0 && wasted + design.probes > CALLS_PER_ROW * (*open + 3)))
            break;
        double before = *open, lacked = outlook.lacking;
        TRY(add_probes(prober, evidence, design, misfit, open));
        if (*open > 0)
            TRY(look_ahead(prober, evidence, misfit, *open, &outlook));
        outlook.faintness *= pow(3, idle); /* or the noise is worse than it seemed */
        double serious = 0;
        TRY(count_misfits(prober, misfit, 20 * prober->negligible, &serious));
        bool gained = *open < (serious > 0 ? 0.95 : 0.5) * before || outlook.lacking < 0.8 * lacked;
        if (!gained && serious == 0)
            break;
        idle = gained ? 0 : idle + 1;
        wasted = gained ? 0 : wasted + design.probes;
    }
    return *open > 0 && outlook.saturated > 0 ? mark_dense(prober, evidence, misfit) : REKRY_OK;
}

RekryStatus rounds_run(Prober *prober, Evidence *evidence, double lacking, double *misfit,
                       double *open)
{
    prober->pinned = prober->draft.matrix;
    RekryStatus status = add_rounds(prober, evidence, lacking, misfit, open);
    if (prober->pinned.start != prober->draft.matrix.start)
        rows_drop(prober, &prober->pinned);
    prober->pinned = (Sparse){0};
    return status;
}
