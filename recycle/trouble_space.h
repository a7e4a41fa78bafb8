/* DFPI's trouble space, as pairs with A·Z = C and C orthonormal, and an iterate that is held in its
 * coordinates. The columns are, in order: those that the user gave, the recruits, and the temporary
 * space T, which holds the latest steps and takes no part in projections. It starts as {0}. */
#ifndef RECYCLE_TROUBLE_SPACE_H
#define RECYCLE_TROUBLE_SPACE_H

#include "core/archive.h"

typedef struct {
    Block z, c;
    int given, active; /* where the recruits and T begin */
    double gain;       /* the largest ‖c‖/‖z‖ so far, a lower bound on ‖A‖ */

    /* Products that only oblique projections and lengths in x need, kept if `measured`. */
    bool measured;
    Span test;     /* Y */
    Matrix cross;  /* [Y Z]ᵀC */
    Matrix metric; /* ZᵀZ */
} TroubleSpace;

/* The base (x, r) has the least residual that all the columns allow, so Cᵀr = 0. The iterate itself
 * is x − unit·Z·offset, with the residual r + C·offset. Steps and projections change only the
 * offset, so they need no reduction, and an iterate that diverges does not spoil the base. */
typedef struct {
    Vec *x, *r;
    double unit;       /* of r and the offset, so that no square overflows */
    double norm, peak; /* ‖r‖, and the most that it was since Cᵀr = 0 was last enforced */
    double *offset;
    double *progress; /* the base's move along each column when that was added */
    double *tested;   /* [Y Z]ᵀr, if the space is measured */
} Iterate;

static inline int trouble_temporaries(const TroubleSpace *space)
{
    return space->c.count - space->active;
}

/* Starts or stops keeping the products, with room for `capacity` columns. */
RekryStatus trouble_measure(TroubleSpace *space, bool measured, Span test, int capacity);

/* Enforces Cᵀr = 0, and leaves the iterate where it is. */
RekryStatus trouble_settle(const TroubleSpace *space, Iterate *iterate);

/* Lends the next columns of Z and C, to be filled with some z and Az and then absorbed. */
RekryStatus trouble_extend(TroubleSpace *space, Space *vectors, Vec **z, Vec **image);

/* Orthonormalises the lent pair, in two reductions, and writes its coordinates to h. A pair that
 * adds nothing is dropped. The iterate stays where it is. */
RekryStatus trouble_absorb(TroubleSpace *space, Iterate *iterate, double *h);

/* Replaces the columns V from `first` on by V·Q, for an orthonormal Q, and makes all active. The
 * iterate stays where it is, so the base may become worse. */
RekryStatus trouble_keep(TroubleSpace *space, Iterate *iterate, int first, Matrix q);

/* The same for a space that has no iterate and is not measured. */
RekryStatus trouble_rotate(TroubleSpace *space, int first, Matrix q);

double trouble_norm(const TroubleSpace *space, const Iterate *iterate); /* in units */
void trouble_residual(const TroubleSpace *space, const Iterate *iterate, Vec *r);
void trouble_solution(const TroubleSpace *space, const Iterate *iterate, Vec *x);

void trouble_truncate(TroubleSpace *space, int count);
void trouble_free(TroubleSpace *space);
void trouble_archive(Archive *archive, TroubleSpace *space);

#endif
