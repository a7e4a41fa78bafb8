/* When to renew a preconditioner: rent or buy. The calls lost to a stale one are added up, and it
 * is renewed when they reach the price of doing so. That costs at most twice the best schedule.
 *
 * A pace is in calls for each decade by which the residual falls. A ledger starts as {0}. */
#ifndef RECYCLE_LEDGER_H
#define RECYCLE_LEDGER_H

#include "core/archive.h"

/* A preconditioner that keeps this pace is close to the operator. */
#define CLOSE_PACE 2

typedef struct {
    double fresh;          /* the pace to expect of a renewal, or 0 to go by the best */
    double best;           /* the quickest pace since the last renewal, or 0 */
    double lost;           /* calls, beside that expectation */
    double calls, decades; /* the latest, with the older ones faded */
} Ledger;

/* Enters some calls, and what they gained. */
void ledger_enter(Ledger *ledger, double calls, double decades);

/* The latest pace, or 0 if nothing was entered. */
double ledger_pace(const Ledger *ledger);

static inline double ledger_fresh_pace(const Ledger *ledger)
{
    return ledger->fresh > 0 ? ledger->fresh : ledger->best;
}

/* The pace beyond which the next `decades` would take the loss to `price`. 0 if it is there. */
double ledger_slowest_pace(const Ledger *ledger, double price, double decades);

void ledger_renew(Ledger *ledger);
void ledger_archive(Archive *archive, Ledger *ledger);

#endif
