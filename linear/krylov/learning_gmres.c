/* The adaptive linear method: GMRES, preconditioned by an inverse model that learns from every
 * cycle. Old information used as a preconditioner needs no refresh, and cannot make x wrong. */
#include "linear/krylov/arnoldi.h"
#include "linear/krylov/gcrodr.h"
#include "linear/krylov/gmres.h"
#include "linear/krylov/stall_watch.h"
#include "linear/method.h"
#include "recycle/backoff.h"

#include <math.h>

static const RekryOption rank_option = {
    "model.rank",
    REKRY_OPTION_INTEGER,
    "auto",
    .words = "auto",
    .min = 0,
    .max = 1000,
    .help = "The rank to which the inverse model is truncated; 0 is off. auto takes what `memory` "
            "leaves."};
static const RekryOption guard_option = {
    "model.guard", REKRY_OPTION_BOOLEAN, "true",
    .help = "Drop the inverse model when solves are slower with it than without."};

static const RekryOption *const options[] = {&rank_option, &guard_option, NULL};

/* A truncation keeps this share of the model's capacity, so that it is needed only now and then. */
static const double kept_share = 0.5;

/* A carried model gets a fair trial. */
enum { GUARD_LEAST_ITERATIONS = 5 };

enum { LONG_CYCLE = 12 };

typedef struct {
    InverseModel model;
    int capacity;
    bool inherited;   /* the model dates from an earlier solve, and is on trial */
    double cold_rate; /* iterations per decade from an empty model */
    Backoff carrying;
    bool stalled; /* in this solve or lately, so GCRO-DR stands in for the model */
    Backoff learning;
    bool varying; /* the user's preconditioner was no linear map when last checked */
} Adaptive;

static void begin(void *carried)
{
    Adaptive *adaptive = carried;
    if (adaptive->inherited)
        backoff_succeed(&adaptive->carrying);
    if (!adaptive->stalled)
        backoff_succeed(&adaptive->learning);
    adaptive->stalled = backoff_rests(&adaptive->learning);
    if (backoff_rests(&adaptive->carrying))
        model_free(&adaptive->model);
    adaptive->inherited = model_rank(&adaptive->model) > 0;
}

/* The capacity that truncates to model.rank. */
static double chosen_capacity(const Options *chosen)
{
    return option_is(chosen, &rank_option, "auto")
               ? INFINITY
               : ceil(option_real(chosen, &rank_option) / kept_share);
}

static RekryStatus fit_capacity(Adaptive *adaptive, Context *context)
{
    if (model_rank(&adaptive->model) <= adaptive->capacity)
        return REKRY_OK;
    context_count(context, STAT_MODEL_COMPRESSIONS);
    return model_compress(&adaptive->model, (int)(kept_share * adaptive->capacity));
}

/* A lesson moves its directions to the eigenvalue 1, which helps most from just below the middle of
 * the spectrum. R's diagonal shows where that is: a long cycle moves the rest half way there, on a
 * log scale, and a short one only if the operator's scale has plainly changed. */
static double choose_lambda(const InverseModel *model, Pairs pairs)
{
    const double below_middle = 1.2, plain_change = 4;
    if (model_rank(model) == 0)
        return pairs_last_diagonal(pairs);
    if (pairs.r.columns >= LONG_CYCLE)
        return sqrt(below_middle * fabs(pairs_mean_diagonal(pairs)));
    double least = INFINITY, most = 0;
    for (int j = 0; j < pairs.r.columns; j++) {
        least = fmin(least, fabs(AT(pairs.r, j, j)));
        most = fmax(most, fabs(AT(pairs.r, j, j)));
    }
    if (pairs.r.columns > 1 && least > plain_change)
        return least;
    return pairs.r.columns > 1 && most < 1 / plain_change ? most : 1;
}

static RekryStatus learn(void *carried, Context *context, const Lesson *lesson)
{
    Adaptive *adaptive = carried;
    /* Accelerated steps may go on for many solves with no linear one to plan anew. */
    adaptive->capacity = (int)fmin(adaptive->capacity, chosen_capacity(&context->options));
    if (adaptive->capacity == 0 || adaptive->stalled)
        return fit_capacity(adaptive, context);
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 8, max_int(lesson->images.rows, lesson->images.columns)));
    Pairs pairs = lesson_pairs(&scratch, lesson);
    if (pairs.c.columns > 0)
        TRY(model_learn(&adaptive->model, lesson, pairs, choose_lambda(&adaptive->model, pairs)));
    return fit_capacity(adaptive, context);
}

