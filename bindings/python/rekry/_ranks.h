/* What spreads a solver's vectors over MPI ranks. It is only in the module _core_mpi, so that _core
 * loads on a machine with no MPI. */
#ifndef BINDINGS_PYTHON_RANKS_H
#define BINDINGS_PYTHON_RANKS_H

#include "bindings/python/rekry/_vectors.h"

/* Makes the prototype, and so its clones and views, this rank's part of a vector of `length`
 * entries on the communicator with this Fortran handle. Or sets an exception and returns -1. */
int ranks_spread(N_Vector prototype, int communicator, Py_ssize_t length);

#endif
