/* Both searches narrow a bracket of stations, and take the next from the cubic through its ends. */
#include "nonlinear/continuation/locate.h"

#include "nonlinear/continuation/corrector.h"

enum { MAX_NARROWINGS = 24, BISECTIONS = 60 };

/* At this slope, s is within about its square of the fold. */
static const double level = 1e-6;

/* On a shorter arc, the errors of the two points would spoil the cubic's slope. */
static const double shortest_cubic = 3e-3;

/* In extents of s: what no point is more accurate than. */
static const double indistinct = 1e-9, ill_placed = 1e-5;

typedef struct {
    Tracer *tracer;
    Station near, far;
    Arc arc;
    bool fold; /* is what it seeks */
} Bracket;

/* Positive before the point that is sought. */
static double still_to_go(const Bracket *bracket, double theta)
{
    const Tracer *tracer = bracket->tracer;
    const Arc *arc = &bracket->arc;
    double value = !bracket->fold ? tracer->target - arc_parameter(arc, theta)
                   : arc->length >= shortest_cubic
                       ? arc_rate(arc, theta)
                       : (1 - theta) * arc->from->tangent.s + theta * arc->to->tangent.s;
    return tracer->path->point.heading * value;
}

static void predict(Bracket *bracket, Station *station)
{
    const Metric *metric = &bracket->tracer->metric;
    bracket->arc = (Arc){&bracket->near, &bracket->far,
                         metric_distance(metric, bracket->far.at, bracket->near.at, &station->at)};
    double low = 0, high = 1;
    for (int i = 0; i < BISECTIONS; i++)
        *(still_to_go(bracket, (low + high) / 2) > 0 ? &low : &high) = (low + high) / 2;
    arc_place(&bracket->arc, high, &station->at);
    if (bracket->arc.length >= shortest_cubic)
        arc_direct(&bracket->arc, high, &station->tangent);
    else
        pair_sum(&station->tangent, 1 - high, bracket->near.tangent, high, bracket->far.tangent);
    metric_normalise(metric, &station->tangent);
}

static RekryStatus bracket_open(Bracket *bracket, Scratch *scratch, const Station *beyond)
{
    TRY(station_borrow(scratch, &bracket->near));
    TRY(station_borrow(scratch, &bracket->far));
    station_copy(&bracket->near, &bracket->tracer->path->here);
    station_copy(&bracket->far, beyond);
    return REKRY_OK;
}

/* A root that is further from an end than the other end is lies on some other stretch. */
static RekryStatus correct_within(Bracket *bracket, Station *station, bool fixed_s)
{
    Tracer *tracer = bracket->tracer;
    TRY(correct_point(tracer, station, fixed_s));
    Pair work = {tracer->solve->trial.u};
    double distance = fmax(metric_distance(&tracer->metric, station->at, bracket->near.at, &work),
                           metric_distance(&tracer->metric, station->at, bracket->far.at, &work));
    if (!(distance <= 1.1 * bracket->arc.length + ill_placed))
        return tracer_turn_down(tracer, SETBACK_BEND);
    return correct_tangent(tracer, &station->tangent);
}

/* The values of s must bear the tangents out: at a fold, s is beyond its value at both ends. */
static RekryStatus confirm_fold(Tracer *tracer, Station *fold, double s_beyond)
{
    int heading = tracer->path->point.heading;
    double ends = fmax(heading * tracer->path->here.at.s, heading * s_beyond);
    if (heading * fold->at.s < ends - ill_placed * tracer->metric.s_extent)
        return tracer_turn_down(tracer, SETBACK_BEND);
    fold->tangent.s = 0;
    return REKRY_OK;
}

RekryStatus locate_fold(Tracer *tracer, Station *beyond)
{
    SCRATCH(scratch, &tracer->solve->context->space);
    Bracket bracket = {tracer, .fold = true};
    TRY(bracket_open(&bracket, &scratch, beyond));
    double s_beyond = beyond->at.s;
    for (int i = 0; i < MAX_NARROWINGS; i++) {
        predict(&bracket, beyond);
        TRY(correct_within(&bracket, beyond, false));
        double headway = tracer_headway(tracer, beyond->tangent);
        if (fabs(headway) <= fmax(level, slope_error(tracer)) ||
            fabs(headway) * bracket.arc.length <= indistinct * indistinct / level)
            return confirm_fold(tracer, beyond, s_beyond);
        station_copy(headway > 0 ? &bracket.near : &bracket.far, beyond);
    }
    return tracer_turn_down(tracer, SETBACK_BEND);
}

/* Beside a fold J is nearly singular, so s is fixed only once it is as good as arclength. */
static bool may_fix_s(const Bracket *bracket)
{
    const Tracer *tracer = bracket->tracer;
    double near = tracer_headway(tracer, bracket->near.tangent);
    double far = tracer_headway(tracer, bracket->far.tangent);
    double miss =
        fmin(fabs(bracket->near.at.s - tracer->target), fabs(bracket->far.at.s - tracer->target));
    return 2 * fmin(near, far) > fmax(near, far) || miss <= indistinct * tracer->metric.s_extent;
}

RekryStatus locate_target(Tracer *tracer, Station *beyond)
{
    SCRATCH(scratch, &tracer->solve->context->space);
    Bracket bracket = {tracer};
    TRY(bracket_open(&bracket, &scratch, beyond));
    for (int i = 0; i < MAX_NARROWINGS; i++) {
        predict(&bracket, beyond);
        if (may_fix_s(&bracket)) {
            beyond->at.s = tracer->target;
            return correct_within(&bracket, beyond, true);
        }
        TRY(correct_within(&bracket, beyond, false));
        station_copy(tracer_passes_target(tracer, beyond->at.s) ? &bracket.far : &bracket.near,
                     beyond);
    }
    return tracer_turn_down(tracer, SETBACK_BEND);
}
