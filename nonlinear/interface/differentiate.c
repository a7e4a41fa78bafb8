/* RekrySolver: tangents and adjoints. */
#include "nonlinear/interface/rekry_solver.h"

#include "nonlinear/gradient/adjoint.h"

#include <math.h>

typedef struct {
    const char *name, *given, *answer;
    RekryStatus (*solve)(Gradient *gradient, Vec *answer, const Vec *given);
} Derivative;

static RekryStatus solve_adjoint(Gradient *gradient, Vec *lambda, const Vec *g)
{
    return (gradient->kept->jtv ? adjoint_by_callback : adjoint_by_matrix)(gradient, lambda, g);
}

static const Derivative tangent = {"tangent", "b", "x", gradient_tangent};
static const Derivative adjoint = {"adjoint", "g", "λ", solve_adjoint};

RekryStatus rekry_solver_set_transpose(RekrySolver *solver, RekryTransposeFn jtv,
                                       RekryTransposeFn precond, void *user)
{
    TRY(solver_admit(solver));
    REQUIRE(jtv || !precond, &solver->context.message, REKRY_BAD_ARGUMENT,
            "there is a transposed preconditioner but no Jᵀv");
    sensitivity_forget(&solver->sensitivity);
    solver->sensitivity = (Sensitivity){jtv, precond, user};
    return REKRY_OK;
}

static const char *cause_of(const Gradient *gradient, RekryStatus status)
{
    if (gradient->cause[0])
        return gradient->cause;
    switch (status) {
    case REKRY_MAX_ITERATIONS:
        return "a limit was reached; raise newton.max_linear_iterations or newton.max_residuals, "
               "or give a preconditioner";
    case REKRY_REFUSED:
        return "a callback refused u or a point just beside it; give bounds";
    case REKRY_NOT_FINITE:
        return "a callback gave NaN or infinity at u or just beside it; give bounds";
    default:
        return "the linear solve failed, so J may be singular, as at a fold; give the null space "
               "if it has one, or a preconditioner";
    }
}

static void describe(const Gradient *gradient, const Derivative *kind, RekryStatus status)
{
    Context *context = gradient->solve->context;
    double calls = context->stats.now[STAT_RESIDUALS] - context->stats.before[STAT_RESIDUALS];
    if (status == REKRY_OK)
        message_set(&context->message, status,
                    "the %s took %.0f residual calls, and its relative error is estimated at %.1e",
                    kind->name, calls, gradient->error);
    else if (isfinite(gradient->error) && !gradient_is_accurate(gradient))
        message_set(&context->message, status,
                    "no %s: its relative error is estimated at %.1e, above gradient.rtol: %s",
                    kind->name, gradient->error, cause_of(gradient, status));
    else
        message_set(&context->message, status, "no %s: %s", kind->name, cause_of(gradient, status));
}

static RekryStatus find(Gradient *gradient, const Derivative *kind, const Vec *u, const Vec *given,
                        Vec *answer)
{
    double norm = vec_norm(given);
    if (!isfinite(norm))
        return gradient_refuse(gradient, REKRY_NOT_FINITE, "%s is NaN or not finite", kind->given);
    SCRATCH(scratch, u->space);
    Vec *found = NULL;
    TRY(scratch_vector(&scratch, &found));
    vec_fill(found, 0);
    if (norm > 0) {
        TRY(gradient_open(gradient, u, kind == &adjoint && !gradient->kept->jtv));
        TRY(kind->solve(gradient, found, given));
    } else {
        gradient->error = 0;
    }
    vec_copy(answer, found);
    return REKRY_OK;
}

static RekryStatus view_all(RekrySolver *solver, const Derivative *kind, const N_Vector *vectors,
                            Vec *views)
{
    Context *context = &solver->context;
    REQUIRE(solver->problem.residual, &context->message, REKRY_BAD_ARGUMENT,
            "there is no residual; call rekry_solver_set_residual first");
    const char *names[] = {"u", kind->given, kind->answer};
    for (int i = 0; i < 3; i++)
        TRY(space_view(&context->space, vectors[i], names[i], &views[i], &context->message));
    return REKRY_OK;
}

static RekryStatus differentiate(RekrySolver *solver, const Derivative *kind,
                                 const N_Vector *vectors)
{
    TRY(solver_admit(solver));
    Context *context = &solver->context;
    Sensitivity *kept = &solver->sensitivity;
    Vec views[3];
    int traits = 8 * problem_traits(&solver->problem) + 4 * (kind == &tangent) + 2 * !kept->jtv +
                 !kept->precond;
    TRY(context_concur(context, view_all(solver, kind, vectors, views), traits));
    context_begin_solve(context);
    Gradient gradient = {&solver->solve, kept, .error = INFINITY};
    RekryStatus status = find(&gradient, kind, &views[0], &views[1], &views[2]);
    gradient_close(&gradient);
    if (status == REKRY_NO_MEMORY)
        solver_forget(solver);
    context->stats.now[STAT_GRADIENT_ERROR] = gradient.error;
    describe(&gradient, kind, status);
    solver_count_carried(solver);
    return context_end_solve(context, status);
}

RekryStatus rekry_solver_tangent(RekrySolver *solver, N_Vector u, N_Vector b, N_Vector x)
{
    LIBRARY_MODES;
    return differentiate(solver, &tangent, (N_Vector[]){u, b, x});
}

RekryStatus rekry_solver_adjoint(RekrySolver *solver, N_Vector u, N_Vector g, N_Vector lambda)
{
    LIBRARY_MODES;
    return differentiate(solver, &adjoint, (N_Vector[]){u, g, lambda});
}
