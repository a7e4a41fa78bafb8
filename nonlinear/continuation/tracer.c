#include "nonlinear/continuation/tracer.h"

#include "nonlinear/state/scales.h"

#include <math.h>

/* A move in u below this share of u may be the solver's own error. */
static const double least_extent = 1e-5;

/* F is taken to be smooth over this share of a value, however little the path has changed it. */
static const double least_smooth = 1e-3;

void path_set_parameter(const Path *path, Context *context, double s)
{
    if (context_sound(context))
        context_check(context, "parameter", IN_HOST_MODES(path->set(s, path->user)), NULL);
}

Metric tracer_metric(const Tracer *tracer, Pair point)
{
    const Path *path = tracer->path;
    const Problem *problem = tracer->solve->problem;
    Pair move = {tracer->solve->trial.u};
    pair_sum(&move, 1, point, -1, path->origin);
    double extent = fmax(problem_length(problem, move.u), problem_length(problem, path->reach.u));
    return (Metric){problem, fmax(extent, least_extent * problem_length(problem, point.u)),
                    fmax(fabs(move.s), path->reach.s)};
}

void tracer_remeasure(Tracer *tracer)
{
    Path *path = tracer->path;
    tracer->metric = tracer_metric(tracer, path->here.at);
    if (path->point.index == 0)
        return;
    double length = metric_normalise(&tracer->metric, &path->here.tangent);
    pair_scale(&path->curvature, 1 / (length * length));
    double longest = tracer->longest_share * fmax(path->span / path->reach.s, 1);
    path->step = fmin(path->step * length, fmin(2 * longest, 1));
    path->step =
        fmin(path->step, longest / fabs(metric_slope(&tracer->metric, path->here.tangent)));
}

RekryStatus tracer_size_unknowns(const Tracer *tracer, Vec *u, Vec *size)
{
    Solve there = *tracer->solve;
    there.point.u = u;
    TRY(scales_of_unknowns(&there, size));
    vec_pointwise(size, size, POINTWISE_MAX, tracer->path->envelope);
    return REKRY_OK;
}

RekryStatus tracer_try(Tracer *tracer, Pair point)
{
    Solve *solve = tracer->solve;
    if (point.u != solve->trial.u)
        vec_copy(solve->trial.u, point.u);
    if (!isfinite(point.s) || !isfinite(vec_norm(point.u)))
        return space_take_fault(point.u->space, REKRY_NOT_FINITE);
    path_set_parameter(tracer->path, solve->context, point.s);
    return solve_try(solve);
}

/* Rounding goes with the size, and the error of truncation with the extent. */
double tracer_difference_step(const Tracer *tracer, double size, double extent, bool central)
{
    double smooth = fmax(extent, least_smooth * size);
    double noise = solve_noise(tracer->solve) * fmax(size / smooth, 1);
    return smooth * (central ? cbrt(noise) : sqrt(noise));
}

static RekryStatus evaluate_beside(Tracer *tracer, double s)
{
    RekryStatus status = tracer_try(tracer, (Pair){tracer->solve->point.u, s});
    tracer->solve->trial.norm = INFINITY;
    return status;
}

/* It looks back first, where the path has been, since F may end just ahead. */
RekryStatus tracer_differentiate(Tracer *tracer, bool central)
{
    Solve *solve = tracer->solve;
    double s = tracer->s, extent = fmax(tracer->path->reach.s, fabs(s - tracer->path->origin.s));
    double step = tracer_difference_step(tracer, fabs(s), extent, central);
    double ends[2] = {s, s};
    int found = 0;
    RekryStatus status = REKRY_OK;
    vec_fill(tracer->f_s, 0);
    for (int way = -1; way <= 1 && found < 1 + central; way += 2) {
        double beside = s + way * tracer->path->point.heading * step;
        status = evaluate_beside(tracer, beside);
        if (status != REKRY_OK && !is_bad_point(status))
            return status;
        if (status == REKRY_OK) {
            vec_add(tracer->f_s, found ? -1 : 1, solve->trial.f);
            ends[found++] = beside;
        }
    }
    if (found == 0)
        return status;
    if (found == 1)
        vec_add(tracer->f_s, -1, solve->point.f);
    vec_scale(tracer->f_s, 1 / (ends[0] - ends[1]), tracer->f_s);
    path_set_parameter(tracer->path, solve->context, s);
    return REKRY_OK;
}
