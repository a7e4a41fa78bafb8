#include "nonlinear/continuation/geometry.h"

#include <math.h>

void pair_copy(Pair *to, Pair from)
{
    vec_copy(to->u, from.u);
    to->s = from.s;
}

void pair_scale(Pair *pair, double factor)
{
    vec_scale(pair->u, factor, pair->u);
    pair->s *= factor;
}

void pair_add(Pair *to, double factor, Pair from)
{
    vec_add(to->u, factor, from.u);
    to->s += factor * from.s;
}

void pair_sum(Pair *to, double a, Pair x, double b, Pair y)
{
    vec_sum(to->u, a, x.u, b, y.u);
    to->s = a * x.s + b * y.s;
}

void station_copy(Station *to, const Station *from)
{
    pair_copy(&to->at, from->at);
    pair_copy(&to->tangent, from->tangent);
    to->norm = from->norm;
}

RekryStatus station_borrow(Scratch *scratch, Station *station)
{
    *station = (Station){0};
    TRY(scratch_vector(scratch, &station->at.u));
    return scratch_vector(scratch, &station->tangent.u);
}

static double inverse_extent(const Metric *metric)
{
    return metric->u_extent > 0 ? 1 / metric->u_extent : 0;
}

double metric_length(const Metric *metric, Pair pair)
{
    return hypot(problem_length(metric->problem, pair.u) * inverse_extent(metric),
                 pair.s / metric->s_extent);
}

double metric_normalise(const Metric *metric, Pair *pair)
{
    double length = metric_length(metric, *pair);
    pair_scale(pair, 1 / length);
    return length;
}

void metric_dual(const Metric *metric, Vec *dual, const Vec *u)
{
    vec_copy(dual, u);
    for (int twice = 0; twice < 2; twice++) {
        vec_scale(dual, inverse_extent(metric), dual);
        if (metric->problem->u_weight)
            vec_pointwise(dual, dual, POINTWISE_PRODUCT, metric->problem->u_weight);
    }
}

double metric_distance(const Metric *metric, Pair x, Pair y, Pair *work)
{
    pair_sum(work, 1, x, -1, y);
    return metric_length(metric, *work);
}

/* A point or a direction of the cubic, as weights on the chord and on the two tangents. */
typedef struct {
    double chord, first, last;
} Blend;

static Blend blend_of_point(const Arc *arc, double t)
{
    return (Blend){t * t * (3 - 2 * t), arc->length * t * (1 - t) * (1 - t),
                   arc->length * t * t * (t - 1)};
}

static Blend blend_of_direction(const Arc *arc, double t)
{
    return (Blend){6 * t * (1 - t) / arc->length, (1 - t) * (1 - 3 * t), t * (3 * t - 2)};
}

static double blend_parameter(const Arc *arc, Blend blend)
{
    return blend.chord * (arc->to->at.s - arc->from->at.s) + blend.first * arc->from->tangent.s +
           blend.last * arc->to->tangent.s;
}

static void blend_pair(const Arc *arc, Blend blend, Pair *out)
{
    pair_sum(out, 1, arc->to->at, -1, arc->from->at);
    pair_sum(out, blend.chord, *out, blend.first, arc->from->tangent);
    pair_add(out, blend.last, arc->to->tangent);
}

void arc_place(const Arc *arc, double theta, Pair *point)
{
    blend_pair(arc, blend_of_point(arc, theta), point);
    pair_add(point, 1, arc->from->at);
}

void arc_direct(const Arc *arc, double theta, Pair *direction)
{
    blend_pair(arc, blend_of_direction(arc, theta), direction);
}

double arc_parameter(const Arc *arc, double theta)
{
    return arc->from->at.s + blend_parameter(arc, blend_of_point(arc, theta));
}

double arc_rate(const Arc *arc, double theta)
{
    return blend_parameter(arc, blend_of_direction(arc, theta));
}
