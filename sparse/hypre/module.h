/* What the library asks of its hypre module, which it loads only for a matrix on several ranks. */
#ifndef SPARSE_HYPRE_MODULE_H
#define SPARSE_HYPRE_MODULE_H

#include "sparse/csr.h"

#define HYPRE_MODULE_FILE "librekry-hypre.so"
#define HYPRE_MODULE_SYMBOL "rekry_hypre_module"

typedef struct Hierarchy Hierarchy;

/* All ranks make these calls together. */
typedef struct {
    const char *version; /* of the library that it was built with */

    /* From this rank's rows, which begin at `first` and have global column numbers, or from their
     * transpose. `communicator` points to an MPI_Comm. NULL on all ranks if any failed. */
    Hierarchy *(*create)(const void *communicator, const Sparse *rows, int first, bool transposed);

    /* One V-cycle from zero. z may be r. */
    void (*cycle)(Hierarchy *hierarchy, double *z, const double *r);
    void (*destroy)(Hierarchy *hierarchy);
} HypreModule;

#endif
