#include "recycle/ledger.h"

#include <math.h>

/* Even under an exact Jacobian, nonlinearity and the last step's overshoot hold the pace to this.
 */
static const double quickest_pace = 0.6;

static const double fading = 0.5;         /* with each call */
static const double least_decades = 0.02; /* stands in for no gain at all */

double ledger_pace(const Ledger *ledger)
{
    return ledger->calls / fmax(ledger->decades, least_decades);
}

void ledger_enter(Ledger *ledger, double calls, double decades)
{
    if (calls == 0)
        return;
    decades = decades > 0 ? fmin(decades, 16) : 0;
    double kept = pow(fading, calls);
    ledger->calls = kept * ledger->calls + calls;
    ledger->decades = kept * ledger->decades + decades;
    double pace = fmax(ledger_pace(ledger), quickest_pace);
    ledger->best = ledger->best > 0 ? fmin(ledger->best, pace) : pace;
    ledger->lost = fmax(ledger->lost + calls - ledger_fresh_pace(ledger) * decades, 0);
}

double ledger_slowest_pace(const Ledger *ledger, double price, double decades)
{
    if (ledger_fresh_pace(ledger) == 0)
        return INFINITY;
    return ledger->lost >= price ? 0 : ledger_fresh_pace(ledger) + (price - ledger->lost) / decades;
}

/* One poor spell may have had another cause, so the expectation worsens by steps. */
void ledger_renew(Ledger *ledger)
{
    double fresh =
        ledger->best > 0 ? fmin(2 * ledger_fresh_pace(ledger), ledger->best) : ledger->fresh;
    *ledger = (Ledger){.fresh = fresh};
}

void ledger_archive(Archive *archive, Ledger *ledger)
{
    archive_bytes(archive, ledger, sizeof *ledger);
}
