#include "bindings/python/rekry/_ranks.h"

#include "core/sundials_compat.h"

#include <mpi.h>

typedef struct {
    MPI_Comm communicator;
    sunindextype length;
} Ranks;

static Ranks *ranks_of(N_Vector vector)
{
    return ((TaggedContent *)vector->content)->family;
}

static N_Vector_ID vector_id(N_Vector Py_UNUSED(vector))
{
    return SUNDIALS_NVEC_PARALLEL;
}

static sunindextype global_length(N_Vector vector)
{
    return ranks_of(vector)->length;
}

static int sum_over_ranks(int count, N_Vector vector, double *sums)
{
    return MPI_Allreduce(MPI_IN_PLACE, sums, count, MPI_DOUBLE, MPI_SUM,
                         ranks_of(vector)->communicator);
}

static double dot_product(N_Vector x, N_Vector y)
{
    double sum = N_VDotProd_Serial(x, y);
    sum_over_ranks(1, x, &sum);
    return sum;
}

#if SUNDIALS_VERSION_MAJOR >= 7
static MPI_Comm communicator_of(N_Vector vector)
{
    return ranks_of(vector)->communicator;
}
#else
static void *communicator_of(N_Vector vector)
{
    return &ranks_of(vector)->communicator;
}
#endif

int ranks_spread(N_Vector prototype, int communicator, Py_ssize_t length)
{
    int started = 0;
    if (MPI_Initialized(&started) != MPI_SUCCESS || !started) {
        PyErr_SetString(PyExc_RuntimeError,
                        "rekry and mpi4py were built with different MPI libraries");
        return -1;
    }
    Ranks *ranks = malloc(sizeof *ranks);
    if (!ranks) {
        PyErr_NoMemory();
        return -1;
    }
    *ranks = (Ranks){MPI_Comm_f2c(communicator), (sunindextype)length};
    ((TaggedContent *)prototype->content)->family = ranks;
    N_Vector_Ops ops = prototype->ops;
    ops->nvgetvectorid = vector_id;
    ops->nvgetcommunicator = communicator_of;
    ops->nvgetlength = global_length;
    ops->nvgetlocallength = N_VGetLength_Serial;
    ops->nvdotprod = dot_product;
    ops->nvdotprodlocal = N_VDotProd_Serial;
    ops->nvdotprodmultiallreduce = sum_over_ranks;
    return 0;
}
