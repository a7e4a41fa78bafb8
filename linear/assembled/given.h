/* What the user has said of the matrix: its pattern, and perhaps how to assemble its values. */
#ifndef LINEAR_ASSEMBLED_GIVEN_H
#define LINEAR_ASSEMBLED_GIVEN_H

#include "sparse/probe/probe.h"

#include <rekry/jacobian.h>

/* At most one of the two callbacks is set. */
typedef struct {
    RekryAssembleFn at_point;
    RekryLinearAssembleFn linear;
    void *user;
} Assembler;

/* It starts as {0}. */
typedef struct {
    Sparse pattern;    /* this rank's rows; `start` is NULL if there is none */
    int *place;        /* where the user listed each entry within its row */
    double digest;     /* of the pattern on all ranks, or 0 if there is none */
    double row_length; /* the mean on all ranks */
    Assembler assembler;
} GivenMatrix;

static inline bool given_assembles(const GivenMatrix *given)
{
    return given && (given->assembler.at_point || given->assembler.linear);
}

/* As rekry_solver_set_jacobian. A call that fails changes nothing. */
RekryStatus given_set(GivenMatrix *given, Context *context, const int64_t *row_start,
                      const int64_t *columns, Assembler assembler);

/* Makes the Probed the user's matrix at the site, and counts a refresh. If the callback fails or a
 * value is not finite, the Probed stays as it was. It cannot be refreshed by probes until it has
 * adopted a pattern again. */
RekryStatus given_assemble(const GivenMatrix *given, const ProbeSite *site, Probed *probed);

void given_free(GivenMatrix *given);

#endif
