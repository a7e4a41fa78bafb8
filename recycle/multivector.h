/* H = I + U·S·Uᵀ, an approximate inverse Jacobian that is corrected to fit each secant pair.
 *
 * It is the multi-vector Jacobian of Bogaers et al., "Quasi-Newton methods for implicit black-box
 * FSI coupling", in low rank. A pair comes as an input Δf and an output Δu − Δf, which for
 * u = G(u) is ΔG. U is orthonormal, and everything else is small and in its coordinates.
 *
 * The correction is Kalman's. A matrix P holds the doubt about each direction of input: 1 if it has
 * never been seen, 0 just after it has, and in between once the Jacobian may have drifted. A misfit
 * is put down to the directions in doubt. If all doubt returns at each time step, this is IQN-IMVJ.
 * If none does, it is least squares over all pairs. A model of {0} is the identity. */
#ifndef RECYCLE_MULTIVECTOR_H
#define RECYCLE_MULTIVECTOR_H

#include "recycle/chords.h"

typedef struct {
    Matrix core;  /* S */
    Matrix doubt; /* P */
    Matrix use;   /* Σ x·xᵀ over the unit vectors along each Δf and Δu, fading with age */
} Belief;

typedef struct {
    Block basis; /* U */
    Belief now;
    Belief marked; /* when the solve began, on the columns that U had then */
    Chords chords;
} Multivector;

typedef struct {
    Vec *input, *output; /* spoilt by learning */
    double rounding;     /* parts of them that are shorter than this mean nothing */
    double noise;        /* the length of their error */
    double drift;        /* the share of doubt that has returned since the last pair */
    bool may_rescale;    /* G′ = I − J may have changed by a factor */
} SecantPair;

static inline int multivector_rank(const Multivector *model)
{
    return model->basis.count;
}

/* z += U·S·Uᵀf */
void multivector_apply(const Multivector *model, Vec *z, const Vec *f);

/* Adds two columns to U at most. */
RekryStatus multivector_learn(Multivector *model, SecantPair pair);

/* The state between two solves, and the return to it. */
RekryStatus multivector_mark(Multivector *model);
RekryStatus multivector_rewind(Multivector *model);

/* Gives a belief more columns, all in doubt. */
RekryStatus belief_widen(Belief *belief, int rank);

/* Keeps `rank` columns: the span of the chords, and then the directions most in use. */
RekryStatus multivector_compress(Multivector *model, int rank);

/* From now on, inputs and outputs come multiplied by `factor`, entry by entry. */
RekryStatus multivector_reweigh(Multivector *model, const Vec *factor);

void multivector_free(Multivector *model);
void multivector_archive(Archive *archive, Multivector *model);

#endif
