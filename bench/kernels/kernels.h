/* The parts of the kernel benchmark. PETSc's and Rekry's vectors share a name, so each has a file.
 */
#ifndef BENCH_KERNELS_KERNELS_H
#define BENCH_KERNELS_KERNELS_H

#include <stddef.h>

enum { COLUMNS = 32 };

/* Something to time, over `rows` rows on this rank. */
typedef struct {
    void (*run)(void *data);
    void *data;
} Kernel;

/* Each orthogonalises one vector against COLUMNS others. They live until the program ends. */
Kernel rekry_orthogonalisation(size_t rows, int threads, int single);
Kernel petsc_orthogonalisation(size_t rows);

/* Reads `vectors` arrays of doubles once, by a plain loop that owes nothing to the library. */
Kernel streaming(size_t rows, int vectors, int threads);
void streaming_free(Kernel kernel);

/* Time per iteration and memory from 10⁵ to 10⁷ unknowns, and memory over 10,000 steps. */
int print_growth(void);

#endif
