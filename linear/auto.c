/* The adaptive linear method: GMRES, preconditioned by an inverse model that learns from every
 * cycle. Old information used as a preconditioner needs no refresh, and cannot make x wrong. */
#include "linear/arnoldi.h"
#include "linear/gcrodr.h"
#include "linear/gmres.h"
#include "linear/method.h"

#include <limits.h>
#include <math.h>

static const RekryOption rank_option = {
    "model.rank",
    REKRY_OPTION_INTEGER,
    "auto",
    .words = "auto",
    .min = 0,
    .max = 1000,
    .help = "The rank to which the inverse model is truncated; 0 is off. auto follows `memory`."};
static const RekryOption guard_option = {
    "model.guard", REKRY_OPTION_BOOLEAN, "true",
    .help = "Drop the inverse model when solves are slower with it than they were without."};

static const RekryOption *const options[] = {&rank_option, &guard_option, NULL};

typedef struct {
    InverseModel model;
    double cold_rate;   /* iterations per decade with an empty model */
    int pause, rest;    /* solves without learning after the next drop, and those still to come */
    int capacity, rank; /* the model's bounds: truncate to `rank` beyond `capacity` */
    DeflationSpace deflation;
} Adaptive;

static RekryStatus learn(void *carried, Context *context, const Lesson *lesson)
{
    Adaptive *adaptive = carried;
    InverseModel *model = &adaptive->model;
    if (adaptive->rest > 0 || adaptive->rank == 0)
        return REKRY_OK;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 8, max_int(lesson->images.rows, lesson->images.columns)));
    Pairs pairs = lesson_pairs(&scratch, lesson);
    if (pairs.c.columns == 0)
        return REKRY_OK;
    TRY(model_learn(model, lesson, pairs, model_rank(model) ? 1 : 1 * pairs_last_diagonal(pairs)));
    if (model_rank(model) <= adaptive->capacity)
        return REKRY_OK;
    context_count(context, STAT_MODEL_COMPRESSIONS);
    return model_compress(model, adaptive->rank);
}

static RekryStatus learn_cycle(System *system, const Lesson *lesson)
{
    return learn(system->learner, system->context, lesson);
}

static RekryStatus solve(void *carried, System *system, Vec *x, Vec *r)
{
    Adaptive *adaptive = carried;
    Context *context = system->context;
    if (system->learn || system->cold)
        return gmres_method.solve(NULL, system, x, r);
    int restart = gmres_restart(system, 30);
    adaptive->capacity = 120;
    adaptive->rank = 80;
    system->model = &adaptive->model;
    system->learn = learn_cycle;
    system->learner = adaptive;
    double norm = system->norm;
    bool cold = model_rank(&adaptive->model) == 0;
    RekryStatus status = gmres_cycles(system, restart, INT_MAX, x, r);
    double rate = system->iterations / log10(norm / system->norm);
    if (adaptive->rest > 0)
        adaptive->rest--;
    if (cold)
        adaptive->cold_rate = rate;
    else if (rate > 1.2 * adaptive->cold_rate && option_flag(&context->options, &guard_option)) {
        model_free(&adaptive->model);
        context_count(context, STAT_MODEL_DROPS);
        adaptive->rest = adaptive->pause = max_int(1, 2 * adaptive->pause);
    }
    return status;
}

static int dimension(const void *carried)
{
    const Adaptive *adaptive = carried;
    return model_rank(&adaptive->model) + adaptive->deflation.w.count;
}

static const InverseModel *model(const void *carried)
{
    return &((const Adaptive *)carried)->model;
}

static void archive(Archive *to, void *carried)
{
    Adaptive *adaptive = carried;
    model_archive(to, &adaptive->model);
    archive_real(to, &adaptive->cold_rate);
    archive_int(to, &adaptive->pause, 0, INT_MAX / 2);
    archive_int(to, &adaptive->rest, 0, INT_MAX / 2);
    archive_int(to, &adaptive->capacity, 0, MAX_COLUMNS / 2);
    archive_int(to, &adaptive->rank, 0, MAX_COLUMNS / 2);
    deflation_archive(to, &adaptive->deflation);
}

static void destroy(void *carried)
{
    Adaptive *adaptive = carried;
    model_free(&adaptive->model);
    deflation_free(&adaptive->deflation);
}

const LinearMethod auto_method = {.name = "auto",
                                  .options = options,
                                  .teaches = true,
                                  .solve = solve,
                                  .carried_size = sizeof(Adaptive),
                                  .dimension = dimension,
                                  .archive = archive,
                                  .destroy = destroy,
                                  .model = model,
                                  .learn = learn};
