/* ∂u/∂t = ∇·((1 + u²)∇u) + s in the unit cube, with u = 0 on its faces, by backward Euler. The
 * diffusion is ΔΦ(u) with Φ = u + u³/3. Each rank owns a slab of planes. */
#ifndef EXAMPLES_DIFFUSION_MPI_SLAB_H
#define EXAMPLES_DIFFUSION_MPI_SLAB_H

#include <nvector/nvector_parallel.h>

typedef struct {
    int n;            /* interior points along each side */
    int first, count; /* this rank's planes */
    int below, above; /* its neighbours, or MPI_PROC_NULL */
    int rows;         /* its unknowns */
    double ratio;     /* Δt/h² */
    double *phi;      /* Φ(u), with a layer of ghost points all round */
    double *known;    /* the last step's u, plus Δt·s */
} Slab;

/* Zeros, or the end of the job if there is no memory for them. */
void *allocate(size_t count, size_t size);

Slab slab_create(int n, double dt);
void slab_destroy(Slab *slab);

/* Chooses s so that the step that ends at time t leads to a known u, which it writes to `exact`. */
void slab_begin_step(Slab *slab, double t, N_Vector exact);

/* `user` is the Slab. */
int slab_residual(N_Vector u_vector, N_Vector f, void *user);

#endif
