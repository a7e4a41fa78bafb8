/* Secant pairs (Δu, ΔF), and the least-squares problem over them that Washio's acceleration and
 * IQN-ILS share. ΔF = Q·images with Q orthonormal, so a pair is orthogonalised once, and every
 * later fit is a small problem. It starts as {0}. */
#ifndef RECYCLE_SECANTS_H
#define RECYCLE_SECANTS_H

#include "core/archive.h"
#include "core/scratch.h"

typedef struct {
    Block steps; /* Δu, oldest first, scaled so that each ΔF has unit length */
    Block basis; /* Q */
    Matrix images;
    Matrix lengths;      /* each ‖ΔF‖ before that scaling, in a row */
    Precision precision; /* of Q */
} Secants;

static inline int secants_count(const Secants *secants)
{
    return secants->steps.count;
}

/* Widens Q to hold f, which is spoilt. */
RekryStatus secants_cover(Secants *secants, Vec *f);

/* Adds the pair divided by ‖df‖, which goes to *norm, or sets that to 0 if it is below `least`.
 * df is spoilt. */
RekryStatus secants_add(Secants *secants, const Vec *du, Vec *df, double least, double *norm);

/* images(:, order) = q·r */
typedef struct {
    Matrix q, r;
    int *order;
} Filtered;

/* A QR factorisation of unit columns from the last one back, which passes over dependent ones: the
 * QR2 filter of Haelterman et al., "Improving the performance of the partitioned QN-ILS procedure
 * for fluid-structure interaction problems: filtering". LAPACK's pivoting would lose the order of
 * age. Takes 2 matrices. */
Filtered filter_pairs(Scratch *scratch, Matrix images, int most, double filter, int *order);

/* Finds the weights that minimise ‖f + ΔF·weights‖, and that remainder. Pairs are taken newest
 * first, and one whose ΔF has less than the share `filter` of its own gets no weight.
 * `coordinates`, unless NULL, receives Qᵀ·remainder. */
RekryStatus secants_fit(const Secants *secants, const Vec *f, double filter, double *weights,
                        Vec *remainder, double *coordinates);

/* Keeps the newest `count` of the pairs that pass the filter, and shrinks Q to their span. */
RekryStatus secants_prune(Secants *secants, int count, double filter);

/* Goes back to when there were this many pairs and columns of Q. */
RekryStatus secants_rewind(Secants *secants, int count, int rank);

void secants_free(Secants *secants);
void secants_archive(Archive *archive, Secants *secants);

#endif
