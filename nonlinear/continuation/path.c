#include "nonlinear/continuation/path.h"

#include "nonlinear/continuation/corrector.h"
#include "nonlinear/continuation/setback.h"
#include "nonlinear/continuation/step.h"
#include "nonlinear/gradient/linearised.h"

#include <float.h>
#include <math.h>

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

static RekryStatus sharpen(Tracer *tracer)
{
    Path *path = tracer->path;
    Solve *solve = tracer->solve;
    TRY(linearised_open(solve, path->here.at.u, false));
    RekryStatus status = correct_start(tracer);
    if (setback_allows_retry(tracer, status) && !is_bad_point(status)) {
        TRY(setback_review(tracer, true, &(bool){false}));
        status = correct_start(tracer);
    }
    TRY(status);
    TRY(space_take_fault(&solve->context->space, REKRY_OK));
    vec_copy(path->here.at.u, solve->point.u);
    vec_copy(path->origin.u, solve->point.u);
    path->point.norm = solve->point.true_norm;
    return REKRY_OK;
}

RekryStatus path_sharpen_start(Path *path, Solve *solve)
{
    RekryStatus status = sharpen(&(Tracer){solve, path, .target = NAN});
    solve_close(solve);
    vec_fill(path->envelope, 0); /* the guess says nothing of the path */
    vec_fill(path->row_weight, 0);
    path->rescaled = path->noise_reviewed = false;
    return status;
}

static bool target_counts(const Path *path, const Options *options)
{
    return path->point.folds >= option_int(options, &folds_option);
}

bool path_has_arrived(const Path *path, const Options *options, double target)
{
    return target_counts(path, options) && path->point.parameter == target;
}

static RekryStatus take_first_step(Tracer *tracer, Advance *advance)
{
    const Path *path = tracer->path;
    double change = first_share * tracer->longest_share * fmax(path->span, path->reach.s);
    double least = 1e3 * DBL_EPSILON * fabs(path->here.at.s), factor = 1;
    RekryStatus status = REKRY_STAGNATED;
    for (int tries = 0, bent = 0; tries < FIRST_TRIES && change > least; tries++) {
        status = step_in_parameter(tracer, change, bent < STRICT_TRIES, advance);
        if (status == REKRY_OK)
            break;
        TRY(setback_recover(tracer, status, tries, tries >= FIRST_TRIES / 2, &factor));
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
        TRY(setback_recover(tracer, status, tries, path->step < suspect_step, &factor));
        path->step *= factor;
    }
    path->step = long_step; /* for a caller who changes something, and tries again */
    Setback setback = tracer->setback;
    RekryStatus cornered = step_in_parameter(tracer, corner_step * path->reach.s, false, advance);
    tracer->setback = setback;
    return setback_allows_retry(tracer, cornered) ? status : cornered;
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

static RekryStatus trace(Tracer *tracer, const char **cause)
{
    Path *path = tracer->path;
    SCRATCH(scratch, &tracer->solve->context->space);
    Advance advance = {0};
    TRY(linearised_open(tracer->solve, path->here.at.u, false));
    TRY(scratch_vector(&scratch, &tracer->f_s));
    TRY(scratch_vector(&scratch, &advance.curvature.u));
    TRY(station_borrow(&scratch, &advance.station));
    tracer_remeasure(tracer);
    bool no_tangent = path->point.index == 0 || tracer->metric.u_extent == 0;
    RekryStatus status = (no_tangent ? take_first_step : take_step)(tracer, &advance);
    if (status != REKRY_OK) {
        *cause = setback_explain(tracer, status);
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
    Tracer tracer = {solve, path, .target = target_counts(path, options) ? target : NAN,
                     .longest_share = option_real(options, &max_step_option)};
    RekryStatus status = trace(&tracer, cause);
    solve_close(solve);
    return status;
}
