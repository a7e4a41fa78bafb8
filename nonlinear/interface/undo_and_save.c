/* RekrySolver: forgetting, taking back, saving and loading what was learned. */
#include "nonlinear/interface/rekry_solver.h"

#include "core/checkpoint.h"

#include <stdlib.h>

static const RekryOption undo_option = {
    "newton.undo", REKRY_OPTION_WORD, "history", .words = "history|all",
    .help = "What rekry_solver_reject restores. history covers the predictor and the secant pairs, "
            "drops what linear solves carried, and keeps the sparse Jacobian. all restores "
            "everything, from a copy made at "
            "each solve, outside `memory`."};

const RekryOption *const history_options[] = {&undo_option, NULL};

typedef struct {
    Experience nonlinear;
    Carried linear;
    Approximation matrix;
} Learned;

static void archive_learned(Archive *archive, void *part)
{
    Learned *learned = part;
    experience_archive(archive, &learned->nonlinear);
    carried_archive(archive, &learned->linear);
    approximation_archive(archive, &learned->matrix);
}

static void drop_snapshot(RekrySolver *solver)
{
    free(solver->snapshot);
    solver->snapshot = NULL;
}

void solver_count_carried(RekrySolver *solver)
{
    solver->context.stats.now[STAT_CARRIED] =
        carried_dimension(&solver->engine.carried) + secants_count(&solver->experience.secants) +
        multivector_rank(&solver->experience.coupling.jacobian);
}

void solver_forget(RekrySolver *solver)
{
    experience_free(&solver->experience);
    carried_free(&solver->engine.carried);
    approximation_free(&solver->engine.matrix, &solver->context);
    sensitivity_forget(&solver->sensitivity);
    drop_snapshot(solver);
    solver_count_carried(solver);
}

/* Replaces what was learned if `status` is a success, and frees the replacement if not. */
static RekryStatus adopt(RekrySolver *solver, Learned *learned, RekryStatus status)
{
    if (status != REKRY_OK) {
        experience_free(&learned->nonlinear);
        carried_free(&learned->linear);
        approximation_free(&learned->matrix, NULL);
        return status;
    }
    solver_forget(solver);
    solver->experience = learned->nonlinear;
    solver->engine.carried = learned->linear;
    solver->engine.matrix = learned->matrix;
    solver_count_carried(solver);
    return REKRY_OK;
}

/* Moves all that was learned into the snapshot, or out of it. */
static RekryStatus copy_through_snapshot(RekrySolver *solver, Learned *learned, bool reading)
{
    Space *space = &solver->context.space;
    FILE *file = solver->snapshot
                     ? fmemopen(solver->snapshot, solver->snapshot_size + 1, reading ? "r" : "w")
                     : NULL;
    RekryStatus status = space_agree(space, file ? REKRY_OK : REKRY_NO_MEMORY);
    Archive archive = archive_open(space, file, reading, solver->snapshot_size);
    if (status == REKRY_OK)
        archive_learned(&archive, learned);
    if (file)
        (void)fclose(file);
    return status != REKRY_OK || archive_agree(&archive) ? status : archive.status;
}

RekryStatus solver_take_snapshot(RekrySolver *solver)
{
    drop_snapshot(solver);
    if (option_is(&solver->context.options, &undo_option, "history"))
        return REKRY_OK;
    Learned learned = {solver->experience, solver->engine.carried, solver->engine.matrix};
    Archive counter = archive_open(&solver->context.space, NULL, false, 0);
    archive_learned(&counter, &learned);
    solver->snapshot_size = counter.size;
    solver->snapshot = malloc(counter.size + 1);
    RekryStatus status = copy_through_snapshot(solver, &learned, false);
    if (status != REKRY_OK)
        drop_snapshot(solver);
    return status == REKRY_UNSUPPORTED ? REKRY_OK : status; /* a rejection then keeps less */
}

static RekryStatus restore(RekrySolver *solver)
{
    carried_free(&solver->engine.carried);
    if (solver->snapshot) {
        experience_free(&solver->experience); /* first, so that `memory` is kept */
        approximation_free(&solver->engine.matrix, &solver->context);
        Learned learned = {0};
        TRY(adopt(solver, &learned, copy_through_snapshot(solver, &learned, true)));
        solver->experience.reversible = false;
        return REKRY_OK;
    }
    return experience_rewind(&solver->experience);
}

RekryStatus rekry_solver_reject(RekrySolver *solver)
{
    LIBRARY_MODES;
    TRY(context_admit(solver_context(solver)));
    REQUIRE(solver->experience.reversible, &solver->context.message, REKRY_BAD_ARGUMENT,
            "there is no solve to take back; only the last one can be, once");
    solver_abandon(solver);
    if (restore(solver) != REKRY_OK) /* forgetting everything leaves no trace either */
        solver_forget(solver);
    solver_count_carried(solver);
    return REKRY_OK;
}

RekryStatus rekry_solver_reset(RekrySolver *solver)
{
    TRY(context_admit(solver_context(solver)));
    solver_abandon(solver);
    solver_forget(solver);
    return REKRY_OK;
}

RekryStatus rekry_solver_save(RekrySolver *solver, const char *path)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    Learned learned = {solver->experience, solver->engine.carried, solver->engine.matrix};
    return checkpoint_save(&solver->context, path, CHECKPOINT_SOLVER, archive_learned, &learned);
}

RekryStatus rekry_solver_load(RekrySolver *solver, const char *path)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    Learned learned = {0};
    return adopt(
        solver, &learned,
        checkpoint_load(&solver->context, path, CHECKPOINT_SOLVER, archive_learned, &learned));
}
