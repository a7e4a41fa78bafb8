#include "linear/preconditioned_system.h"

#include <math.h>

enum { ARNOLDI_WORK_VECTORS = 3, STEPS_TO_SHOW_PACE = 3 };

const RekryOption restart_option = {
    "linear.restart",
    REKRY_OPTION_INTEGER,
    "auto",
    .words = "auto",
    .min = 1,
    .max = 2000,
    .help = "m, the most Arnoldi steps in a cycle. auto is 30, or 40 with deflation."};

void system_precondition(const System *system, Vec *z, const Vec *r, const double *projections)
{
    if (!system->precond.apply) {
        model_apply(system->model, z, r, projections);
    } else if (model_rank(system->model) == 0 && r->precision == DOUBLE) {
        operator_apply(system->precond, z, r);
    } else {
        model_apply(system->model, system->work, r, projections);
        operator_apply(system->precond, z, system->work);
    }
}

static void precondition(void *system, Vec *z, const Vec *r)
{
    system_precondition(system, z, r, NULL);
}

Operator system_preconditioner(System *system)
{
    return (Operator){precondition, system};
}

RekryStatus system_failure(System *system)
{
    return space_take_fault(&system->context->space, REKRY_NOT_FINITE);
}

RekryStatus system_test(System *system, double norm)
{
    if (!isfinite(norm))
        return system_failure(system);
    system->norm = norm;
    if (!context_sound(system->context))
        return system_failure(system);
    if (norm <= system->tolerance)
        return REKRY_OK;
    return system->iterations < system->max_iterations ? REKRY_CONTINUE : REKRY_MAX_ITERATIONS;
}

RekryStatus system_step(System *system, double norm)
{
    system->iterations++;
    if (system->slowest_pace > 0 && system->iterations >= STEPS_TO_SHOW_PACE &&
        system->iterations > system->slowest_pace * fmax(log10(system->first_norm / norm), 1e-3))
        system->max_iterations = system->iterations;
    if (!system->inner) {
        context_count(system->context, STAT_LINEAR_ITERATIONS);
        if (isfinite(norm))
            context_report(system->context, (RekryEvent){REKRY_EVENT_LINEAR, system->iterations,
                                                         norm, system->tolerance, ""});
    }
    return system_test(system, norm);
}

double system_room(const System *system)
{
    return space_room(&system->context->space, DOUBLE) - ARNOLDI_WORK_VECTORS - system->reserved;
}

int system_restart(const System *system, int usual, double cost, double held)
{
    const Options *options = &system->context->options;
    double fits = fmax(floor((system_room(system) + held) / cost) - 1, 2);
    Space *space = &system->context->space;
    return space_provide(
        space, (int)fmin(space_share(options, &restart_option, usual, fits), space->length));
}
