/* One V-cycle of hypre's BoomerAMG as the preconditioner. With K = diag(1 + u²) the Jacobian is
 * (K⁻¹ − Δt·Δ)·K, and the cycle works on the first factor, which is symmetric. */
#ifndef EXAMPLES_DIFFUSION_MPI_MULTIGRID_H
#define EXAMPLES_DIFFUSION_MPI_MULTIGRID_H

#include "slab.h"

typedef struct Multigrid Multigrid;

Multigrid *multigrid_create(const Slab *slab);
void multigrid_destroy(Multigrid *multigrid);

/* Callbacks, whose `user` is the Multigrid. */
int multigrid_set_up(N_Vector u, N_Vector f, void *user);
int multigrid_apply(N_Vector u, N_Vector r, N_Vector z, void *user);

#endif
