#include "linear/assembled/approximation.h"

#include "core/parallel.h"
#include "core/scratch.h"

#include <float.h>
#include <math.h>

static const RekryOption probe_option = {
    "jacobian.probe",
    REKRY_OPTION_WORD,
    "auto",
    .plain = "off",
    .words = "auto|always|off",
    .help = "Whether to look for a sparse Jacobian to precondition with. auto does when that pays, "
            "unless you name a linear.method or the nested store. always does at once."};
static const RekryOption cost_option = {
    "jacobian.cost",
    REKRY_OPTION_REAL,
    "20",
    .min = 0.01,
    .max = 1e12,
    .help = "The cost of one residual call, in products with the sparse Jacobian. It weighs calls "
            "against arithmetic, in place of a clock."};

const RekryOption *const approximation_options[] = {&probe_option, &cost_option, NULL};

/* Discovery takes at least this many calls, so a system of up to twice this size is differenced
 * whole. */
enum { LEAST_DISCOVERY = 16 };

/* A dense system of up to this size is differenced whole when all else has failed. */
enum { LARGEST_URGENT = 400 };

enum { MAX_SETBACKS = 16 };

/* A fresh matrix gains a decade in about one call, and lasts for about this many decades. */
static const double fresh_pace = 1, lifetime = 8;

/* The vector work of an iteration with an inverse model, in products. */
static const double krylov_work = 10;

/* With each refresh by probes, so that the user's values get another chance. */
static const double doubt_fading = 0.8;

/* The outer iteration makes up for a loose inner one, at little cost in calls. */
static const double inner_tolerance = 0.05;

static bool is_given(const GivenMatrix *given)
{
    return given && given->pattern.start;
}

static bool is_always(const Context *context)
{
    return option_is(&context->options, &probe_option, "always");
}

bool approximation_is_allowed(const Context *context, const GivenMatrix *given, bool steered)
{
    const Space *space = &context->space;
    int rank = 0, ranks = 1; /* which number the columns */
    return space->host &&
           (!space->distributed || parallel_rank(space->spare.nvector, &rank, &ranks)) &&
           (is_given(given) || is_always(context) ||
            (option_is(&context->options, &probe_option, "auto") && !steered));
}

/* Arithmetic, in residual calls. */
static double in_calls(const Context *context, double products)
{
    return products / option_real(&context->options, &cost_option);
}

static bool is_dense(const Approximation *approximation)
{
    return approximation->state > MATRIX_UNSEEN && !approximation->survey.sparse;
}

/* Assembly costs about as much as differences. */
static double refresh_calls(const Approximation *approximation)
{
    return approximation->assembled ? approximation->survey.calls
                                    : probe_refresh_calls(&approximation->probed);
}

/* The calls that a new matrix would take. */
static double probes_needed(const Approximation *approximation, const Occasion *occasion)
{
    double length = occasion->site.context->space.length;
    if (approximation->state >= MATRIX_SHELVED)
        return refresh_calls(approximation);
    if (approximation->state == MATRIX_UNSEEN)
        return fmin(length, LEAST_DISCOVERY);
    return approximation->survey.sparse ? fmin(approximation->survey.calls, length) : length;
}

/* The cost of a new matrix, in the calls that it would save. A first factorisation is left out,
 * since a whole sequence of solves shares its analysis. */
static double price(const Approximation *approximation, const Occasion *occasion)
{
    const Context *context = occasion->site.context;
    const Inverse *inverse = &approximation->inverse;
    double probes = probes_needed(approximation, occasion);
    if (!approximation_in_use(approximation))
        return ldexp(probes, 2 * approximation->setbacks);
    return (probes + in_calls(context, inverse->update_cost)) /
           (1 + in_calls(context, inverse->apply_cost));
}

