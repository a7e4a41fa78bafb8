#include "linear/engine/own_matrix.h"

#include "linear/assembled/shift.h"

#include <math.h>

/* A limit this low says that the user wants little work done, so it bounds the probes too. */
enum { FEW_ITERATIONS = 32 };

/* Even the exact inverse takes an iteration, however little there is to gain. */
static double decades_to_tolerance(const LinearTask *task, double norm)
{
    return fmin(fmax(log10(norm / task->tolerance), 1), 16);
}

static Occasion occasion_of(const OwnMatrix *own, const LinearTask *task)
{
    Engine *engine = own->engine;
    ProbeSite site = {engine->context, own->matvec, .products = true, .weight = own->weight,
                      .max_calls = task->max_iterations < FEW_ITERATIONS
                                       ? (double)task->max_iterations
                                       : INFINITY};
    return (Occasion){site, &engine->given, block_span(&engine->null_space),
                      decades_to_tolerance(task, task->norm)};
}

static RekryStatus renew(OwnMatrix *own, Occasion occasion)
{
    Engine *engine = own->engine;
    bool used = own_matrix_in_use(own), shifted = false;
    if (used && !engine->matrix_is_current && !engine->matrix.assembled &&
        occasion.null_space.count == 0)
        TRY(approximation_follow_shift(&engine->matrix, &occasion.site, &shifted));
    occasion.current = shifted                             ? CURRENT_VALUES
                       : used && engine->matrix_is_current ? CURRENT_FACTORS
                                                           : CURRENT_NOTHING;
    TRY(engine_renew_matrix(engine, &occasion));
    engine->matrix_is_current = !shifted && !engine->matrix.assembled;
    return REKRY_OK;
}

RekryStatus own_matrix_prepare(OwnMatrix *own, LinearTask *task)
{
    double seen = task->too_slow ? task->slowest_pace : 0;
    task->too_slow = false;
    task->slowest_pace = INFINITY;
    if (!own->allowed || task->norm <= task->tolerance)
        return REKRY_OK;
    const Approximation *matrix = &own->engine->matrix;
    Occasion occasion = occasion_of(own, task);
    /* The last solve's pace may have been that of another operator, so only its losses count. */
    if (seen > 0 || approximation_slowest_pace(matrix, &occasion) == 0)
        TRY(renew(own, occasion));
    task->slowest_pace = approximation_slowest_pace(matrix, &occasion);
    return REKRY_OK;
}

void own_matrix_precondition(const OwnMatrix *own, LinearTask *task, Operator inverse)
{
    task->precond = inverse;
    engine_task_under_matrix(own->engine, task);
}

void own_matrix_apply(void *own, Vec *z, const Vec *r)
{
    approximation_apply(&((OwnMatrix *)own)->engine->matrix, z, r, ((OwnMatrix *)own)->precond);
}

void own_matrix_enter(OwnMatrix *own, const LinearTask *task, int calls, double before)
{
    if (own && own->allowed)
        approximation_enter(&own->engine->matrix, own->engine->context, calls,
                            task->norm <= task->tolerance ? decades_to_tolerance(task, before)
                                                          : log10(before / task->norm));
}
