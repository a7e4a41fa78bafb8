/* Compares the user's Jv with central differences. */
#include "nonlinear/interface/rekry_solver.h"

#include "core/text.h"
#include "nonlinear/state/scales.h"

#include <float.h>
#include <math.h>

/* Names the entry with the largest scaled mismatch, on the rank that reads the message, and the
 * field. */
static void locate(const Problem *problem, const Vec *given, Vec *mismatch, char *text, size_t size)
{
    const double *errors = mismatch->data, *values = given->data;
    char entry[256] = "";
    size_t worst = 0;
    if (problem_worst_entry(mismatch, &worst)) {
        double weight = problem->f_weight ? ((const double *)problem->f_weight->data)[worst] : 1;
        text_format(entry, sizeof entry,
                    "; most at %sentry %zu, where Jv gives %.6g and differences %.6g",
                    mismatch->space->distributed ? "this rank's " : "", worst,
                    values[worst] / weight, (values[worst] - errors[worst]) / weight);
    }
    const char *field = problem_worst_field(problem, mismatch);
    text_format(text, size, field ? "%s; most in field %s" : "%s", entry, field);
}

/* Moves every unknown, in proportion to its size. F makes the direction uneven, so that errors in a
 * row are unlikely to cancel. */
static RekryStatus choose_direction(Solve *solve, Vec *v, Vec *work)
{
    Problem *problem = solve->problem;
    if (!problem->u_weight)
        TRY(space_acquire(v->space, DOUBLE, &problem->u_weight));
    vec_abs(work, solve->point.u);
    if (!problem->u_scale)
        TRY(scales_invert(problem->u_weight, work));
    vec_abs(work, solve->point.f);
    vec_fill(v, fmax(solve->point.norm / sqrt(v->space->length), DBL_MIN));
    vec_add(work, 1, v);
    vec_pointwise(v, solve->point.f, POINTWISE_QUOTIENT, work);
    vec_fill(work, 1);
    vec_sum(v, 0.5, v, 1, work);
    vec_pointwise(v, v, POINTWISE_QUOTIENT, solve->problem->u_weight);
    return REKRY_OK;
}

static RekryStatus compare(Solve *solve, const Vec *along, double *error)
{
    SCRATCH(scratch, &solve->context->space);
    Vec *v = NULL, *given = NULL, *mismatch = NULL;
    TRY(weights_build(solve));
    TRY(scratch_vector(&scratch, &v));
    TRY(scratch_vector(&scratch, &given));
    TRY(scratch_vector(&scratch, &mismatch));
    TRY(solve_try(solve));
    solve_swap(solve);
    if (along)
        vec_copy(v, along);
    else
        TRY(choose_direction(solve, v, given));

    Jacobian jacobian = jacobian_by_central_differences(solve);
    operator_apply(jacobian_operator(&jacobian), given, v);
    operator_apply(jacobian_differences(&jacobian), mismatch, v);
    double size = fmax(vec_norm(given), vec_norm(mismatch));
    vec_sum(mismatch, 1, given, -1, mismatch);
    double distance = vec_norm(mismatch);
    if (!isfinite(distance))
        return space_take_fault(v->space, REKRY_NOT_FINITE);
    *error = distance > 0 ? distance / size : 0;
    char place[512];
    locate(solve->problem, given, mismatch, place, sizeof place);
    return message_set(&solve->context->message, REKRY_OK,
                       "Jv and central differences differ by %.3g of their size%s", *error, place);
}

static RekryStatus check_arguments(RekrySolver *solver, const double *error)
{
    REQUIRE(solver->problem.residual && solver->problem.jv && error, &solver->context.message,
            REKRY_BAD_ARGUMENT,
            "the check needs a residual, a Jv callback and a place for the error");
    return REKRY_OK;
}

RekryStatus rekry_solver_check_jv(RekrySolver *solver, N_Vector u, N_Vector v, double *error)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    Context *context = &solver->context;
    TRY(context_concur(context, check_arguments(solver, error),
                       2 * problem_traits(&solver->problem) + !v));
    Vec point, direction;
    TRY(space_wrap(&context->space, u, "u", &point, &context->message));
    TRY(space_wrap(&context->space, v ? v : u, "v", &direction, &context->message));
    Stats stats = context->stats; /* a check is no solve */
    context_begin_solve(context);
    solver->problem.fixed_point = solver->problem.gives_map;
    RekryStatus status = solve_open(&solver->solve, &point);
    status = status == REKRY_OK ? compare(&solver->solve, v ? &direction : NULL, error) : status;
    if (status > 0)
        message_set(&context->message, status,
                    "the residual or Jv was refused, or not finite, near u");
    solve_close(&solver->solve);
    context->stats = stats;
    return context_end_solve(context, status);
}
