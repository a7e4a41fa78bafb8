/* Washio and Oosterlee's acceleration with the nested preconditioner as a frozen Jacobian: Deparis,
 * Gerbeau and Vasseur, "A Dynamic Preconditioner for Newton-Krylov Algorithms", section 3.2. */
#include "nonlinear/acceleration/acceleration.h"

#include <math.h>

static const RekryOption epsilon_option = {
    "washio.epsilon",
    REKRY_OPTION_REAL,
    "0.5",
    .min = 0,
    .max = 1e9,
    .help = "ε_B, which decides whether the minimising combination of iterates is trusted."};
static const RekryOption test_option = {
    "washio.test", REKRY_OPTION_WORD, "distance", .words = "distance|sum|norm",
    .help =
        "The combination is refused if ε_B times its distance exceeds the nearest iterate's, or "
        "if the 1-norm or 2-norm of its weights exceeds ε_B."};
static const RekryOption recovery_option = {
    "washio.recovery", REKRY_OPTION_WORD, "discard", .words = "discard|line-search",
    .help = "What becomes of an accelerated step that raises the residual."};

const RekryOption *const washio_options[] = {&epsilon_option, &test_option, &recovery_option, NULL};

enum { USUAL_DEPTH = 5 };
static const double usual_filter = 1e-8;

/* Step 3. The pairs join successive iterates, so the distance to iterate j
 * is that of the pairs from j on, and the paper's α are differences of their weights. */
static RekryStatus is_trusted(const Newton *newton, const double *weights, bool *trusted)
{
    const Options *options = &newton->solve->context->options;
    const Secants *history = &newton->history;
    int count = secants_count(history);
    double epsilon = option_real(options, &epsilon_option);
    LOCAL_ARRAY(double, alpha, count + 1);
    double sum = 0;
    const double *lengths = history->lengths.data;
    for (int j = 0; j < count; j++) {
        alpha[j] = weights[j] / lengths[j] - (j ? weights[j - 1] / lengths[j - 1] : 0);
        sum += fabs(alpha[j]);
    }
    if (!option_is(options, &test_option, "distance")) {
        *trusted =
            (option_is(options, &test_option, "sum") ? sum : array_norm(alpha, count)) <= epsilon;
        return REKRY_OK;
    }
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 1, count));
    Matrix gram = scratch_gram(&scratch, block_span(&history->steps), block_span(&history->steps));
    LOCAL_ARRAY(double, products, count + 1);
    double nearest = INFINITY;
    for (int j = 0; j < count; j++) {
        dense_apply(products, matrix_part(gram, j, j, count - j, count - j), lengths + j);
        nearest = fmin(nearest, array_dot(products, lengths + j, count - j));
    }
    dense_apply(products, gram, weights);
    *trusted = epsilon * epsilon * array_dot(products, weights, count) <= nearest;
    return REKRY_OK;
}

/* Adds the pair that the last accepted step made, and keeps the newest m. */
static RekryStatus remember(Newton *newton)
{
    Solve *solve = newton->solve;
    Secants *history = &newton->history;
    double norm = 0;
    int room = (int)solve->context->space.limit / 6;
    int depth = acceleration_depth(&solve->context->options, USUAL_DEPTH, 2, room);
    TRY(secants_prune(history, depth - 1, 0));
    return acceleration_add_pair(solve, history, &norm);
}

/* Steps 1 to 6. */
static RekryStatus try_step(Newton *newton, Vec *step, Vec *remainder)
{
    Solve *solve = newton->solve;
    Secants *history = &newton->history;
    LOCAL_ARRAY(double, weights, secants_count(history) + 1);
    bool trusted = false;
    TRY(secants_fit(history, solve->point.f,
                    acceleration_filter(&solve->context->options, usual_filter), weights, remainder,
                    NULL));
    TRY(is_trusted(newton, weights, &trusted));
    span_add(step, 0, 1, block_part(&history->steps, 0, trusted ? secants_count(history) : 0),
             weights);
    if (!trusted)
        vec_copy(remainder, solve->point.f);
    TRY(acceleration_frozen_step(solve, step, remainder));
    vec_sum(solve->trial.u, 1, solve->point.u, 1, step);
    RekryStatus status = solve_try(solve);
    acceleration_count(solve);
    return status;
}

/* Step 8. */
static RekryStatus recover(Newton *newton, const Vec *step)
{
    Solve *solve = newton->solve;
    if (option_is(&solve->context->options, &recovery_option, "discard"))
        return REKRY_STAGNATED;
    Newton search = {solve, .step_length = problem_length(solve->problem, step)};
    return isfinite(search.step_length) ? line_search_along(&search, step, 0.5) : REKRY_STAGNATED;
}

RekryStatus washio_accelerate(Newton *newton)
{
    Solve *solve = newton->solve;
    if (newton->steps == 0 || isinf(solve->trial.norm))
        return REKRY_CONTINUE;
    TRY(remember(newton));
    if (model_rank(engine_model(solve->engine)) == 0 && !solve->problem->precond)
        return REKRY_CONTINUE;
    SCRATCH(scratch, &solve->context->space);
    Vec *step = NULL, *remainder = NULL;
    TRY(scratch_vector(&scratch, &step));
    TRY(scratch_vector(&scratch, &remainder));
    for (bool halved = true; halved;) { /* step 9 */
        RekryStatus status = preconditioner_prepare(solve);
        status = status == REKRY_OK ? try_step(newton, step, remainder) : status;
        halved = status == REKRY_OK && solve->trial.norm <= solve->point.norm / 2;
        if (is_bad_point(status) || (status == REKRY_OK && solve->trial.norm >= solve->point.norm))
            status = recover(newton, step);
        if (status != REKRY_OK)
            return status_is_fatal(status) ? status : REKRY_CONTINUE;
        status = solve_accept(solve, "accelerated");
        if (status != REKRY_CONTINUE)
            return status;
        TRY(remember(newton));
    }
    return REKRY_CONTINUE;
}