/* The pace to hope for, refreshes included. */
static void do_without(Approximation *approximation, MatrixState state)
{
    double refresh = state == MATRIX_SURVEYED && approximation->survey.sparse
                         ? approximation->survey.row_length
                     : state == MATRIX_SHELVED ? refresh_calls(approximation)
                                               : 0;
    approximation->state = state;
    approximation->ledger.fresh = fresh_pace + refresh / lifetime;
    approximation->ledger.best = 0;
}

/* Each rank may take its rows' share, and none less than an even one. */
static double bytes_for_this_rank(Space *space)
{
    double ranks[1 + 1] = {1};
    space_reduce(space, ranks, 1);
    return space_outside_limit(space) * sizeof(double) *
           fmax((double)space->local_length, space->length / ranks[0]);
}

static void account(Approximation *approximation, Context *context)
{
    const Sparse *matrix = &approximation->probed.matrix;
    bool used = approximation_in_use(approximation);
    double sums[2 + 1] = {probed_bytes(&approximation->probed) +
                              inverse_bytes(&approximation->inverse),
                          used ? (double)matrix->start[matrix->rows] : 0};
    space_reduce(&context->space, sums, 2);
    if (isnan(sums[0]))
        return;
    space_hold_outside(&context->space, sums[0]);
    context->stats.now[STAT_JACOBIAN_ENTRIES] = sums[1];
}

void approximation_enter(Approximation *approximation, const Context *context, double calls,
                         double decades)
{
    ledger_enter(&approximation->ledger, calls, decades);
    if (!approximation_in_use(approximation))
        return;
    approximation->balance += approximation->bare_pace * fmin(fmax(decades, 0), 16) *
                                  (1 + in_calls(context, krylov_work)) -
                              calls * (1 + in_calls(context, approximation->inverse.apply_cost));
}

double approximation_slowest_pace(const Approximation *approximation, const Occasion *occasion)
{
    const Context *context = occasion->site.context;
    Ledger ledger = approximation->ledger;
    bool used = approximation_in_use(approximation), given = is_given(occasion->given);
    double probes = probes_needed(approximation, occasion);
    /* Under a limit on calls, probes must pay within this solve, and leave it most of them. */
    if (!(given && given_assembles(occasion->given)) && isfinite(occasion->site.max_calls)) {
        if (2 * probes > occasion->site.max_calls)
            return INFINITY;
        ledger.lost = 0;
    }
    bool modest = !is_dense(approximation) || probes <= LARGEST_URGENT;
    bool wanted = given || is_always(context) || occasion->urgent;
    if (used ? occasion->urgent : wanted && modest && approximation->setbacks <= occasion->urgent)
        return 0;
    double cost = price(approximation, occasion);
    /* A Krylov method on a small space ends suddenly, so its first steps foretell nothing. */
    if (!used && (is_dense(approximation) || context->space.length <= 2 * LEAST_DISCOVERY))
        return ledger.lost >= cost ? 0 : INFINITY;
    return ledger_slowest_pace(&ledger, cost, occasion->decades);
}

static void give_up(Approximation *approximation, Context *context, const char *decision)
{
    context_decide(context, decision);
    inverse_free(&approximation->inverse);
    approximation->setbacks = min_int(approximation->setbacks + 1, MAX_SETBACKS);
    approximation->ledger = (Ledger){0};
    do_without(approximation, min_int(approximation->state, MATRIX_SHELVED));
}

/* The null vectors in the matrix's own columns, which are in units of each unknown's size. */
static RekryStatus scale_null_space(const Probed *probed, Span null_space, Block *scaled)
{
    for (int j = 0; j < null_space.count; j++) {
        TRY(block_append(scaled, DOUBLE, 1, null_space.columns[j]));
        Vec *column = block_last(scaled), size = {column->space, .data = probed->size};
        LOCAL_ARRAY(double, h, j + 1);
        double norm = 0;
        vec_pointwise(column, column, POINTWISE_QUOTIENT, &size);
        vec_scale(column, 1 / span_orthogonalise(block_part(scaled, 0, j), column, h, &norm),
                  column);
    }
    return REKRY_OK;
}

