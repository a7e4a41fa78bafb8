/* The operations on long vectors that a back end supplies. Only core/ sees them. */
#ifndef CORE_BACKEND_H
#define CORE_BACKEND_H

#include "core/vector.h"

#include <stdint.h>

struct Backend {
    /* out = AᵀB by columns, over this rank's rows if space_reduce can add up the ranks */
    void (*dots)(Span a, Span b, double *out);
    /* y = V·c, where y may be V's first column and is then read first */
    void (*combine)(Vec *y, Span v, const double *c);
    RekryStatus (*transform)(Span out, Span in, Matrix q);
    void (*fill)(Vec *x, double value);
    void (*pointwise)(Vec *out, const Vec *x, Pointwise operation, const Vec *y);
};

extern const Backend host_backend, generic_backend;

/* Makes the host back end's workspace for this many threads, or keeps what it has. */
bool host_reserve_buffers(Space *space, int threads);

/* space_reduce for the results of `dots`. */
void space_reduce_dots(Space *space, double *dots, int count);

/* Whether this rank has the reserve of memory that keeps it in step with the others. */
bool space_fill_reserve(const Space *space);

/* Whether the ranks' digests differ, from the vector's own dot product alone. */
bool space_ranks_differ(Space *space, uint64_t digest);

/* Asks the same of a digest that tells this process from the others of a job. */
bool space_has_several_ranks(Space *space);

#endif
