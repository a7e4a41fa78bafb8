#include "nonlinear/continuation/step.h"

#include "nonlinear/continuation/corrector.h"
#include "nonlinear/continuation/locate.h"
#include "nonlinear/gradient/true_product.h"
#include "nonlinear/state/scales.h"

/* Of an arc: the angle that steps aim at, and the most that is accepted. */
static const double wanted_bend = 0.25, most_bend = 0.5;

/* On a smooth arc, the chord lies along the mean of the two tangents, to second order. A jump to
 * another branch shows here even if the branches are parallel. */
static const double skew_weight = 8;

static const double most_growth = 2;

/* Of any one unknown, beside its own size. */
static const double most_stray = 0.03;

/* Shorter arcs show the errors of their points more than their shape. */
static const double shortest_judged = 1e-5, shortest_searched = 1e-3;

/* At a corner, a step in s may move u by this share of its size and extent. */
static const double corner_move = 0.01;

static double predicted_parameter(const Path *path, double step)
{
    return path->here.at.s + step * (path->here.tangent.s + step / 2 * path->curvature.s);
}

static void predict(const Tracer *tracer, double step, Station *station)
{
    const Path *path = tracer->path;
    pair_sum(&station->at, step, path->here.tangent, step * step / 2, path->curvature);
    pair_add(&station->at, 1, path->here.at);
    pair_sum(&station->tangent, 1, path->here.tangent, step, path->curvature);
    metric_normalise(&tracer->metric, &station->tangent);
}

/* The step at which the prediction meets the target, unless a fold is near; or else 0. Landing at
 * once saves a correction, and F need not exist beyond the target. */
static double landing_step(const Tracer *tracer, double step)
{
    const Path *path = tracer->path;
    if (!tracer_passes_target(tracer, predicted_parameter(path, step)))
        return 0;
    double gap = tracer->target - path->here.at.s, rate = path->here.tangent.s;
    double last_rate = copysign(sqrt(rate * rate + 2 * path->curvature.s * gap), gap);
    return last_rate / rate > 0.5 && last_rate / rate < 2 ? 2 * gap / (rate + last_rate) : 0;
}

/* Two folds within one step leave the slopes alike at its ends, but the cubic's dips in between. */
static bool may_hide_folds(const Tracer *tracer, const Arc *arc)
{
    enum { SAMPLES = 8 };
    double scale = tracer->path->point.heading / tracer->metric.s_extent;
    double ends = fmin(scale * arc_rate(arc, 0), scale * arc_rate(arc, 1)), least = ends;
    for (int i = 1; i < SAMPLES; i++)
        least = fmin(least, scale * arc_rate(arc, (double)i / SAMPLES));
    return arc->length > shortest_searched && ends > -slope_error(tracer) &&
           least < ends / 2 - slope_error(tracer) / arc->length;
}

/* The metric can miss a jump in a few unknowns, or in those with a small unit. So each is checked
 * at its own size: it may not both move and stray from what the tangents say. The first condition
 * spares an unknown that is zero but for the errors of those tangents. `stray` is spoilt. */
static RekryStatus judge_each_unknown(Tracer *tracer, const Station *to, Vec *stray)
{
    const Path *path = tracer->path;
    if (!tracer->corrected)
        return REKRY_OK;
    SCRATCH(scratch, stray->space);
    Vec *work = NULL;
    TRY(scratch_vector(&scratch, &work));
    vec_sum(work, 1, to->at.u, -1, path->here.at.u);
    vec_abs(work, work);
    vec_abs(stray, stray);
    vec_pointwise(stray, stray, POINTWISE_MIN, work);
    TRY(tracer_size_unknowns(tracer, path->here.at.u, work));
    TRY(scales_invert(work, work));
    vec_pointwise(stray, stray, POINTWISE_PRODUCT, work);
    return rough_largest(stray) <= most_stray ? REKRY_OK : tracer_turn_down(tracer, SETBACK_BEND);
}