static RekryStatus factorise(Approximation *approximation, Context *context, Span null_vectors,
                             const Vec *shift)
{
    const Probed *probed = &approximation->probed;
    SCRATCH(scratch, &context->space);
    Vec *diagonal = NULL, size = {&context->space, .data = probed->size};
    if (shift) {
        TRY(scratch_vector(&scratch, &diagonal));
        vec_pointwise(diagonal, shift, POINTWISE_PRODUCT, &size);
    }
    Block null_space = {0};
    RekryStatus status = scale_null_space(probed, null_vectors, &null_space);
    InverseRequest request = {.matrix = &probed->matrix,
                              .pattern_version = probed->pattern_version,
                              .shift = shift ? diagonal->data : NULL,
                              .max_bytes =
                                  bytes_for_this_rank(&context->space) - probed_bytes(probed),
                              .call_cost = option_real(&context->options, &cost_option),
                              .null_space = block_span(&null_space)};
    status = status == REKRY_OK ? (approximation->loaded ? inverse_rebuild : inverse_update)(
                                      &approximation->inverse, context, &request)
                                : status;
    block_free(&null_space);
    approximation->shifted = shift != NULL;
    return status;
}

/* Goes on without a matrix that could not be had. */
static RekryStatus settle(Approximation *approximation, Context *context, RekryStatus status)
{
    if (status == REKRY_NO_MEMORY) {
        probed_free(&approximation->probed);
        approximation->state = min_int(approximation->state, MATRIX_SURVEYED);
        approximation->setbacks = min_int(approximation->setbacks + 2, MAX_SETBACKS);
    }
    bool fatal = status_is_fatal(status) && status != REKRY_NO_MEMORY;
    if (fatal) /* the factors may be gone, and no callback may run */
        do_without(approximation, min_int(approximation->state, MATRIX_SHELVED));
    else if (status != REKRY_OK)
        give_up(approximation, context,
                status == REKRY_NO_MEMORY
                    ? "going on without the sparse Jacobian, which does not fit in memory"
                    : "going on without the sparse Jacobian, which could not be had here");
    account(approximation, context);
    return fatal ? status : REKRY_OK;
}

RekryStatus approximation_factorise(Approximation *approximation, const Occasion *occasion,
                                    const Vec *shift)
{
    return settle(approximation, occasion->site.context,
                  factorise(approximation, occasion->site.context, occasion->null_space, shift));
}

RekryStatus approximation_begin(Approximation *approximation, Context *context, Span null_space,
                                bool allowed)
{
    if (approximation->loaded) {
        double reductions = context->space.reductions; /* as if the run had never stopped */
        TRY(settle(approximation, context,
                   approximation_in_use(approximation)
                       ? factorise(approximation, context, null_space, NULL)
                       : REKRY_OK));
        context->space.reductions = reductions;
    }

    approximation->loaded = false;
    bool fits = context->space.outside <= space_outside_limit(&context->space);
    if (approximation->state > MATRIX_UNSEEN && !(allowed && fits))
        approximation_free(approximation, context);
    if (approximation->state == MATRIX_UNSEEN)
        do_without(approximation, MATRIX_UNSEEN);
    /* What a small dense Jacobian offers to later solves, the inverse model learns for nothing. */
    if (is_dense(approximation) && !approximation_in_use(approximation))
        approximation->ledger.lost = 0;
    return REKRY_OK;
}

static void note_given(Approximation *approximation, const GivenMatrix *given, bool assembled)
{
    approximation->survey = (Survey){true, given->row_length, given->row_length + 1};
    approximation->origin = given->digest;
    approximation->assembled = assembled;
}

RekryStatus approximation_adopt(Approximation *approximation, Space *space,
                                const GivenMatrix *given)
{
    TRY(probed_adopt(&approximation->probed, space, &given->pattern));
    note_given(approximation, given, false);
    return REKRY_OK;
}

/* The user's values may be wrong. They are passed over while they have been slower than probes
 * would be, with the probes counted in, and a margin of two. */
