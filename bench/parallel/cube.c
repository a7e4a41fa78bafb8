/* The equations are those of examples/models/cube.c. */
#include "bench/parallel/cube.h"

#include <math.h>
#include <mpi.h>
#include <stdlib.h>

static const double dt = 0.01;

static long framed(const Cube *cube, long j, long k)
{
    return ((k + 1) * (cube->m + 2) + j + 1) * (cube->m + 2) + 1;
}

static double coordinate(const Cube *cube, long index)
{
    return (double)(index + 1) / (cube->m + 1);
}

static double wave(const Cube *cube, long index)
{
    return sin(2 * M_PI * coordinate(cube, index));
}

void cube_open(Cube *cube, int m, double decades)
{
    int rank = 0, ranks = 1;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    int first = m * rank / ranks, count = m * (rank + 1) / ranks - first;
    *cube = (Cube){m,
                   first,
                   count,
                   rank > 0 ? rank - 1 : MPI_PROC_NULL,
                   rank < ranks - 1 ? rank + 1 : MPI_PROC_NULL,
                   m * m * count};
    size_t stack = (size_t)(m + 2) * (size_t)(m + 2) * (size_t)(count + 2);
    cube->material = calloc(4 * stack, sizeof(double));
    if (!cube->material)
        exit(EXIT_FAILURE);
    cube->kappa = cube->material + stack;
    cube->u = cube->kappa + stack;
    cube->known = cube->u + stack;
    for (long k = -1; k <= count; k++)
        for (long j = -1; j <= m; j++)
            for (long i = -1, row = framed(cube, j, k); i <= m; i++)
                cube->kappa[row + i] = cube->material[row + i] =
                    pow(10, decades / 2 * wave(cube, i) * wave(cube, j) * wave(cube, first + k));
}

void cube_close(Cube *cube)
{
    free(cube->material);
}

void cube_begin_step(Cube *cube, int step, const double *old)
{
    double angle = 2 * M_PI * (step + 1) * dt;
    for (long k = 0, at = 0; k < cube->count; k++)
        for (long j = 0; j < cube->m; j++)
            for (long i = 0; i < cube->m; i++, at++) {
                double x = coordinate(cube, i) - 0.5 - 0.25 * cos(angle);
                double y = coordinate(cube, j) - 0.5 - 0.25 * sin(angle);
                double z = coordinate(cube, cube->first + k) - 0.5;
                cube->known[at] = old[at] + dt * 100 * exp(-50 * (x * x + y * y + z * z));
            }
}

static void send_plane(const Cube *cube, int from, int to_rank, int into, int from_rank)
{
    int size = (cube->m + 2) * (cube->m + 2);
    for (int field = 0; field < 2; field++) {
        double *values = (field ? cube->kappa : cube->u) - 1;
        MPI_Sendrecv(values + framed(cube, -1, from), size, MPI_DOUBLE, to_rank, 0,
                     values + framed(cube, -1, into), size, MPI_DOUBLE, from_rank, 0,
                     MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    }
}

static inline double inflow(const double *u, const double *kappa, long stride)
{
    double ahead = (kappa[0] + kappa[stride]) * (u[stride] - u[0]);
    return ahead + (kappa[0] + kappa[-stride]) * (u[-stride] - u[0]);
}

void cube_residual(Cube *cube, const double *u, double *restrict f)
{
    long m = cube->m, lines = m * cube->count, north = m + 2;
    cube->calls++;
    for (long line = 0; line < lines; line++)
        for (long i = 0, row = framed(cube, line % m, line / m); i < m; i++) {
            double value = u[line * m + i];
            cube->u[row + i] = value;
            cube->kappa[row + i] = cube->material[row + i] * (1 + value * value);
        }
    send_plane(cube, 0, cube->below, cube->count, cube->above);
    send_plane(cube, cube->count - 1, cube->above, -1, cube->below);
    double diffusion = dt * (double)((m + 1) * (m + 1)) / 2;
    for (long line = 0; line < lines; line++)
        for (long i = 0, row = framed(cube, line % m, line / m); i < m; i++) {
            const double *v = cube->u + row + i, *kappa = cube->kappa + row + i;
            f[line * m + i] = *v - cube->known[line * m + i] -
                              diffusion * (inflow(v, kappa, 1) + inflow(v, kappa, north) +
                                           inflow(v, kappa, north * north));
        }
}
