#include "nonlinear/state/iterates.h"

#include <float.h>
#include <math.h>
#include <string.h>

const RekryOption rtol_option = {
    "newton.rtol", REKRY_OPTION_REAL,
    "1e-8",        .min = 0,
    .max = 1,      .help = "A nonlinear solve ends at ‖F(u)‖ ≤ max(atol, rtol·‖F(guess)‖)."};
const RekryOption atol_option = {"newton.atol", REKRY_OPTION_REAL, "0",
                                 .min = 0,      .max = DBL_MAX,    .help = "See newton.rtol."};
const RekryOption max_iterations_option = {
    "newton.max_iterations",
    REKRY_OPTION_INTEGER,
    "200",
    .min = 0,
    .max = 1e9,
    .help = "The most Newton steps, or coupling iterations, in one attempt. A limit that you set "
            "also rules out the fallbacks."};
static const RekryOption max_residuals_option = {
    "newton.max_residuals",
    REKRY_OPTION_INTEGER,
    "none",
    .words = "none",
    .min = 1,
    .max = 1e9,
    .help = "The most residual calls in one solve, all attempts together."};
const RekryOption noise_option = {
    "newton.noise",
    REKRY_OPTION_REAL,
    "1e-14",
    .min = 1e-16,
    .max = 1e-2,
    .help = "The error in F relative to the size of its terms, which sets the difference step and "
            "the least forcing term. Unless you set it, it is measured when steps go badly."};
const RekryOption verify_option = {
    "newton.verify", REKRY_OPTION_BOOLEAN, "true",
    .help =
        "When only newton.rtol is met, check that no equation was hidden by larger ones or by a "
        "poor guess, and go on until none is."};

const RekryOption *const solve_options[] = {
    &rtol_option,  &atol_option, &verify_option, &max_iterations_option, &max_residuals_option,
    &noise_option, NULL};

RekryStatus solve_open(Solve *solve, const Vec *guess)
{
    Context *context = solve->context;
    *solve = (Solve){context,
                     solve->problem,
                     solve->engine,
                     solve->experience,
                     .point.norm = INFINITY,
                     .best_excess = INFINITY,
                     .best_norm = NAN,
                     .tolerance = NAN,
                     .first_norm = NAN,
                     .norm_limit = INFINITY};
    solve->problem->residual_limit =
        option_is(&context->options, &max_residuals_option, "none")
            ? INFINITY
            : context->stats.now[STAT_RESIDUALS] +
                  option_real(&context->options, &max_residuals_option);
    for (int i = 0; i < solve->problem->field_count; i++)
        solve->problem->fields[i].reference = 0;
    Vec **vectors[] = {&solve->guess,   &solve->point.u, &solve->point.f,
                       &solve->trial.u, &solve->trial.f, &solve->best};
    for (size_t i = 0; i < sizeof vectors / sizeof vectors[0]; i++)
        TRY(space_acquire(&context->space, DOUBLE, vectors[i]));
    if (option_flag(&context->options, &verify_option) &&
        option_real(&context->options, &rtol_option) > 0)
        TRY(space_acquire(&context->space, DOUBLE, &solve->first_f));
    vec_copy(solve->guess, guess);
    vec_copy(solve->trial.u, guess);
    return REKRY_OK;
}

void solve_close(Solve *solve)
{
    Vec **vectors[] = {
        &solve->first_f,          &solve->best,    &solve->trial.f, &solve->trial.u,
        &solve->point.f,          &solve->point.u, &solve->guess,   &solve->problem->u_weight,
        &solve->problem->f_weight};
    for (size_t i = 0; i < sizeof vectors / sizeof vectors[0]; i++)
        space_release(vectors[i]);
}

void solve_set_tolerance(Solve *solve, double reference_norm)
{
    const Options *options = &solve->context->options;
    solve->tolerance = fmax(option_real(options, &atol_option),
                            option_real(options, &rtol_option) * reference_norm);
    solve->context->stats.now[STAT_TOLERANCE] = solve->tolerance;
}

bool solve_ignores_reference(const Solve *solve, double reference_norm)
{
    const Options *options = &solve->context->options;
    double rtol = option_real(options, &rtol_option);
    for (int i = 0; i < solve->problem->field_count; i++)
        if (solve->problem->fields[i].rtol > 0)
            return false;
    return rtol == 0 ||
           (reference_norm > 0 && rtol * reference_norm <= option_real(options, &atol_option));
}

/* Exactly at most 1 if the norm meets the tolerance, and finite even if that is 0. */
static double ratio(double norm, double tolerance)
{
    if (norm <= tolerance)
        return norm > 0 ? norm / tolerance : 0;
    return fmax(fmin(norm / tolerance, DBL_MAX), 1 + DBL_EPSILON);
}

double solve_excess(const Solve *solve, const Point *point)
{
    if (isinf(point->norm))
        return INFINITY;
    double excess = ratio(point->true_norm, solve->tolerance);
    if (isfinite(solve->norm_limit))
        excess = fmax(excess, fmin(ratio(point->norm, solve->norm_limit),
                                   ratio(point->true_norm,
                                         option_real(&solve->context->options, &atol_option))));
    for (int i = 0; i < solve->problem->field_count; i++) {
        const Field *field = &solve->problem->fields[i];
        double reference = field->reference > 0 ? field->reference : point->field_norms[i];
        double absolute = fmax(field->atol, field->size_rtol * point->field_sizes[i]);
        if (field->rtol > 0 || field->atol > 0 || field->size_rtol > 0)
            excess =
                fmax(excess, ratio(point->field_norms[i], fmax(absolute, field->rtol * reference)));
    }
    return excess;
}

