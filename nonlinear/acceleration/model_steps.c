/* Anderson's steps with the preconditioner and the inverse model as the frozen Jacobian. Each
 * residual call is then both a Krylov product and a test for convergence. */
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
    LOCAL_ARRAY(double, weights, count + 1);
    LOCAL_ARRAY(double, coordinates, rank + 1);
    double norm = 0;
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
    LOCAL_ARRAY(Vec *, storage, u.count + q.count);
    block_free(&history->steps);
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 1, u.count + q.count));
    Lesson lesson = {.basis = &history->basis,
                     .products = scratch_gram(&scratch, span_join(storage, u, q), q),
                     .sources = matrix_part(run->sources, 0, 0, q.count, history->images.columns),
                     .images = history->images};
    return engine_teach(solve->engine, &lesson);
}

/* A step on a fresh preconditioner that fails is one for Newton to damp. */
static bool should_stop(Solve *solve, const Run *run, double first_norm, bool fresh)
{
    if (fresh && solve->point.norm == first_norm)
        return true;
    return (run->steps >= LEAST_STEPS &&
            solve->point.norm > first_norm * pow(wanted_rate, run->steps)) ||
           preconditioner_is_due(solve);
}

static RekryStatus take_steps(Solve *solve, Run *run, int depth)
{
    double first_norm = solve->point.norm;
    bool fresh = preconditioner_is_fresh(solve);
    TRY(matrix_resize(&run->sources, depth + 1, depth));
    vec_copy(solve->trial.f, solve->point.f);
    TRY(secants_cover(&run->history, solve->trial.f));
    RekryStatus status = REKRY_CONTINUE;
    while (status == REKRY_CONTINUE && run->steps < depth) {
        bool first = !solve->accelerated && !solve->renewed;
        status = try_step(solve, run);
        /* A failure may be the nonlinearity's doing, and counts only against what is stale. */
        if (solve->trial.norm < solve->point.norm ||
            (preconditioner_can_be_renewed(solve) && !preconditioner_is_fresh(solve)))
            preconditioner_enter(solve, 1, log10(solve->point.norm / solve->trial.norm));
        TRY(status);
        solve->confirmed |= first && solve->trial.norm < solve->point.norm;
        bool better =
            solve->trial.norm < solve->point.norm || solve_excess(solve, &solve->trial) <= 1;
        solve->extrapolated |= better && solve->experience->habits.compliance > 0;
        status = better ? solve_accept(solve, "accelerated") : REKRY_CONTINUE;
        if (status == REKRY_CONTINUE && should_stop(solve, run, first_norm, fresh))
            break;
    }
    return status;
}

/* One run of steps, under one preconditioner. */
static RekryStatus run_once(Solve *solve, bool *paid)
{
    Context *context = solve->context;
    *paid = false;
    TRY(preconditioner_prepare(solve));
    Run run = {.history.precision = engine_precision(solve->engine, SINGLE, 1)};
    int room = space_room(&context->space, DOUBLE) - solve->reserved - 3; /* for temporaries */
    int depth = acceleration_depth(&context->options, USUAL_DEPTH,
                                   run.history.precision == SINGLE ? 1.5 : 2, room);
    double first_norm = solve->point.norm;
    RekryStatus status = take_steps(solve, &run, depth);
    *paid = status >= 0 && (status == REKRY_OK || solve->point.norm < first_norm / wanted_gain);
    if (*paid && model_rank(engine_model(solve->engine)) > 0) {
        RekryStatus taught = teach(solve, &run);
        status = taught == REKRY_OK ? status : taught;
    }
    secants_free(&run.history);
    matrix_free(&run.sources);
    return status_allows_retry(status) ? REKRY_CONTINUE : status;
}

static bool has_frozen_inverse(const Solve *solve)
{
    return model_rank(engine_model(solve->engine)) > 0 ||
           (preconditioner_exists(solve) && !engine_is_steered(solve->engine));
}

RekryStatus model_accelerate(Newton *newton)
{
    Solve *solve = newton->solve;
    Backoff *backoff = &solve->experience->habits.acceleration;
    bool opening = newton->steps == 0 && (!solve->accelerated || preconditioner_exists(solve));
    if (!has_frozen_inverse(solve) || !(opening ? !backoff_rests(backoff) : newton->swift))
        return REKRY_CONTINUE;
    bool paid = false, ever_paid = false;
    RekryStatus status = REKRY_CONTINUE;
    for (int runs = 0; status == REKRY_CONTINUE &&
                       (runs == 0 || ((paid || runs == 1) && preconditioner_is_due(solve)));
         runs++) {
        if ((runs > 0 || !opening) &&
            ++newton->attempt->steps >=
                option_int(&solve->context->options, &max_iterations_option))
            return REKRY_MAX_ITERATIONS; /* each further run stands for a step of Newton's */
        status = run_once(solve, &paid);
        ever_paid |= paid;
    }
    if (opening && ever_paid) {
        backoff_succeed(backoff);
    } else if (opening && status == REKRY_CONTINUE) {
        backoff_fail(backoff);
        context_decide(solve->context, "accelerated steps did not pay; resting them");
    }
    return status;
}
