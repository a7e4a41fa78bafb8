/* The direct solvers that were candidates, timed on one matrix. */
#ifndef BENCH_SPARSE_LIBRARIES_H
#define BENCH_SPARSE_LIBRARIES_H

#include "sparse/csr.h"

#include <math.h>
#include <omp.h>

typedef struct {
    double analysis, factorisation, refactorisation, solve; /* seconds */
    double entries;
} LibraryTimes;

LibraryTimes time_klu(const Sparse *a);
LibraryTimes time_superlu(const Sparse *a);

/* The least time that the statement takes in so many runs. */
#define TIME_LEAST(seconds, runs, ...)                                                             \
    do {                                                                                           \
        (seconds) = INFINITY;                                                                      \
        for (int run_ = 0; run_ < (runs); run_++) {                                                \
            double start_ = omp_get_wtime();                                                       \
            __VA_ARGS__;                                                                           \
            (seconds) = fmin(seconds, omp_get_wtime() - start_);                                   \
        }                                                                                          \
    } while (0)

#endif
