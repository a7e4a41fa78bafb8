/* Continuation, tangents and adjoints on plain arrays. */
#include "bindings/array/adapter.h"
#include "nonlinear/interface/rekry_solver.h"

RekryStatus rekry_array_continue(RekrySolver *solver, double *u, double *s, double target,
                                 RekryPathFn monitor, void *user)
{
    TRY(adapter_admit(solver_context(solver)));
    return rekry_solver_continue(solver, VIEW(&solver->context, u), s, target, monitor, user);
}

RekryStatus rekry_array_path_begin(RekrySolver *solver, double *u, double s, double target)
{
    TRY(adapter_admit(solver_context(solver)));
    return rekry_solver_path_begin(solver, VIEW(&solver->context, u), s, target);
}

RekryStatus rekry_array_path_next(RekrySolver *solver, double *u, double target)
{
    TRY(adapter_admit(solver_context(solver)));
    return rekry_solver_path_next(solver, VIEW(&solver->context, u), target);
}

static int call_jtv(N_Vector u, N_Vector v, N_Vector out, void *user)
{
    const ArrayTranspose *transpose = user;
    return transpose->jtv(NV_DATA_S(u), NV_DATA_S(v), NV_DATA_S(out), transpose->user);
}

static int call_precond(N_Vector u, N_Vector r, N_Vector z, void *user)
{
    const ArrayTranspose *transpose = user;
    return transpose->precond(NV_DATA_S(u), NV_DATA_S(r), NV_DATA_S(z), transpose->user);
}

RekryStatus rekry_array_set_transpose(RekrySolver *solver, RekryArrayJacobianFn jtv,
                                      RekryArrayJacobianFn precond, void *user)
{
    TRY(adapter_admit(solver_context(solver)));
    ArrayTranspose *kept = &adapter_of(&solver->context)->transpose;
    TRY(rekry_solver_set_transpose(solver, jtv ? call_jtv : NULL, precond ? call_precond : NULL,
                                   kept));
    *kept = (ArrayTranspose){jtv, precond, user};
    return REKRY_OK;
}

RekryStatus rekry_array_tangent(RekrySolver *solver, const double *u, const double *b, double *x)
{
    Context *context = solver_context(solver);
    TRY(adapter_admit(context));
    return rekry_solver_tangent(solver, VIEW(context, u), VIEW(context, b), VIEW(context, x));
}

RekryStatus rekry_array_adjoint(RekrySolver *solver, const double *u, const double *g,
                                double *lambda)
{
    Context *context = solver_context(solver);
    TRY(adapter_admit(context));
    return rekry_solver_adjoint(solver, VIEW(context, u), VIEW(context, g), VIEW(context, lambda));
}
