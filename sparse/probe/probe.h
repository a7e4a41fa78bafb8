/* A sparse Jacobian from calls of the function alone; docs/jacobian-probing.md has the method.
 *
 * These need the host back end, and all ranks call them together. A call that fails leaves the
 * Probed as it was, and leaves no fault pending: the status is the fault. */
#ifndef SPARSE_PROBE_PROBE_H
#define SPARSE_PROBE_PROBE_H

#include "core/archive.h"
#include "sparse/csr.h"

typedef struct {
    Context *context;
    Operator function; /* y = F(x), unweighted, or y = J·x. It counts its calls and raises faults */
    bool products;
    const Vec *u, *f;         /* the point, and F there; may be NULL with products */
    const Vec *lower, *upper; /* or NULL; no point outside is evaluated */
    const Vec *weight;        /* 1/size of each unknown, or NULL */
    double noise;             /* relative noise of F or of the products, or 0 if unknown */
    double max_calls;         /* beyond them, REKRY_MAX_ITERATIONS */
    double max_bytes;         /* on each rank, the Probed included; beyond them, REKRY_NO_MEMORY */
    bool unchecked;           /* a refresh may save the call that would notice new entries */
} ProbeSite;

/* Where differences are taken from. All but the first cost a call, at a point just beside u. */
typedef enum { AT_POINT, TOWARDS_ZERO, ABOVE, BELOW, FOOTINGS } Footing;

/* Unknown j has the size |uⱼ| + max(leastⱼ, share·rms(u)), and is moved by `step` times that. */
typedef struct {
    double step, share;
    double error; /* of a difference in most rows, relative to the row; 0 until it is measured */
    Footing footing;
} Stepping;

/* Which rows changed when one unknown in every `spacing` was moved. */
typedef struct {
    unsigned char *changed;
    int spacing, seed;
    double row_length;
} Sighting;

/* Starts as {0}. */
typedef struct {
    Sparse matrix;       /* this rank's rows of J·diag(size), with global column numbers */
    double *size;        /* of this rank's unknowns, so that J⁻¹r = size∘(matrix⁻¹r) */
    int pattern_version; /* changes when the pattern does, on all ranks */
    double *noise;       /* a bound on the error of a difference of F in each row, or NULL */
    double incomplete;   /* rows, on all ranks, that are known to lack entries */

    unsigned char *dense; /* rows that hold a stand-in, or NULL */
    double *least;
    Stepping stepping;
    short *colour; /* of each column, or NULL; it follows from the pattern */
    int longest;   /* row on any rank, stand-ins aside */
    int seed;
    Sighting sighting; /* from the survey, until discovery has used it */
} Probed;

typedef struct {
    bool sparse;
    double row_length;
    double calls, bytes; /* estimates for discovery */
} Survey;

/* Tells sparse from dense, in one call as a rule. Dense takes three. */
RekryStatus probe_survey(const ProbeSite *site, Probed *probed, Survey *survey);

/* Finds the pattern and the values, as a rule after a survey. REKRY_STAGNATED if most rows cannot
 * be read, and REKRY_REFUSED or REKRY_NOT_FINITE if F cannot be had anywhere near u. */
RekryStatus probe_discover(const ProbeSite *site, Probed *probed);

/* The same for a small system, column by column, each with a step of its own. */
RekryStatus probe_whole(const ProbeSite *site, Probed *probed);

/* New values. Rows in which entries have appeared are mended, as far as max_calls allows. */
RekryStatus probe_refresh(const ProbeSite *site, Probed *probed);

/* Completes the pattern, or discovers it, and takes the values by central differences, as gradients
 * need them. `misfit` is the worst row's error in predicting a probe, relative to that row; it is 1
 * if some row has a stand-in. Where u is on a bound or a kink, the matrix is that of a point just
 * beside it, and the misfit is no less than their relative distance. */
RekryStatus probe_accurate(const ProbeSite *site, Probed *probed, double *misfit);

/* What a refresh takes if there is nothing to mend. */
double probe_refresh_calls(const Probed *probed);

/* Copies this rank's rows of a pattern that may be wrong. Its columns must be in range and
 * ascending. The values come from the next refresh. */
RekryStatus probed_adopt(Probed *probed, Space *space, const Sparse *pattern);

double probed_bytes(const Probed *probed);
void probed_free(Probed *probed);
void probed_archive(Archive *archive, Probed *probed);

#endif
