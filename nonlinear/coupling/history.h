/* What coupling carries from one solve to the next, beside the secant pairs. It starts as {0}. */
#ifndef NONLINEAR_COUPLING_HISTORY_H
#define NONLINEAR_COUPLING_HISTORY_H

#include "recycle/secants.h"

typedef struct {
    int pairs_before, rank_before; /* of the secants, when the last solve began */
} CouplingHistory;

/* Marks the state that a rejection of the coming solve returns to. */
void coupling_history_mark(CouplingHistory *history, const Secants *secants);
RekryStatus coupling_history_rewind(CouplingHistory *history, Secants *secants);

void coupling_history_free(CouplingHistory *history, Secants *secants);
void coupling_history_archive(Archive *archive, CouplingHistory *history);

#endif
