/* DFPI around the user's own iteration x ← G(x). With r = G(x) − x, that is Richardson's iteration
 * for A = I − G′, and the call of G that ends a step z also gives Az, as the fall in r.
 *
 * If G is not linear, the pairs (z, Az) go stale. So the loop is run in short stretches, each of
 * which ends with a call of G that shows whether the space can still be trusted. */
#include "linear/dfpi/dfpi.h"
#include "linear/interface/rekry_linear.h"

#include <float.h>
#include <math.h>

enum { STRETCH_ITERATIONS = 200, PATIENCE = 3, HALVINGS = 6 };
static const double stretch_reduction = 1e-2;

/* How far the true residual may exceed the predicted one before the space is refreshed. */
static const double trusted_excess = 2;

/* A nonlinear G must not be followed far from the best point, so the rescue comes early. */
static const double alarming_growth = 10;

/* The length of a difference, as a share of the residual's. */
static const double difference_share = 1e-3;

typedef struct {
    RekryLinear *linear;
    RekryMatvecFn map;
    void *user;
    System system;
    Dfpi *dfpi;
    LinearTask task;        /* its norm is that of best_r */
    Vec *best, *best_r;     /* the point of least true residual */
    Vec *anchor, *anchor_r; /* the point at which differences are taken: where the stretch began */
    double difference;      /* the length of one */
    double farthest;        /* beyond this, G(x) − x can vanish by rounding alone */
    Vec *point, *x, *r;
} BlackBox;

static void call_map(BlackBox *box, Vec *g, const Vec *point)
{
    Context *context = &box->linear->context;
    if (context_may_call(context, STAT_RESIDUALS, g))
        context_check(context, "map", box->map(point->nvector, g->nvector, box->user), g);
}

/* r = G(point) − point. Returns its norm, and keeps the point if it is the best so far. */
static double evaluate(BlackBox *box, Vec *r, const Vec *point)
{
    call_map(box, r, point);
    vec_add(r, -1, point);
    double norm = vec_norm(r);
    if (norm <= box->task.tolerance && vec_norm(point) > box->farthest)
        return INFINITY;
    if (norm < box->task.norm) {
        box->task.norm = norm;
        vec_copy(box->best, point);
        vec_copy(box->best_r, r);
    }
    return norm;
}

/* Takes the step z from the iterate. */
static void multiply_by_stepping(void *data, Vec *image, const Vec *z)
{
    BlackBox *box = data;
    const Iterate *iterate = &box->dfpi->iterate;
    trouble_solution(box->dfpi->space, iterate, box->point);
    vec_add(box->point, iterate->unit, z);
    evaluate(box, image, box->point);
    span_add(box->point, 0, 1, block_part(&box->dfpi->space->c, 0, box->dfpi->space->c.count - 1),
             iterate->offset);
    span_add(image, -1 / iterate->unit, 1, SPAN(iterate->r, box->point), (double[]){1, 1});
}

/* For a z that is no step, in a rescue or a refresh. */
static void multiply_by_differences(void *data, Vec *image, const Vec *z)
{
    BlackBox *box = data;
    double length = vec_norm(z), h = length > 0 ? box->difference / length : 1;
    vec_sum(box->point, 1, box->anchor, h, z);
    call_map(box, image, box->point);
    vec_add(image, -1, box->point);
    vec_sum(image, 1 / h, box->anchor_r, -1 / h, image);
}

/* Runs the loop from the best point, and leaves its result in box->x. A careful stretch takes all
 * its products by differences, which makes it a step of Newton's method. */
static RekryStatus run_stretch(BlackBox *box, bool careful)
{
    System *system = &box->system;
    Carried *memory = &box->linear->engine.carried;
    vec_copy(box->anchor, box->best);
    vec_copy(box->anchor_r, box->best_r);
    vec_copy(box->x, box->best);
    vec_copy(box->r, box->best_r);
    system->norm = box->task.norm;
    system->tolerance =
        fmax(stretch_reduction * system->norm, box->task.tolerance / trusted_excess);
    system->max_iterations = min_int(system->iterations + (careful ? 10 : 1) * STRETCH_ITERATIONS,
                                     box->task.max_iterations);
    box->difference = fmax(difference_share * system->norm, sqrt(DBL_EPSILON) * vec_norm(box->x));

    DFPI(dfpi);
    TRY(carried_select(memory, &dfpi_method));
    TRY(dfpi_open(&dfpi, memory->state, system));
    box->dfpi = &dfpi;
    dfpi.relaxation = dfpi.relaxation != 0 ? dfpi.relaxation : 1;
    if (!careful) {
        dfpi.step = (Operator){multiply_by_stepping, box};
        dfpi.alarm = alarming_growth;
    }
    RekryStatus status = dfpi_iterate(&dfpi, box->x, box->r);
    box->dfpi = NULL;
    return status;
}

/* Calls G at the stretch's result, and then nearer to its start until some point has done better
 * than that. Sets whether the prediction held. */
static RekryStatus check_stretch(BlackBox *box, double before)
{
    for (int halvings = 0; halvings <= HALVINGS; halvings++) {
        double norm = evaluate(box, box->r, box->x);
        RekryStatus fault = space_take_fault(box->r->space, REKRY_OK);
        if (status_is_fatal(fault))
            return fault;
        box->system.unchanged = halvings == 0 && norm <= trusted_excess * box->system.norm;
        if (box->task.norm < before)
            break;
        vec_sum(box->x, 0.5, box->x, 0.5, box->anchor);
    }
    return REKRY_OK;
}

