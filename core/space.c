#include "core/space.h"

#include "core/backend.h"
#include "core/checksum.h"
#include "core/float_modes.h"
#include "core/pages.h"
#include "core/parallel.h"
#include "core/sundials_compat.h"
#include "core/vector_kind.h"

#include <math.h>
#include <omp.h>
#include <stdlib.h>
#include <unistd.h>

enum { CACHE_LINE = 64, ROWS_PER_THREAD = 16384, USUAL_DENSE_ORDER = 256 };

/* Unless `memory` is set, a sparse Jacobian may take the total to this, if that is more. */
static const double usual_bytes = 512e6;

static const RekryOption memory_option = {
    "memory",
    REKRY_OPTION_INTEGER,
    "150",
    .min = 30,
    .max = 100000,
    .help = "The most storage, in vectors of doubles. Defaults shrink to fit. Sizes that you set "
            "yourself are honoured beyond the default, but not beyond a value set here. Unset, a "
            "sparse Jacobian may take the total to 512 MB."};
static const RekryOption threads_option = {
    "threads",
    REKRY_OPTION_INTEGER,
    "auto",
    .words = "auto",
    .min = 1,
    .max = 4096,
    .help = "Threads for vector operations. auto is OpenMP's count, or 1 on a plain MPI vector. "
            "Short vectors use fewer."};
static const RekryOption kernels_option = {
    "kernels", REKRY_OPTION_WORD, "auto", .words = "auto|avx2|portable",
    .help = "The widest instructions to use. auto allows AVX-512. Each is used only if the "
            "processor has it."};

const RekryOption *const space_options[] = {&memory_option, &threads_option, &kernels_option, NULL};

bool space_is_capped(const Options *options)
{
    return option_given(options, &memory_option);
}

double space_share(const Options *options, const RekryOption *row, double usual, double room)
{
    bool number = option_word(options, row) < 0;
    double size = number ? option_real(options, row) : usual;
    return number && option_given(options, row) && !space_is_capped(options) ? size
                                                                             : fmin(size, room);
}

bool space_option_is_local(const RekryOption *row)
{
    return row == &threads_option || row == &kernels_option;
}

static Vec view_of(Space *space, N_Vector nvector)
{
    void *data = space->host ? N_VGetArrayPointer(nvector) : NULL;
    return (Vec){.space = space, .nvector = nvector, .data = data};
}

