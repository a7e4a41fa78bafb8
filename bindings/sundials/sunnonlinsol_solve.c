/* An integrator's corrector: Newton's iteration, with two uses of secant pairs.
 *
 * Each earlier solve left the pair (its correction, minus its first residual). A least-squares fit
 * over those predicts the new correction, for one residual call, which is spent only when it should
 * spare several linear iterations. Within a solve, Anderson's fit over the pairs so far leaves the
 * linear solver only the part of the residual that they do not explain. */
#include "bindings/sundials/sunnonlinsol.h"

#include "core/sundials_compat.h"
#include "nonlinear/acceleration/acceleration.h"

#include <math.h>

enum { USUAL_DEPTH = 12 };
static const double usual_filter = 1e-5;

/* The pairs of one solve differ by the nonlinearity, which a finer filter would magnify. */
static const double mixing_filter = 1e-3;

/* By default the integrators solve linear systems to this share of the nonlinear tolerance. */
static const double linear_share = 0.05;

/* The linear iterations that a prediction must promise to spare. It pays if it spares one. */
static const double least_promise = 2;

typedef struct {
    NonlinearAdapter *adapter;
    Context *context;
    Experience *experience;
    void *integrator;
    double tolerance;
    Vec y, weights;
    Vec *start, *first_f;  /* the integrator's guess and its residual */
    Vec *f, *old_f, *step; /* the last step led from the residual old_f to f */
    Vec *work;
    double norm, first_norm; /* of f and first_f */
    Secants recent;          /* the pairs of this attempt */
    bool accelerates, predicted;
    int code; /* from the callback that failed */
} Corrector;

static RekryStatus check(Corrector *corrector, const char *callback, int code)
{
    corrector->context->failed_callback = code ? callback : NULL;
    corrector->context->failed_code = corrector->code = code;
    return code == 0 ? REKRY_OK : code < 0 ? REKRY_CALLBACK_FAILED : REKRY_REFUSED;
}

static double rms_norm(const Corrector *corrector, const Vec *x)
{
    return vec_weighted_norm(x, &corrector->weights) / sqrt(x->space->length);
}

/* The powers of ten that a linear solve has to take from a residual of this norm. */
static double decades_left(const Corrector *corrector, double norm)
{
    return fmax(0, log10(norm / (linear_share * corrector->tolerance)));
}

/* This also moves the point at which the integrator linearises. */
static RekryStatus evaluate(Corrector *corrector, const char *kind)
{
    NonlinearAdapter *adapter = corrector->adapter;
    Context *context = corrector->context;
    context_count(context, STAT_RESIDUALS);
    TRY(check(corrector, "system",
              adapter->system(corrector->y.nvector, corrector->f->nvector, corrector->integrator)));
    corrector->norm = rms_norm(corrector, corrector->f);
    if (!isfinite(corrector->norm))
        return space_take_fault(&context->space, REKRY_NOT_FINITE);
    context_report(context, (RekryEvent){REKRY_EVENT_NONLINEAR, adapter->iteration, corrector->norm,
                                         corrector->tolerance, kind});
    return space_agree(&context->space, context->space.raised);
}

/* Adds the pair of `step` and `work`, which holds the change in f. */
static RekryStatus add_pair(Corrector *corrector, Secants *pairs, const Vec *weights)
{
    double norm = 0;
    vec_pointwise(corrector->work, corrector->work, POINTWISE_PRODUCT, weights);
    return secants_add(pairs, corrector->step, corrector->work, 0, &norm);
}

static RekryStatus evaluate_after_step(Corrector *corrector, const char *kind)
{
    vec_swap(&corrector->f, &corrector->old_f);
    TRY(evaluate(corrector, kind));
    if (!corrector->accelerates)
        return REKRY_OK;
    vec_sum(corrector->work, 1, corrector->f, -1, corrector->old_f);
    return add_pair(corrector, &corrector->recent, &corrector->weights);
}

