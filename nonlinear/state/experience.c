#include "nonlinear/state/experience.h"

#include <limits.h>

void nonlinear_memory_mark(NonlinearMemory *memory)
{
    memory->reversible = true;
    memory->habits_before = memory->habits;
    memory->pairs_before = secants_count(&memory->secants);
    memory->rank_before = memory->secants.basis.count;
}

RekryStatus nonlinear_memory_rewind(NonlinearMemory *memory)
{
    memory->reversible = false;
    memory->habits = memory->habits_before;
    memory->habits.setup_age = 0; /* the user's preconditioner may date from the rejected solve */
    TRY(predictor_take_back(&memory->predictor));
    return secants_rewind(&memory->secants, memory->pairs_before, memory->rank_before);
}

void nonlinear_memory_free(NonlinearMemory *memory)
{
    predictor_free(&memory->predictor);
    secants_free(&memory->secants);
    *memory = (NonlinearMemory){0};
}

/* The age of the set-up is left out: a program that loads has yet to set its preconditioner up. */
static void archive_habits(Archive *archive, Habits *habits)
{
    archive_bytes(archive, &habits->seen, sizeof habits->seen);
    archive_bytes(archive, &habits->weighed, sizeof habits->weighed);
    archive_real(archive, &habits->reference_norm);
    archive_real(archive, &habits->compliance);
    archive_real(archive, &habits->start_norm);
    archive_real(archive, &habits->rounding_floor);
    archive_real(archive, &habits->curvature);
    archive_real(archive, &habits->relaxation);
    backoff_archive(archive, &habits->acceleration);
    archive_flag(archive, &habits->rescaled);
}

void nonlinear_memory_archive(Archive *archive, NonlinearMemory *memory)
{
    archive_habits(archive, &memory->habits);
    predictor_archive(archive, &memory->predictor);
    secants_archive(archive, &memory->secants);
    archive_flag(archive, &memory->reversible);
    archive_habits(archive, &memory->habits_before);
    archive_int(archive, &memory->pairs_before, 0, INT_MAX);
    archive_int(archive, &memory->rank_before, 0, INT_MAX);
}
