/* Every difference between SUNDIALS 6.4 and 7.x. */
#ifndef CORE_SUNDIALS_COMPAT_H
#define CORE_SUNDIALS_COMPAT_H

#include <sundials/sundials_nvector.h>

_Static_assert(sizeof(sunrealtype) == sizeof(double), "SUNDIALS must use double precision");

#if SUNDIALS_VERSION_MAJOR >= 7
#define COMPAT_NO_COMMUNICATOR SUN_COMM_NULL
#define COMPAT_COMMUNICATOR(vector) N_VGetCommunicator(vector)
#define COMPAT_LINEAR_FATAL SUN_ERR_EXT_FAIL
#define COMPAT_NONLINEAR_FATAL SUN_ERR_EXT_FAIL
#else
#define COMPAT_NO_COMMUNICATOR NULL
#define COMPAT_COMMUNICATOR(vector) (*(MPI_Comm *)N_VGetCommunicator(vector))
#define COMPAT_LINEAR_FATAL SUNLS_PACKAGE_FAIL_UNREC
#define COMPAT_NONLINEAR_FATAL SUN_NLS_EXT_FAIL
#endif

/* Version 7.1 moved the functions that ARKODE's steppers share from ARKStep* to ARKode*. */
#if SUNDIALS_VERSION_MAJOR * 100 + SUNDIALS_VERSION_MINOR >= 701
#define COMPAT_ARKODE(function) ARKode##function
#else
#define COMPAT_ARKODE(function) ARKStep##function
#endif

/* Version 6's N_VClone crashes when memory runs out. A clone of the integrators' wrapper for
 * sensitivities has garbage for its optional operations. */
static inline N_Vector compat_clone(N_Vector like)
{
    N_Vector clone = like->ops->nvclone(like);
    if (clone) {
        clone->sunctx = like->sunctx;
        if (clone->ops != like->ops && !like->ops->nvgetvectorid)
            *clone->ops = *like->ops;
    }
    return clone;
}

#define COMPAT_HAS_COMMUNICATOR(vector) (N_VGetCommunicator(vector) != COMPAT_NO_COMMUNICATOR)

#endif
