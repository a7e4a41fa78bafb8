#include "nonlinear/newton/jacobian.h"

#include <float.h>
#include <math.h>

static const RekryOption differences_option = {
    "newton.differences", REKRY_OPTION_WORD, "forward", .words = "forward|central",
    .help = "How Jv is formed without a callback. central takes two residual calls."};

const RekryOption *const jacobian_options[] = {&differences_option, NULL};

/* Near a root at zero, F keeps terms of the size that u once had. */
static const double shrinkage_limit = 1e-4;

/* Where u gives no hint of its size, the search for a step starts from this one. */
static const double blind_length = 10;

enum { CALIBRATION_ROUNDS = 7 };

/* Tuning tries steps this factor apart, unless the present one has this accuracy already. */
static const double rung = 30, good_accuracy = 1e-3;
enum { TUNING_RUNGS = 7 };

static Jacobian make_jacobian(Solve *solve, bool central)
{
    double noise = solve_noise(solve);
    Jacobian jacobian = {solve, central, central ? cbrt(noise) : sqrt(noise), .calibrated = false};
    double length = problem_length(solve->problem, solve->point.u);
    solve->largest_length = fmax(solve->largest_length, length);
    length = fmax(length, shrinkage_limit * solve->largest_length);
    jacobian.blind = length < sqrt(DBL_MIN);
    jacobian.calibrated = solve->tuned_step > 0;
    jacobian.step = jacobian.calibrated
                        ? solve->tuned_step
                        : jacobian.relative_step * (jacobian.blind ? blind_length : length);
    return jacobian;
}

Jacobian jacobian_at(Solve *solve)
{
    return make_jacobian(solve,
                         option_is(&solve->context->options, &differences_option, "central"));
}

Jacobian jacobian_by_central_differences(Solve *solve)
{
    return make_jacobian(solve, true);
}

/* Places the two ends of a difference of length h along v, as near to (ahead, ahead − 1)·h as the
 * bounds allow: what one end loses to a bound, the other makes up. Returns whether `back` differs
 * from the iterate. */
static bool place_ends(const Jacobian *jacobian, Vec *front, Vec *back, const Vec *v, double h)
{
    const Problem *problem = jacobian->solve->problem;
    const Vec *u = jacobian->solve->point.u;
    vec_sum(front, 1, u, jacobian->central ? h / 2 : h, v);
    if (!problem_is_bounded(problem)) {
        if (jacobian->central)
            vec_sum(back, 1, u, -h / 2, v);
        return jacobian->central;
    }
    vec_copy(back, front);
    problem_clip(problem, front);
    vec_add(back, -1, front);
    if (!jacobian->central && vec_dot(back, v) == 0) /* no two terms differ in sign */
        return false;
    vec_sum(back, 1, front, -h, v);
    problem_clip(problem, back);
    vec_sum(front, 1, back, h, v);
    problem_clip(problem, front);
    return true;
}

static void difference(const Jacobian *jacobian, Vec *jv, const Vec *v, double h)
{
    Solve *solve = jacobian->solve;
    Vec *front = solve->trial.u, *back = solve->trial.f;
    bool two_calls = place_ends(jacobian, front, back, v, h);
    problem_residual(solve->problem, jv, front);
    if (two_calls) {
        problem_residual(solve->problem, front, back);
        vec_sum(jv, 1 / h, jv, -1 / h, front);
        problem_weigh(solve->problem, jv);
    } else {
        problem_weigh(solve->problem, jv);
        vec_sum(jv, 1 / h, jv, -1 / h, solve->point.f);
    }
}

/* A step in proportion to u says nothing when u is zero or tiny, and no absolute size may stand in.
 * So the first product checks that F changed by a usable share of itself, and searches if not. */
