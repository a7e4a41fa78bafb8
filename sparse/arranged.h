/* A matrix made ready for factorising: B = P·D·(A + shift)·Q. D gives each row the 1-norm 1 and a
 * positive diagonal, P puts large entries on the diagonal, and Q puts neighbours side by side. On
 * MPI each rank arranges its own diagonal block. */
#ifndef SPARSE_ARRANGED_H
#define SPARSE_ARRANGED_H

#include "sparse/array.h"
#include "sparse/csr.h"

/* It starts as {0}. */
typedef struct {
    Sparse block;      /* each row has its diagonal entry first, and the others in no order */
    int *row, *column; /* of A, for each of B; counted from this rank's first */
    double *scale;     /* D, by rows of B */

    int lone_count;
    int *lone;     /* the rows of B that have one entry */
    double *fixed; /* their unknowns */
} Arranged;

/* This rank's rows of A + shift. Its own columns begin at `first`. */
typedef struct {
    const Sparse *matrix;
    const double *shift; /* or NULL */
    int first;
} Shifted;

/* Chooses P and Q. `width` is the size of a set of unknowns that cuts the rest in two. */
RekryStatus arranged_choose(Arranged *arranged, Shifted a, int *width);

/* Computes D and B. REKRY_BREAKDOWN if an entry is not finite. */
RekryStatus arranged_fill(Arranged *arranged, Shifted a);

/* From the caller's order to the arranged one, and back, for a vector that goes with the columns or
 * with the rows. The latter is multiplied by D to the `power` 1 or −1. */
void arranged_gather(const Arranged *arranged, bool rows, int power, double *inner,
                     const double *outer);
void arranged_scatter(const Arranged *arranged, bool rows, int power, double *outer,
                      const double *inner);

/* A row with one entry, such as a boundary condition, fixes its unknown. These two note those
 * unknowns from r, and write them into z, so that no error of the others leaks into them. */
void arranged_note_fixed(Arranged *arranged, const double *r);
void arranged_impose_fixed(const Arranged *arranged, double *z);

double arranged_bytes(const Arranged *arranged);
void arranged_free(Arranged *arranged);

/* matching.c: the rows that give the diagonal of a square matrix the largest product. */
RekryStatus sparse_match(const Sparse *a, int *row_of_column);

/* levels.c: the reverse Cuthill-McKee order, with dense rows and columns last. */
RekryStatus sparse_band(const Sparse *a, int *order, int *width);

/* Nested cuts through the graph. An unknown's stage is 0, or higher the larger the part it cuts. */
RekryStatus sparse_dissect(const Sparse *a, int *stage);

/* constraints.c, for a matrix with the layout and the row sizes of B. */

/* Whether the diagonal entry is too small a share of its row to be a pivot as it stands. */
static inline bool is_weak(const Sparse *b, int i)
{
    return b->value[b->start[i]] < 1e-3;
}

int constraints_count(const Sparse *b);

/* Adds to each weak diagonal entry the size that eliminating its neighbours will give it. */
RekryStatus constraints_foresee_pivots(Sparse *b);

/* Moves each weak row back until this share of its neighbours come before it. */
RekryStatus constraints_defer(const Sparse *b, double share, int *order);

/* Entry (i, j), which in a very long row may be missed. */
double arranged_entry(const Sparse *b, int i, int j);

static inline size_t sparse_entries(const Sparse *a)
{
    return a->start ? a->start[a->rows] : 0;
}

#endif
