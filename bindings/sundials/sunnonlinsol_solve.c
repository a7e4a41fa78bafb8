/* An integrator's corrector: Newton's iteration, with two uses of secant pairs.
 *
 * Each earlier solve left the pair (its correction, minus its first residual). A least-squares fit
 * over those predicts the new correction, for one residual call, which is spent only when it should
 * spare several linear iterations. Within a solve, Anderson's mixing with the last step leaves the
 * linear solver only the part of the residual which that pair does not explain. */
#include "bindings/sundials/sunnonlinsol.h"

#include "core/sundials_compat.h"
#include "nonlinear/acceleration/acceleration.h"

#include <math.h>

enum { USUAL_DEPTH = 12 };
static const double usual_filter = 1e-5;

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
    Vec *start, *first_f;   /* the integrator's guess and its residual */
    Vec *f, *step, *change; /* the last step led to the residual f, by this weighted change */
    Vec *work, *weighted_step;
    double norm, first_norm;   /* of f and first_f */
    double mixing, mixed_norm; /* the best multiple of that step to add, and the norm it promises */
    bool accelerates, carries, predicted;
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

/* Finds ‖f‖, and the c that makes ‖f + c·Δf‖ least if there was a step, all in one reduction. */
static void measure(Corrector *corrector, bool after_step)
{
    Vec *f = corrector->work, *change = corrector->change, *step = corrector->weighted_step;
    double gram[3 * 3 + 1] = {0}, length = f->space->length;
    vec_pointwise(f, corrector->f, POINTWISE_PRODUCT, &corrector->weights);
    if (after_step) {
        vec_sum(change, 1, corrector->f, -1, change);
        vec_pointwise(change, change, POINTWISE_PRODUCT, &corrector->weights);
        vec_pointwise(step, corrector->step, POINTWISE_PRODUCT, &corrector->weights);
    }
    Span all = span_part(SPAN(f, change, step), 0, after_step ? 3 : 1);
    span_gram(matrix_view(gram, all.count, all.count), all, all);
    double c = isnormal(gram[4]) ? -gram[1] / gram[4] : 0;
    /* If f is all curvature, mixing errs by c²·step, which Newton's own step would not. */
    corrector->mixing = c * c * sqrt(gram[8] / length) <= corrector->tolerance ? c : 0;
    corrector->norm = sqrt(gram[0] / length);
    corrector->mixed_norm = sqrt(fmax(gram[0] + corrector->mixing * gram[1], 0) / length);
}

/* This also moves the point at which the integrator linearises. */
static RekryStatus evaluate(Corrector *corrector, const char *kind, bool after_step)
{
    NonlinearAdapter *adapter = corrector->adapter;
    Context *context = corrector->context;
    context_count(context, STAT_RESIDUALS);
    vec_swap(&corrector->f, &corrector->change);
    /* At iteration 0, ARKODE may take any point for its own guess, and reuse an earlier f. */
    int iteration = adapter->stock.curiter;
    adapter->stock.curiter = max_int(iteration, after_step);
    int code = IN_HOST_MODES(
        adapter->stock.Sys(corrector->y.nvector, corrector->f->nvector, corrector->integrator));
    adapter->stock.curiter = iteration;
    TRY(check(corrector, "system", code));
    measure(corrector, after_step && corrector->accelerates);
    if (!isfinite(corrector->norm))
        return space_take_fault(&context->space, REKRY_NOT_FINITE);
    context_report(context, (RekryEvent){REKRY_EVENT_NONLINEAR, iteration, corrector->norm,
                                         corrector->tolerance, kind});
    return space_take_fault(&context->space, REKRY_OK);
}

/* step = ΔU·c and work = f + ΔF·c over the carried pairs, for the c that makes `work` least. */
static RekryStatus fit(Corrector *corrector, const Secants *pairs)
{
    const Vec *weights = corrector->adapter->weights;
    LOCAL_ARRAY(double, c, secants_count(pairs) + 1);
    double filter = acceleration_filter(&corrector->context->options, usual_filter);
    vec_pointwise(corrector->step, corrector->f, POINTWISE_PRODUCT, weights);
    TRY(secants_fit(pairs, corrector->step, filter, c, corrector->work, NULL));
    vec_pointwise(corrector->work, corrector->work, POINTWISE_QUOTIENT, weights);
    span_add(corrector->step, 0, 1, block_span(&pairs->steps), c);
    return REKRY_OK;
}

/* Anderson's mixing: step becomes c·step, and work the part of −f that this leaves. */
static void mix(Corrector *corrector)
{
    if (corrector->mixing == 0) {
        vec_fill(corrector->step, 0);
        vec_scale(corrector->work, -1, corrector->f);
        return;
    }
    vec_scale(corrector->step, corrector->mixing, corrector->step);
    vec_pointwise(corrector->work, corrector->change, POINTWISE_QUOTIENT, &corrector->weights);
    vec_sum(corrector->work, -1, corrector->f, -corrector->mixing, corrector->work);
}

