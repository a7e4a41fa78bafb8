/* The space that a solver's long vectors live in: their storage, their back end, and the
 * agreement between MPI ranks.
 *
 * A callback can fail on one rank alone, and that rank must keep in step with the others. So a
 * failure is raised as a fault, which the next reduction tells to all ranks. From then on every
 * reduction gives NaN, until the fault is taken. Algorithms need only their test for NaN. */
#ifndef CORE_SPACE_H
#define CORE_SPACE_H

#include "core/kernels.h"
#include "core/options.h"

#include <sundials/sundials_nvector.h>

typedef struct Space Space;
typedef struct Backend Backend;

typedef enum { DOUBLE, SINGLE } Precision;

/* A long vector. Single precision is only for unit vectors inside blocks. */
typedef struct Vec {
    Space *space;
    N_Vector nvector; /* NULL in single precision */
    void *data;       /* NULL on the generic back end */
    Precision precision;
    struct Vec *next_idle;
} Vec;

struct Space {
    const Backend *backend;
    const Kernels *kernels;
    bool host;        /* the local part is an array in host memory */
    bool distributed; /* over MPI ranks */
    bool splits;      /* and takes local dot products, which one reduction then sums */
    bool fuses;       /* its fused operations may stand in for its plain ones */
    size_t local_length;
    double length;
    int threads;
    double *buffers; /* of the host back end */
    int buffered_threads;
    Vec spare; /* the pattern for clones, and workspace inside one vector operation */

    Vec *idle[2];                   /* by precision */
    double limit, used, held, peak; /* in vectors of doubles; held counts the idle ones too */
    double outside;                 /* sparse matrices and their factors, in the same unit */
    double allowance;               /* what those may take beyond the limit */

    int dense_order; /* of the largest small matrices that the ranks have provided for */

    RekryStatus raised; /* on this rank, and not yet told */
    RekryStatus fault;  /* known to all ranks */
    double reductions;
};

extern const RekryOption *const space_options[];

RekryStatus space_init(Space *space, N_Vector like);
void space_free(Space *space);

/* Stands in for space_init on a rank that has no memory for a solver, so that the others fail too.
 */
RekryStatus space_decline(N_Vector like);

/* Provides for small matrices of this order, beyond what the pool's vectors lead to. Returns the
 * order, or a lower one and raises a fault. */
int space_provide(Space *space, int order);

/* Reads the options for threads, kernels and memory. */
void space_configure(Space *space, const Options *options);

/* Whether the user has set the `memory` option. */
bool space_is_capped(const Options *options);

/* How `memory` is shared: the size in `row`, or `usual` if that is a word, cut to `room`. A size
 * that the user gave is honoured beyond the room, unless the user has set `memory` too. */
double space_share(const Options *options, const RekryOption *row, double usual, double room);

/* Takes a vector of unset values from the pool. SINGLE is granted on the host back end only. */
RekryStatus space_acquire(Space *space, Precision precision, Vec **vector);

/* Returns *vector, if there is one, to the pool and clears the pointer. */
void space_release(Vec **vector);

/* How many more vectors of this precision fit under the `memory` option. */
int space_room(const Space *space, Precision precision);

/* The most storage outside the pool, in vectors of doubles, that leaves a solve its workspace. */
double space_outside_limit(const Space *space);

/* Records the bytes that all ranks together hold outside the pool. */
void space_hold_outside(Space *space, double bytes);

/* Views a caller's vector, after checking its type and length: on this rank, or on all. */
RekryStatus space_view(Space *space, N_Vector nvector, const char *name, Vec *view,
                       Message *message);
RekryStatus space_wrap(Space *space, N_Vector nvector, const char *name, Vec *view,
                       Message *message);

/* Sums `count` values over the ranks. `sums` has room for one more, which carries the faults. */
void space_reduce(Space *space, double *sums, int count);

void space_raise(Space *space, RekryStatus fault);

/* Raises a fault that every rank knows of already. */
void space_halt(Space *space, RekryStatus fault);

/* Returns the fault that the ranks know of, or else `otherwise`, and clears it. */
RekryStatus space_take_fault(Space *space, RekryStatus otherwise);

/* The gravest of the ranks' statuses, for one reduction. Faults are left as they are. */
RekryStatus space_agree(Space *space, RekryStatus status);

/* The gate of a collective call, for one reduction. All ranks pass or none does: each must have
 * found its own arguments good, as `status` says, and must bring the same `count` settings. */
RekryStatus space_concur(Space *space, RekryStatus status, const double *settings, int count,
                         Message *message);

/* Whether the ranks may differ in this option. */
bool space_option_is_local(const RekryOption *row);

/* The size of this rank's part of a vector, or 0 if it cannot be told. */
size_t space_local_bytes(const Space *space, N_Vector nvector);

#endif