static void calibrate(Jacobian *jacobian, Vec *jv, const Vec *v, double length)
{
    Space *space = v->space;
    double wanted = 10 * jacobian->relative_step, too_short = 0, too_long = INFINITY;
    bool may_shrink = jacobian->blind;
    for (int round = 1; round < CALIBRATION_ROUNDS; round++) {
        double step = fabs(jacobian->step);
        double change = vec_norm(jv) * step / length / jacobian->solve->point.norm;
        if (!isfinite(change) && may_shrink && space->fault == REKRY_REFUSED)
            space_take_fault(space, REKRY_OK);
        if (change < wanted / 1000)
            too_short = step;
        else if (may_shrink && space->fault == REKRY_OK && !(change <= fmin(1000 * wanted, 0.5)))
            too_long = step;
        else
            return;
        step *= change == 0 ? 1e8 : isfinite(change) ? wanted / change : 1e-8;
        if (round == 3 && change < DBL_EPSILON && isinf(too_long))
            step = fmax(step, jacobian->relative_step * blind_length);
        if (too_short > 0 && isfinite(too_long) && !(step > 10 * too_short && step < too_long / 10))
            step = sqrt(too_short) * sqrt(too_long);
        jacobian->step = copysign(step, jacobian->step);
        may_shrink = true;
        difference(jacobian, jv, v, jacobian->step / length);
    }
}

static void multiply_by_differences(void *data, Vec *jv, const Vec *v)
{
    Jacobian *jacobian = data;
    Solve *solve = jacobian->solve;
    solve->trial.norm = INFINITY;
    double length = problem_length(solve->problem, v);
    if (!(length > 0 && isfinite(length))) {
        vec_fill(jv, length == 0 ? 0 : NAN);
        return;
    }
    context_count(solve->context, STAT_MATVECS);
    difference(jacobian, jv, v, jacobian->step / length);
    if (!jacobian->calibrated && solve->point.norm > 0)
        calibrate(jacobian, jv, v, length);
    jacobian->calibrated = true;
}

static void multiply_by_callback(void *data, Vec *jv, const Vec *v)
{
    const Solve *solve = ((Jacobian *)data)->solve;
    problem_jv(solve->problem, jv, solve->point.u, v);
    problem_weigh(solve->problem, jv);
}

Operator jacobian_differences(Jacobian *jacobian)
{
    return (Operator){multiply_by_differences, jacobian};
}

Operator jacobian_operator(Jacobian *jacobian)
{
    return jacobian->solve->problem->jv ? (Operator){multiply_by_callback, jacobian}
                                        : jacobian_differences(jacobian);
}

/* Changes the step by `factor` at a time, for as long as that makes successive products agree
 * better. Until they agree at all, it just goes on. */
static RekryStatus climb(Jacobian jacobian, const Vec *v, double factor, double *least,
                         double *best)
{
    SCRATCH(scratch, v->space);
    Vec *product = NULL, *next = NULL;
    TRY(scratch_vector(&scratch, &product));
    TRY(scratch_vector(&scratch, &next));
    multiply_by_differences(&jacobian, product, v);
    double previous = INFINITY;
    for (int i = 0; i < TUNING_RUNGS; i++) {
        double step = jacobian.step;
        jacobian.step *= factor;
        multiply_by_differences(&jacobian, next, v);
        vec_add(product, -1, next);
        double disagreement = vec_norm(product) / vec_norm(next);
        RekryStatus fault = space_take_fault(v->space, REKRY_OK);
        if (fault != REKRY_OK)
            return is_bad_point(fault) ? REKRY_OK : fault;
        if (disagreement < *least) {
            *least = disagreement;
            *best = fmin(step, jacobian.step);
        }
        if ((i == 0 && disagreement <= good_accuracy) ||
            (previous < 0.1 && disagreement > previous) || disagreement <= jacobian.relative_step)
            break;
        previous = disagreement;
        vec_swap(&product, &next);
    }
    return REKRY_OK;
}

RekryStatus jacobian_tune(Solve *solve, bool *changed)
{
    *changed = false;
    if (solve->problem->jv)
        return REKRY_OK;
    SCRATCH(scratch, &solve->context->space);
    Vec *v = NULL;
    TRY(scratch_vector(&scratch, &v));
    TRY(preconditioner_prepare(solve));
    Operator precond = preconditioner_operator(solve);
    if (precond.apply)
        operator_apply(precond, v, solve->point.f);
    else
        vec_copy(v, solve->point.f);
    Jacobian jacobian = jacobian_at(solve);
    jacobian.calibrated = true;
    double least = 0.1, best = jacobian.step;
    TRY(climb(jacobian, v, rung, &least, &best));
    if (least > good_accuracy)
        TRY(climb(jacobian, v, 1 / rung, &least, &best));
    *changed = best != jacobian.step;
    if (*changed) {
        solve->tuned_step = best;
        context_decide(solve->context, best > jacobian.step ? "lengthened the difference step"
                                                            : "shortened the difference step");
    }
    return REKRY_OK;
}