/* The linear iterations spared by starting from the residual norm `after`, not from `before`. */
static double spared(const Corrector *corrector, double before, double after)
{
    return corrector->adapter->decade_cost *
           (decades_left(corrector, before) - decades_left(corrector, after));
}

/* Whether a prediction could be worth its call, though none is perfect. */
static bool is_dear(const Corrector *corrector)
{
    return spared(corrector, corrector->first_norm, 0) > least_promise + 1;
}

static RekryStatus predict(Corrector *corrector)
{
    Context *context = corrector->context;
    Secants *carried = &corrector->experience->secants;
    Backoff *backoff = &corrector->experience->habits.acceleration;
    double norm = corrector->norm;
    if (!is_dear(corrector) || secants_count(carried) == 0 || backoff_rests(backoff))
        return REKRY_OK;
    TRY(fit(corrector, carried));
    if (!(spared(corrector, norm, rms_norm(corrector, corrector->work)) > least_promise))
        return REKRY_OK;

    vec_add(&corrector->y, 1, corrector->step);
    context_count(context, STAT_ACCELERATED_STEPS);
    RekryStatus status = evaluate(corrector, "accelerated", true);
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
    vec_copy(&corrector->y, corrector->start);
    return evaluate(corrector, "guess", false);
}

/* Carries this solve's pair. Pairs are compared under the weights of the oldest, as the
 * integrator's own change at every step. */
static RekryStatus learn(Corrector *corrector)
{
    NonlinearAdapter *adapter = corrector->adapter;
    const Options *options = &corrector->context->options;
    Secants *carried = &corrector->experience->secants;
    int room = space_room(&corrector->context->space, DOUBLE) + 2 * secants_count(carried);
    int depth = acceleration_depth(options, USUAL_DEPTH, 2, room);
    if (secants_count(carried) >= depth)
        TRY(secants_prune(carried, 3 * depth / 4, acceleration_filter(options, usual_filter)));
    if (secants_count(carried) == 0)
        vec_copy(adapter->weights, &corrector->weights);
    vec_sum(corrector->step, 1, &corrector->y, -1, corrector->start);
    vec_scale(corrector->work, -1, corrector->first_f);
    vec_pointwise(corrector->work, corrector->work, POINTWISE_PRODUCT, adapter->weights);
    return secants_add(carried, corrector->step, corrector->work, 0, &(double){0});
}

static RekryStatus take_newton_step(Corrector *corrector)
{
    NonlinearAdapter *adapter = corrector->adapter;
    bool measures =
        adapter->stock.curiter == 0 && adapter->linear && adapter->linear->ops->numiters;
    double decades = measures ? decades_left(corrector, corrector->mixed_norm) : 0;
    mix(corrector);
    adapter->stock.niters++;
    context_count(corrector->context, STAT_NEWTON_ITERATIONS);
    TRY(check(
        corrector, "linear solve",
        IN_HOST_MODES(adapter->stock.LSolve(corrector->work->nvector, corrector->integrator))));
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
    return IN_HOST_MODES(adapter->stock.CTest(adapter->self, corrector->y.nvector, update->nvector,
                                              tolerance, corrector->weights.nvector,
                                              adapter->stock.ctest_data));
}

static RekryStatus iterate(Corrector *corrector)
{
    NonlinearAdapter *adapter = corrector->adapter;
    for (;;) {
        TRY(take_newton_step(corrector));
        int verdict = ask_integrator(corrector, corrector->step, corrector->tolerance);
        /* CVODE takes a first update that passes for the whole correction, and bases its error
         * estimate on that. After a prediction it has to be shown the whole. */
        if (verdict == 0 && corrector->predicted && adapter->stock.curiter == 0)
            verdict = ask_integrator(corrector, &corrector->y, INFINITY);
        if (verdict == SUN_NLS_CONV_RECVR)
            return REKRY_DIVERGED;
        if (verdict != SUN_NLS_CONTINUE)
            return check(corrector, "convergence test", verdict);
        if (++adapter->stock.curiter >= adapter->stock.maxiters)
            return REKRY_MAX_ITERATIONS;
        TRY(evaluate(corrector, "newton", true));
    }
}

static RekryStatus attempt(Corrector *corrector, bool needs_setup, bool retry)
{
    NonlinearAdapter *adapter = corrector->adapter;
    adapter->stock.curiter = 0;
    corrector->predicted = false;
    RekryStatus status = evaluate(corrector, "guess", false);
    vec_copy(corrector->first_f, corrector->f);
    corrector->first_norm = corrector->norm;
    if (status == REKRY_OK && corrector->carries && !retry)
        status = predict(corrector);
    if (status == REKRY_OK && needs_setup)
        status = check(corrector, "linear set-up",
                       IN_HOST_MODES(adapter->stock.LSetup(retry, &adapter->stock.jcur,
                                                           corrector->integrator)));
    if (status == REKRY_OK)
        status = iterate(corrector);
    adapter->stock.nconvfails += status != REKRY_OK;
    return status;
}

