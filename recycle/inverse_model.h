/* H = γI + U·S·Uᵀ, an approximate inverse of the preconditioned operator B = A·P⁻¹.
 *
 * Each lesson composes H with the dynamic preconditioner of Deparis, Gerbeau and Vasseur, "A
 * Dynamic Preconditioner for Newton-Krylov Algorithms", (8) and (18). Their product keeps this form
 * if the lesson's basis joins U, so learning moves no long vector. U is not orthogonal: its Gram
 * matrix is kept instead. A model of {0} is the identity. */
#ifndef RECYCLE_INVERSE_MODEL_H
#define RECYCLE_INVERSE_MODEL_H

#include "core/archive.h"
#include "core/dense.h"

typedef struct {
    double gamma;
    Block basis; /* U */
    Matrix core; /* S */
    Matrix gram; /* UᵀU */
} InverseModel;

/* What was seen of B·H on an orthonormal basis V:  B·H·(V·sources) = V·images. */
typedef struct {
    Block *basis;
    bool borrowed;   /* V must be copied, not taken */
    Matrix products; /* [U V]ᵀV */
    Matrix sources, images;
} Lesson;

/* A lesson as B·H·(V·w) = V·c, where c has orthonormal columns and images = c·r. */
typedef struct {
    Matrix w, c, r;
} Pairs;

static inline int model_rank(const InverseModel *model)
{
    return model ? model->basis.count : 0;
}

/* z = H·y. `projections` is Uᵀy, or NULL to compute it. */
void model_apply(const InverseModel *model, Vec *z, const Vec *y, const double *projections);

/* Drops the last pairs until the rest give an invertible H; none may be left. Takes 8 matrices. */
Pairs lesson_pairs(Scratch *scratch, const Lesson *lesson);

/* |r| at its last diagonal entry, or on average, with the sign of B·H's spectrum. */
double pairs_last_diagonal(Pairs pairs);
double pairs_mean_diagonal(Pairs pairs);

/* The M for which [U V]·M = H·V·m. Takes 2 matrices. */
Matrix model_compose(Scratch *scratch, const InverseModel *model, const Lesson *lesson, Matrix m);

/* H ← H·(W·Cᵀ + (I − C·Cᵀ)/λ), with W = V·w and C = V·c. Changes nothing when it fails. */
RekryStatus model_learn(InverseModel *model, const Lesson *lesson, Pairs pairs, double lambda);

/* Restricts H − γI to the `rank` directions along which it is largest, from either side. */
RekryStatus model_compress(InverseModel *model, int rank);

void model_free(InverseModel *model);
void model_archive(Archive *archive, InverseModel *model);

#endif
