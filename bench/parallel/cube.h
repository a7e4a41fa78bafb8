/* The cube workload on slabs of planes, one for each rank, and the solvers that march it. */
#ifndef BENCH_PARALLEL_CUBE_H
#define BENCH_PARALLEL_CUBE_H

#include <stdbool.h>

typedef struct {
    int m;            /* interior points along each side */
    int first, count; /* this rank's planes */
    int below, above; /* its neighbours, or MPI_PROC_NULL */
    int rows;
    double *material, *kappa, *u; /* with a layer of ghost points all round */
    double *known;                /* old + Δt·g */
    long calls;
} Cube;

void cube_open(Cube *cube, int m, double decades);
void cube_close(Cube *cube);
void cube_begin_step(Cube *cube, int step, const double *old);
void cube_residual(Cube *cube, const double *u, double *f);

/* `settings` are the solver's own, up to a NULL. */
typedef struct {
    const char *name;
    void *(*create)(Cube *cube, char **settings); /* NULL if they are wrong */
    void (*solve)(void *solver, double *u, double tolerance);
    void (*destroy)(void *solver);
} Marcher;

extern const Marcher rekry_marcher, petsc_marcher;

#endif
