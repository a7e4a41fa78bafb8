/* What needs MPI's own header. Reductions go through the N_Vector, so the library links no MPI. */
#ifndef CORE_PARALLEL_H
#define CORE_PARALLEL_H

#include <stdbool.h>
#include <sundials/sundials_nvector.h>

/* The vector inside an MPIPlusX, or else the vector itself. */
N_Vector parallel_local_part(N_Vector vector);

/* Finds the parts of an MPIManyVector or an MPIPlusX. Returns how many, or -1 if it cannot tell. */
sunindextype parallel_parts(N_Vector vector, N_Vector **parts);

/* This process's place in the vector's communicator. False if it cannot be told. */
bool parallel_rank(N_Vector vector, int *rank, int *ranks);

#endif