/* step = ΔU·c and work = f + ΔF·c, for the c that makes the weighted norm of `work` least. */
static RekryStatus fit(Corrector *corrector, const Secants *pairs, const Vec *weights,
                       double filter)
{
    double c[secants_count(pairs) + 1];
    if (secants_count(pairs) == 0) {
        vec_fill(corrector->step, 0);
        vec_copy(corrector->work, corrector->f);
        return REKRY_OK;
    }
    vec_pointwise(corrector->step, corrector->f, POINTWISE_PRODUCT, weights);
    TRY(secants_fit(pairs, corrector->step, filter, c, corrector->work, NULL));
    vec_pointwise(corrector->work, corrector->work, POINTWISE_QUOTIENT, weights);
    span_add(corrector->step, 0, 1, block_span(&pairs->steps), c);
    return REKRY_OK;
}

/* The linear iterations spared by starting from the residual norm `after`, not from `before`. */
static double spared(const Corrector *corrector, double before, double after)
{
    return corrector->adapter->decade_cost *
           (decades_left(corrector, before) - decades_left(corrector, after));
}

/* Whether even a perfect prediction would be worth its call. */
static bool is_dear(const Corrector *corrector)
{
    return spared(corrector, corrector->first_norm, 0) > least_promise;
}

static RekryStatus predict(Corrector *corrector)
{
    Context *context = corrector->context;
    Secants *carried = &corrector->experience->secants;
    Backoff *backoff = &corrector->experience->habits.acceleration;
    double norm = corrector->norm;
    if (!is_dear(corrector) || secants_count(carried) == 0 || backoff_rests(backoff))
        return REKRY_OK;
    TRY(fit(corrector, carried, corrector->adapter->weights,
            acceleration_filter(&context->options, usual_filter)));
    if (!(spared(corrector, norm, rms_norm(corrector, corrector->work)) > least_promise))
        return REKRY_OK;

    vec_add(&corrector->y, 1, corrector->step);
    context_count(context, STAT_ACCELERATED_STEPS);
    RekryStatus status = evaluate_after_step(corrector, "accelerated");
    if (status_is_fatal(status))
        return status;
    corrector->predicted = status == REKRY_OK && corrector->norm < norm;
    if (corrector->predicted && spared(corrector, norm, corrector->norm) > 1) {
        backoff_succeed(backoff);
    } else {
        backoff_fail(backoff);
        secants_free(carried);
        context_decide(context, "the prediction did not pay; resting it");
    }
    if (corrector->predicted) {
        context->stats.now[STAT_ACCELERATED_DECADES] +=
            decades_left(corrector, norm) - decades_left(corrector, corrector->norm);
        return REKRY_OK;
    }
    context_count(context, STAT_BACKTRACKS);
    secants_free(&corrector->recent);
    vec_copy(&corrector->y, corrector->start);
    return evaluate(corrector, "guess");
}

/* Carries this solve's pair. Pairs are compared under the weights of the oldest, as the
 * integrator's own change at every step. */
static RekryStatus learn(Corrector *corrector)
{
    NonlinearAdapter *adapter = corrector->adapter;
    const Options *options = &corrector->context->options;
    Secants *carried = &corrector->experience->secants;
    int room = space_room(&corrector->context->space, DOUBLE) + 2 * secants_count(carried);
    int depth = acceleration_depth(options, USUAL_DEPTH, 2, room - 2 * adapter->max_iterations);
    if (secants_count(carried) >= depth)
        TRY(secants_prune(carried, 3 * depth / 4, acceleration_filter(options, usual_filter)));
    if (secants_count(carried) == 0)
        vec_copy(adapter->weights, &corrector->weights);
    vec_sum(corrector->step, 1, &corrector->y, -1, corrector->start);
    vec_scale(corrector->work, -1, corrector->first_f);
    return add_pair(corrector, carried, adapter->weights);
}

