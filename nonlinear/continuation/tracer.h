/* A path of roots of F(u, s) = 0, and the search for its next point. docs/continuation.md has the
 * method. */
#ifndef NONLINEAR_CONTINUATION_TRACER_H
#define NONLINEAR_CONTINUATION_TRACER_H

#include "nonlinear/continuation/geometry.h"
#include "nonlinear/state/iterates.h"

#include <rekry/path.h>

/* What lasts from point to point. It starts as {0}, and has begun once it has vectors. */
typedef struct {
    RekryParameterFn set;
    void *user;

    RekryPathPoint point;
    Station here;   /* the start has no tangent */
    Pair curvature; /* the tangent's derivative along the path */
    double step;    /* the next, in lengths of that tangent */
    double span;    /* from the start to the first target */

    Pair origin;
    Pair reach;                    /* the largest moves from there, in u and in s */
    Vec *envelope;                 /* the largest size of each unknown in any iterate */
    Vec *row_weight;               /* the reciprocal size of each equation's terms, or zeros */
    bool noise_reviewed, rescaled; /* since the steps were last long */

    Matrix folds; /* their parameters, in one column */
    Vec *first_fold;
} Path;

/* Why a step was turned down. */
typedef enum {
    SETBACK_CORRECTOR,
    SETBACK_HIDDEN_ROWS,
    SETBACK_LINEAR_SOLVE,
    SETBACK_DOMAIN,
    SETBACK_BEND
} Setback;

/* The solve's point is u, with the parameter `s`. */
typedef struct {
    Solve *solve;
    Path *path;
    Metric metric;
    double target;        /* NaN while it does not count */
    double longest_share; /* continuation.max_step */
    double s;
    Vec *f_s;       /* ∂F/∂s, weighted as F is */
    bool corrected; /* the prediction of that point was not a root itself */
    Setback setback;
} Tracer;

/* Tells the user's code. A failure is raised as a fault. */
void path_set_parameter(const Path *path, Context *context, double s);

/* The metric of the path so far, with this point on it too. Spoils the trial point. */
Metric tracer_metric(const Tracer *tracer, Pair point);

/* Brings the path's tangent, curvature and step to the metric at its point. */
void tracer_remeasure(Tracer *tracer);

/* The size of each unknown of u. One that is zero but for the iterations' errors gets the size of
 * the largest of those, so that what is left of them does not count. */
RekryStatus tracer_size_unknowns(const Tracer *tracer, Vec *u, Vec *size);

/* Evaluates F at the point, as the solve's trial point. */
RekryStatus tracer_try(Tracer *tracer, Pair point);

/* The step of a difference in something of this size, which the path has moved by `extent`. */
double tracer_difference_step(const Tracer *tracer, double size, double extent, bool central);

/* Finds f_s at the solve's point. */
RekryStatus tracer_differentiate(Tracer *tracer, bool central);

/* Notes the setback, and returns a status that allows a retry. */
static inline RekryStatus tracer_turn_down(Tracer *tracer, Setback setback)
{
    tracer->setback = setback;
    return REKRY_STAGNATED;
}

/* The slope of a tangent, positive along the path's heading. */
static inline double tracer_headway(const Tracer *tracer, Pair tangent)
{
    return tracer->path->point.heading * metric_slope(&tracer->metric, tangent);
}

/* Whether the target lies ahead of the path's point, and no further than s. */
static inline bool tracer_passes_target(const Tracer *tracer, double s)
{
    int heading = tracer->path->point.heading;
    return heading * (tracer->target - tracer->path->here.at.s) > 0 &&
           heading * (s - tracer->target) >= 0;
}

#endif