static RekryStatus correct(Corrector *corrector, bool needs_setup)
{
    NonlinearAdapter *adapter = corrector->adapter;
    SCRATCH(scratch, &corrector->context->space);
    Vec **vectors[] = {&corrector->start,        &corrector->first_f, &corrector->f,
                       &corrector->change,       &corrector->step,    &corrector->work,
                       &corrector->weighted_step};
    for (size_t i = 0; i < sizeof vectors / sizeof vectors[0]; i++)
        TRY(scratch_vector(&scratch, vectors[i]));
    if (!adapter->weights) {
        TRY(space_acquire(scratch.space, DOUBLE, &adapter->weights));
        vec_copy(adapter->weights, &corrector->weights);
    }
    vec_copy(corrector->start, &corrector->y);

    RekryStatus status = attempt(corrector, needs_setup, false);
    bool stale = adapter->stock.LSetup && !adapter->stock.jcur;
    /* A linear solve that failed near the root would only fail again from farther away. */
    bool misled = corrector->predicted && status != REKRY_REFUSED;
    if (status_allows_retry(status) && adapter->stock.niters > 0 && (stale || misled)) {
        context_count(corrector->context, STAT_RETRIES);
        context_decide(corrector->context, "the corrector failed; trying again from the guess");
        vec_copy(&corrector->y, corrector->start);
        status = attempt(corrector, stale, true);
    }
    if (status != REKRY_OK) {
        secants_free(&corrector->experience->secants); /* the next step size is another */
        return status;
    }
    adapter->stock.jcur = false;
    return corrector->carries && is_dear(corrector) ? learn(corrector) : REKRY_OK;
}

static RekryStatus admit(Corrector *corrector, N_Vector y, N_Vector weights, bool needs_setup)
{
    const NonlinearAdapter *adapter = corrector->adapter;
    Context *context = corrector->context;
    const Options *options = &context->options;
    TRY(solver_admit(adapter->solver));
    REQUIRE(adapter->stock.Sys && adapter->stock.CTest, &context->message, REKRY_BAD_ARGUMENT,
            "there is no system; attach the solver to an integrator");
    REQUIRE(adapter->stock.LSolve && (adapter->stock.LSetup || !needs_setup), &context->message,
            REKRY_BAD_ARGUMENT, "the integrator has no linear solver; attach one");
    corrector->accelerates = option_is(options, &acceleration_option, "auto") ||
                             option_is(options, &acceleration_option, "washio");
    REQUIRE(corrector->accelerates || option_is(options, &acceleration_option, "none"),
            &context->message, REKRY_BAD_OPTION,
            "under an integrator, acceleration.method must be auto, washio or none");
    TRY(nonlinear_adapter_fit(corrector->adapter, y));
    TRY(space_view(&context->space, y, "the correction", &corrector->y, &context->message));
    return space_view(&context->space, weights, "the weights", &corrector->weights,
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
                    corrector->adapter->stock.niters);
    else if (status == REKRY_REFUSED)
        message_set(&context->message, status, "the %s callback returned %d",
                    context->failed_callback, corrector->code);
    else
        message_set(&context->message, status,
                    "not converged after %ld iterations (%s); a shorter step should help",
                    corrector->adapter->stock.niters, rekry_status_name(status));
    return context_end_solve(context, status);
}

int nonlinear_adapter_solve(SUNNonlinearSolver self, N_Vector predictor, N_Vector correction,
                            N_Vector weights, double tolerance, sunbooleantype needs_setup,
                            void *integrator)
{
    LIBRARY_MODES;
    (void)predictor;
    NonlinearAdapter *adapter = self->content;
    RekrySolver *solver = adapter->solver;
    Corrector corrector = {adapter, &solver->context, &solver->experience, integrator, tolerance};
    if (admit(&corrector, correction, weights, needs_setup) != REKRY_OK)
        return COMPAT_NONLINEAR_FATAL;
    adapter->stock.niters = adapter->stock.nconvfails = 0;
    context_begin_solve(corrector.context);
    corrector.carries =
        !must_be_replayable(corrector.context, &adapter->recorders) && corrector.accelerates;
    RekryStatus status = conclude(&corrector, correct(&corrector, needs_setup));
    if (status == REKRY_OK || status == REKRY_REFUSED || status == REKRY_CALLBACK_FAILED)
        return corrector.code;
    return status_is_fatal(status) ? COMPAT_NONLINEAR_FATAL : SUN_NLS_CONV_RECVR;
}
