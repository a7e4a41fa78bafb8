#include "linear/assembled/approximation.h"

#include "core/scratch.h"
#include "linear/assembled/pricing.h"

#include <math.h>

enum { MAX_SETBACKS = 16 };

/* The outer iteration makes up for a loose inner one, at little cost in calls. */
static const double inner_tolerance = 0.05;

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

static void give_up(Approximation *approximation, Context *context, const char *decision)
{
    context_decide(context, decision);
    inverse_free(&approximation->inverse);
    approximation->setbacks = min_int(approximation->setbacks + 1, MAX_SETBACKS);
    approximation->ledger = (Ledger){0};
    pricing_do_without(approximation, min_int(approximation->state, MATRIX_SHELVED));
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
                              .call_cost = pricing_call_cost(context),
                              .null_space = block_span(&null_space)};
    status = status == REKRY_OK ? (approximation->loaded ? inverse_rebuild : inverse_update)(
                                      &approximation->inverse, context, &request)
                                : status;
    block_free(&null_space);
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
        pricing_do_without(approximation, min_int(approximation->state, MATRIX_SHELVED));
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
        pricing_do_without(approximation, MATRIX_UNSEEN);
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
    pricing_do_without(approximation, MATRIX_SURVEYED);
    return REKRY_OK;
}

/* Probes stand in for an assembly that was refused, or gave a matrix that cannot be factorised. */
static RekryStatus update(Approximation *approximation, const Occasion *occasion,
                          const ProbeSite *site)
{
    if (occasion->current < CURRENT_VALUES &&
        pricing_trusts_assembly(approximation, occasion->given)) {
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
    double probes = occasion->current ? 0 : pricing_probes_needed(approximation, occasion);
    TRY(update(approximation, occasion, site));
    pricing_note_renewal(approximation, occasion, probes);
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
    if (pricing_has_not_paid(approximation, occasion))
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
