/* What is known of the peers without running them. */
#ifndef BENCH_WORKLOADS_RECORDS_H
#define BENCH_WORKLOADS_RECORDS_H

#include <rekry/model.h>

typedef struct {
    const char *workload;
    const char *petsc, *kinsol; /* the set-ups with the fewest calls in the last full search */

    /* The fewest calls on record from separate runs of PETSc 3.18, KINSOL 6.4 and SciPy 1.10's
     * newton_krylov, under the same protocol. It is 0 for a workload that the defaults were not
     * tuned on. */
    long best_calls;
    const char *best_peer;
} PeerRecord;

/* Every built-in model has one. */
const PeerRecord *peer_record(const RekryModel *model);

#endif
