/* A distributed time loop for 3D nonlinear diffusion, with BoomerAMG as a lagged preconditioner. */
#include "multigrid.h"

#include <math.h>
#include <rekry/rekry.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifndef SUN_COMM_NULL /* before SUNDIALS 7 */
#define SUN_COMM_NULL NULL
#endif

static const char usage[] =
    "Usage: mpirun -n RANKS diffusion_mpi SIZE STEPS amg|none [KEY VALUE]...\n"
    "Solves on SIZE³ points, where RANKS ≤ SIZE ≤ 1000. KEY is any option of the solver.\n";

static const double dt = 0.01;

enum { CORRECT, WRONG, BAD_INPUT };

typedef struct {
    int size, steps;
    bool multigrid;
    char **settings; /* keys and values in turn, up to a NULL */
    int rank, ranks;
} Run;

static bool read_count(const char *text, int least, int most, int *count)
{
    char *end = NULL;
    long value = strtol(text, &end, 10);
    *count = (int)value;
    return !*end && value >= least && value <= most;
}

static bool read_arguments(Run *run, int argc, char **argv)
{
    if (argc < 4 || argc % 2 != 0)
        return false;
    run->multigrid = strcmp(argv[3], "amg") == 0;
    run->settings = argv + 4;
    return read_count(argv[1], run->ranks, 1000, &run->size) &&
           read_count(argv[2], 1, 1000000, &run->steps) &&
           (run->multigrid || strcmp(argv[3], "none") == 0);
}

static RekryStatus configure(RekrySolver *solver, const Run *run, Slab *slab, Multigrid *multigrid)
{
    rekry_solver_set_residual(solver, slab_residual, slab);
    if (multigrid)
        rekry_solver_set_preconditioner(solver, multigrid_set_up, multigrid_apply, multigrid);
    rekry_solver_set(solver, "preconditioner.across_solves", "true");
    rekry_solver_set(solver, "preconditioner.lag", "20");
    RekryStatus status = REKRY_OK;
    for (char **pair = run->settings; *pair && status == REKRY_OK; pair += 2)
        status = rekry_solver_set(solver, pair[0], pair[1]);
    return status;
}

static void report(const RekrySolver *solver, const Run *run, double error, double seconds)
{
    const char *names[] = {"solves",
                           "residuals",
                           "newton_iterations",
                           "linear_iterations",
                           "preconditioner_calls",
                           "preconditioner_setups",
                           "reductions",
                           "peak_memory"};
    printf("%d³ points on %d ranks; %s\n", run->size, run->ranks, rekry_solver_message(solver));
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        double value = 0;
        rekry_solver_stat(solver, names[i], &value);
        printf("%-22s %.10g\n", names[i], value);
    }
    printf("%-22s %.2g\n%-22s %.3f\n", "largest_error", error, "seconds", seconds);
}

/* Diffusion damps, so the error e of a step has ‖e‖₁ ≤ ‖F‖₁ ≤ √N·‖F‖₂. */
static int march(RekrySolver *solver, const Run *run, Slab *slab, N_Vector u)
{
    N_Vector error = N_VClone(u);
    double seconds = 0, tolerance = 0;
    bool correct = true;
    N_VConst(0, u);
    for (int step = 1; step <= run->steps && correct; step++) {
        slab_begin_step(slab, step * dt, error);
        seconds -= MPI_Wtime();
        RekryStatus status = rekry_solver_solve(solver, u);
        seconds += MPI_Wtime();
        N_VLinearSum(1, u, -1, error, error);
        rekry_solver_stat(solver, "tolerance", &tolerance);
        correct =
            status == REKRY_OK && N_VL1Norm(error) <= sqrt((double)N_VGetLength(u)) * tolerance;
    }
    double largest = N_VMaxNorm(error);
    if (run->rank == 0) {
        report(solver, run, largest, seconds);
        puts(correct ? "every step gave the known solution" : "the last step FAILED");
    }
    N_VDestroy(error);
    return correct ? CORRECT : WRONG;
}

static int simulate(const Run *run)
{
    SUNContext context;
    SUNContext_Create(SUN_COMM_NULL, &context);
    Slab slab = slab_create(run->size, dt);
    Multigrid *multigrid = run->multigrid ? multigrid_create(&slab) : NULL;
    N_Vector u =
        N_VNew_Parallel(MPI_COMM_WORLD, slab.rows, run->size * run->size * run->size, context);
    RekrySolver *solver = NULL;
    int outcome = BAD_INPUT;
    if (rekry_solver_create(u, &solver) == REKRY_OK &&
        configure(solver, run, &slab, multigrid) == REKRY_OK)
        outcome = march(solver, run, &slab, u);
    else if (run->rank == 0)
        (void)fprintf(stderr, "%s\n", solver ? rekry_solver_message(solver) : "out of memory");
    rekry_solver_destroy(solver);
    N_VDestroy(u);
    multigrid_destroy(multigrid);
    slab_destroy(&slab);
    SUNContext_Free(&context);
    return outcome;
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    Run run = {0};
    MPI_Comm_rank(MPI_COMM_WORLD, &run.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &run.ranks);
    int outcome = BAD_INPUT;
    if (read_arguments(&run, argc, argv))
        outcome = simulate(&run);
    else if (run.rank == 0)
        (void)fputs(usage, stderr);
    MPI_Finalize();
    return outcome;
}
