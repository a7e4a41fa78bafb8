/* RekrySolver on plain arrays. */
#include "bindings/array/adapter.h"
#include "nonlinear/interface/rekry_solver.h"

RekryStatus rekry_array_create(size_t n, RekrySolver **solver)
{
    if (!solver)
        return REKRY_BAD_ARGUMENT;
    *solver = NULL;
    N_Vector like;
    TRY(adapter_create(n, &like));
    RekryStatus status = rekry_solver_create(like, solver);
    N_VDestroy(like);
    return status;
}

static RekryStatus set_function(RekrySolver *solver, ArrayFunction function,
                                RekryStatus (*set)(RekrySolver *, RekryResidualFn, void *))
{
    TRY(adapter_admit(solver_context(solver)));
    ArrayFunction *kept = &adapter_of(&solver->context)->function;
    TRY(set(solver, function.call ? adapter_call : NULL, kept));
    *kept = function;
    return REKRY_OK;
}

RekryStatus rekry_array_set_residual(RekrySolver *solver, RekryArrayFn residual, void *user)
{
    return set_function(solver, (ArrayFunction){residual, user}, rekry_solver_set_residual);
}

RekryStatus rekry_array_set_fixed_point(RekrySolver *solver, RekryArrayFn map, void *user)
{
    return set_function(solver, (ArrayFunction){map, user}, rekry_solver_set_fixed_point);
}

static int call_jacobian(N_Vector u, N_Vector in, N_Vector out, void *user)
{
    const ArrayJacobian *jacobian = user;
    return jacobian->call(NV_DATA_S(u), NV_DATA_S(in), NV_DATA_S(out), jacobian->user);
}

static int call_setup(N_Vector u, N_Vector f, void *user)
{
    const ArrayJacobian *precond = user;
    return precond->setup(NV_DATA_S(u), NV_DATA_S(f), precond->user);
}

RekryStatus rekry_array_set_jv(RekrySolver *solver, RekryArrayJacobianFn jv, void *user)
{
    TRY(adapter_admit(solver_context(solver)));
    Adapter *adapter = adapter_of(&solver->context);
    TRY(rekry_solver_set_jv(solver, jv ? call_jacobian : NULL, &adapter->jv));
    adapter->jv = (ArrayJacobian){.call = jv, .user = user};
    return REKRY_OK;
}

RekryStatus rekry_array_set_preconditioner(RekrySolver *solver, RekryArraySetupFn setup,
                                           RekryArrayJacobianFn precond, void *user)
{
    TRY(adapter_admit(solver_context(solver)));
    Adapter *adapter = adapter_of(&solver->context);
    TRY(rekry_solver_set_preconditioner(solver, setup ? call_setup : NULL,
                                        precond ? call_jacobian : NULL, &adapter->precond));
    adapter->precond = (ArrayJacobian){precond, user, setup};
    return REKRY_OK;
}

RekryStatus rekry_array_set_scaling(RekrySolver *solver, const double *u_scale,
                                    const double *f_scale)
{
    Context *context = solver_context(solver);
    TRY(adapter_admit(context));
    return rekry_solver_set_scaling(solver, VIEW(context, u_scale), VIEW(context, f_scale));
}

RekryStatus rekry_array_set_bounds(RekrySolver *solver, const double *lower, const double *upper)
{
    Context *context = solver_context(solver);
    TRY(adapter_admit(context));
    return rekry_solver_set_bounds(solver, VIEW(context, lower), VIEW(context, upper));
}

RekryStatus rekry_array_set_null_space(RekrySolver *solver, int count, const double *basis)
{
    TRY(adapter_admit(solver_context(solver)));
    COLUMNS(columns, &solver->context, count, basis);
    return rekry_solver_set_null_space(solver, count, columns);
}

RekryStatus rekry_array_set_trouble_space(RekrySolver *solver, int count, const double *trouble,
                                          const double *test)
{
    TRY(adapter_admit(solver_context(solver)));
    COLUMNS(right, &solver->context, count, trouble);
    COLUMNS(left, &solver->context, count, test);
    return rekry_solver_set_trouble_space(solver, count, right, left);
}

RekryStatus rekry_array_set_field(RekrySolver *solver, const char *name, const double *mask,
                                  double rtol, double atol)
{
    TRY(adapter_admit(solver_context(solver)));
    return rekry_solver_set_field(solver, name, VIEW(&solver->context, mask), rtol, atol);
}

RekryStatus rekry_array_solve(RekrySolver *solver, double *u)
{
    TRY(adapter_admit(solver_context(solver)));
    return rekry_solver_solve(solver, VIEW(&solver->context, u));
}

static RekryStatus step(RekrySolver *solver, double *u, const double *value,
                        RekryStatus (*take)(RekrySolver *, N_Vector, N_Vector))
{
    Context *context = solver_context(solver);
    TRY(adapter_admit_pair(context, u, value));
    return take(solver, VIEW(context, u), VIEW(context, value));
}

RekryStatus rekry_array_step_residual(RekrySolver *solver, double *u, const double *f)
{
    return step(solver, u, f, rekry_solver_step_residual);
}

RekryStatus rekry_array_step_fixed_point(RekrySolver *solver, double *u, const double *g)
{
    return step(solver, u, g, rekry_solver_step_fixed_point);
}

RekryStatus rekry_array_accept(RekrySolver *solver, double *u, const double *value)
{
    return step(solver, u, value, rekry_solver_accept);
}

RekryStatus rekry_array_check_jv(RekrySolver *solver, const double *u, const double *v,
                                 double *error)
{
    Context *context = solver_context(solver);
    TRY(adapter_admit(context));
    return rekry_solver_check_jv(solver, VIEW(context, u), VIEW(context, v), error);
}

static int call_assemble(N_Vector u, double *values, void *user)
{
    const ArrayFunction *assemble = user;
    return assemble->call(NV_DATA_S(u), values, assemble->user);
}

RekryStatus rekry_array_set_jacobian(RekrySolver *solver, const int64_t *row_start,
                                     const int64_t *columns, RekryArrayFn assemble, void *user)
{
    TRY(adapter_admit(solver_context(solver)));
    ArrayFunction *kept = &adapter_of(&solver->context)->assemble;
    TRY(rekry_solver_set_jacobian(solver, row_start, columns, assemble ? call_assemble : NULL,
                                  kept));
    *kept = (ArrayFunction){assemble, user};
    return REKRY_OK;
}
