/* A workload with its unknowns in a random order, and its equations in that same order. */
#ifndef BENCH_WORKLOADS_SHUFFLE_H
#define BENCH_WORKLOADS_SHUFFLE_H

#include <rekry/model.h>

/* Where each of n unknowns goes. The seed is fixed. The caller frees it; NULL if out of memory. */
sunindextype *shuffle_places(sunindextype n);

/* There is one shuffled model in a process, which lasts until the next call. */
const RekryModel *shuffle_model(const RekryModel *model);

#endif
