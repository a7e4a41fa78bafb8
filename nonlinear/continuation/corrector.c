#include "nonlinear/continuation/corrector.h"

#include "nonlinear/continuation/bordered.h"
#include "nonlinear/state/scales.h"

#include <float.h>

static const double contraction = 0.5;
static const double least_forcing = 1e-3, most_forcing = 0.1;
enum { MAX_ITERATIONS = 40, ROW_PROBES = 2 };

/* However loose the user's tolerance, steps and folds cannot be judged on points rougher than this.
 */
static const double loosest = 1e-7;

/* Each equation, beside its own terms, may be this much further off than the norm. */
static const double row_slack = 10;

/* Of F beside its terms: what rounding surely explains, and what it may. */
static const double sure_rounding = 2 * DBL_EPSILON, likely_rounding = 200 * DBL_EPSILON;

typedef struct {
    Tracer *tracer;
    double goal;       /* for the true norm; the user's tolerance may be above it */
    double row_goal;   /* for the row error */
    double row_error;  /* ‖F/terms‖ */
    bool rows_current; /* the terms were measured in this correction */
} Correction;

static Correction open_correction(Tracer *tracer)
{
    const Context *context = tracer->solve->context;
    double rtol = option_real(&context->options, &rtol_option);
    return (Correction){tracer, .goal = INFINITY,
                        .row_goal = fmax(row_slack * (rtol > 0 ? fmin(rtol, loosest) : loosest),
                                         likely_rounding * sqrt(context->space.length))};
}

/* What moving s alone would make of F stands for ‖F(guess)‖. The tolerance is for a move all the
 * way to the target, and the goal for one as long as the path so far, which may be far shorter. */
static void set_goals(Correction *correction, double extent)
{
    const Tracer *tracer = correction->tracer;
    Solve *solve = tracer->solve;
    Problem *problem = solve->problem;
    double rate = vec_weighted_norm(solve_unweighted(solve, tracer->f_s), problem->f_scale);
    solve_set_tolerance(solve, rate * extent);
    correction->goal = fmin(solve->tolerance, loosest * rate * extent);
    double reference = rate * fmax(extent, tracer->path->span);
    solve_set_tolerance(solve, reference);
    for (int i = 0; i < problem->field_count; i++)
        problem->fields[i].reference = fmax(reference, DBL_MIN);
}

static void judge_rows(Correction *correction)
{
    Solve *solve = correction->tracer->solve;
    correction->row_error = vec_weighted_norm(solve_unweighted(solve, solve->point.f),
                                              correction->tracer->path->row_weight);
}

static void widen_envelope(Path *path, const Vec *u, Vec *work)
{
    vec_abs(work, u);
    vec_pointwise(path->envelope, path->envelope, POINTWISE_MAX, work);
}

static RekryStatus measure_rows(Correction *correction)
{
    Tracer *tracer = correction->tracer;
    Solve *solve = tracer->solve;
    SCRATCH(scratch, &solve->context->space);
    Vec *size = NULL, *terms = NULL;
    TRY(scratch_vector(&scratch, &size));
    TRY(scratch_vector(&scratch, &terms));
    TRY(tracer_size_unknowns(tracer, solve->point.u, size));
    vec_fill(terms, 0);
    for (int probe = 0; probe < ROW_PROBES; probe++) {
        TRY(scales_probe(solve, size, terms));
        TRY(scales_invert(tracer->path->row_weight, terms));
        judge_rows(correction);
        if (correction->row_error <= correction->row_goal)
            break;
    }
    correction->rows_current = true;
    return REKRY_OK;
}

static bool is_within_rounding(const Correction *correction, double level)
{
    return correction->rows_current &&
           correction->row_error <= level * sqrt(correction->tracer->solve->context->space.length);
}

/* At most 1 if the iterate is as good as is wanted. */
static double excess_of(const Correction *correction)
{
    const Solve *solve = correction->tracer->solve;
    if (is_within_rounding(correction, sure_rounding) || solve->point.true_norm == 0)
        return 0;
    double excess = fmax(solve->point.true_norm / correction->goal,
                         correction->row_error / correction->row_goal);
    return fmin(fmax(excess, solve_excess(solve, &solve->point)), DBL_MAX);
}

/* A stall is the end only if rounding explains it, or if noise does and the tolerance allows. */
static RekryStatus judge_stall(Correction *correction)
{
    const Solve *solve = correction->tracer->solve;
    bool met = solve_excess(solve, &solve->point) <= 1;
    if (is_within_rounding(correction, likely_rounding) ||
        (met && is_within_rounding(correction, row_slack * solve_noise(solve))))
        return REKRY_OK;
    bool hidden = solve->point.true_norm <= correction->goal;
    return tracer_turn_down(correction->tracer, hidden ? SETBACK_HIDDEN_ROWS : SETBACK_CORRECTOR);
}

static RekryStatus move_to(Tracer *tracer, Pair point, const char *kind)
{
    Solve *solve = tracer->solve;
    TRY(tracer_try(tracer, point));
    tracer->s = point.s;
    RekryStatus status = solve_accept(solve, kind);
    widen_envelope(tracer->path, solve->point.u, solve->trial.u);
    return status == REKRY_CONTINUE ? REKRY_OK : status;
}