double solve_target(const Solve *solve)
{
    return solve->point.norm / solve_excess(solve, &solve->point);
}

/* Far enough out, u absorbs G(u) − u, and a map with no fixed point seems to have one. */
static bool has_run_away(Solve *solve)
{
    if (!solve->problem->fixed_point || isnan(solve->first_norm))
        return false;
    Vec *scale = solve->problem->f_scale;
    double length = vec_weighted_norm(solve->trial.u, scale);
    return length * DBL_EPSILON > 1e-3 * solve->first_norm &&
           length > 2 * vec_weighted_norm(solve->guess, scale);
}

RekryStatus solve_measure(Solve *solve)
{
    TRY(problem_measure(solve->problem, &solve->trial));
    if (solve_excess(solve, &solve->trial) > 1 || isnan(solve->tolerance))
        return REKRY_OK;
    /* A root at infinity is none. */
    if (isfinite(vec_norm(solve->trial.u)) && !has_run_away(solve))
        return REKRY_OK;
    solve->trial.norm = INFINITY;
    return space_take_fault(&solve->context->space, REKRY_NOT_FINITE);
}

RekryStatus solve_try(Solve *solve)
{
    problem_clip(solve->problem, solve->trial.u);
    problem_residual(solve->problem, solve->trial.f, solve->trial.u);
    return solve_measure(solve);
}

/* A step stops short of a bound, where F is often singular. The gap that it leaves shrinks with the
 * residual, so a root on the bound is still reached fast. */
RekryStatus solve_try_step(Solve *solve)
{
    const double widest_gap = 0.1;
    const Vec *bounds[] = {solve->problem->lower, solve->problem->upper};
    double gap = fmin(widest_gap, solve->point.true_norm / solve->first_norm);
    for (int i = 0; i < 2; i++) {
        if (!bounds[i])
            continue;
        vec_sum(solve->trial.f, 1 - gap, bounds[i], gap, solve->point.u);
        vec_pointwise(solve->trial.u, solve->trial.u, i == 0 ? POINTWISE_MAX : POINTWISE_MIN,
                      solve->trial.f);
    }
    return solve_try(solve);
}

static void keep_if_best(Solve *solve)
{
    const Point *point = &solve->point;
    double excess = solve_excess(solve, point);
    if (excess > solve->best_excess ||
        (excess > 1 && isfinite(solve->best_excess) && point->true_norm > solve->first_norm) ||
        (excess == solve->best_excess && point->true_norm >= solve->best_norm))
        return;
    solve->best_excess = excess;
    solve->best_norm = solve->context->stats.now[STAT_RESIDUAL_NORM] = point->true_norm;
    for (int i = 0; i < solve->problem->field_count; i++)
        solve->problem->fields[i].norm = point->field_norms[i];
    vec_copy(solve->best, point->u);
}

void solve_rank_anew(Solve *solve)
{
    solve->best_excess = INFINITY;
    keep_if_best(solve);
}

RekryStatus solve_return_to_best(Solve *solve)
{
    vec_copy(solve->trial.u, solve->best);
    TRY(solve_try(solve));
    solve_swap(solve);
    return REKRY_OK;
}

const Vec *solve_unweighted(Solve *solve, const Vec *f)
{
    if (!solve->problem->f_weight)
        return f;
    solve->trial.norm = INFINITY;
    problem_unweigh(solve->problem, solve->trial.f, f);
    return solve->trial.f;
}

double solve_noise(const Solve *solve)
{
    const Options *options = &solve->context->options;
    double given = option_real(options, &noise_option);
    return option_given(options, &noise_option) ? given
                                                : fmax(given, solve->experience->habits.noise);
}

RekryStatus solve_accept(Solve *solve, const char *kind)
{
    solve_swap(solve);
    solve->at_rounding = false;
    if (isnan(solve->first_norm) && solve->first_f)
        problem_unweigh(solve->problem, solve->first_f, solve->point.f);
    if (isnan(solve->first_norm))
        solve->first_norm = solve->point.true_norm;
    for (int i = 0; i < solve->problem->field_count; i++)
        if (solve->problem->fields[i].reference == 0)
            solve->problem->fields[i].reference = solve->point.field_norms[i];
    keep_if_best(solve);
    context_report(solve->context, (RekryEvent){REKRY_EVENT_NONLINEAR, solve->iteration++,
                                                solve->point.true_norm, solve->tolerance, kind});
    if (solve_excess(solve, &solve->point) <= 1)
        return REKRY_OK;
    return space_take_fault(&solve->context->space, REKRY_CONTINUE);
}

bool solve_may_retry(const Solve *solve, RekryStatus status)
{
    return status_allows_retry(status) && !solve->at_rounding && isfinite(solve->best_excess) &&
           solve->context->stats.now[STAT_RESIDUALS] < solve->problem->residual_limit;
}

void solve_forget(Solve *solve, const char *decision)
{
    Experience *experience = solve->experience;
    context_count(solve->context, STAT_RETRIES);
    context_decide(solve->context, decision);
    carried_free(&solve->engine->carried);
    coupling_history_free(&experience->coupling, &experience->secants);
    experience->habits.noise = experience->habits.curvature = experience->habits.relaxation = 0;
    solve->point.norm = INFINITY;
    solve->largest_length = solve->tuned_step = 0;
}
