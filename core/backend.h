/* The operations on long vectors that a back end supplies. Only core/ sees them. */
#ifndef CORE_BACKEND_H
#define CORE_BACKEND_H

#include "core/vector.h"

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

/* Whether the vector type can take its dot products locally and sum them in one reduction. */
static inline bool splits_reductions(const Space *space)
{
    N_Vector_Ops ops = space->spare.nvector->ops;
    return ops->nvdotprodlocal && ops->nvdotprodmultiallreduce;
}

#endif
