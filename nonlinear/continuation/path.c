#include "nonlinear/continuation/path.h"

#include "nonlinear/continuation/corrector.h"
#include "nonlinear/continuation/step.h"
#include "nonlinear/gradient/linearised.h"
#include "nonlinear/state/scales.h"
#include "nonlinear/strategy/verify.h"

#include <float.h>

static const RekryOption folds_option = {
    "continuation.folds",
    REKRY_OPTION_INTEGER,
    "0",
    .min = 0,
    .max = 1e9,
    .help = "The folds that a path must have passed before it stops at its target."};
static const RekryOption direction_option = {
    "continuation.direction", REKRY_OPTION_WORD, "auto", .words = "auto|up|down",
    .help = "Which way the parameter sets out. auto is towards the target, or up from it."};
static const RekryOption max_step_option = {
    "continuation.max_step",
    REKRY_OPTION_REAL,
    "0.1",
    .min = 1e-4,
    .max = 1,
    .help = "The longest step along a path, as a share of the way to the target or of the way that "
            "it has come, whichever is more. Shorter steps find smaller features."};
static const RekryOption max_points_option = {"continuation.max_points",
                                              REKRY_OPTION_INTEGER,
                                              "1000",
                                              .min = 1,
                                              .max = 1e9,
                                              .help =
                                                  "The most points on a path, after its start."};

const RekryOption *const path_options[] = {&folds_option, &direction_option, &max_step_option,
                                           &max_points_option, NULL};

/* The first step has no tangent to go by, so it is this share of the longest. */
static const double first_share = 0.25;

/* Steps: a long one; one at which units or noise may be to blame; and the shortest. */
static const double long_step = 1e-2, suspect_step = 2e-4, shortest_step = 1e-7;

/* Of the extent of s, to get round a corner. */
static const double corner_step = 1e-4;

/* A path that starts like a power of s bends as much over any first step, however short. */
enum { STRICT_TRIES = 5, FIRST_TRIES = 24 };

/* After more failures in a row than this, noise in F is measured. */
enum { NOISE_TRIES = 2 };

enum { PATH_VECTORS = 8 };

static void list_vectors(Path *path, Vec **vectors[PATH_VECTORS])
{
    Vec **all[PATH_VECTORS] = {&path->here.tangent.u, &path->curvature.u, &path->origin.u,
                               &path->reach.u,        &path->envelope,    &path->row_weight,
                               &path->first_fold,     &path->here.at.u};
    for (int i = 0; i < PATH_VECTORS; i++)
        vectors[i] = all[i];
}

void path_free(Path *path)
{
    Vec **vectors[PATH_VECTORS];
    list_vectors(path, vectors);
    for (int i = 0; i < PATH_VECTORS; i++)
        space_release(vectors[i]);
    matrix_free(&path->folds);
    *path = (Path){path->set, path->user};
}

RekryStatus path_begin(Path *path, const Context *context, Pair root, double target)
{
    Vec **vectors[PATH_VECTORS];
    path_free(path);
    list_vectors(path, vectors);
    for (int i = 0; i < PATH_VECTORS; i++) {
        TRY(space_acquire(root.u->space, DOUBLE, vectors[i]));
        vec_fill(*vectors[i], 0);
    }
    pair_copy(&path->here.at, root);
    pair_copy(&path->origin, root);
    double span = fabs(target - root.s);
    path->span = span > 0 && isfinite(span) ? fmax(span, sqrt(DBL_EPSILON) * fabs(root.s))
                 : root.s != 0              ? fabs(root.s)
                                            : 1;
    bool down = option_is(&context->options, &direction_option, "auto")
                    ? target < root.s
                    : option_is(&context->options, &direction_option, "down");
    path->point = (RekryPathPoint){REKRY_POINT_START, .heading = down ? -1 : 1, root.s,
                                   context->stats.now[STAT_RESIDUAL_NORM]};
    return REKRY_OK;
}

static bool target_counts(const Path *path, const Options *options)
{
    return path->point.folds >= option_int(options, &folds_option);
}

bool path_has_arrived(const Path *path, const Options *options, double target)
{
    return target_counts(path, options) && path->point.parameter == target;
}

static double longest_share(const Tracer *tracer)
{
    return option_real(&tracer->solve->context->options, &max_step_option);
}

/* Brings the tangent, the curvature and the step to the present metric. */
static void remeasure(Tracer *tracer)
{
    Path *path = tracer->path;
    tracer->metric = tracer_metric(tracer, path->here.at);
    if (path->point.index == 0)
        return;
    double length = metric_normalise(&tracer->metric, &path->here.tangent);
    pair_scale(&path->curvature, 1 / (length * length));
    double longest = longest_share(tracer) * fmax(path->span / path->reach.s, 1);
    path->step = fmin(path->step * length, fmin(2 * longest, 1));
    path->step =
        fmin(path->step, longest / fabs(metric_slope(&tracer->metric, path->here.tangent)));
}