static bool trusts_assembly(Approximation *approximation, const GivenMatrix *given)
{
    if (!given_assembles(given))
        return false;
    if (approximation->assembled && approximation_in_use(approximation))
        approximation->doubt = approximation->ledger.best;
    else
        approximation->doubt *= doubt_fading;
    return approximation->doubt <= 2 * (fresh_pace + (given->row_length + 1) / lifetime);
}

static RekryStatus assemble(Approximation *approximation, const Occasion *occasion,
                            const ProbeSite *site)
{
    context_decide(site->context, "assembling the sparse Jacobian");
    TRY(given_assemble(occasion->given, site, &approximation->probed));
    note_given(approximation, occasion->given, true);
    approximation->state = max_int(approximation->state, MATRIX_SHELVED);
    return factorise(approximation, site->context, occasion->null_space, NULL);
}

static RekryStatus refresh(Approximation *approximation, const ProbeSite *site)
{
    context_count(site->context, STAT_JACOBIAN_REFRESHES);
    context_decide(site->context, "refreshing the sparse Jacobian");
    return probe_refresh(site, &approximation->probed);
}

static RekryStatus find_values(Approximation *approximation, const GivenMatrix *given,
                               const ProbeSite *site)
{
    Context *context = site->context;
    Probed *probed = &approximation->probed;
    if (approximation_can_refresh(approximation))
        return refresh(approximation, site);
    if (is_given(given)) {
        TRY(approximation_adopt(approximation, &context->space, given));
        RekryStatus status = refresh(approximation, site);
        approximation->state =
            status == REKRY_OK ? max_int(approximation->state, MATRIX_SHELVED) : MATRIX_SURVEYED;
        return status;
    }
    bool whole = is_dense(approximation) || approximation->survey.calls >= context->space.length;
    if (!whole && approximation->survey.bytes > site->max_bytes)
        return REKRY_NO_MEMORY;
    context_count(context, STAT_JACOBIAN_DISCOVERIES);
    context_decide(context,
                   whole ? "differencing the whole Jacobian" : "discovering the sparse Jacobian");
    TRY(whole ? probe_whole(site, probed) : probe_discover(site, probed));
    approximation->state = MATRIX_SHELVED;
    return REKRY_OK;
}

static RekryStatus survey(Approximation *approximation, const ProbeSite *site)
{
    if (site->context->space.length > 2 * LEAST_DISCOVERY)
        TRY(probe_survey(site, &approximation->probed, &approximation->survey));
    do_without(approximation, MATRIX_SURVEYED);
    return REKRY_OK;
}

/* Whether a matrix that was bought for the sake of speed has lost more than it cost. */
static bool has_not_paid(const Approximation *approximation, const Occasion *occasion)
{
    return approximation_in_use(approximation) && approximation->bare_pace > 0 &&
           !occasion->urgent && !is_always(occasion->site.context) &&
           approximation->balance < -4 * price(approximation, occasion);
}

/* Probes stand in for an assembly that was refused, or gave a matrix that cannot be factorised. */
static RekryStatus update(Approximation *approximation, const Occasion *occasion,
                          const ProbeSite *site)
{
    if (occasion->current < CURRENT_VALUES && trusts_assembly(approximation, occasion->given)) {
        RekryStatus status = assemble(approximation, occasion, site);
        if (!status_allows_retry(status))
            return status;
    }
    if (occasion->current < CURRENT_VALUES)
        TRY(find_values(approximation, occasion->given, site));
    return occasion->current < CURRENT_FACTORS
               ? factorise(approximation, site->context, occasion->null_space, NULL)
               : REKRY_OK;
}

