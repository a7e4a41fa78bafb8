/* Predicts a solve's correction, the root minus the caller's guess, from the earlier ones.
 *
 * The newest correction is fitted as a combination of the d before it, and the same weights are
 * applied one step later. Each d, and predicting nothing, is scored by how it would have done on
 * the solves so far, which costs no residual call. It starts as {0}. */
#ifndef RECYCLE_PREDICTOR_H
#define RECYCLE_PREDICTOR_H

#include "core/archive.h"

enum { PREDICTOR_MAX_DEPTH = 32 };

typedef struct {
    Block corrections; /* oldest first, of unit length or zero */
    Matrix gram;       /* of the corrections themselves */
    bool pending;      /* the newest is not scored yet, and can be taken back */
    double
        scores[PREDICTOR_MAX_DEPTH + 1]; /* log₁₀ of error over correction, by corrections used */
} Predictor;

/* Scores the pending correction, and forgets all but the newest `depth`. */
RekryStatus predictor_commit(Predictor *predictor, int depth);

/* *decades is the gain that its record promises, or 0 if there is no prediction. */
RekryStatus predictor_predict(const Predictor *predictor, Vec *correction, double *decades);

RekryStatus predictor_record(Predictor *predictor, const Vec *correction);
RekryStatus predictor_take_back(Predictor *predictor);

void predictor_free(Predictor *predictor);
void predictor_archive(Archive *archive, Predictor *predictor);

#endif