static RekryStatus return_to_point(Tracer *tracer)
{
    TRY(tracer_try(tracer, tracer->path->here.at));
    solve_swap(tracer->solve);
    tracer->s = tracer->path->here.at.s;
    return REKRY_OK;
}

static RekryStatus review_noise(Tracer *tracer, bool *changed)
{
    tracer->path->noise_reviewed = true;
    TRY(return_to_point(tracer));
    RekryStatus status = noise_review(tracer->solve, changed);
    return status_is_fatal(status) ? status : REKRY_OK;
}

/* Steps collapse before a turn that larger units hide. */
static RekryStatus review_scales(Tracer *tracer)
{
    Path *path = tracer->path;
    Solve *solve = tracer->solve;
    path->rescaled = true;
    context_decide(solve->context, "going on with each equation and unknown at its own scale");
    TRY(return_to_point(tracer));
    TRY(verify_adopt_scales(solve));
    solve->norm_limit = INFINITY;
    vec_fill(path->curvature.u, path->curvature.s = 0);
    remeasure(tracer);
    if (path->point.index == 0 || path->point.kind == REKRY_POINT_FOLD)
        return REKRY_OK;
    SCRATCH(scratch, &solve->context->space);
    Pair tangent = {0};
    TRY(scratch_vector(&scratch, &tangent.u));
    pair_copy(&tangent, path->here.tangent);
    TRY(correct_tangent(tracer, &tangent));
    if (tracer_headway(tracer, tangent) > 0)
        pair_copy(&path->here.tangent, tangent);
    return REKRY_OK;
}

static bool may_retry(const Tracer *tracer, RekryStatus status)
{
    const Solve *solve = tracer->solve;
    return status_allows_retry(status) &&
           solve->context->stats.now[STAT_RESIDUALS] < solve->problem->residual_limit;
}

/* Takes note of a step that failed with `status`, and looks for another cause than its length if
 * it is not the first, or is `very_short`. Returns REKRY_OK if another may follow, and sets the
 * factor for its length. */
static RekryStatus recover(Tracer *tracer, RekryStatus status, int tries, bool very_short,
                           double *factor)
{
    const Path *path = tracer->path;
    Context *context = tracer->solve->context;
    if (!may_retry(tracer, status))
        return status;
    Setback setback = is_bad_point(status) ? SETBACK_DOMAIN : tracer->setback;
    context_count(context, STAT_BACKTRACKS);
    context_decide(context, "shortening the step along the path");
    bool suspect = very_short || setback == SETBACK_HIDDEN_ROWS, noisier = false;
    status = REKRY_OK;
    if (setback != SETBACK_DOMAIN && !path->noise_reviewed && (suspect || tries >= NOISE_TRIES))
        status = review_noise(tracer, &noisier);
    if (status == REKRY_OK && setback != SETBACK_DOMAIN && !path->rescaled && suspect && !noisier)
        status = review_scales(tracer);
    tracer->setback = setback;
    *factor = noisier ? ldexp(1, tries) : tries < NOISE_TRIES ? 0.5 : 0.25;
    return may_retry(tracer, status) ? REKRY_OK : status;
}

static RekryStatus take_first_step(Tracer *tracer, Advance *advance)
{
    const Path *path = tracer->path;
    double change = first_share * longest_share(tracer) * fmax(path->span, path->reach.s);
    double least = 1e3 * DBL_EPSILON * fabs(path->here.at.s), factor = 1;
    RekryStatus status = REKRY_STAGNATED;
    for (int tries = 0, bent = 0; tries < FIRST_TRIES && change > least; tries++) {
        status = step_in_parameter(tracer, change, bent < STRICT_TRIES, advance);
        if (status == REKRY_OK)
            break;
        TRY(recover(tracer, status, tries, tries >= FIRST_TRIES / 2, &factor));
        bent += tracer->setback == SETBACK_BEND;
        change *= factor;
    }
    return status;
}

static RekryStatus take_step(Tracer *tracer, Advance *advance)
{
    Path *path = tracer->path;
    RekryStatus status = REKRY_STAGNATED;
    double factor = 1;
    for (int tries = 0; path->step >= shortest_step; tries++) {
        status = step_along(tracer, path->step, advance);
        if (status == REKRY_OK) {
            advance->next_step = tries ? fmin(advance->next_step, path->step) : advance->next_step;
            advance->next_step = fmax(advance->next_step, shortest_step);
            return status;
        }
        TRY(recover(tracer, status, tries, path->step < suspect_step, &factor));
        path->step *= factor;
    }
    path->step = long_step; /* for a caller who changes something, and tries again */
    Setback setback = tracer->setback;
    RekryStatus cornered = step_in_parameter(tracer, corner_step * path->reach.s, false, advance);
    tracer->setback = setback;
    return may_retry(tracer, cornered) ? status : cornered;
}

