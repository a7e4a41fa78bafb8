/* An operator I − γJ or cI − J whose step size has changed is α·A + β·I, for the A that it was. */
#ifndef LINEAR_ASSEMBLED_SHIFT_H
#define LINEAR_ASSEMBLED_SHIFT_H

#include "linear/assembled/approximation.h"

/* Fits α and β to one product. If they explain it, the matrix in use takes them, *followed is set,
 * and the factors are due to be made again. Only a fatal status is returned. */
RekryStatus approximation_follow_shift(Approximation *approximation, const ProbeSite *site,
                                       bool *followed);

#endif
