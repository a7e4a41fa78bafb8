#include "nonlinear/gradient/gradient.h"

#include "core/text.h"
#include "nonlinear/state/scales.h"

#include <float.h>
#include <math.h>

const RekryOption gradient_rtol_option = {
    "gradient.rtol",
    REKRY_OPTION_REAL,
    "1e-6",
    .min = 1e-15,
    .max = 0.1,
    .help = "A tangent or an adjoint is refused if its estimated relative error is above this."};
const RekryOption gradient_dense_option = {
    "gradient.max_dense",
    REKRY_OPTION_INTEGER,
    "500",
    .min = 0,
    .max = 20000,
    .help = "The most unknowns for which an adjoint without Jᵀv differences a dense Jacobian."};
const RekryOption gradient_trust_option = {
    "gradient.trust_products", REKRY_OPTION_BOOLEAN, "false",
    .help = "Your Jv and Jᵀv are exact, so gradients are checked against them, and not against "
            "differences of F. For a residual with noise."};

const RekryOption *const gradient_options[] = {&gradient_rtol_option, &gradient_dense_option,
                                               &gradient_trust_option, NULL};

/* An unknown that is passing through zero is no smaller than this share of the others. */
static const double least_share = 0.03;

RekryStatus gradient_open(Gradient *gradient, const Vec *u, bool needs_matrix)
{
    Solve *solve = gradient->solve;
    Visit *last = &gradient->kept->last;
    gradient->error = INFINITY;
    TRY(linearised_open(solve, u, needs_matrix));
    TRY(space_acquire(u->space, DOUBLE, &gradient->size));
    TRY(space_acquire(u->space, DOUBLE, &gradient->terms));
    TRY(space_acquire(u->space, DOUBLE, &gradient->kink));
    vec_fill(gradient->kink, 0);
    double norm = vec_norm(u);
    if (!isfinite(norm))
        return gradient_refuse(gradient, REKRY_NOT_FINITE, "u is NaN or not finite");
    gradient->familiar = norm == last->norm;
    if (!gradient->familiar)
        *last = (Visit){norm};
    TRY(solve_try(solve));
    solve_swap(solve);
    solve->context->stats.now[STAT_RESIDUAL_NORM] = solve->point.true_norm;
    gradient_size_unknowns(gradient);
    return REKRY_OK;
}

void gradient_close(Gradient *gradient)
{
    space_release(&gradient->size);
    space_release(&gradient->terms);
    space_release(&gradient->kink);
    solve_close(gradient->solve);
}

/* Probes of F have tried their sizes out. Products and the user's assembly take no steps. */
static bool matrix_knows_sizes(const Solve *solve)
{
    const Stepping *stepping = &solve->engine->matrix.probed.stepping;
    return preconditioner_is_matrix(solve) && stepping->error > 0 && stepping->step < 1;
}

void gradient_size_unknowns(Gradient *gradient)
{
    Solve *solve = gradient->solve;
    Vec *size = gradient->size, *least = solve->trial.u;
    vec_abs(size, solve->point.u);
    if (gradient->kept->last.stretch > 0) {
        vec_copy(size, gradient->kept->tuned_size);
    } else if (matrix_knows_sizes(solve)) {
        Vec probed = {size->space, .data = solve->engine->matrix.probed.size};
        vec_pointwise(size, size, POINTWISE_MAX, &probed);
    } else {
        double typical = problem_length(solve->problem, size) / sqrt(size->space->length);
        vec_fill(least, typical > sqrt(DBL_MIN) ? least_share * typical : 1);
        if (solve->problem->u_weight)
            vec_pointwise(least, least, POINTWISE_QUOTIENT, solve->problem->u_weight);
        vec_add(size, 1, least);
    }
}

RekryStatus gradient_size_equations(Gradient *gradient)
{
    enum { PROBES = 2 };
    Solve *solve = gradient->solve;
    vec_fill(gradient->terms, 0);
    if (preconditioner_is_matrix(solve)) {
        const Sparse *matrix = &solve->engine->matrix.probed.matrix;
        double *terms = gradient->terms->data;
        for (int i = 0; i < matrix->rows; i++)
            for (size_t k = matrix->start[i]; k < matrix->start[i + 1]; k++)
                terms[i] += fabs(matrix->value[k]);
    } else {
        for (int probe = 0; probe < PROBES; probe++)
            TRY(scales_probe(solve, gradient->size, gradient->terms));
    }
    TRY(scales_invert(gradient->terms, gradient->terms)); /* twice, to replace the zeros */
    return scales_invert(gradient->terms, gradient->terms);
}

RekryStatus gradient_size_finely(const Gradient *gradient, Vec *size)
{
    TRY(scales_for_differences(gradient->solve, size));
    if (vec_norm(size) > 0)
        vec_scale(size, fmax(gradient->kept->last.stretch, 1), size);
    else
        vec_copy(size, gradient->size);
    return REKRY_OK;
}

static void take_new_weights(Gradient *gradient)
{
    Visit *last = &gradient->kept->last;
    last->gain[0] = last->gain[1] = last->stretch = 0;
    carried_free(&gradient->kept->transposed.carried);
    gradient_size_unknowns(gradient);
}

RekryStatus gradient_retry_at_own_scales(Gradient *gradient, GradientAttempt attempt, Vec *answer,
                                         const Vec *given)
{
    Solve *solve = gradient->solve;
    context_decide(solve->context, "trying again with each equation and unknown at its own scale");
    TRY(gradient_size_finely(gradient, answer));
    TRY(linearised_adopt_scales(solve, answer));
    take_new_weights(gradient);
    RekryStatus status = attempt(gradient, answer, given);
    if (!status_allows_retry(status))
        return status;
    TRY(linearised_drop_scales(solve));
    take_new_weights(gradient);
    return status;
}

RekryStatus gradient_refuse(Gradient *gradient, RekryStatus status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vformat(gradient->cause, sizeof gradient->cause, format, arguments);
    va_end(arguments);
    return status;
}

RekryStatus gradient_invert(Gradient *gradient, Vec *x, const Vec *b, double reduction)
{
    Solve *solve = gradient->solve;
    SCRATCH(scratch, x->space);
    Vec *weighted = NULL;
    TRY(scratch_vector(&scratch, &weighted));
    vec_copy(weighted, b);
    problem_weigh(solve->problem, weighted);
    Jacobian jacobian = jacobian_at(solve);
    jacobian.step = jacobian.relative_step * problem_length(solve->problem, gradient->size);
    jacobian.calibrated = true;
    Linearised system = {solve, jacobian_operator(&jacobian), .unchanged = gradient->familiar};
    gradient->familiar = true;
    return linearised_solve(&system, x, weighted, reduction);
}

void sensitivity_forget(Sensitivity *kept)
{
    engine_free(&kept->transposed);
    kept->transposed = (Engine){0};
    kept->last = (Visit){0};
    space_release(&kept->tuned_size);
}
