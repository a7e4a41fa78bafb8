/* Points and directions in the space of (u, s), and how they are measured. */
#ifndef NONLINEAR_CONTINUATION_GEOMETRY_H
#define NONLINEAR_CONTINUATION_GEOMETRY_H

#include "core/scratch.h"
#include "nonlinear/state/problem.h"

typedef struct {
    Vec *u;
    double s;
} Pair;

/* A root, with the path's unit tangent there. */
typedef struct {
    Pair at, tangent;
    double norm; /* of the residual */
} Station;

/* Each of u and s is measured beside the distance that the path has covered in it, so that neither
 * their units nor their origins count. */
typedef struct {
    const Problem *problem;
    double u_extent, s_extent; /* while the first is 0, u does not count */
} Metric;

void pair_copy(Pair *to, Pair from);
void pair_scale(Pair *pair, double factor);
void pair_add(Pair *to, double factor, Pair from);
void pair_sum(Pair *to, double a, Pair x, double b, Pair y);

void station_copy(Station *to, const Station *from);

/* Its vectors are lent by the scratch. */
RekryStatus station_borrow(Scratch *scratch, Station *station);

double metric_length(const Metric *metric, Pair pair);

/* Returns the length that it had. */
double metric_normalise(const Metric *metric, Pair *pair);

/* The vector whose product with v is the inner product of (u, 0) and (v, 0). */
void metric_dual(const Metric *metric, Vec *dual, const Vec *u);

/* The length of x − y, which is left in `work`. */
double metric_distance(const Metric *metric, Pair x, Pair y, Pair *work);

/* The share of a unit tangent that lies along s. It changes sign at a fold. */
static inline double metric_slope(const Metric *metric, Pair tangent)
{
    return tangent.s / metric->s_extent;
}

/* Hermite's cubic between two stations, in θ from 0 to 1. */
typedef struct {
    const Station *from, *to;
    double length;
} Arc;

void arc_place(const Arc *arc, double theta, Pair *point);
void arc_direct(const Arc *arc, double theta, Pair *direction);

/* The s of each of those two. */
double arc_parameter(const Arc *arc, double theta);
double arc_rate(const Arc *arc, double theta);

#endif
