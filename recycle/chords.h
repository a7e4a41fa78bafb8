/* The predictor of a coupling: least squares over the chords of earlier solves.
 *
 * A chord is the secant pair from a solve's guess to its answer. The weights that make the last d
 * guesses' residuals into this one's also extrapolate their corrections in time, and so follow a
 * Jacobian that moves. Unlike weights fitted to the corrections alone, they see a jump in the load.
 * Each d, and d = 0, is scored by how it would have done on the solves so far, which costs no call.
 *
 * Chords are held in the coordinates of a multi-vector Jacobian, whose core S takes what they leave
 * unexplained. It starts as {0}. */
#ifndef RECYCLE_CHORDS_H
#define RECYCLE_CHORDS_H

#include "recycle/predictor.h"

typedef struct {
    Matrix pairs; /* input and output side by side, oldest first; the last pair is still growing */
    double scores[PREDICTOR_MAX_DEPTH + 1]; /* log₁₀ of the error over that of S alone, by d */
} Chords;

/* Pads the coordinates with zeros, or cuts them. */
RekryStatus chords_set_rank(Chords *chords, int rank);

/* Adds a pair, as two columns, to the chord of this solve. */
RekryStatus chords_extend(Chords *chords, Matrix pair);
void chords_abandon(Chords *chords);

/* Scores and closes the growing chord, and keeps the newest `depth`. `core` is S as it was when
 * that chord began. *decades is what the prediction gained over S. */
RekryStatus chords_commit(Chords *chords, Matrix core, int depth, double *decades);

/* Writes what the chords add to S·input, and how many of them that took. Fewer are used if the
 * addition would be longer than `longest`. */
RekryStatus chords_predict(const Chords *chords, Matrix core, double *input, double longest,
                           double *addition, int *used);

/* Multiplies the coordinates by a matrix ("NN") or by its transpose ("TN"). */
RekryStatus chords_transform(Chords *chords, const char *ops, Matrix by);

void chords_free(Chords *chords);
void chords_archive(Archive *archive, Chords *chords, int rank);

#endif
