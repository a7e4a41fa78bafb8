/* The subspace that GCRO-DR carries:  A·Z = C·R, with C orthonormal, R upper triangular, and
 * Z = P⁻¹W. Z is stored only under a preconditioner that may vary. It starts as {0}. */
#ifndef RECYCLE_DEFLATION_SPACE_H
#define RECYCLE_DEFLATION_SPACE_H

#include "core/archive.h"

typedef struct {
    Block w, z, c;
    Matrix r;
    double gamma; /* of the inverse model under which Z was made, or 1 */
} DeflationSpace;

/* Recomputes C and R for a new operator, at one matvec a column, and drops the columns whose images
 * have become dependent. Z is kept or made if `flexible`, and dropped if not. */
RekryStatus deflation_refresh(DeflationSpace *space, Context *context, Operator matrix,
                              Operator precond, bool flexible);

/* Starts an empty space from directions of the solution. C waits for a refresh. */
RekryStatus deflation_seed(DeflationSpace *space, Span directions, Operator precond, bool flexible);

/* A model that has learned or forgotten changes the operator's scale. This lets a stored Z follow,
 * so that its Ritz values still compare with those of new directions. */
void deflation_rescale(DeflationSpace *space, double gamma);

RekryStatus deflation_truncate(DeflationSpace *space, int count);
void deflation_free(DeflationSpace *space);
void deflation_archive(Archive *archive, DeflationSpace *space);

#endif