static RekryStatus learn_cycle(System *system, const Lesson *lesson)
{
    return learn(system->learner, system->context, lesson);
}

/* Shares the memory between a cycle, which gets at most half, and the model. Returns the restart.
 */
static int plan(Adaptive *adaptive, const System *system)
{
    const Options *chosen = &system->context->options;
    const Space *space = &system->context->space;
    double held = block_size(&adaptive->model.basis), unit = system->precision == SINGLE ? 0.5 : 1;
    double room = system_room(system) + held, step_cost = unit + system->flexible;
    int usual = (int)fmin(GMRES_USUAL_RESTART, fmax(room / 2 / step_cost, 4));
    int restart = system_restart(system, usual, step_cost, held);
    double capacity = fmax(room - (restart + 1) * step_cost, 0) / unit;
    capacity = space_share(chosen, &rank_option, kept_share * space->limit, kept_share * capacity) /
               kept_share;
    adaptive->capacity = (int)fmin(capacity, MAX_COLUMNS / 2.0 - restart - 1);
    adaptive->capacity *= adaptive->capacity > 1;
    return restart;
}

/* Progress since the solve began, or since the model was dropped. */
typedef struct {
    int first_iteration;
    double first_norm;
    bool cold;
} Progress;

static Progress progress_from_here(const Adaptive *adaptive, const System *system)
{
    return (Progress){system->iterations, system->norm, model_rank(&adaptive->model) == 0};
}

static double decades(Progress progress, const System *system)
{
    return log10(progress.first_norm / system->norm);
}

static double rate(Progress progress, const System *system)
{
    return (system->iterations - progress.first_iteration) / decades(progress, system);
}

static bool model_hurts(const Adaptive *adaptive, const System *system, Progress progress)
{
    int iterations = system->iterations - progress.first_iteration;
    return adaptive->inherited && option_flag(&system->context->options, &guard_option) &&
           iterations >= fmax(GUARD_LEAST_ITERATIONS, adaptive->cold_rate) &&
           iterations > GUARD_SLOWDOWN * adaptive->cold_rate * decades(progress, system);
}

static void drop_model(Adaptive *adaptive, Context *context, const char *decision)
{
    model_free(&adaptive->model);
    backoff_fail(&adaptive->carrying);
    adaptive->inherited = false;
    context_count(context, STAT_MODEL_DROPS);
    context_decide(context, decision);
}

/* Late residuals are the hardest, so the cold rate is the worst seen before anything is inherited.
 */
static void record_progress(Adaptive *adaptive, const System *system, Progress progress)
{
    double iterations = system->iterations - progress.first_iteration,
           gain = decades(progress, system);
    if (!(gain > 0 && isfinite(gain)))
        return;
    if (progress.cold || (!adaptive->inherited && gain >= 1))
        adaptive->cold_rate = fmax(iterations / gain, progress.cold ? 0 : adaptive->cold_rate);
    if (!progress.cold)
        system->context->stats.now[STAT_MODEL_SAVED] += adaptive->cold_rate * gain - iterations;
}

/* The model magnifies slow directions, and with them any change in the preconditioner. */
static RekryStatus offer_cycle(Adaptive *adaptive, Arnoldi *arnoldi)
{
    const double noticeable = 1e-3, harmful = 0.2;
    if (arnoldi->system->flexible && adaptive->capacity > 0 && arnoldi->problem.size > 1 &&
        (adaptive->varying || model_rank(&adaptive->model) == 0)) {
        double variation = arnoldi_variation(arnoldi);
        adaptive->varying = variation > noticeable;
        if (!(variation <= harmful)) {
            model_free(&adaptive->model);
            adaptive->inherited = false;
            return REKRY_OK;
        }
    }
    bool too_short = model_rank(&adaptive->model) == 0 &&
                     arnoldi->problem.size < arnoldi->system->shortest_lesson;
    return too_short ? REKRY_OK : arnoldi_teach(arnoldi, false);
}

