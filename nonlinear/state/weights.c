/* Scaling that the solver finds for itself: by field, or by the scales that it has measured. */
#include "nonlinear/state/iterates.h"

#include <math.h>

/* New weights cost all that was learned, so the fields may drift this far apart first. */
static const double tolerated_drift = 10;

static double largest_of(const double *sizes, int count)
{
    double largest = 0;
    for (int i = 0; i < count; i++)
        largest = fmax(largest, sizes[i]);
    return largest;
}

/* Brings a field up to the size of the largest. One of unknown size is left as it is. */
static double field_weight(const double *sizes, int count, int i)
{
    return sizes[i] > 0 ? largest_of(sizes, count) / sizes[i] : 1;
}

static RekryStatus build(const Problem *problem, Vec **weight, const Vec *scale,
                         const double *sizes)
{
    space_release(weight);
    if (!scale && problem->field_count == 0)
        return REKRY_OK;
    TRY(space_acquire(&problem->context->space, DOUBLE, weight));
    vec_fill(*weight, 1);
    for (int i = 0; i < problem->field_count; i++) {
        Vec *mask = problem->fields[i].mask;
        vec_add(*weight, -1, mask);
        vec_add(*weight, field_weight(sizes, problem->field_count, i), mask);
    }
    if (scale)
        vec_pointwise(*weight, *weight, POINTWISE_PRODUCT, scale);
    return REKRY_OK;
}

static RekryStatus adopt(Vec **weight, const Vec *measured)
{
    if (!*weight)
        TRY(space_acquire(measured->space, DOUBLE, weight));
    vec_copy(*weight, measured);
    return REKRY_OK;
}

RekryStatus weights_build(Solve *solve)
{
    Problem *problem = solve->problem;
    const Habits *habits = &solve->experience->habits;
    const Block *measured = &solve->experience->weights;
    problem->reweighed = measured->count > 0;
    if (problem->reweighed) {
        TRY(adopt(&problem->f_weight, measured->columns[WEIGHT_OF_F]));
        return adopt(&problem->u_weight, measured->columns[WEIGHT_OF_U]);
    }
    TRY(build(problem, &problem->f_weight, problem->f_scale, habits->weighed.f));
    return build(problem, &problem->u_weight, problem->u_scale, habits->weighed.u);
}

static void take_in(const Problem *problem, double *seen, Vec *x, const Vec *scale, double factor)
{
    double norms[MAX_FIELDS];
    if (scale)
        vec_pointwise(x, x, POINTWISE_PRODUCT, scale);
    problem_field_norms(problem, x, x, norms);
    for (int i = 0; i < problem->field_count; i++)
        seen[i] = isfinite(norms[i]) ? fmax(seen[i], factor * norms[i]) : seen[i];
}

/* A field's residual may be small by chance, so its size is also taken from J·u. */
static RekryStatus take_in_response(Solve *solve, Vec *work)
{
    const double stretch = 1e-6;
    vec_scale(solve->trial.u, 1 + stretch, solve->point.u);
    RekryStatus status = solve_try(solve);
    solve->trial.norm = INFINITY;
    if (status != REKRY_OK)
        return is_bad_point(status) ? REKRY_OK : status;
    vec_sum(work, 1, solve->trial.f, -1, solve->point.f);
    problem_unweigh(solve->problem, work, work);
    take_in(solve->problem, solve->experience->habits.seen.f, work, solve->problem->f_scale,
            1 / stretch);
    return REKRY_OK;
}

static bool has_drifted(const double *weighed, const double *seen, int count)
{
    for (int i = 0; i < count; i++) {
        double drift = field_weight(seen, count, i) / field_weight(weighed, count, i);
        if (drift > tolerated_drift || drift < 1 / tolerated_drift)
            return true;
    }
    return false;
}

/* In u = G(u), and while a field of u is still zero, both sides take the same weights, which leaves
 * the spectrum of J as it is. */
static FieldSizes sizes_to_weigh(const Problem *problem, FieldSizes seen)
{
    bool alike = problem->fixed_point;
    for (int i = 0; i < problem->field_count; i++)
        alike = alike || seen.u[i] == 0;
    for (int i = 0; alike && i < problem->field_count; i++)
        seen.u[i] = seen.f[i] = problem->fixed_point ? fmax(seen.u[i], seen.f[i]) : seen.f[i];
    return seen;
}

RekryStatus weights_update(Solve *solve, bool probe)
{
    Problem *problem = solve->problem;
    Experience *experience = solve->experience;
    int count = problem->field_count;
    if (count == 0 || experience->weights.count > 0)
        return REKRY_OK;
    SCRATCH(scratch, &solve->context->space);
    Vec *work = NULL;
    TRY(scratch_vector(&scratch, &work));
    FieldSizes *seen = &experience->habits.seen, *weighed = &experience->habits.weighed;
    bool was_at_rest = largest_of(seen->u, count) == 0;
    vec_copy(work, solve->point.u);
    take_in(problem, seen->u, work, problem->fixed_point ? problem->f_scale : problem->u_scale, 1);
    for (int i = 0; i < count; i++)
        seen->f[i] = fmax(seen->f[i], solve->point.field_norms[i]);
    if (probe && !problem->fixed_point && was_at_rest && largest_of(seen->u, count) > 0)
        TRY(take_in_response(solve, work));

    FieldSizes sizes = sizes_to_weigh(problem, *seen);
    if (!has_drifted(weighed->f, sizes.f, count) && !has_drifted(weighed->u, sizes.u, count))
        return REKRY_OK;
    context_decide(solve->context, "rescaled the fields");
    *weighed = sizes;
    coupling_history_reweigh(&experience->coupling, &experience->secants);
    carried_free(&solve->engine->carried);
    solve->trial.norm = INFINITY; /* its residual has the old weights */
    problem_unweigh(problem, solve->point.f, solve->point.f);
    TRY(weights_build(solve));
    return problem_measure(problem, &solve->point);
}
