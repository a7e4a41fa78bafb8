/* IQN-ILS and IQN-IMVJ as in the textbooks, with the QR2 filter and a dense Jacobian. They share no
 * code with the library. */
#ifndef BENCH_COUPLING_RIVALS_H
#define BENCH_COUPLING_RIVALS_H

#include "bench/coupling/pipe_loop.h"

typedef struct {
    int reuse; /* time steps whose pairs IQN-ILS keeps, or -1 for IQN-IMVJ */
    double filter;
} Rival;

/* The calls a step, or infinity if a step takes over 60 iterations. */
double rival_run(Rival rival, PipeLoop *loop, int steps);

#endif
