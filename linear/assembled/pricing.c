#include "linear/assembled/pricing.h"

#include "core/parallel.h"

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

/* A fresh matrix gains a decade in about one call, and lasts for about this many decades. */
static const double fresh_pace = 1, lifetime = 8;

/* The vector work of an iteration with an inverse model, in products. */
static const double krylov_work = 10;

/* With each refresh by probes, so that the user's values get another chance. */
static const double doubt_fading = 0.8;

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

/* Assembly costs about as much as differences. */
static double refresh_calls(const Approximation *approximation)
{
    return approximation->assembled ? approximation->survey.calls
                                    : probe_refresh_calls(&approximation->probed);
}

double pricing_probes_needed(const Approximation *approximation, const Occasion *occasion)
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
    double probes = pricing_probes_needed(approximation, occasion);
    if (!approximation_in_use(approximation))
        return ldexp(probes, 2 * approximation->setbacks);
    return (probes + in_calls(context, inverse->update_cost)) /
           (1 + in_calls(context, inverse->apply_cost));
}

void pricing_do_without(Approximation *approximation, MatrixState state)
{
    double refresh = state == MATRIX_SURVEYED && approximation->survey.sparse
                         ? approximation->survey.row_length
                     : state == MATRIX_SHELVED ? refresh_calls(approximation)
                                               : 0;
    approximation->state = state;
    approximation->ledger.fresh = fresh_pace + refresh / lifetime;
    approximation->ledger.best = 0;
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
    double probes = pricing_probes_needed(approximation, occasion);
    /* Under a limit on calls, probes must pay within this solve, and leave it most of them. */
    if (!(given && given_assembles(occasion->given)) && isfinite(occasion->site.max_calls)) {
        if (2 * probes > occasion->site.max_calls)
            return INFINITY;
        ledger.lost = 0;
    }
    bool modest = !is_dense(approximation) || probes <= SMALL_SYSTEM;
    bool wanted = given || is_always(context) || occasion->urgent;
    if (used ? occasion->urgent : wanted && modest && approximation->setbacks <= occasion->urgent)
        return 0;
    double cost = price(approximation, occasion);
    /* A Krylov method on a small space ends suddenly, so its first steps foretell nothing. */
    if (!used && (is_dense(approximation) || context->space.length <= 2 * LEAST_DISCOVERY))
        return ledger.lost >= cost ? 0 : INFINITY;
    return ledger_slowest_pace(&ledger, cost, occasion->decades);
}

bool pricing_has_not_paid(const Approximation *approximation, const Occasion *occasion)
{
    return approximation_in_use(approximation) && approximation->bare_pace > 0 &&
           !occasion->urgent && !is_always(occasion->site.context) &&
           approximation->balance < -4 * price(approximation, occasion);
}

bool pricing_trusts_assembly(Approximation *approximation, const GivenMatrix *given)
{
    if (!given_assembles(given))
        return false;
    if (approximation->assembled && approximation_in_use(approximation))
        approximation->doubt = approximation->ledger.best;
    else
        approximation->doubt *= doubt_fading;
    return approximation->doubt <= 2 * (fresh_pace + (given->row_length + 1) / lifetime);
}

void pricing_note_renewal(Approximation *approximation, const Occasion *occasion, double probes)
{
    if (approximation_in_use(approximation)) {
        double spent =
            probes + in_calls(occasion->site.context, approximation->inverse.update_cost);
        approximation->balance = fmin(approximation->balance, 8 * spent) - spent;
        ledger_renew(&approximation->ledger);
    } else {
        approximation->bare_pace = occasion->urgent ? 0 : ledger_pace(&approximation->ledger);
        approximation->balance = 0;
        approximation->ledger = (Ledger){.fresh = fresh_pace};
        approximation->state = MATRIX_IN_USE;
    }
}

double pricing_call_cost(const Context *context)
{
    return option_real(&context->options, &cost_option);
}
