/* Every difference between SUNDIALS 6.4 and 7.x. */
#ifndef CORE_SUNDIALS_COMPAT_H
#define CORE_SUNDIALS_COMPAT_H

#include <sundials/sundials_nvector.h>

_Static_assert(sizeof(sunrealtype) == sizeof(double), "SUNDIALS must use double precision");

#if SUNDIALS_VERSION_MAJOR >= 7
#define COMPAT_NO_COMMUNICATOR SUN_COMM_NULL
#define COMPAT_COMMUNICATOR(vector) N_VGetCommunicator(vector)
#else
#define COMPAT_NO_COMMUNICATOR NULL
#define COMPAT_COMMUNICATOR(vector) (*(MPI_Comm *)N_VGetCommunicator(vector))
#endif

#define COMPAT_HAS_COMMUNICATOR(vector) (N_VGetCommunicator(vector) != COMPAT_NO_COMMUNICATOR)

#endif
