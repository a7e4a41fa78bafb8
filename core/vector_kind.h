/* What a user's vector shows of itself. It may lack any optional operation, and one that has the
 * identity of a stock type may have had an operation replaced. */
#ifndef CORE_VECTOR_KIND_H
#define CORE_VECTOR_KIND_H

#include <stdbool.h>
#include <sundials/sundials_nvector.h>

N_Vector_ID kind_of(N_Vector vector);

/* Whether it has the operations that no solver can do without. */
bool kind_is_usable(N_Vector vector);

/* How a vector of a stock type compares with SUNDIALS' own in the arithmetic that the kernels would
 * stand in for. It is unknown for other types, and for a copy of SUNDIALS that is out of sight. */
typedef enum {
    ARITHMETIC_STOCK,
    ARITHMETIC_UNKNOWN,
    ARITHMETIC_REPLACED,
    ARITHMETIC_DOT_REPLACED
} Arithmetic;
Arithmetic kind_arithmetic(N_Vector vector);

/* The rows on this rank if they are known to be one array in host memory, or else -1. */
sunindextype kind_host_length(N_Vector vector);

/* Whether it has the buffer operations, in all its parts. */
bool kind_packs(N_Vector vector);

#endif
