/* The cube workload on MPI, by the protocol of the serial benchmark. The time includes each
 * solver's set-up. */
#include "bench/parallel/cube.h"

#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char usage[] = "Usage: mpirun -n RANKS cube_mpi rekry|petsc SIZE STEPS DECADES "
                            "[KEY VALUE]...\nwhere RANKS ≤ SIZE ≤ 1000, and KEY is the solver's.\n";

static double norm(const double *x, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += x[i] * x[i];
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return sqrt(sum);
}

/* The harness's own calls are not counted. */
static double residual_norm(Cube *cube, const double *u, double *f)
{
    cube_residual(cube, u, f);
    cube->calls--;
    return norm(f, cube->rows);
}

/* Returns the steps that met their tolerance. `u` has room for three vectors. */
static int march(const Marcher *marcher, void *solver, Cube *cube, int steps, double *u,
                 double *seconds)
{
    double *older = u + cube->rows, *f = older + cube->rows;
    for (int step = 0; step < steps; step++) {
        cube_begin_step(cube, step, u);
        double tolerance = 1e-6 * residual_norm(cube, u, f);
        for (int i = 0; i < cube->rows; i++) {
            double old = u[i];
            u[i] += step < 2 ? 0 : old - older[i];
            older[i] = old;
        }
        *seconds -= MPI_Wtime();
        marcher->solve(solver, u, tolerance);
        *seconds += MPI_Wtime();
        if (!(residual_norm(cube, u, f) <= tolerance))
            return step;
    }
    return steps;
}

static int run(const Marcher *marcher, int size, int steps, double decades, char **settings)
{
    Cube cube;
    cube_open(&cube, size, decades);
    double *u = calloc(3 * (size_t)cube.rows, sizeof *u), seconds = -MPI_Wtime();
    void *solver = u ? marcher->create(&cube, settings) : NULL;
    seconds += MPI_Wtime();
    int done = solver ? march(marcher, solver, &cube, steps, u, &seconds) : 0;
    double length = solver ? norm(u, cube.rows) : NAN;
    if (cube.first == 0)
        printf("%s: %d of %d steps, ‖u‖ = %.6g, %ld calls, %.2f s%s\n", marcher->name, done, steps,
               length, cube.calls, seconds, solver ? "" : "; check the settings");
    if (solver)
        marcher->destroy(solver);
    free(u);
    cube_close(&cube);
    return done < steps;
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    int rank = 0, ranks = 1, outcome = 2;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const Marcher *marcher =
        argc > 1 && strcmp(argv[1], "petsc") == 0 ? &petsc_marcher : &rekry_marcher;
    long size = argc > 4 ? strtol(argv[2], NULL, 10) : 0,
         steps = size ? strtol(argv[3], NULL, 10) : 0;
    if (size >= ranks && size <= 1000 && steps > 0 && steps <= 1000000 && argc % 2 == 1 &&
        strcmp(argv[1], marcher->name) == 0)
        outcome = run(marcher, (int)size, (int)steps, strtod(argv[4], NULL), argv + 5);
    else if (rank == 0)
        (void)fputs(usage, stderr);
    MPI_Finalize();
    return outcome;
}
