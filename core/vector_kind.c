#include "core/vector_kind.h"

#include "core/parallel.h"

#include <nvector/nvector_manyvector.h>

N_Vector_ID kind_of(N_Vector vector)
{
    return vector->ops->nvgetvectorid ? N_VGetVectorID(vector) : SUNDIALS_NVEC_CUSTOM;
}

bool kind_is_usable(N_Vector vector)
{
    N_Vector_Ops ops = vector->ops;
    return ops->nvclone && ops->nvdestroy && ops->nvlinearsum && ops->nvconst && ops->nvscale &&
           ops->nvdotprod && ops->nvprod && ops->nvdiv && ops->nvabs;
}

/* Defines as_IDENTITY, from weak references to the stock operations. */
#define STOCK(identity, type)                                                                      \
    __attribute__((weak)) N_Vector_ID N_VGetVectorID_##identity(N_Vector);                         \
    __attribute__((weak)) double N_VDotProd_##type(N_Vector, N_Vector);                            \
    __attribute__((weak)) void N_VLinearSum_##type(double, N_Vector, double, N_Vector, N_Vector),  \
        N_VConst_##type(double, N_Vector), N_VScale_##type(double, N_Vector, N_Vector),            \
        N_VProd_##type(N_Vector, N_Vector, N_Vector), N_VDiv_##type(N_Vector, N_Vector, N_Vector), \
        N_VAbs_##type(N_Vector, N_Vector);                                                         \
    static Arithmetic as_##identity(N_Vector_Ops ops)                                              \
    {                                                                                              \
        if (ops->nvgetvectorid != N_VGetVectorID_##identity)                                       \
            return ARITHMETIC_UNKNOWN;                                                             \
        if (ops->nvdotprod != N_VDotProd_##type)                                                   \
            return ARITHMETIC_DOT_REPLACED;                                                        \
        return ops->nvlinearsum == N_VLinearSum_##type && ops->nvconst == N_VConst_##type &&       \
                       ops->nvscale == N_VScale_##type && ops->nvprod == N_VProd_##type &&         \
                       ops->nvdiv == N_VDiv_##type && ops->nvabs == N_VAbs_##type                  \
                   ? ARITHMETIC_STOCK                                                              \
                   : ARITHMETIC_REPLACED;                                                          \
    }

STOCK(Serial, Serial)
STOCK(OpenMP, OpenMP)
STOCK(Pthreads, Pthreads)
STOCK(Parallel, Parallel)
STOCK(MPIPlusX, MPIManyVector)

static Arithmetic own_arithmetic(N_Vector vector)
{
    switch (kind_of(vector)) {
    case SUNDIALS_NVEC_SERIAL:
        return as_Serial(vector->ops);
    case SUNDIALS_NVEC_OPENMP:
        return as_OpenMP(vector->ops);
    case SUNDIALS_NVEC_PTHREADS:
        return as_Pthreads(vector->ops);
    case SUNDIALS_NVEC_PARALLEL:
        return as_Parallel(vector->ops);
    case SUNDIALS_NVEC_MPIPLUSX:
        return as_MPIPlusX(vector->ops);
    default:
        return ARITHMETIC_UNKNOWN;
    }
}

Arithmetic kind_arithmetic(N_Vector vector)
{
    Arithmetic outer = own_arithmetic(vector), inner = own_arithmetic(parallel_local_part(vector));
    return outer > inner ? outer : inner;
}

sunindextype kind_host_length(N_Vector vector)
{
    N_Vector local = parallel_local_part(vector);
    N_Vector_ID type = kind_of(local);
    if (!vector->ops->nvgetarraypointer || !local->ops->nvgetarraypointer)
        return -1;
    if (type == SUNDIALS_NVEC_PARALLEL && local->ops->nvgetlocallength)
        return local->ops->nvgetlocallength(local);
    bool shared_memory = type == SUNDIALS_NVEC_SERIAL || type == SUNDIALS_NVEC_OPENMP ||
                         type == SUNDIALS_NVEC_PTHREADS;
    return shared_memory && local->ops->nvgetlength ? N_VGetLength(local) : -1;
}

/* A vector of many parts offers the operations whatever its parts have, and in SUNDIALS 7 calls
 * theirs unchecked. */
bool kind_packs(N_Vector vector)
{
    N_Vector_Ops ops = vector->ops;
    N_Vector *parts = NULL;
    sunindextype count = 0;
    if (kind_of(vector) == SUNDIALS_NVEC_MANYVECTOR) {
        N_VectorContent_ManyVector content = vector->content;
        parts = content->subvec_array;
        count = content->num_subvectors;
    } else if (kind_of(vector) == SUNDIALS_NVEC_MPIMANYVECTOR ||
               kind_of(vector) == SUNDIALS_NVEC_MPIPLUSX) {
        count = parallel_parts(vector, &parts);
    }
    bool packs = ops->nvbufsize && ops->nvbufpack && ops->nvbufunpack && count >= 0;
    for (sunindextype i = 0; packs && i < count; i++)
        packs = kind_packs(parts[i]);
    return packs;
}
