#include "core/parallel.h"

#ifdef REKRY_MPI
#include "core/sundials_compat.h"

#include <mpi.h>
#include <nvector/nvector_mpimanyvector.h>

/* A program with parallel vectors has loaded MPI already, and no other program needs it. */
#pragma weak MPI_Comm_rank
#pragma weak MPI_Comm_size

N_Vector parallel_local_part(N_Vector vector)
{
    if (!vector->ops->nvgetvectorid || N_VGetVectorID(vector) != SUNDIALS_NVEC_MPIPLUSX)
        return vector;
    return ((N_VectorContent_MPIManyVector)vector->content)->subvec_array[0];
}

sunindextype parallel_parts(N_Vector vector, N_Vector **parts)
{
    N_VectorContent_MPIManyVector content = vector->content;
    *parts = content->subvec_array;
    return content->num_subvectors;
}

bool parallel_rank(N_Vector vector, int *rank, int *ranks)
{
    return MPI_Comm_rank && MPI_Comm_size && COMPAT_HAS_COMMUNICATOR(vector) &&
           MPI_Comm_rank(COMPAT_COMMUNICATOR(vector), rank) == MPI_SUCCESS &&
           MPI_Comm_size(COMPAT_COMMUNICATOR(vector), ranks) == MPI_SUCCESS;
}

#else

N_Vector parallel_local_part(N_Vector vector)
{
    return vector;
}

sunindextype parallel_parts(N_Vector vector, N_Vector **parts)
{
    (void)vector, (void)parts;
    return -1;
}

bool parallel_rank(N_Vector vector, int *rank, int *ranks)
{
    (void)vector, (void)rank, (void)ranks;
    return false;
}

#endif
