#include "nonlinear/state/experience.h"

void experience_mark(Experience *experience)
{
    experience->reversible = true;
    experience->replaced_scales = false;
    block_free(&experience->row_scales_before);
    experience->habits_before = experience->habits;
    coupling_history_mark(&experience->coupling, &experience->secants);
}

static void swap_scales(Experience *experience)
{
    Block held = experience->row_scales;
    experience->row_scales = experience->row_scales_before;
    experience->row_scales_before = held;
}

void experience_replace_scales(Experience *experience)
{
    if (!experience->replaced_scales)
        swap_scales(experience);
    experience->replaced_scales = true;
}

RekryStatus experience_rewind(Experience *experience)
{
    experience->reversible = false;
    experience->habits = experience->habits_before;
    experience->habits.setup_age =
        0; /* the user's preconditioner may date from the rejected solve */
    experience->repeats_setup = false;
    if (experience->replaced_scales)
        swap_scales(experience);
    experience->replaced_scales = false;
    TRY(predictor_take_back(&experience->predictor));
    return coupling_history_rewind(&experience->coupling, &experience->secants);
}

void experience_free(Experience *experience)
{
    predictor_free(&experience->predictor);
    coupling_history_free(&experience->coupling, &experience->secants);
    block_free(&experience->row_scales);
    block_free(&experience->row_scales_before);
    block_free(&experience->weights);
    block_free(&experience->setup_point);
    *experience = (Experience){0};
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
    if (archive->version < 2) { /* whether unknowns were scaled by size, which is now measured */
        archive_flag(archive, &(bool){false});
        return;
    }
    backoff_archive(archive, &habits->rising);
    ledger_archive(archive, &habits->setup_ledger);
    archive_real(archive, &habits->noise);
    archive_real(archive, &habits->scales_credit);
}

void experience_archive(Archive *archive, Experience *experience)
{
    archive_habits(archive, &experience->habits);
    predictor_archive(archive, &experience->predictor);
    secants_archive(archive, &experience->secants);
    archive_flag(archive, &experience->reversible);
    archive_habits(archive, &experience->habits_before);
    coupling_history_archive(archive, &experience->coupling);
    if (archive->version < 2)
        return;
    archive_block(archive, &experience->row_scales, DOUBLE);
    archive_block(archive, &experience->row_scales_before, DOUBLE);
    archive_flag(archive, &experience->replaced_scales);
    archive_block(archive, &experience->weights, DOUBLE);
    archive_block(archive, &experience->setup_point, DOUBLE);
    archive_require(archive,
                    experience->row_scales.count <= 1 && experience->row_scales_before.count <= 1 &&
                        (experience->weights.count == 0 || experience->weights.count == 2));
    experience->repeats_setup |= archive->reading;
}
