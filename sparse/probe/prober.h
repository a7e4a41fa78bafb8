/* One call of this module: its draft of the result, its memory, and its agreement between ranks. */
#ifndef SPARSE_PROBE_PROBER_H
#define SPARSE_PROBE_PROBER_H

#include "core/threads.h"
#include "sparse/probe/design.h"
#include "sparse/probe/probe.h"

#include <math.h>

/* Rows beyond this length count as dense. */
enum { LONGEST_ROW = 400 };

/* A row that is wrong costs every solve an iteration or so. It is worth this many calls. */
enum { CALLS_PER_ROW = 12 };

typedef struct {
    void *memory;
    double bytes;
} Holding;

typedef struct {
    const ProbeSite *site;
    Space *space;
    Probed *kept;
    Probed draft;             /* shares with `kept` the arrays that it has not replaced */
    int rows, first, columns; /* this rank's count and its first index, and the count on all */
    int rank, ranks, threads;
    int longest_allowed; /* to a row that is being rewritten */
    double *by_rank, *by_part;
    double calls, bytes;
    Holding *holdings;
    int held, capacity;
    bool starved; /* an allocation has failed on this rank */

    Vec *point, *value;     /* of the call in hand */
    Vec *beside, *f_beside; /* where differences are taken from, if not from u */
    bool shifted;           /* whether they are */
    bool central;
    bool wandering;   /* well away from u, where fewer entries happen to be zero */
    double typical;   /* rms(u) */
    double *clusters; /* see magnitudes.h */

    Design check;
    double *checked;   /* the response to it */
    bool has_check;    /* at the present steps */
    bool calibrated;   /* in this call */
    double negligible; /* the share of a row below which entries are not sought */
    Sparse pinned;     /* a state of the draft's matrix that rewriting must not free */
    double *scale;     /* of each row: its largest entry, more or less */
} Prober;

/* Runs the statement for each of this rank's rows, on all threads. */
#define EACH_ROW(prober, i, ...)                                                                   \
    IN_THREADS(                                                                                    \
        part, (prober)->threads,                                                                   \
        for (int i = prober_part(prober, part), end = prober_part(prober, part + 1); i < end;      \
             i++) { __VA_ARGS__; })

/* The same, adding to `count` the rows in which the condition holds. */
#define COUNT_ROWS(prober, i, count, ...)                                                          \
    do {                                                                                           \
        IN_THREADS(part, (prober)->threads, {                                                      \
            int found = 0, end = prober_part(prober, part + 1);                                    \
            for (int i = prober_part(prober, part); i < end; i++)                                  \
                found += (__VA_ARGS__);                                                            \
            (prober)->by_part[part] = found;                                                       \
        });                                                                                        \
        for (int part = 0; part < (prober)->threads; part++)                                       \
            (count) += (prober)->by_part[part];                                                    \
    } while (0)

/* Close the prober whatever the status. Closing keeps the draft if `status` is REKRY_OK. */
RekryStatus prober_open(Prober *prober, const ProbeSite *site, Space *space, Probed *probed);
RekryStatus prober_close(Prober *prober, RekryStatus status);

/* Zeroed memory that lasts until the prober is closed, or NULL. Before using any, ask prober_fed,
 * which all ranks do together. */
void *prober_take(Prober *prober, size_t count, size_t size);
RekryStatus prober_fed(Prober *prober);

/* The same for memory from malloc, which is freed if it does not fit. */
void *prober_hold(Prober *prober, void *memory, size_t count, size_t size);

#define TAKE(prober, array, count) ((array) = prober_take(prober, count, sizeof *(array)))

/* Gives memory back early. What the caller's Probed owns is left alone. */
void prober_drop(Prober *prober, const void *memory);

/* A copy of an array that the draft may change, or zeros for NULL. */
void *prober_own(Prober *prober, void *array, size_t count, size_t size);

/* Sums over the ranks, and returns their fault. `sums` has room for one more. */
RekryStatus prober_sum(Prober *prober, double *sums, int count);
RekryStatus prober_total(Prober *prober, double *value);
RekryStatus prober_largest(Prober *prober, double *value);

Design prober_design(Prober *prober, DesignKind kind, int probes);

static inline double larger(double a, double b)
{
    return a > b ? a : b;
}

/* The first row of a thread's part. */
static inline int prober_part(const Prober *prober, int part)
{
    return (int)((int64_t)prober->rows * part / prober->threads);
}

static inline bool prober_is_dense(const Prober *prober, int row)
{
    return prober->draft.dense && prober->draft.dense[row];
}

/* A bound on the error of a response in this row. */
static inline double prober_tolerance(const Prober *prober, int row)
{
    const Probed *draft = &prober->draft;
    return larger(draft->noise[row] / draft->stepping.step,
                  draft->stepping.error * prober->scale[row]);
}

/* In tolerances: what is too much for noise, and what is enough to say that a row lacks entries. */
enum { AUDIBLE = 3, LOUD = 30 };

/* The most that may be left unexplained in a row that is complete. */
static inline double prober_allowance(const Prober *prober, int row)
{
    return LOUD * prober_tolerance(prober, row);
}

#endif
