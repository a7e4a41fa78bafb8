#include "nonlinear/gradient/linearised.h"

#include "linear/engine/exposed_matrix.h"
#include "nonlinear/newton/newton.h"
#include "nonlinear/state/scales.h"

#include <math.h>

/* The matrix and the user's preconditioner can each be renewed once. */
enum { MAX_RENEWALS = 2 };

RekryStatus linearised_open(Solve *solve, const Vec *u, bool needs_matrix)
{
    Engine *engine = solve->engine;
    solve->problem->fixed_point = solve->problem->gives_map;
    TRY(solve_open(solve, u));
    TRY(weights_build(solve));
    engine_match_pattern(engine);
    TRY(needs_matrix ? approximation_begin(&engine->matrix, solve->context,
                                           block_span(&engine->null_space), true)
                     : engine_begin(engine, true, false));
    preconditioner_begin(solve);
    solve->matrix_allowed |= needs_matrix;
    solve->iteration = 1; /* so that nothing counts as renewed here */
    return REKRY_OK;
}

static RekryStatus reweigh(Solve *solve)
{
    carried_free(&solve->engine->carried);
    problem_unweigh(solve->problem, solve->point.f, solve->point.f);
    TRY(weights_build(solve));
    return problem_measure(solve->problem, &solve->point);
}

RekryStatus linearised_adopt_scales(Solve *solve, Vec *size)
{
    enum { PROBES = 6 }; /* fewer would leave a scatter that slows a Krylov method */
    Block *weights = &solve->experience->weights;
    SCRATCH(scratch, size->space);
    Vec *terms = NULL;
    TRY(scratch_vector(&scratch, &terms));
    vec_fill(terms, 0);
    for (int probe = 0; probe < PROBES; probe++)
        TRY(scales_probe(solve, size, terms));
    TRY(scales_invert(size, size));
    TRY(scales_invert(terms, terms));
    if (!isfinite(vec_norm(size) + vec_norm(terms)))
        return space_take_fault(size->space, REKRY_NOT_FINITE);
    TRY(block_resize(weights, size->space, DOUBLE, 2));
    vec_copy(weights->columns[WEIGHT_OF_U], size);
    vec_copy(weights->columns[WEIGHT_OF_F], terms);
    return reweigh(solve);
}

RekryStatus linearised_drop_scales(Solve *solve)
{
    block_free(&solve->experience->weights);
    return reweigh(solve);
}

static LinearTask make_task(const Linearised *system, bool may_renew)
{
    Solve *solve = system->solve;
    Operator precond = preconditioner_operator(solve);
    LinearTask task =
        engine_task(solve->engine, system->matrix,
                    system->adapt ? system->adapt(system->matrix.data, precond) : precond);
    if (preconditioner_is_matrix(solve)) {
        engine_task_under_matrix(solve->engine, &task);
        task.fixed = false;
    } else if (!solve->problem->precond) {
        task.fixed = true;
    }
    task.left = false;
    task.max_iterations = option_int(&solve->context->options, &max_linear_option);
    task.slowest_pace = may_renew ? preconditioner_slowest_pace(solve) : INFINITY;
    task.unchanged = system->unchanged && !solve->renewed;
    task.lowest = DOUBLE;
    return task;
}

static RekryStatus run(Linearised *system, Vec *x, const Vec *b, double norm, double reduction)
{
    Solve *solve = system->solve;
    SCRATCH(scratch, x->space);
    Vec *r = NULL;
    TRY(scratch_vector(&scratch, &r));
    double pace = 0;
    for (int renewals = 0;; renewals++) {
        solve->renewed = false;
        TRY(preconditioner_prepare_for(solve, pace, 0));
        LinearTask task = make_task(system, renewals < MAX_RENEWALS);
        task.norm = norm;
        task.tolerance = reduction * norm;
        vec_copy(r, b);
        RekryStatus status = engine_run(solve->engine, &task, x, r);
        preconditioner_enter(solve, task.iterations, log10(norm / task.norm));
        system->unchanged = true;
        if (!task.too_slow)
            return status;
        pace = task.slowest_pace;
    }
}

RekryStatus linearised_solve(Linearised *system, Vec *x, const Vec *b, double reduction)
{
    Solve *solve = system->solve;
    double norm = vec_norm(b), tolerance = solve->tolerance;
    vec_fill(x, 0);
    if (!(norm > 0 && isfinite(norm)))
        return norm == 0 ? REKRY_OK : space_take_fault(x->space, REKRY_NOT_FINITE);
    /* A renewal is weighed against the decades that are left, which the tolerance tells. */
    solve->tolerance = fmin(tolerance, reduction * solve->point.true_norm);
    RekryStatus status = run(system, x, b, norm, reduction);
    if (status_allows_retry(status) && !is_bad_point(status) && preconditioner_expire(solve))
        status = run(system, x, b, norm, reduction);
    solve->tolerance = tolerance;
    return status;
}