static const Kernels *widest_kernels(bool avx2, bool avx512)
{
#ifdef __x86_64__
    if (avx512 && __builtin_cpu_supports("avx512f"))
        return &kernels_avx512;
    if (avx2 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &kernels_avx2;
#endif
    (void)avx2, (void)avx512;
    return &kernels_portable;
}

bool space_has_several_ranks(Space *space)
{
    struct {
        uintptr_t id, address;
        char machine[64];
    } process = {(uintptr_t)getpid(), (uintptr_t)&usual_bytes};
    (void)gethostname(process.machine, sizeof process.machine);
    return space_ranks_differ(space, checksum_add(CHECKSUM_START, &process, sizeof process));
}

/* A vector that hides MPI may tell the length of its own part alone. */
static double whole_length(const Space *space)
{
    N_Vector spare = space->spare.nvector;
    double told = spare->ops->nvgetlength ? (double)N_VGetLength(spare) : 0;
    if (spare->ops->nvgetlength && (!space->distributed || space->splits))
        return told;
    N_VConst(1, spare);
    return fmax(told, N_VDotProd(spare, spare));
}

static RekryStatus open_space(Space *space, N_Vector like, RekryStatus status)
{
    *space = (Space){.kernels = &kernels_portable, .threads = 1, .used = 1, .held = 1, .peak = 1};
    if (!like || !like->ops)
        return REKRY_BAD_ARGUMENT;
    if (!kind_is_usable(like))
        return REKRY_UNSUPPORTED;
    Arithmetic arithmetic = kind_arithmetic(like);
    N_Vector spare = space->spare.nvector = compat_clone(like);
    space->dense_order = USUAL_DENSE_ORDER;
    space->fuses = arithmetic < ARITHMETIC_REPLACED;
    space->splits = arithmetic != ARITHMETIC_DOT_REPLACED && like->ops->nvdotprodlocal &&
                    like->ops->nvdotprodmultiallreduce;
    space->distributed = space->splits || COMPAT_HAS_COMMUNICATOR(like);
    if (spare && !space->distributed &&
        (arithmetic != ARITHMETIC_STOCK || kind_of(like) == SUNDIALS_NVEC_PARALLEL))
        space->distributed = space_has_several_ranks(space);
    space->host =
        kind_host_length(like) >= 0 && space->fuses && space->splits == space->distributed;
    space->local_length = space->host ? (size_t)kind_host_length(like) : 0;
    space->backend = space->host ? &host_backend : &generic_backend;

    if (spare)
        space->length = whole_length(space);
    if (!spare || (space->host && !host_reserve_buffers(space, 1)) || !space_fill_reserve(space))
        status = REKRY_NO_MEMORY;
    space->spare.nvector = spare ? spare : like; /* which only lends its communicator */
    status = spare || space->splits ? space_agree(space, status) : status;
    space->spare = spare ? view_of(space, spare) : (Vec){0};
    return status;
}

RekryStatus space_init(Space *space, N_Vector like)
{
    return open_space(space, like, REKRY_OK);
}

RekryStatus space_decline(N_Vector like)
{
    LIBRARY_MODES;
    Space space;
    RekryStatus status = open_space(&space, like, REKRY_NO_MEMORY);
    space_free(&space);
    return status;
}

int space_provide(Space *space, int order)
{
    int before = space->dense_order;
    if (order <= before)
        return order;
    space->dense_order = order;
    if (space_agree(space, space_fill_reserve(space) ? REKRY_OK : REKRY_NO_MEMORY) == REKRY_OK)
        return order;
    space_halt(space, REKRY_NO_MEMORY);
    return space->dense_order = before;
}

static double size_of(Precision precision)
{
    return precision == SINGLE ? 0.5 : 1;
}

static void destroy(Vec *vector)
{
    if (vector && vector->nvector)
        N_VDestroy(vector->nvector);
    else if (vector)
        free(vector->data);
    free(vector);
}

static void shed_idle(Space *space, Precision precision, double target)
{
    while (space->idle[precision] && space->held > target) {
        Vec *vector = space->idle[precision];
        space->idle[precision] = vector->next_idle;
        space->held -= size_of(precision);
        destroy(vector);
    }
}

void space_free(Space *space)
{
    shed_idle(space, DOUBLE, 0);
    shed_idle(space, SINGLE, 0);
    if (space->spare.nvector)
        N_VDestroy(space->spare.nvector);
    free(space->buffers);
}

void space_configure(Space *space, const Options *options)
{
    int threads = option_int(options, &threads_option);
    if (option_is(options, &threads_option, "auto")) {
        N_Vector_ID local = kind_of(parallel_local_part(space->spare.nvector));
        threads = !space->distributed || local == SUNDIALS_NVEC_OPENMP ? omp_get_max_threads() : 1;
    }
    size_t worthwhile = space->local_length / ROWS_PER_THREAD;
    space->threads = worthwhile < 1 ? 1 : worthwhile < (size_t)threads ? (int)worthwhile : threads;
    if (space->host && !host_reserve_buffers(space, space->threads))
        space->threads = space->buffered_threads;
    space->kernels = widest_kernels(!option_is(options, &kernels_option, "portable"),
                                    option_is(options, &kernels_option, "auto"));
    space->limit = option_real(options, &memory_option);
    space->allowance = space_is_capped(options)
                           ? 0
                           : fmax(usual_bytes / sizeof(double) / space->length - space->limit, 0);
}

/* What the pool may hold. */
static double pool_limit(const Space *space)
{
    return space->limit - fmax(space->outside - space->allowance, 0);
}

double space_outside_limit(const Space *space)
{
    const double least_pool = 28, pool_share = 0.3, ample_pool = 60;
    return space->limit + space->allowance -
           fmin(fmax(pool_share * space->limit, least_pool), ample_pool);
}

void space_hold_outside(Space *space, double bytes)
{
    space->outside = bytes / sizeof(double) / space->length;
    shed_idle(space, SINGLE, pool_limit(space));
    shed_idle(space, DOUBLE, pool_limit(space));
    space->peak = fmax(space->peak, space->held + space->outside);
}

/* The entries are left untouched, so that each page lands beside the thread that first uses it. */
static Vec *allocate(Space *space, Precision precision)
{
    Vec made = {.space = space, .precision = precision};
    if (precision == SINGLE) {
        size_t lines = space->local_length * sizeof(float) / CACHE_LINE + 1;
        made.data = aligned_alloc(CACHE_LINE, lines * CACHE_LINE);
    } else {
        N_Vector clone = compat_clone(space->spare.nvector);
        made = clone ? view_of(space, clone) : made;
    }
    pages_enlarge(made.data, (size_t)(size_of(precision) * sizeof(double)) * space->local_length);
    Vec *vector = made.data || made.nvector ? malloc(sizeof *vector) : NULL;
    if (vector)
        *vector = made;
    else if (made.nvector)
        N_VDestroy(made.nvector);
    else
        free(made.data);
    return vector;
}

RekryStatus space_acquire(Space *space, Precision precision, Vec **vector)
{
    precision = space->host ? precision : DOUBLE;
    double size = size_of(precision);
    Vec *found = space->idle[precision];
    if (found) {
        space->idle[precision] = found->next_idle;
    } else {
        shed_idle(space, precision == SINGLE ? DOUBLE : SINGLE, pool_limit(space) - size);
        found = allocate(space, precision);
        if (space->dense_order < 2 * space->held) /* no matrix has more columns than the pool */
            space->dense_order += space->dense_order / 2;
        if (space_agree(space, found && space_fill_reserve(space) ? REKRY_OK : REKRY_NO_MEMORY) !=
            REKRY_OK) {
            destroy(found);
            return REKRY_NO_MEMORY;
        }
        space->held += size;
        space->peak = fmax(space->peak, space->held + space->outside);
    }
    space->used += size;
    *vector = found;
    return REKRY_OK;
}

void space_release(Vec **vector)
{
    Vec *released = *vector;
    if (!released)
        return;
    Space *space = released->space;
    released->next_idle = space->idle[released->precision];
    space->idle[released->precision] = released;
    space->used -= size_of(released->precision);
    *vector = NULL;
}

int space_room(const Space *space, Precision precision)
{
    return (int)floor((pool_limit(space) - space->used) /
                      size_of(space->host ? precision : DOUBLE));
}

size_t space_local_bytes(const Space *space, N_Vector nvector)
{
    if (space->host)
        return (size_t)kind_host_length(nvector) * sizeof(double);
    sunindextype bytes = 0;
    return kind_packs(nvector) && N_VBufSize(nvector, &bytes) == 0 ? (size_t)bytes : 0;
}

RekryStatus space_view(Space *space, N_Vector nvector, const char *name, Vec *view,
                       Message *message)
{
    REQUIRE(nvector && nvector->ops, message, REKRY_BAD_ARGUMENT, "%s is NULL", name);
    N_Vector spare = space->spare.nvector;
    bool alike = space->host ? kind_host_length(nvector) >= 0 && COMPAT_HAS_COMMUNICATOR(nvector) ==
                                                                     COMPAT_HAS_COMMUNICATOR(spare)
                             : kind_of(nvector) == kind_of(spare);
    REQUIRE(alike, message, REKRY_BAD_ARGUMENT,
            "%s is not of the vector type that the solver was created with", name);
    if (nvector->ops->nvgetlength && spare->ops->nvgetlength)
        REQUIRE(N_VGetLength(nvector) == N_VGetLength(spare), message, REKRY_BAD_ARGUMENT,
                "%s has %.0f entries, but the solver was created for %.0f", name,
                (double)N_VGetLength(nvector), (double)N_VGetLength(spare));
    *view = view_of(space, nvector);
    size_t bytes = space_local_bytes(space, nvector);
    REQUIRE(bytes == space_local_bytes(space, spare) && (!space->host || view->data || bytes == 0),
            message, REKRY_BAD_ARGUMENT,
            "%s has no data, or is split over the ranks in another way", name);
    return REKRY_OK;
}

RekryStatus space_wrap(Space *space, N_Vector nvector, const char *name, Vec *view,
                       Message *message)
{
    return space_concur(space, space_view(space, nvector, name, view, message), NULL, 0, message);
}
