/* The true sparsity pattern of a workload on a grid, which PETSc is handed for nothing. */
#ifndef BENCH_SOLVERS_PATTERN_H
#define BENCH_SOLVERS_PATTERN_H

#include "bench/workloads/run.h"

#include <petscmat.h>

/* Assembles a matrix with a zero at each entry of the Jacobian. */
PetscErrorCode pattern_assemble(const Run *run, Mat *matrix);

#endif
