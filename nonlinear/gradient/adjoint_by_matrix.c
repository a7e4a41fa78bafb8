/* Adjoints from the probed matrix. No true Jᵀv can correct them, so the matrix must be right. */
#include "nonlinear/gradient/adjoint.h"

#include "nonlinear/gradient/accurate_matrix.h"
#include "nonlinear/gradient/adjoint_check.h"

#include <math.h>

static RekryStatus solve_and_check(Gradient *gradient, Vec *lambda, const Vec *g)
{
    const double exactly = 1e-14;
    gradient->error = INFINITY;
    gradient_size_unknowns(gradient);
    TRY(gradient_size_equations(gradient));
    TRY(matrix_invert_transposed(&gradient->solve->engine->matrix, lambda, g, exactly));
    TRY(adjoint_check(gradient, lambda, g));
    return gradient_is_accurate(gradient) ? REKRY_OK : REKRY_STAGNATED;
}

static RekryStatus renew_and_solve(Gradient *gradient, AccurateRequest *request, Vec *lambda,
                                   const Vec *g)
{
    Visit *last = &gradient->kept->last;
    TRY(accurate_matrix_make(gradient->solve, request));
    last->fresh_mark = last->accurate_mark = gradient_renewals(gradient);
    return solve_and_check(gradient, lambda, g);
}

static RekryStatus explain(Gradient *gradient, const AccurateRequest *request, RekryStatus status)
{
    const Context *context = gradient->solve->context;
    double incomplete = gradient->solve->engine->matrix.probed.incomplete;
    if (request->too_dense)
        return gradient_refuse(
            gradient, REKRY_UNSUPPORTED,
            "the Jacobian is dense, and its %.0f columns are more than gradient.max_dense; give "
            "Jᵀv with rekry_solver_set_transpose, or raise that option and pay about %.0f calls",
            context->space.length, 3 * context->space.length);
    if (status != REKRY_STAGNATED)
        return status;
    if (incomplete > 0)
        return gradient_refuse(gradient, status,
                               "%.0f rows of the Jacobian are dense or could not be read; give Jᵀv "
                               "with rekry_solver_set_transpose, or raise gradient.max_dense",
                               incomplete);
    return gradient_refuse(gradient, status,
                           "the probed Jacobian is off by %.1e in its worst row, and differences "
                           "of F do not bear λ out, so J is nearly singular, as at a fold, or F "
                           "has noise or a kink at u",
                           request->misfit);
}

static bool may_do_better(RekryStatus status)
{
    return status_allows_retry(status) && status != REKRY_MAX_ITERATIONS;
}

/* From the cheapest matrix to the dearest: the last one, one from the user's J·v, which may be
 * approximate, one from F, and one with no pattern assumed. */
RekryStatus adjoint_by_matrix(Gradient *gradient, Vec *lambda, const Vec *g)
{
    Solve *solve = gradient->solve;
    Context *context = solve->context;
    if (!approximation_is_allowed(context, &solve->engine->given, false))
        return gradient_refuse(gradient, REKRY_UNSUPPORTED,
                               "%s, so no Jacobian can be probed; give Jᵀv with "
                               "rekry_solver_set_transpose",
                               context->space.host ? "jacobian.probe is off"
                                                   : "the vectors are not arrays in host memory");
    RekryStatus status = REKRY_STAGNATED;
    if (gradient_has_matrix(gradient, gradient->kept->last.accurate_mark))
        status = solve_and_check(gradient, lambda, g);

    AccurateRequest request = {.products = solve->problem->jv != NULL,
                               .most_dense =
                                   option_real(&context->options, &gradient_dense_option)};
    if (may_do_better(status))
        status = renew_and_solve(gradient, &request, lambda, g);
    if (may_do_better(status) && request.products && !request.too_dense &&
        !gradient_trusts_callbacks(gradient)) {
        request.products = false;
        status = renew_and_solve(gradient, &request, lambda, g);
    }
    if (may_do_better(status) && !request.whole && context->space.length <= request.most_dense) {
        request.whole = true;
        status = renew_and_solve(gradient, &request, lambda, g);
    }
    return status == REKRY_OK ? status : explain(gradient, &request, status);
}