/* Returns REKRY_CONTINUE, with the residual in r, if the model makes no headway. */
static RekryStatus solve_with_model(Adaptive *adaptive, System *system, Vec *x, Vec *r)
{
    int restart = plan(adaptive, system);
    TRY(fit_capacity(adaptive, system->context));
    ARNOLDI(arnoldi);
    TRY(arnoldi_open(&arnoldi, system, restart, system->precision));
    Progress progress = progress_from_here(adaptive, system);
    RekryStatus status = REKRY_CONTINUE;
    double dropped_rate = INFINITY;
    StallWatch watch = {.experiments = option_flag(&system->context->options, &guard_option),
                        .plain_gain = adaptive->cold_rate > 0 ? restart / adaptive->cold_rate : 0};
    for (bool stalled = false; status == REKRY_CONTINUE && !stalled;) {
        Progress cycle = progress_from_here(adaptive, system);
        system->model = watch.aside ? NULL : &adaptive->model;
        TRY(arnoldi_start(&arnoldi, (Matrix){0}, r));
        bool hurts = false;
        while (status == REKRY_CONTINUE && arnoldi.problem.size < restart && !hurts) {
            status = arnoldi_extend(&arnoldi, arnoldi.problem.size + 1);
            hurts = status == REKRY_CONTINUE && model_hurts(adaptive, system, progress);
        }
        status = arnoldi_finish(&arnoldi, status, x, r);
        system->model = &adaptive->model;
        if (hurts) {
            record_progress(adaptive, system, progress);
            dropped_rate = rate(progress, system);
            drop_model(adaptive, system->context,
                       "dropped the inverse model, which slowed the solve");
            progress = progress_from_here(adaptive, system);
            watch.aside = false;
        } else if (arnoldi_is_sound(status)) {
            bool experiment = watch.aside;
            stalled = stall_watch_sees(&watch, decades(cycle, system), !cycle.cold && !experiment);
            if (!experiment)
                TRY(offer_cycle(adaptive, &arnoldi));
        }
    }
    record_progress(adaptive, system, progress);
    if (rate(progress, system) > dropped_rate) /* the system was to blame, not the model */
        adaptive->carrying = (Backoff){0};
    return status;
}

/* Within one system deflation needs no refresh, and unlike a truncated model it is never singular.
 */
static RekryStatus solve_with_deflation(System *system, Vec *x, Vec *r)
{
    DeflationSpace space = {0};
    System alone = *system;
    alone.model = NULL;
    alone.learn = NULL;
    alone.recycle = false;
    alone.precision = DOUBLE;
    RekryStatus status = gcrodr_solve(&space, &alone, x, r);
    deflation_free(&space);
    system->norm = alone.norm;
    system->iterations = alone.iterations;
    return status;
}

static RekryStatus solve(void *carried, System *system, Vec *x, Vec *r)
{
    Adaptive *adaptive = carried;
    if (system->learn) { /* the nested store has taken the model's place */
        model_free(&adaptive->model);
        return gmres_method.solve(NULL, system, x, r);
    }
    if (adaptive->stalled)
        return solve_with_deflation(system, x, r);
    system->model = &adaptive->model;
    system->learn = learn_cycle;
    system->learner = adaptive;
    RekryStatus status = solve_with_model(adaptive, system, x, r);
    if (status != REKRY_CONTINUE)
        return status;
    drop_model(adaptive, system->context, "the inverse model has stalled; changing to GCRO-DR");
    adaptive->stalled = true;
    backoff_fail(&adaptive->learning);
    return solve_with_deflation(system, x, r);
}

static int dimension(const void *carried)
{
    return model_rank(&((const Adaptive *)carried)->model);
}

static const InverseModel *model(const void *carried)
{
    return &((const Adaptive *)carried)->model;
}

static void archive(Archive *to, void *carried)
{
    Adaptive *adaptive = carried;
    model_archive(to, &adaptive->model);
    archive_int(to, &adaptive->capacity, 0, MAX_COLUMNS / 2);
    archive_flag(to, &adaptive->inherited);
    archive_real(to, &adaptive->cold_rate);
    backoff_archive(to, &adaptive->carrying);
    archive_flag(to, &adaptive->varying);
    if (to->version >= 2) {
        archive_flag(to, &adaptive->stalled);
        backoff_archive(to, &adaptive->learning);
    }
}

static void destroy(void *carried)
{
    model_free(&((Adaptive *)carried)->model);
}

const LinearMethod auto_method = {.name = "auto",
                                  .options = options,
                                  .teaches = true,
                                  .solve = solve,
                                  .solve_afresh = solve_with_deflation,
                                  .carried_size = sizeof(Adaptive),
                                  .dimension = dimension,
                                  .archive = archive,
                                  .destroy = destroy,
                                  .begin = begin,
                                  .model = model,
                                  .learn = learn};