/* Judges the arc to the new station, and takes the curvature and the next step from it. */
static RekryStatus judge_arc(Tracer *tracer, double step, bool cut_short, Advance *advance)
{
    const Path *path = tracer->path;
    const Metric *metric = &tracer->metric;
    const Station *from = &path->here, *to = &advance->station;
    Pair *work = &advance->curvature;
    Arc arc = {from, to, metric_distance(metric, to->at, from->at, work)};
    pair_add(work, -step, from->tangent);
    if (!(metric_length(metric, *work) <= step / 2 + cut_short * shortest_judged))
        return tracer_turn_down(tracer, SETBACK_BEND);
    pair_sum(work, 1 / arc.length, *work, step / arc.length - 0.5, from->tangent);
    pair_add(work, -0.5, to->tangent);
    double skew = arc.length > shortest_judged ? metric_length(metric, *work) : 0;
    vec_scale(work->u, arc.length, work->u);
    TRY(judge_each_unknown(tracer, to, work->u));
    double bend = metric_distance(metric, to->tangent, from->tangent, work);
    bend = fmax(bend, skew_weight * skew);
    if (!(bend <= most_bend) || may_hide_folds(tracer, &arc))
        return tracer_turn_down(tracer, SETBACK_BEND);
    if (cut_short) {
        pair_copy(work, path->curvature);
        advance->next_step = path->step;
    } else {
        pair_scale(work, 1 / arc.length);
        advance->next_step = step * fmin(wanted_bend / bend, most_growth);
    }
    return REKRY_OK;
}

static RekryStatus stop_at_special_point(Tracer *tracer, Advance *advance)
{
    Station *station = &advance->station;
    advance->kind = REKRY_POINT_REGULAR;
    if (tracer_headway(tracer, station->tangent) < -slope_error(tracer)) {
        if (tracer->path->point.kind == REKRY_POINT_FOLD) /* the next needs a point in between */
            return tracer_turn_down(tracer, SETBACK_BEND);
        TRY(locate_fold(tracer, station));
        advance->kind = REKRY_POINT_FOLD;
    }
    if (!tracer_passes_target(tracer, station->at.s))
        return REKRY_OK;
    advance->kind = REKRY_POINT_TARGET;
    return station->at.s == tracer->target ? REKRY_OK : locate_target(tracer, station);
}

RekryStatus step_along(Tracer *tracer, double step, Advance *advance)
{
    Station *station = &advance->station;
    double landing = landing_step(tracer, step), taken = landing > 0 ? landing : step;
    predict(tracer, taken, station);
    if (landing > 0)
        station->at.s = tracer->target;
    TRY(correct_point(tracer, station, landing > 0));
    TRY(correct_tangent(tracer, &station->tangent));
    TRY(judge_arc(tracer, taken, taken < step / 2, advance));
    return stop_at_special_point(tracer, advance);
}

static RekryStatus find_tangent_from_chord(Tracer *tracer, bool strict, Advance *advance)
{
    const Path *path = tracer->path;
    Station *station = &advance->station;
    Pair *chord = &advance->curvature;
    pair_sum(chord, 1, station->at, -1, path->here.at);
    double length = metric_normalise(&tracer->metric, chord);
    pair_copy(&station->tangent, *chord);
    TRY(correct_tangent(tracer, &station->tangent));
    double bend = 2 * metric_distance(&tracer->metric, station->tangent, *chord, chord);
    if (!(tracer_headway(tracer, station->tangent) > 0) || (strict && bend > wanted_bend))
        return tracer_turn_down(tracer, SETBACK_BEND);
    vec_scale(chord->u, length / 2, chord->u);
    if (strict)
        TRY(judge_each_unknown(tracer, station, chord->u));
    vec_fill(chord->u, chord->s = 0);
    advance->next_step = length;
    return REKRY_OK;
}

RekryStatus step_in_parameter(Tracer *tracer, double change, bool strict, Advance *advance)
{
    const Path *path = tracer->path;
    const Problem *problem = tracer->solve->problem;
    Station *station = &advance->station;
    pair_copy(&station->at, path->here.at);
    station->at.s += path->point.heading * change;
    bool lands = tracer_passes_target(tracer, station->at.s);
    station->at.s = lands ? tracer->target : station->at.s;
    advance->kind = lands ? REKRY_POINT_TARGET : REKRY_POINT_REGULAR;
    TRY(correct_point(tracer, station, true));

    Metric before = tracer->metric;
    vec_sum(station->tangent.u, 1, station->at.u, -1, path->here.at.u);
    if (path->point.index > 0 && before.u_extent > 0 &&
        problem_length(problem, station->tangent.u) >
            corner_move * (before.u_extent + problem_length(problem, path->here.at.u)))
        return tracer_turn_down(tracer, SETBACK_BEND);
    tracer->metric = tracer_metric(tracer, station->at);
    RekryStatus status = find_tangent_from_chord(tracer, strict, advance);
    tracer->metric = before;
    return status;
}
