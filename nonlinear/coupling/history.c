#include "nonlinear/coupling/history.h"

#include <limits.h>

void coupling_history_mark(CouplingHistory *history, const Secants *secants)
{
    history->habits_before = history->habits;
    history->pairs_before = secants_count(secants);
    history->rank_before = secants->basis.count;
    space_release(&history->expected);
    history->opened = false;
    history->cause = CAUSE_UNKNOWN;
}

RekryStatus coupling_history_open(CouplingHistory *history)
{
    history->opened = true;
    history->habits.terms_age += history->terms && history->habits.terms_age < INT_MAX;
    return multivector_mark(&history->jacobian);
}

RekryStatus coupling_history_rewind(CouplingHistory *history, Secants *secants)
{
    history->habits = history->habits_before;
    if (history->opened)
        TRY(multivector_rewind(&history->jacobian));
    return secants_rewind(secants, history->pairs_before, history->rank_before);
}

void coupling_history_reweigh(CouplingHistory *history, Secants *secants)
{
    secants_free(secants);
    history->pairs_before = history->rank_before = 0;
}

void coupling_history_free(CouplingHistory *history, Secants *secants)
{
    secants_free(secants);
    multivector_free(&history->jacobian);
    space_release(&history->weight);
    space_release(&history->sizes);
    space_release(&history->terms);
    space_release(&history->expected);
    *history = (CouplingHistory){0};
}

/* As a block of one column, or none. */
static void archive_optional(Archive *archive, Vec **vector)
{
    Block block = archive->reading ? (Block){0} : (Block){vector, *vector != NULL};
    archive_block(archive, &block, DOUBLE);
    if (!archive->reading)
        return;
    if (archive_require(archive, block.count <= 1) && block.count == 1)
        *vector = block.columns[--block.count];
    block_free(&block);
}

static void archive_habits(Archive *archive, CouplingHabits *habits)
{
    archive_real(archive, &habits->unit);
    archive_real(archive, &habits->noise);
    archive_real(archive, &habits->terms_norm);
    archive_int(archive, &habits->terms_age, 0, INT_MAX);
    archive_int(archive, &habits->cold_iterations, 0, MAX_COLUMNS);
    archive_int(archive, &habits->fruitless, 0, MAX_COLUMNS);
    backoff_archive(archive, &habits->rest);
    archive_flag(archive, &habits->has_converged);
    archive_flag(archive, &habits->surrogate);
}

void coupling_history_archive(Archive *archive, CouplingHistory *history)
{
    archive_int(archive, &history->pairs_before, 0, INT_MAX);
    archive_int(archive, &history->rank_before, 0, INT_MAX);
    if (archive->version < 2)
        return;
    multivector_archive(archive, &history->jacobian);
    archive_optional(archive, &history->weight);
    archive_optional(archive, &history->sizes);
    archive_optional(archive, &history->terms);
    archive_habits(archive, &history->habits);
    archive_habits(archive, &history->habits_before);
    archive_flag(archive, &history->opened);
}
