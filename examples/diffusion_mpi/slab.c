#include "slab.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);
    if (!memory) {
        (void)fputs("out of memory; try a smaller size or more ranks\n", stderr);
        MPI_Abort(MPI_COMM_WORLD, 2);
        abort();
    }
    return memory;
}

Slab slab_create(int n, double dt)
{
    int rank = 0, ranks = 1;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    Slab slab = {n, .first = n * rank / ranks, .ratio = dt * (n + 1) * (n + 1)};
    slab.count = n * (rank + 1) / ranks - slab.first;
    slab.below = rank > 0 ? rank - 1 : MPI_PROC_NULL;
    slab.above = rank < ranks - 1 ? rank + 1 : MPI_PROC_NULL;
    slab.rows = n * n * slab.count;
    slab.phi = allocate((size_t)(n + 2) * (n + 2) * (slab.count + 2), sizeof(double));
    slab.known = allocate((size_t)slab.rows, sizeof(double));
    return slab;
}

void slab_destroy(Slab *slab)
{
    free(slab->phi);
    free(slab->known);
}

/* Line j of this rank's plane k. Indices run from −1. */
static double *line(const Slab *slab, int j, int k)
{
    return slab->phi + ((k + 1) * (slab->n + 2) + j + 1) * (slab->n + 2) + 1;
}

static double potential(double u)
{
    return u * (1 + u * u * (1.0 / 3));
}

/* f = u − Δt·ΔΦ − known */
static void apply_stencil(const Slab *slab, const double *u, double *f)
{
    int n = slab->n, y = n + 2, z = y * y;
    for (int k = 0, row = 0; k < slab->count; k++) {
        for (int j = 0; j < n; j++) {
            const double *p = line(slab, j, k);
            for (int i = 0; i < n; i++, row++) {
                double around = p[i - 1] + p[i + 1] + p[i - y] + p[i + y] + p[i - z] + p[i + z];
                f[row] = u[row] - slab->ratio * (around - 6 * p[i]) - slab->known[row];
            }
        }
    }
}

static void send_plane(const Slab *slab, int from, int to_rank, int into, int from_rank)
{
    int size = (slab->n + 2) * (slab->n + 2);
    MPI_Sendrecv(line(slab, -1, from) - 1, size, MPI_DOUBLE, to_rank, 0, line(slab, -1, into) - 1,
                 size, MPI_DOUBLE, from_rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

int slab_residual(N_Vector u_vector, N_Vector f, void *user)
{
    const Slab *slab = user;
    const double *u = N_VGetArrayPointer(u_vector);
    for (int k = 0, row = 0; k < slab->count; k++) {
        for (int j = 0; j < slab->n; j++) {
            double *p = line(slab, j, k);
            for (int i = 0; i < slab->n; i++)
                p[i] = potential(u[row++]);
        }
    }
    send_plane(slab, 0, slab->below, slab->count, slab->above);
    send_plane(slab, slab->count - 1, slab->above, -1, slab->below);
    apply_stencil(slab, u, N_VGetArrayPointer(f));
    return 0;
}

/* One factor of a hot spot that vanishes on the faces. */
static double bump(const Slab *slab, int index, double centre)
{
    double x = (index + 1.0) / (slab->n + 1);
    return 4 * x * (1 - x) * exp(-20 * (x - centre) * (x - centre));
}

/* The ghost planes come from the formula here, so a wrong exchange shows as an error. */
void slab_begin_step(Slab *slab, double t, N_Vector exact)
{
    double *u = N_VGetArrayPointer(exact), height = 3 * tanh(10 * t);
    double x = 0.5 + 0.2 * cos(10 * t), y = 0.5 + 0.2 * sin(10 * t), z = 0.5 + 0.2 * sin(7 * t);
    for (int k = -1, row = 0; k <= slab->count; k++) {
        for (int j = 0; j < slab->n; j++) {
            double across = height * bump(slab, j, y) * bump(slab, slab->first + k, z);
            for (int i = 0; i < slab->n; i++) {
                double value = across * bump(slab, i, x);
                line(slab, j, k)[i] = potential(value);
                if (k >= 0 && k < slab->count) {
                    slab->known[row] = 0;
                    u[row++] = value;
                }
            }
        }
    }
    apply_stencil(slab, u, slab->known);
}
