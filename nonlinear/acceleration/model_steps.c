/* Anderson's steps with the inverse model as the frozen Jacobian. Each residual call is then both a
 * Krylov product and a test for convergence, which saves the most when solves are short. */
#include "nonlinear/acceleration/acceleration.h"

#include <math.h>

enum { USUAL_DEPTH = 20, LEAST_STEPS = 3 };

/* Steps go on while they cut the residual by this factor each, on average, and have paid if they
 * converged or gained this much in all. */
static const double wanted_rate = 0.6, wanted_gain = 5;
static const double usual_filter = 1e-6;

/* Every step is −P⁻¹H times a combination of the residuals seen, whose coordinates in the history's
 * basis Q are kept, so that the pairs make a lesson for H. */
typedef struct {
    Secants history;
    Matrix sources;
    int steps;
} Run;

/* A pair from a step of a few roundings is noise, and would spoil the model. */
static RekryStatus refuse_rounding(Solve *solve)
{
    SCRATCH(scratch, &solve->context->space);
    Vec *step = NULL;
    TRY(scratch_vector(&scratch, &step));
    vec_sum(step, 1, solve->trial.u, -1, solve->point.u);
    bool is_noise = rounding_hides(solve, step);
    return is_noise && solve_excess(solve, &solve->trial) > 1 ? REKRY_STAGNATED : REKRY_OK;
}

static RekryStatus try_step(Solve *solve, Run *run)
{
    Secants *history = &run->history;
    int count = secants_count(history), rank = history->basis.count;
    double weights[count + 1], coordinates[rank + 1], norm = 0;
    {
        SCRATCH(scratch, &solve->context->space);
        Vec *step = solve->trial.u, *remainder = NULL;
        TRY(scratch_vector(&scratch, &remainder));
        TRY(secants_fit(history, solve->point.f,
                        acceleration_filter(&solve->context->options, usual_filter), weights,
                        remainder, coordinates));
        span_add(step, 0, 1, block_span(&history->steps), weights);
        TRY(acceleration_frozen_step(solve, step, remainder));
        vec_add(solve->trial.u, 1, solve->point.u);
    }
    run->steps++;
    solve->accelerated = true;
    RekryStatus status = solve_try(solve);
    acceleration_count(solve);
    TRY(status);
    if (solve->trial.norm > solve->point.norm / 2)
        TRY(refuse_rounding(solve));
    TRY(acceleration_add_pair(solve, history, &norm));
    if (norm == 0)
        return REKRY_STAGNATED;
    double *source = &AT(run->sources, 0, count);
    dense_apply(source, matrix_part(run->sources, 0, 0, rank, count), weights);
    for (int i = 0; i < rank; i++)
        source[i] = (source[i] - coordinates[i]) / norm;
    return REKRY_OK;
}

static RekryStatus teach(Solve *solve, Run *run)
{
    Secants *history = &run->history;
    Span u = block_span(&engine_model(solve->engine)->basis), q = block_span(&history->basis);
    Vec *storage[u.count + q.count];
    block_free(&history->steps);
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 1, u.count + q.count));
    Lesson lesson = {.basis = &history->basis,
                     .products = scratch_gram(&scratch, span_join(storage, u, q), q),
                     .sources = matrix_part(run->sources, 0, 0, q.count, history->images.columns),
                     .images = history->images};
    return engine_teach(solve->engine, &lesson);
}

static RekryStatus take_steps(Solve *solve, Run *run, int depth)
{
    double first_norm = solve->point.norm;
    TRY(preconditioner_prepare(solve));
    TRY(matrix_resize(&run->sources, depth + 1, depth));
    vec_copy(solve->trial.f, solve->point.f);
    TRY(secants_cover(&run->history, solve->trial.f));
    RekryStatus status = REKRY_CONTINUE;
    while (status == REKRY_CONTINUE && run->steps < depth) {
        TRY(try_step(solve, run));
        solve->confirmed |= run->steps == 1 && solve->trial.norm < solve->point.norm;
        if (solve->trial.norm < solve->point.norm || solve_excess(solve, &solve->trial) <= 1)
            status = solve_accept(solve, "accelerated");
        if (run->steps >= LEAST_STEPS &&
            solve->point.norm > first_norm * pow(wanted_rate, run->steps))
            break;
    }
    return status;
}

RekryStatus model_accelerate(Newton *newton)
{
    Solve *solve = newton->solve;
    Context *context = solve->context;
    Backoff *backoff = &solve->experience->habits.acceleration;
    if (newton->steps > 0 || solve->accelerated || model_rank(engine_model(solve->engine)) == 0 ||
        backoff_rests(backoff))
        return REKRY_CONTINUE;
    Run run = {.history.precision = engine_precision(solve->engine, SINGLE, 1)};
    int room = space_room(&context->space, DOUBLE) - solve->reserved - 3; /* for temporaries */
    int depth = acceleration_depth(&context->options, USUAL_DEPTH,
                                   run.history.precision == SINGLE ? 1.5 : 2, room);
    double first_norm = solve->point.norm;
    RekryStatus status = take_steps(solve, &run, depth);
    if (status >= 0 && (status == REKRY_OK || solve->point.norm < first_norm / wanted_gain)) {
        backoff_succeed(backoff);
        RekryStatus taught = teach(solve, &run);
        status = taught == REKRY_OK ? status : taught;
    } else if (status_allows_retry(status)) {
        backoff_fail(backoff);
        context_decide(context, "accelerated steps did not pay; resting them");
    }
    secants_free(&run.history);
    matrix_free(&run.sources);
    return !status_allows_retry(status) ? status : REKRY_CONTINUE;
}
