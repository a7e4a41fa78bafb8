/* The sections of the workload benchmark. Each prints Markdown tables. */
#ifndef BENCH_WORKLOADS_SECTIONS_H
#define BENCH_WORKLOADS_SECTIONS_H

#include "bench/workloads/request.h"

typedef struct {
    Request request;
    int search;       /* try every set-up of the peers, not only the best on record */
    int quick;        /* leave out the slow runs */
    int repeats;      /* of each timed run, of which the fastest counts */
    const char *plot; /* where the calls section writes its SVG, or NULL */
} Bench;

void section_calls(Bench *bench);
void section_ablation(Bench *bench);
void section_sizes(Bench *bench);
void section_time(Bench *bench);

#endif
