#include "nonlinear/coupling/history.h"

#include <limits.h>

void coupling_history_mark(CouplingHistory *history, const Secants *secants)
{
    history->pairs_before = secants_count(secants);
    history->rank_before = secants->basis.count;
}

RekryStatus coupling_history_rewind(CouplingHistory *history, Secants *secants)
{
    return secants_rewind(secants, history->pairs_before, history->rank_before);
}

void coupling_history_free(CouplingHistory *history, Secants *secants)
{
    secants_free(secants);
    *history = (CouplingHistory){0};
}

void coupling_history_archive(Archive *archive, CouplingHistory *history)
{
    archive_int(archive, &history->pairs_before, 0, INT_MAX);
    archive_int(archive, &history->rank_before, 0, INT_MAX);
}
