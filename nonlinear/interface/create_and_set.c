/* RekrySolver: its life, its problem and its options. */
#include "nonlinear/interface/rekry_solver.h"

#include "linear/engine/exposed_matrix.h"

#include "linear/krylov/harmonic_ritz.h"

#include <stdlib.h>
#include <string.h>

RekryStatus rekry_solver_create(N_Vector like, RekrySolver **created)
{
    if (!created)
        return REKRY_BAD_ARGUMENT;
    RekrySolver *solver = *created = calloc(1, sizeof *solver);
    if (!solver)
        return space_decline(like);
    solver->problem.context = solver->engine.context = &solver->context;
    solver->solve = (Solve){&solver->context, &solver->problem, &solver->engine,
                            .experience = &solver->experience};
    RekryStatus status = context_init(&solver->context, like);
    if (status != REKRY_OK) {
        rekry_solver_destroy(solver);
        *created = NULL;
    }
    return status;
}

void rekry_solver_destroy(RekrySolver *solver)
{
    if (!solver)
        return;
    solver_abandon(solver);
    solver_forget(solver);
    path_free(&solver->path);
    engine_free(&solver->engine);
    problem_free(&solver->problem);
    context_observe(&solver->context, NULL);
    space_free(&solver->context.space);
    free(solver);
}

static RekryStatus set_function(RekrySolver *solver, RekryResidualFn function, void *user,
                                bool fixed_point)
{
    TRY(solver_admit(solver));
    REQUIRE(function, &solver->context.message, REKRY_BAD_ARGUMENT, "the callback is NULL");
    solver->problem.residual = function;
    solver->problem.residual_user = user;
    solver->problem.gives_map = fixed_point;
    return REKRY_OK;
}

RekryStatus rekry_solver_set_residual(RekrySolver *solver, RekryResidualFn residual, void *user)
{
    return set_function(solver, residual, user, false);
}

RekryStatus rekry_solver_set_fixed_point(RekrySolver *solver, RekryResidualFn map, void *user)
{
    return set_function(solver, map, user, true);
}

RekryStatus rekry_solver_set_jv(RekrySolver *solver, RekryJvFn jv, void *user)
{
    TRY(solver_admit(solver));
    solver->problem.jv = jv;
    solver->problem.jv_user = user;
    return REKRY_OK;
}

RekryStatus rekry_solver_set_jacobian(RekrySolver *solver, const int64_t *row_start,
                                      const int64_t *columns, RekryAssembleFn assemble, void *user)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    TRY(engine_set_matrix(&solver->engine, row_start, columns,
                          (Assembler){.at_point = assemble, .user = user}));
    solver_count_carried(solver);
    return REKRY_OK;
}

RekryStatus rekry_solver_jacobian(RekrySolver *solver, int64_t capacity, int64_t *row_start,
                                  int64_t *columns, double *values, int64_t *count)
{
    LIBRARY_MODES;
    TRY(context_admit(solver_context(solver)));
    return engine_read_matrix(&solver->engine, capacity, row_start, columns, values, count);
}

RekryStatus rekry_solver_set_preconditioner(RekrySolver *solver, RekrySetupFn setup,
                                            RekryPrecondFn precond, void *user)
{
    TRY(solver_admit(solver));
    REQUIRE(precond || !setup, &solver->context.message, REKRY_BAD_ARGUMENT,
            "there is a set-up callback but no preconditioner");
    solver->problem.setup = setup;
    solver->problem.precond = precond;
    solver->problem.precond_user = user;
    solver->experience.habits.setup_age = 0;
    return REKRY_OK;
}

RekryStatus rekry_solver_set_scaling(RekrySolver *solver, N_Vector u_scale, N_Vector f_scale)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    return problem_set_scaling(&solver->problem, u_scale, f_scale);
}

RekryStatus rekry_solver_set_bounds(RekrySolver *solver, N_Vector lower, N_Vector upper)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    return problem_set_bounds(&solver->problem, lower, upper);
}

RekryStatus rekry_solver_set_null_space(RekrySolver *solver, int count, const N_Vector *basis)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    return engine_set_null_space(&solver->engine, count, basis);
}

RekryStatus rekry_solver_set_trouble_space(RekrySolver *solver, int count, const N_Vector *trouble,
                                           const N_Vector *test)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    return engine_set_trouble_space(&solver->engine, count, trouble, test);
}

RekryStatus rekry_solver_set_field(RekrySolver *solver, const char *name, N_Vector mask,
                                   double rtol, double atol)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    return problem_set_field(&solver->problem, name, mask, rtol, atol);
}

RekryStatus rekry_solver_set_field_size_rtol(RekrySolver *solver, const char *name, double rtol)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    return problem_set_field_size_rtol(&solver->problem, name, rtol);
}

RekryStatus rekry_solver_set_monitor(RekrySolver *solver, RekryMonitorFn monitor, void *user)
{
    return context_set_monitor(solver_context(solver), monitor, user);
}

RekryStatus rekry_solver_set(RekrySolver *solver, const char *key, const char *value)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    return options_set(&solver->context.options, key, value, &solver->context.message);
}

RekryStatus rekry_solver_set_real(RekrySolver *solver, const char *key, double value)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    return options_set_real(&solver->context.options, key, value, &solver->context.message);
}

RekryStatus rekry_solver_get(const RekrySolver *solver, const char *key, char *value, size_t size)
{
    LIBRARY_MODES;
    return solver ? options_get(&solver->context.options, key, value, size) : REKRY_BAD_ARGUMENT;
}

RekryStatus rekry_solver_stat(const RekrySolver *solver, const char *name, double *value)
{
    if (!solver || !name || !value)
        return REKRY_BAD_ARGUMENT;
    size_t prefix = strlen("field.");
    for (int i = 0; strncmp(name, "field.", prefix) == 0 && i < solver->problem.field_count; i++) {
        if (strcmp(name + prefix, solver->problem.fields[i].name) == 0) {
            *value = solver->problem.fields[i].norm;
            return REKRY_OK;
        }
    }
    return context_stat(&solver->context, name, value);
}

RekryStatus rekry_solver_ritz_values(RekrySolver *solver, int capacity, double *real,
                                     double *imaginary, int *count)
{
    LIBRARY_MODES;
    return solver ? harmonic_ritz_values(&solver->engine.spectrum, capacity, real, imaginary, count,
                                         &solver->context.message)
                  : REKRY_BAD_ARGUMENT;
}

const char *rekry_solver_message(const RekrySolver *solver)
{
    return solver ? solver->context.message.text : "the solver is NULL";
}
