/* The other solvers, and the set-ups in which they are tried. */
#ifndef BENCH_SOLVERS_PEERS_H
#define BENCH_SOLVERS_PEERS_H

#include "bench/workloads/run.h"

extern const Driver kinsol_driver, petsc_driver;
extern const Driver coloured_driver; /* PETSc, handed the sparsity pattern */

/* The model's preconditioner, which no workload makes depend on u. `run` is a Run. */
int peer_precondition(N_Vector r, N_Vector z, void *run);

/* Writes the set-up at `index`, counted from 0, or returns 0 past the end. */
int peer_setup_at(int index, Setup *setup);

/* Colouring needs a sparse Jacobian, and an LU in three dimensions takes far too long. */
int peer_suits(const Setup *setup, const RekryModel *model);

/* The label must exist. */
Setup peer_setup(const char *label);

/* PETSc's usual set-up: GMRES(30) with Eisenstat and Walker's forcing. */
extern const char petsc_usual[];

#endif