static bool has_closed(const Tracer *tracer, const Advance *advance)
{
    const double same_point = 1e-4;
    const Path *path = tracer->path;
    Pair work = {tracer->solve->trial.u};
    return advance->kind == REKRY_POINT_FOLD && path->point.folds % 2 == 0 &&
           path->point.folds >= option_int(&tracer->solve->context->options, &folds_option) + 2 &&
           metric_distance(&tracer->metric, advance->station.at,
                           (Pair){path->first_fold, AT(path->folds, 0, 0)}, &work) <= same_point;
}

static RekryStatus note_fold(Path *path, Pair fold)
{
    int count = path->point.folds;
    TRY(space_agree(fold.u->space, matrix_resize(&path->folds, count + 1, 1)));
    AT(path->folds, count, 0) = fold.s;
    if (count == 0)
        vec_copy(path->first_fold, fold.u);
    path->point.folds++;
    path->point.heading = -path->point.heading;
    return REKRY_OK;
}

static RekryStatus adopt(Tracer *tracer, const Advance *advance)
{
    Path *path = tracer->path;
    const Problem *problem = tracer->solve->problem;
    const Station *station = &advance->station;
    if (advance->kind == REKRY_POINT_FOLD)
        TRY(note_fold(path, station->at));
    Pair move = {tracer->solve->trial.u};
    pair_sum(&move, 1, station->at, -1, path->origin);
    if (problem_length(problem, move.u) > problem_length(problem, path->reach.u))
        vec_copy(path->reach.u, move.u);
    path->reach.s = fmax(path->reach.s, fabs(move.s));
    station_copy(&path->here, station);
    pair_copy(&path->curvature, advance->curvature);
    path->step = advance->next_step;
    if (path->step >= long_step)
        path->rescaled = path->noise_reviewed = false;
    path->point.kind = advance->kind;
    path->point.index++;
    path->point.parameter = station->at.s;
    path->point.norm = station->norm;
    return REKRY_OK;
}

static const char *explain(const Tracer *tracer, RekryStatus status)
{
    if (!may_retry(tracer, status))
        return "one point took more calls than newton.max_residuals";
    if (tracer->setback == SETBACK_DOMAIN)
        return "just beyond, a callback refuses or gives NaN or infinity";
    if (problem_is_bounded(tracer->solve->problem))
        return "no root was found just beyond, so the path may leave the bounds here";
    switch (tracer->setback) {
    case SETBACK_LINEAR_SOLVE:
        return "the linear solves fail, so branches may cross here; otherwise give a "
               "preconditioner, or raise newton.max_linear_iterations";
    case SETBACK_BEND:
        return "the path turns too sharply to follow, as where F has a kink or branches cross";
    default:
        return "Newton's method fails however short the step, so the path may end here; if F has "
               "noise, raise newton.rtol or newton.atol, and check Jv if you gave one";
    }
}

static RekryStatus trace(Tracer *tracer, const char **cause)
{
    Path *path = tracer->path;
    SCRATCH(scratch, &tracer->solve->context->space);
    Advance advance = {0};
    TRY(linearised_open(tracer->solve, path->here.at.u, false));
    TRY(scratch_vector(&scratch, &tracer->f_s));
    TRY(scratch_vector(&scratch, &advance.curvature.u));
    TRY(station_borrow(&scratch, &advance.station));
    remeasure(tracer);
    bool no_tangent = path->point.index == 0 || tracer->metric.u_extent == 0;
    RekryStatus status = (no_tangent ? take_first_step : take_step)(tracer, &advance);
    if (status != REKRY_OK) {
        *cause = explain(tracer, status);
        return status;
    }
    if (has_closed(tracer, &advance)) {
        *cause = "it is a closed loop, which does not meet the target";
        return REKRY_STAGNATED;
    }
    TRY(space_take_fault(scratch.space, REKRY_OK));
    return adopt(tracer, &advance);
}

RekryStatus path_advance(Path *path, Solve *solve, double target, const char **cause)
{
    const Options *options = &solve->context->options;
    *cause = "it has continuation.max_points points; raise that, or check the target, "
             "continuation.direction and continuation.folds";
    if (path->point.index >= option_int(options, &max_points_option))
        return REKRY_MAX_ITERATIONS;
    Tracer tracer = {solve, path, .target = target_counts(path, options) ? target : NAN};
    RekryStatus status = trace(&tracer, cause);
    solve_close(solve);
    return status;
}