static RekryStatus renew(Approximation *approximation, const Occasion *occasion,
                         const ProbeSite *site)
{
    const Context *context = site->context;
    double spent = occasion->current ? 0 : probes_needed(approximation, occasion);
    TRY(update(approximation, occasion, site));
    if (approximation_in_use(approximation)) {
        spent += in_calls(context, approximation->inverse.update_cost);
        approximation->balance = fmin(approximation->balance, 8 * spent) - spent;
        ledger_renew(&approximation->ledger);
    } else {
        approximation->bare_pace = occasion->urgent ? 0 : ledger_pace(&approximation->ledger);
        approximation->balance = 0;
        approximation->ledger = (Ledger){.fresh = fresh_pace};
        approximation->state = MATRIX_IN_USE;
    }
    return REKRY_OK;
}

RekryStatus approximation_renew(Approximation *approximation, const Occasion *occasion,
                                void (*before_probing)(void *), void *data)
{
    ProbeSite site = occasion->site;
    Context *context = site.context;
    site.max_bytes = bytes_for_this_rank(&context->space);
    site.max_calls /= 2;
    double *counts = context->stats.now;
    Stat calls = site.products ? STAT_MATVECS : STAT_RESIDUALS;
    double before = counts[calls];
    RekryStatus status = REKRY_OK;
    bool due = true;
    if (approximation->state == MATRIX_UNSEEN && !is_given(occasion->given)) {
        status = survey(approximation, &site);
        due = status == REKRY_OK && approximation_is_due(approximation, occasion);
    }
    if (due)
        before_probing(data);
    if (has_not_paid(approximation, occasion))
        give_up(approximation, context, "going on without the sparse Jacobian, which has not paid");
    else if (due)
        status = renew(approximation, occasion, &site);
    counts[STAT_JACOBIAN_PROBES] += counts[calls] - before;
    return settle(approximation, context, status);
}

typedef struct {
    Operator precond;
    const Vec *size;
} Scaled;

static void precondition_scaled(void *data, Vec *z, const Vec *r)
{
    const Scaled *scaled = data;
    operator_apply(scaled->precond, z, r);
    vec_pointwise(z, z, POINTWISE_QUOTIENT, scaled->size);
}

void approximation_apply(Approximation *approximation, Vec *z, const Vec *r, Operator precond)
{
    Vec size = {z->space, .data = approximation->probed.size};
    Scaled scaled = {precond, &size};
    RekryStatus status =
        inverse_apply(&approximation->inverse, z, r, inner_tolerance,
                      (Operator){precond.apply ? precondition_scaled : NULL, &scaled});
    if (status_is_fatal(status) || status == REKRY_REFUSED)
        space_halt(z->space, status);
    vec_pointwise(z, z, POINTWISE_PRODUCT, &size);
}

void approximation_free(Approximation *approximation, Context *context)
{
    probed_free(&approximation->probed);
    inverse_free(&approximation->inverse);
    *approximation = (Approximation){0};
    if (context) {
        space_hold_outside(&context->space, 0);
        context->stats.now[STAT_JACOBIAN_ENTRIES] = 0;
    }
}

void approximation_archive(Archive *archive, Approximation *approximation)
{
    if (archive->version < 2)
        return;
    approximation->loaded |= archive->reading;
    int state = approximation->state;
    archive_int(archive, &state, MATRIX_UNSEEN, MATRIX_IN_USE);
    approximation->state = state;
    archive_flag(archive, &approximation->survey.sparse);
    archive_real(archive, &approximation->survey.row_length);
    archive_real(archive, &approximation->survey.calls);
    archive_real(archive, &approximation->survey.bytes);
    probed_archive(archive, &approximation->probed);
    inverse_archive(archive, &approximation->inverse);
    archive_flag(archive, &approximation->shifted);
    ledger_archive(archive, &approximation->ledger);
    archive_real(archive, &approximation->bare_pace);
    archive_real(archive, &approximation->balance);
    archive_int(archive, &approximation->setbacks, 0, MAX_SETBACKS);
    archive_real(archive, &approximation->origin);
    archive_flag(archive, &approximation->assembled);
    archive_real(archive, &approximation->doubt);
    archive_require(archive, state < MATRIX_SHELVED || (approximation->probed.matrix.start &&
                                                        approximation->probed.size));
}
