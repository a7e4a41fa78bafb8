/* Memory for the small arrays that every MPI rank holds a copy of.
 *
 * A rank that failed to get one would leave the others waiting, and to agree on each would cost a
 * reduction. So it draws on a reserve and keeps in step. Each reduction refills the reserve, and
 * tells the other ranks if it cannot. A process with no distributed solver has no reserve. */
#ifndef CORE_RESERVE_H
#define CORE_RESERVE_H

#include <stdbool.h>
#include <stddef.h>

/* As malloc, calloc and free. */
void *small_alloc(size_t bytes);
void *small_zeros(size_t bytes);
void small_free(void *array);

/* Whether this many bytes are in reserve, or could be put there. */
bool reserve_fill(size_t bytes);

#endif
