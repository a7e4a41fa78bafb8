/* What is known of the peers without running them. */
#ifndef BENCH_WORKLOADS_RECORDS_H
#define BENCH_WORKLOADS_RECORDS_H

#include <rekry/model.h>

/* Set-ups are named by their labels, and won the last full search. */
typedef struct {
    const char *workload;
    const char *petsc, *kinsol; /* the set-ups with the fewest calls from the residual alone */

    /* The fewest such calls on record from separate runs of PETSc 3.18, KINSOL 6.4 and SciPy 1.10's
     * newton_krylov, under the same protocol. It is 0 for a workload that the defaults were not
     * tuned on. */
    long best_calls;
    const char *best_peer;

    int dimensions;       /* of the grid, or 0 if the Jacobian is dense */
    const char *coloured; /* PETSc's set-up with the fewest calls when it is handed the pattern */
    long pattern_calls;   /* the fewest such calls on record, or 0 */

    const char *fastest[2]; /* PETSc's of either kind, with a bare and with a costly residual */
} PeerRecord;

/* A model with no record gets one with a NULL `workload`, and runs only when it is named. */
const PeerRecord *peer_record(const RekryModel *model);

#endif