static RekryStatus take_newton_step(Tracer *tracer, const Pair *normal, Pair *move, double excess)
{
    Solve *solve = tracer->solve;
    context_count(solve->context, STAT_NEWTON_ITERATIONS);
    tracer->corrected = true;
    double forcing = fmin(fmax(0.3 / excess, least_forcing), most_forcing);
    TRY(bordered_solve(tracer, normal, move, solve->point.f, forcing));
    pair_sum(move, 1, (Pair){solve->point.u, tracer->s}, -1, *move);
    return move_to(tracer, *move, "corrector");
}

/* Whether a norm that was above its goal has failed to fall. */
static bool has_stalled(double now, double before, double goal)
{
    return now > goal && now > contraction * before;
}

static RekryStatus iterate(Correction *correction, const Pair *normal, Pair *move)
{
    const Point *point = &correction->tracer->solve->point;
    double norm = INFINITY, row_error = INFINITY;
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        judge_rows(correction);
        bool met = point->true_norm <= correction->goal;
        bool stalled = (!met && point->norm > contraction * norm) ||
                       has_stalled(correction->row_error, row_error, correction->row_goal);
        if ((met || stalled) && !correction->rows_current)
            TRY(measure_rows(correction));
        double excess = excess_of(correction);
        if (excess <= 1)
            return REKRY_OK;
        if (stalled)
            return judge_stall(correction);
        norm = point->norm;
        row_error = correction->row_error > 0 ? correction->row_error : INFINITY;
        TRY(take_newton_step(correction->tracer, normal, move, excess));
    }
    return tracer_turn_down(correction->tracer, SETBACK_CORRECTOR);
}

RekryStatus correct_point(Tracer *tracer, Station *station, bool fixed_s)
{
    Solve *solve = tracer->solve;
    const Path *path = tracer->path;
    Correction correction = open_correction(tracer);
    tracer->corrected = false;
    TRY(move_to(tracer, station->at, "prediction"));
    TRY(tracer_differentiate(tracer, false));
    set_goals(&correction, fmax(path->reach.s, fabs(station->at.s - path->origin.s)));
    TRY(iterate(&correction, fixed_s ? NULL : &station->tangent, &station->at));
    pair_copy(&station->at, (Pair){solve->point.u, tracer->s});
    station->norm = solve->point.true_norm;
    return REKRY_OK;
}

RekryStatus correct_start(Tracer *tracer)
{
    Solve *solve = tracer->solve;
    Correction correction = open_correction(tracer);
    solve->tolerance = fmax(solve->context->stats.now[STAT_TOLERANCE], tracer->path->point.norm);
    for (int i = 0; i < solve->problem->field_count; i++)
        solve->problem->fields[i].reference = DBL_MAX;
    SCRATCH(scratch, &solve->context->space);
    Pair move = {0};
    TRY(scratch_vector(&scratch, &move.u));
    TRY(move_to(tracer, tracer->path->here.at, "prediction"));
    return iterate(&correction, NULL, &move);
}

/* A rough tangent is good to the first of these, and its sign is doubted below the second. */
static const double rough = 1e-4, doubtful_slope = 0.02;

enum { MAX_ROUNDS = 20 };

/* Refines on differences, so that an approximate J·v of the user's can misplace no fold. The
 * error in the slope goes with the residual over the change that the extent of s makes in F. */
static RekryStatus refine_tangent(Tracer *tracer, Pair *tangent, bool sharp)
{
    SCRATCH(scratch, tangent->u->space);
    Vec *r = NULL;
    Pair move = {0};
    TRY(scratch_vector(&scratch, &r));
    TRY(scratch_vector(&scratch, &move.u));
    TRY(tracer_differentiate(tracer, sharp));
    double accuracy = sharp ? slope_error(tracer) : rough, previous = INFINITY;
    double goal = accuracy * tracer->metric.s_extent * vec_norm(tracer->f_s);
    for (int round = 0; round < MAX_ROUNDS; round++) {
        bordered_difference(tracer, r, *tangent, sharp);
        double norm = vec_norm(r), reduction = fmin(fmax(goal / norm, rough), most_forcing);
        if (norm <= goal && round > 0)
            return REKRY_OK;
        TRY(bordered_solve(tracer, tangent, &move, r, reduction));
        double change = metric_length(&tracer->metric, move);
        pair_add(tangent, -1, move);
        if (!isfinite(metric_normalise(&tracer->metric, tangent)))
            return space_take_fault(r->space, REKRY_NOT_FINITE);
        if (change * (tracer->solve->problem->jv ? 1 : 10 * rough) <= 10 * accuracy)
            return REKRY_OK;
        if (change > 0.9 * previous)
            break;
        previous = change;
    }
    return previous <= doubtful_slope ? REKRY_OK : tracer_turn_down(tracer, SETBACK_LINEAR_SOLVE);
}

RekryStatus correct_tangent(Tracer *tracer, Pair *tangent)
{
    bool sharp = fabs(metric_slope(&tracer->metric, *tangent)) < doubtful_slope;
    TRY(refine_tangent(tracer, tangent, sharp));
    if (sharp || fabs(metric_slope(&tracer->metric, *tangent)) >= doubtful_slope)
        return REKRY_OK;
    return refine_tangent(tracer, tangent, true);
}