static RekryStatus take_newton_step(Corrector *corrector)
{
    NonlinearAdapter *adapter = corrector->adapter;
    TRY(fit(corrector, &corrector->recent, &corrector->weights, mixing_filter));
    bool measures = adapter->iteration == 0 && adapter->linear && adapter->linear->ops->numiters;
    double decades = measures ? decades_left(corrector, rms_norm(corrector, corrector->work)) : 0;
    adapter->iterations++;
    context_count(corrector->context, STAT_NEWTON_ITERATIONS);
    vec_scale(corrector->work, -1, corrector->work);
    TRY(check(corrector, "linear solve",
              adapter->solve(corrector->work->nvector, corrector->integrator)));
    /* For a smaller residual the integrator may have skipped the linear solver. */
    if (decades > 0.5)
        adapter->decade_cost =
            (adapter->decade_cost + SUNLinSolNumIters(adapter->linear) / decades) / 2;
    vec_add(corrector->step, 1, corrector->work);
    vec_add(&corrector->y, 1, corrector->step);
    return REKRY_OK;
}

static int ask_integrator(const Corrector *corrector, const Vec *update, double tolerance)
{
    const NonlinearAdapter *adapter = corrector->adapter;
    return adapter->test(adapter->self, corrector->y.nvector, update->nvector, tolerance,
                         corrector->weights.nvector, adapter->test_data);
}

static RekryStatus iterate(Corrector *corrector)
{
    NonlinearAdapter *adapter = corrector->adapter;
    for (;;) {
        TRY(take_newton_step(corrector));
        int verdict = ask_integrator(corrector, corrector->step, corrector->tolerance);
        /* CVODE takes a first update that passes for the whole correction, and bases its error
         * estimate on that. After a prediction it has to be shown the whole. */
        if (verdict == 0 && corrector->predicted && adapter->iteration == 0)
            verdict = ask_integrator(corrector, &corrector->y, INFINITY);
        if (verdict == SUN_NLS_CONV_RECVR)
            return REKRY_DIVERGED;
        if (verdict != SUN_NLS_CONTINUE)
            return check(corrector, "convergence test", verdict);
        if (++adapter->iteration >= adapter->max_iterations)
            return REKRY_MAX_ITERATIONS;
        TRY(evaluate_after_step(corrector, "newton"));
    }
}

static RekryStatus attempt(Corrector *corrector, bool needs_setup, bool retry)
{
    NonlinearAdapter *adapter = corrector->adapter;
    adapter->iteration = 0;
    corrector->predicted = false;
    RekryStatus status = evaluate(corrector, "guess");
    vec_copy(corrector->first_f, corrector->f);
    corrector->first_norm = corrector->norm;
    if (status == REKRY_OK && corrector->accelerates && !retry)
        status = predict(corrector);
    if (status == REKRY_OK && needs_setup)
        status = check(corrector, "linear set-up",
                       adapter->setup(retry, &adapter->jacobian_is_current, corrector->integrator));
    if (status == REKRY_OK)
        status = iterate(corrector);
    secants_free(&corrector->recent);
    adapter->failures += status != REKRY_OK;
    return status;
}

