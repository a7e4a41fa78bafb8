#include "bindings/petsc/inside.h"

#include "config/settings.h"
#include "nonlinear/interface/rekry_solver.h"

#include <limits.h>
#include <stdlib.h>

void keys_init(Options *keys)
{
    LIBRARY_MODES;
    options_init(keys, rekry_option_at);
}

RekryStatus keys_set(Options *keys, const char *key, const char *text, Message *message)
{
    LIBRARY_MODES;
    return options_set(keys, key, text, message);
}

const char *keys_value(const Options *keys, const char *key, char *text, size_t size)
{
    LIBRARY_MODES;
    return options_get(keys, key, text, size) == REKRY_OK ? text : "";
}

RekryStatus keys_read_yaml(Options *keys, const char *path, Message *message)
{
    LIBRARY_MODES;
    Settings settings = {0};
    RekryStatus status = settings_read(&settings, path, message);
    if (status == REKRY_OK)
        status = settings_apply(&settings, keys, message);
    settings_free(&settings);
    return status;
}

void keys_hand_over(const Options *keys, RekrySolver *solver)
{
    solver->context.options = *keys;
}

const double *inside_iterate(const RekrySolver *solver)
{
    return solver->solve.point.u->data;
}

void inside_copy_residual(RekrySolver *solver, double *f)
{
    LIBRARY_MODES;
    problem_unweigh(&solver->problem, &(Vec){&solver->context.space, .data = f},
                    solver->solve.point.f);
}

void inside_retarget(RekrySolver *solver, double tolerance)
{
    LIBRARY_MODES;
    Context *context = &solver->context;
    (void)options_set_real(&context->options, atol_option.key, tolerance, &context->message);
    solve_set_tolerance(&solver->solve, 0);
    solve_rank_anew(&solver->solve);
}

bool inside_reached_rounding(const RekrySolver *solver)
{
    const Solve *solve = &solver->solve;
    return solve->at_rounding && !solve->unverified && solver->experience.habits.noise == 0 &&
           !option_given(&solver->context.options, &noise_option);
}