static RekryStatus iterate(BlackBox *box)
{
    RekryStatus status = REKRY_OK;
    for (int misses = 0; box->task.norm > box->task.tolerance;) {
        if (box->system.iterations >= box->task.max_iterations)
            return REKRY_MAX_ITERATIONS;
        if (misses == PATIENCE)
            return status == REKRY_OK || status == REKRY_MAX_ITERATIONS ? REKRY_STAGNATED : status;
        double before = box->task.norm;
        status = run_stretch(box, misses > 0);
        if (status_is_fatal(status))
            return status;
        if (box->task.norm > box->task.tolerance)
            TRY(check_stretch(box, before));
        misses = box->task.norm < 0.9 * before ? 0 : misses + 1;
        if (misses > 0 || (status != REKRY_OK && status != REKRY_MAX_ITERATIONS))
            carried_drop_state(&box->linear->engine.carried);
    }
    return REKRY_OK;
}

/* Starts again from the guess with nothing carried, and ends at the better of the two results. */
static RekryStatus retry(BlackBox *box, Vec *guess)
{
    Context *context = &box->linear->context;
    context_count(context, STAT_RETRIES);
    context_decide(context, "the iteration failed; trying again with nothing carried");
    carried_drop_state(&box->linear->engine.carried);
    Vec *result = box->best;
    double first_norm = box->task.norm;
    vec_copy(box->point, guess);
    box->best = guess;
    box->task.norm = INFINITY;
    box->system.iterations = 0;
    RekryStatus status = isfinite(evaluate(box, box->r, box->point))
                             ? iterate(box)
                             : space_take_fault(guess->space, REKRY_NOT_FINITE);
    if (box->task.norm < first_norm)
        vec_copy(result, guess);
    box->task.norm = fmin(box->task.norm, first_norm);
    box->best = result;
    return status;
}

static RekryStatus stabilise(BlackBox *box)
{
    Context *context = &box->linear->context;
    const Engine *engine = &box->linear->engine;
    SCRATCH(scratch, &context->space);
    Vec *guess = NULL;
    Vec **work[] = {&box->best_r, &box->anchor, &box->anchor_r, &box->point,
                    &box->x,      &box->r,      &guess};
    for (size_t i = 0; i < sizeof work / sizeof work[0]; i++)
        TRY(scratch_vector(&scratch, work[i]));
    vec_copy(guess, box->best);
    call_map(box, box->r, guess);
    vec_sum(box->best_r, 1, box->r, -1, guess);
    double norm = vec_norm(box->best_r), size = vec_norm(box->r);
    if (!isfinite(norm + size))
        return space_take_fault(&context->space, REKRY_NOT_FINITE);
    box->task = linear_task(box->linear, fmax(norm, size));
    box->task.norm = norm;
    box->farthest = difference_share * fmax(norm, size) / DBL_EPSILON;
    box->system = (System){context,
                           {multiply_by_differences, box},
                           .unchanged = box->task.unchanged,
                           .trouble = block_span(&engine->trouble),
                           .test = block_span(&engine->test)};
    bool carried =
        engine->carried.method == &dfpi_method && carried_dimension(&engine->carried) > 0;
    RekryStatus status = iterate(box);
    return carried && status != REKRY_OK && !status_is_fatal(status) ? retry(box, guess) : status;
}

static const char *advice_for(RekryStatus status)
{
    switch (status) {
    case REKRY_OK:
        return "";
    case REKRY_MAX_ITERATIONS:
        return ": the iteration limit was reached; raise linear.max_iterations";
    case REKRY_REFUSED:
    case REKRY_NOT_FINITE:
        return ": G refused a point, or gave NaN or infinity; check the guess and G";
    default:
        return ": the residual stopped falling; if G is strongly nonlinear, try a better guess or "
               "RekrySolver, and if G is noisy, a larger linear.rtol";
    }
}

RekryStatus rekry_linear_stabilise(RekryLinear *linear, RekryMatvecFn map, void *user, N_Vector x)
{
    LIBRARY_MODES;
    Context *context = linear_context(linear);
    TRY(context_admit(context));
    Vec solution;
    TRY(context_concur(
        context,
        map ? space_view(&context->space, x, "x", &solution, &context->message)
            : message_set(&context->message, REKRY_BAD_ARGUMENT, "the map callback is NULL"),
        0));

    context_begin_solve(context);
    BlackBox box = {linear, map, user, .task = {.norm = NAN, .tolerance = NAN}, .best = &solution};
    if (!option_flag(&context->options, &recycle_option))
        carried_drop_state(&linear->engine.carried);
    RekryStatus status = stabilise(&box);
    if (status != REKRY_OK)
        carried_drop_state(&linear->engine.carried);
    context->stats.now[STAT_RESIDUAL_NORM] = box.task.norm;
    context->stats.now[STAT_TOLERANCE] = box.task.tolerance;
    context->stats.now[STAT_CARRIED] = carried_dimension(&linear->engine.carried);
    message_set(&context->message, status,
                "%sconverged after %d iterations: ‖G(x) − x‖ = %.3g, tolerance %.3g%s",
                status == REKRY_OK ? "" : "not ", box.system.iterations, box.task.norm,
                box.task.tolerance, advice_for(status));
    return context_end_solve(context, status);
}