static RekryStatus correct(Corrector *corrector, bool needs_setup)
{
    NonlinearAdapter *adapter = corrector->adapter;
    SCRATCH(scratch, &corrector->context->space);
    Vec **vectors[] = {&corrector->start, &corrector->first_f, &corrector->f,
                       &corrector->old_f, &corrector->step,    &corrector->work};
    for (size_t i = 0; i < sizeof vectors / sizeof vectors[0]; i++)
        TRY(scratch_vector(&scratch, vectors[i]));
    if (!adapter->weights) {
        TRY(space_acquire(scratch.space, DOUBLE, &adapter->weights));
        vec_copy(adapter->weights, &corrector->weights);
    }
    vec_copy(corrector->start, &corrector->y);

    RekryStatus status = attempt(corrector, needs_setup, false);
    bool stale = adapter->setup && !adapter->jacobian_is_current;
    /* A linear solve that failed near the root would only fail again from farther away. */
    bool misled = corrector->predicted && status != REKRY_REFUSED;
    if (status_allows_retry(status) && adapter->iterations > 0 && (stale || misled)) {
        context_count(corrector->context, STAT_RETRIES);
        context_decide(corrector->context, "the corrector failed; trying again from the guess");
        vec_copy(&corrector->y, corrector->start);
        status = attempt(corrector, stale, true);
    }
    if (status != REKRY_OK) {
        secants_free(&corrector->experience->secants); /* the next step size is another */
        return status;
    }
    adapter->jacobian_is_current = false;
    return corrector->accelerates && is_dear(corrector) ? learn(corrector) : REKRY_OK;
}

static RekryStatus admit(Corrector *corrector, N_Vector y, N_Vector weights, bool needs_setup)
{
    const NonlinearAdapter *adapter = corrector->adapter;
    Context *context = corrector->context;
    const Options *options = &context->options;
    TRY(solver_admit(adapter->solver));
    REQUIRE(adapter->system && adapter->test, &context->message, REKRY_BAD_ARGUMENT,
            "there is no system; attach the solver to an integrator");
    REQUIRE(adapter->solve && (adapter->setup || !needs_setup), &context->message,
            REKRY_BAD_ARGUMENT, "the integrator has no linear solver; attach one");
    corrector->accelerates = option_is(options, &acceleration_option, "auto") ||
                             option_is(options, &acceleration_option, "washio");
    REQUIRE(corrector->accelerates || option_is(options, &acceleration_option, "none"),
            &context->message, REKRY_BAD_OPTION,
            "under an integrator, acceleration.method must be auto, washio or none");
    TRY(space_wrap(&context->space, y, "the correction", &corrector->y, &context->message));
    return space_wrap(&context->space, weights, "the weights", &corrector->weights,
                      &context->message);
}

static RekryStatus conclude(Corrector *corrector, RekryStatus status)
{
    Context *context = corrector->context;
    context->stats.now[STAT_RESIDUAL_NORM] = corrector->norm;
    context->stats.now[STAT_TOLERANCE] = corrector->tolerance;
    context->stats.now[STAT_CARRIED] = secants_count(&corrector->experience->secants);
    if (status == REKRY_OK)
        message_set(&context->message, status, "the integrator's test was met after %ld iterations",
                    corrector->adapter->iterations);
    else if (status == REKRY_REFUSED)
        message_set(&context->message, status, "the %s callback returned %d",
                    context->failed_callback, corrector->code);
    else
        message_set(&context->message, status,
                    "not converged after %ld iterations (%s); a shorter step should help",
                    corrector->adapter->iterations, rekry_status_name(status));
    return context_end_solve(context, status);
}

int nonlinear_adapter_solve(SUNNonlinearSolver self, N_Vector predictor, N_Vector correction,
                            N_Vector weights, double tolerance, sunbooleantype needs_setup,
                            void *integrator)
{
    (void)predictor;
    NonlinearAdapter *adapter = self->content;
    RekrySolver *solver = adapter->solver;
    Corrector corrector = {adapter, &solver->context, &solver->experience, integrator, tolerance};
    if (admit(&corrector, correction, weights, needs_setup) != REKRY_OK)
        return COMPAT_NONLINEAR_FATAL;
    adapter->iterations = adapter->failures = 0;
    context_begin_solve(corrector.context);
    RekryStatus status = conclude(&corrector, correct(&corrector, needs_setup));
    if (status == REKRY_OK || status == REKRY_REFUSED || status == REKRY_CALLBACK_FAILED)
        return corrector.code;
    return status_is_fatal(status) ? COMPAT_NONLINEAR_FATAL : SUN_NLS_CONV_RECVR;
}
