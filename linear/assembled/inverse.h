/* Solving with an assembled sparse matrix, directly or by an inner iteration, whichever costs less;
 * docs/jacobian-solving.md has the rules. The vectors must be in host memory. All ranks make the
 * same calls and get the same status and costs, and no fault is left pending. */
#ifndef LINEAR_ASSEMBLED_INVERSE_H
#define LINEAR_ASSEMBLED_INVERSE_H

#include "recycle/deflation_space.h"
#include "sparse/incomplete.h"
#include "sparse/lu.h"
#include "sparse/multigrid.h"

typedef struct {
    const Sparse *matrix; /* this rank's rows, with global column numbers; it is copied */
    int pattern_version;  /* the analysis is reused while this stays */
    const double *shift;  /* added to the diagonal, or NULL */
    double max_bytes;     /* on this rank; what does not fit gives way to something smaller */
    double call_cost;     /* of one residual call, in products with the matrix */
    Span null_space;      /* orthonormal, in the matrix's own columns; may be empty */
} InverseRequest;

/* From the cheapest to make to the dearest. On MPI the factors are those of each rank's block. */
typedef enum { NO_FILL, MULTIGRID, SOME_FILL, MORE_FILL, MOST_FILL, COMPLETE, RUNGS } Rung;

/* What the choice of a rung rests on. Work is counted in products with the matrix. */
typedef struct {
    double price[RUNGS]; /* of an update, known or foreseen; infinite if the rung is of no use */
    double step;         /* the work of one solve with the present factors */
    double direct_step;  /* and with complete ones */
    double rate[2];      /* work for each digit gained, with the factors and with the user's */
    double rent;         /* the work that complete factors, or multigrid, would have saved so far */
    double climb_rent;   /* the same for the next rung */
    double served;       /* the work of the iterations since the last update */
    double weak_rows;    /* that had a small diagonal entry when the rows were matched */
} Accounts;

/* It starts as {0}. */
typedef struct {
    bool exact;                     /* a fixed linear map, by direct factors */
    bool uneven;                    /* the rows differ much in size */
    double update_cost, apply_cost; /* in products; the second follows recent applications */
    double iterations;              /* of the inner method, in all */

    Context *context;
    double max_bytes, call_cost;
    double product; /* the work of one product on the mean rank, in entries */
    bool analysed, shifted, factorised;
    int pattern_version;
    Arranged arranged;
    Halo halo;
    Block null_space;

    Rung rung;
    Accounts accounts;
    Incomplete incomplete;
    Multigrid multigrid;
    Lu lu;

    DeflationSpace recycled; /* in the arranged order */
    bool transposed; /* the last inner iteration was, so the recycled space and multigrid are */
} Inverse;

/* REKRY_BREAKDOWN if the matrix is useless, and REKRY_NO_MEMORY if nothing fits. After a failure
 * the inverse is empty. */
RekryStatus inverse_update(Inverse *inverse, Context *context, const InverseRequest *request);

/* z ≈ matrix⁻¹·r, outside the null space; z may be r. An inner iteration aims at the relative
 * `tolerance`, with the rows scaled to one size, and gives its best z if it falls short. `precond`,
 * which may be {0}, is the user's, scaled to the matrix. It is used while it seems to cost less. */
RekryStatus inverse_apply(Inverse *inverse, Vec *z, const Vec *r, double tolerance,
                          Operator precond);

/* The same with the transpose, where direct factors are refined to the tolerance too. `precond`
 * must be transposed as well. */
RekryStatus inverse_apply_transposed(Inverse *inverse, Vec *z, const Vec *r, double tolerance,
                                     Operator precond);

/* On this rank, apart from the vectors of the pool. */
double inverse_bytes(const Inverse *inverse);
void inverse_free(Inverse *inverse);

/* The factors are not stored. After reading, inverse_rebuild makes them again, to the bit, from the
 * request of the last update. It does nothing to an inverse that was empty. */
void inverse_archive(Archive *archive, Inverse *inverse);
RekryStatus inverse_rebuild(Inverse *inverse, Context *context, const InverseRequest *request);

#endif
