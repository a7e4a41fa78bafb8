/* Adjoints by the user's Jᵀv, in an engine of their own, since what suits J does not suit Jᵀ. The
 * weights of u and F change sides: the system is (Jᵀλ)/u_weight = g/u_weight. */
#include "nonlinear/gradient/adjoint.h"

#include "nonlinear/gradient/adjoint_check.h"
#include "nonlinear/gradient/refine.h"
#include "nonlinear/newton/newton.h"
#include "nonlinear/newton/user_setup.h"

#include <math.h>

/* Differences can tell no better than this whether Jᵀv belongs to F. */
static const double consistent = 1e-9;

/* The outer iteration makes up for a loose inner one. */
static const double inner_tolerance = 0.01;

static void call(const Gradient *gradient, bool precondition, Vec *out, const Vec *in)
{
    Context *context = gradient->solve->context;
    const Sensitivity *kept = gradient->kept;
    RekryTransposeFn function = precondition ? kept->precond : kept->jtv;
    const char *name = precondition ? "transposed preconditioner" : "Jᵀv";
    if (context_may_call(context, precondition ? STAT_PRECONDITIONER_CALLS : STAT_MATVECS, out))
        context_check(
            context, name,
            function(gradient->solve->point.u->nvector, in->nvector, out->nvector, kept->user),
            out);
}

static void weigh(const Gradient *gradient, Vec *out, const Vec *in, Pointwise operation)
{
    const Vec *weight = gradient->solve->problem->u_weight;
    if (weight)
        vec_pointwise(out, in, operation, weight);
    else if (out != in)
        vec_copy(out, in);
}

static void multiply_weighted(void *gradient, Vec *y, const Vec *x)
{
    call(gradient, false, y, x);
    weigh(gradient, y, y, POINTWISE_QUOTIENT);
}

static void precondition(void *data, Vec *z, const Vec *r)
{
    const Gradient *gradient = data;
    Solve *solve = gradient->solve;
    Vec *plain = solve->trial.f;
    weigh(gradient, plain, r, POINTWISE_PRODUCT);
    if (preconditioner_is_matrix(solve)) {
        RekryStatus status =
            matrix_invert_transposed(&solve->engine->matrix, z, plain, inner_tolerance);
        if (status != REKRY_OK)
            space_halt(z->space, status);
    } else if (gradient->kept->precond) {
        call(gradient, true, z, plain);
    } else {
        vec_copy(z, r);
        problem_weigh(solve->problem, z);
    }
}

static RekryStatus multiply(const Gradient *gradient, Vec *y, const Vec *x, int turn)
{
    (void)turn;
    call(gradient, false, y, x);
    return REKRY_OK;
}

static RekryStatus invert(Gradient *gradient, Vec *x, const Vec *b, double reduction)
{
    Solve *solve = gradient->solve;
    Engine *engine = &gradient->kept->transposed;
    SCRATCH(scratch, x->space);
    Vec *r = NULL;
    TRY(scratch_vector(&scratch, &r));
    weigh(gradient, r, b, POINTWISE_QUOTIENT);
    engine_remove_null_part(solve->engine, r);
    LinearTask task = engine_task(engine, (Operator){multiply_weighted, gradient},
                                  (Operator){precondition, gradient});
    task.fixed = !preconditioner_is_matrix(solve) && (task.fixed || !gradient->kept->precond);
    task.left = false;
    task.norm = vec_norm(r);
    task.tolerance = reduction * task.norm;
    task.max_iterations = option_int(&solve->context->options, &max_linear_option);
    if (!isfinite(task.norm))
        return space_take_fault(x->space, REKRY_NOT_FINITE);
    return engine_run(engine, &task, x, r);
}

static double size_by_terms(const Gradient *gradient, const Vec *lambda)
{
    return vec_weighted_norm(lambda, gradient->terms);
}

/* REKRY_CONTINUE if the solves converged, and the answer is not good enough. */
static RekryStatus attempt(Gradient *gradient, Vec *lambda, const Vec *g)
{
    static const Refinement by_callback = {multiply, invert, size_by_terms, .transposed = true};
    SCRATCH(scratch, g->space);
    Vec *r = NULL;
    TRY(scratch_vector(&scratch, &r));
    TRY(gradient_size_equations(gradient));
    TRY(refine(gradient, &by_callback, lambda, g, r));
    return gradient_is_accurate(gradient) ? REKRY_OK : REKRY_CONTINUE;
}

static RekryStatus solve_transposed(Gradient *gradient, Vec *lambda, const Vec *g)
{
    Solve *solve = gradient->solve;
    Engine *engine = &gradient->kept->transposed;
    engine->context = solve->context;
    TRY(engine_begin(engine, false, false));
    if (preconditioner_is_matrix(solve)) /* its factors may be those of pseudo-time */
        TRY(preconditioner_prepare(solve));
    else if (gradient->kept->precond && solve->problem->setup &&
             (!gradient->familiar || user_setup_is_due(solve, 0, 1)))
        TRY(user_setup_call(solve));
    RekryStatus status = attempt(gradient, lambda, g);
    if (!status_allows_retry(status))
        return status;
    solve->matrix_urgent = true;
    TRY(preconditioner_prepare(solve));
    return gradient_retry_at_own_scales(gradient, attempt, lambda, g);
}

RekryStatus adjoint_by_callback(Gradient *gradient, Vec *lambda, const Vec *g)
{
    RekryStatus status = solve_transposed(gradient, lambda, g);
    if (status == REKRY_CONTINUE)
        return gradient_refuse(gradient, REKRY_STAGNATED,
                               "J is nearly singular, as at a fold, or Jᵀv is not linear in v");
    if (status != REKRY_OK || gradient_trusts_callbacks(gradient))
        return status;
    double backward = INFINITY, solved = gradient->error;
    status = adjoint_backward_error(gradient, lambda, g, &backward);
    if (status != REKRY_OK && !is_bad_point(status))
        return status;
    if (!(backward <= consistent))
        TRY(adjoint_check(gradient, lambda, g));
    gradient->error = fmax(gradient->error, solved);
    return gradient_is_accurate(gradient)
               ? REKRY_OK
               : gradient_refuse(gradient, REKRY_STAGNATED,
                                 "Jᵀv does not agree with differences of F; check it, or set "
                                 "gradient.trust_products if it is exact and F has noise");
}
