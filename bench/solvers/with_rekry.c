#include "bench/workloads/run.h"

#include <stdio.h>
#include <string.h>

static RekryStatus apply(RekrySolver *solver, const char *settings)
{
    char key[128], value[128];
    for (int used; sscanf(settings, " %127[^=]=%127s%n", key, value, &used) == 2;
         settings += used) {
        RekryStatus status = rekry_solver_set(solver, key, value);
        if (status != REKRY_OK)
            return status;
    }
    return REKRY_OK;
}

static RekryStatus create(Run *run, const char *settings)
{
    RekrySolver *solver = NULL;
    RekryStatus status = rekry_solver_create(run->protocol.solution, &solver);
    run->solver = solver;
    if (status == REKRY_OK)
        status = protocol_attach(&run->protocol, solver);
    if (status == REKRY_OK)
        status =
            (run->protocol.problem.fixed_point ? rekry_solver_set_fixed_point
                                               : rekry_solver_set_residual)(solver, run_model, run);
    return status == REKRY_OK ? apply(solver, settings) : status;
}

static RekryStatus solve(Run *run, N_Vector u, double tolerance)
{
    return protocol_solve_with_rekry(u, tolerance, run->solver);
}

/* Lists the statistics that are not zero. */
static void describe(const RekrySolver *solver, char *note, size_t size)
{
    for (int i = 0; rekry_stat_at(i); i++) {
        const char *name = rekry_stat_at(i)->name;
        size_t used = strlen(note);
        double value;
        if (rekry_solver_stat(solver, name, &value) == REKRY_OK && value != 0)
            snprintf(note + used, size - used, "%s%s=%g", used ? " " : "", name, value);
    }
}

static void finish(Run *run)
{
    Result *result = &run->result;
    if (result->status == REKRY_OK)
        describe(run->solver, result->note, sizeof result->note);
    else if (run->solver)
        snprintf(result->note, sizeof result->note, "%s", rekry_solver_message(run->solver));
    rekry_solver_destroy(run->solver);
}

const Driver rekry_driver = {.create = create, .solve = solve, .finish = finish};
