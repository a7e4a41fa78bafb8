/* The responses to the probes taken at this point, for the rows that are still open. */
#ifndef SPARSE_PROBE_EVIDENCE_H
#define SPARSE_PROBE_EVIDENCE_H

#include "sparse/probe/rows.h"

enum { MAX_DESIGNS = 40 };

/* Starts as {0}, with all rows open. */
typedef struct {
    int count, probes;
    Design designs[MAX_DESIGNS];
    int offset[MAX_DESIGNS];        /* the number of each design's first probe */
    double *responses[MAX_DESIGNS]; /* probe by probe, each for the open rows */
    int *place; /* of each row among the open ones, or CLOSED; NULL if all are */
    int open;   /* on this rank, if there are places */
} Evidence;

enum { CLOSED = -1 };

static inline int evidence_place(const Evidence *evidence, int row)
{
    return evidence->place ? evidence->place[row] : row;
}

/* Takes a design's probes. */
RekryStatus evidence_add(Prober *prober, Evidence *evidence, Design design);

/* Forgets the rows that are `confirmed`. */
RekryStatus evidence_narrow(Prober *prober, Evidence *evidence, const bool *confirmed);

/* Counts the rows, on all ranks, whose misfit is beyond both noise and this share of the row. */
RekryStatus count_misfits(Prober *prober, const double *misfit, double share, double *count);

void evidence_clear(Prober *prober, Evidence *evidence);

/* What an open row's entries leave unexplained: a number for each probe, and last for the check. */
typedef struct {
    const Prober *prober;
    const Evidence *evidence;
    double *left, *weights;
    double tolerance;
    int row;
} Remainder;

/* The workspace of a Remainder, in doubles. */
static inline size_t remainder_work(const Evidence *evidence)
{
    return 2 * ((size_t)evidence->probes + 1);
}

/* Raises the row's scale to its largest response. */
Remainder remainder_of(Prober *prober, const Evidence *evidence, const Row *row);

/* left −= value·(the weights of a column), for any `left` of the same layout. */
void remainder_subtract(const Remainder *remainder, double *left, int column, double value);

double remainder_largest(const Remainder *remainder);

/* Whether something is left in this class of design number `d`, a round. */
static inline bool remainder_is_audible(const Remainder *remainder, int d, int class)
{
    const Evidence *evidence = remainder->evidence;
    int at = evidence->offset[d] + class * (1 + evidence->designs[d].digits);
    return fabs(remainder->left[at]) > AUDIBLE * remainder->tolerance;
}

/* The rounds in which nothing is left in a column's class, counted up to 2. A column that is
 * missing has none. One that was misread has that in which it was read. */
int remainder_alibis(const Remainder *remainder, int column);

#endif
