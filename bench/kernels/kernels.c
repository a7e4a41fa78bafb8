/* Orthogonalisation beside the streaming bandwidth and PETSc, on one thread, two threads and two
 * ranks. The program starts itself under mpirun for each, so that all figures come from one run. */
#include "bench/kernels/kernels.h"

#include <petscvec.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { REPEATS = 15 };
enum { STREAM, IN_DOUBLE, IN_SINGLE, PETSC, KERNELS };
enum { ONE_THREAD, TWO_THREADS, TWO_RANKS, LAYOUTS };

static void orthogonalise(void *data)
{
    Vec *v = data;
    PetscScalar dots[COLUMNS];
    VecMDot(v[COLUMNS], COLUMNS, v, dots);
    for (int j = 0; j < COLUMNS; j++)
        dots[j] *= -1e-9;
    VecMAXPY(v[COLUMNS], COLUMNS, dots, v);
}

Kernel petsc_orthogonalisation(size_t rows)
{
    Vec like = NULL, *v = NULL;
    VecCreateMPI(PETSC_COMM_WORLD, (PetscInt)rows, PETSC_DETERMINE, &like);
    VecDuplicateVecs(like, COLUMNS + 1, &v);
    for (int j = 0; j <= COLUMNS; j++)
        VecSet(v[j], 1e-3);
    return (Kernel){orthogonalise, v};
}

/* Prints each kernel's best time. They take turns, so that a busy spell slows them all alike. */
static int measure(size_t n, int threads)
{
    PetscInitializeNoArguments();
    int rank = 0, ranks = 1;
    MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
    MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
    size_t rows = n / (size_t)ranks;
    Kernel kernels[KERNELS] = {
        streaming(rows, COLUMNS + 1, threads), rekry_orthogonalisation(rows, threads, 0),
        rekry_orthogonalisation(rows, threads, 1), petsc_orthogonalisation(rows)};
    double best[KERNELS] = {INFINITY, INFINITY, INFINITY, INFINITY};
    for (int turn = 0; turn < REPEATS * KERNELS; turn++) {
        const Kernel *kernel = &kernels[turn % KERNELS];
        MPI_Barrier(PETSC_COMM_WORLD);
        double start = MPI_Wtime();
        kernel->run(kernel->data);
        MPI_Barrier(PETSC_COMM_WORLD);
        best[turn % KERNELS] = fmin(best[turn % KERNELS], MPI_Wtime() - start);
    }
    for (int i = 0; rank == 0 && i < KERNELS; i++)
        printf("%.9f\n", best[i]);
    return PetscFinalize();
}

static int launch(const char *self, size_t n, int layout, double *seconds)
{
    char command[8192], line[64];
    (void)snprintf(
        command, sizeof command,
        "mpirun --allow-run-as-root --oversubscribe --bind-to none --timeout 300 --mca pml ob1 "
        "--mca btl self,vader -np %d '%s' measure %zu %d",
        1 + (layout == TWO_RANKS), self, n, 1 + (layout == TWO_THREADS));
    FILE *output = popen(command, "r");
    int count = 0;
    while (output && count < KERNELS && fgets(line, sizeof line, output))
        seconds[count++] = strtod(line, NULL);
    return output && pclose(output) == 0 && count == KERNELS;
}

/* One sweep reads the columns and w. The other reads them again, and writes the result. */
static void print_row(size_t n, int layout, double seconds[LAYOUTS][KERNELS])
{
    static const char *const names[] = {"1 thread", "2 threads", "2 ranks"};
    const double *here = seconds[layout], *alone = seconds[ONE_THREAD];
    double swept = (COLUMNS + 1) * 8e-9 * (double)n, moved = 2 * swept + 8e-9 * (double)n;
    double petsc = seconds[layout == ONE_THREAD ? ONE_THREAD : TWO_RANKS][PETSC];
    printf("| %zu | %s | %.1f | %.0f%% | %.2f | %.2f |", n, names[layout], swept / here[STREAM],
           100 * moved / here[IN_DOUBLE] / (swept / here[STREAM]), petsc / here[IN_DOUBLE],
           petsc / here[IN_SINGLE]);
    double speed_up = alone[STREAM] / here[STREAM];
    if (layout != ONE_THREAD)
        printf(" %.2f | %.0f%% | %.0f%% |\n", speed_up,
               100 * alone[IN_DOUBLE] / here[IN_DOUBLE] / speed_up,
               100 * alone[IN_SINGLE] / here[IN_SINGLE] / speed_up);
    else
        printf(" | | |\n");
}

static int print_orthogonalisation(const char *self)
{
    printf(
        "\n## Orthogonalisation against %d vectors\n\nPETSc is VecMDot and VecMAXPY, on as many "
        "ranks "
        "as Rekry has threads or ranks.\n\n| n | Layout | Streaming, GB/s | Double, of streaming | "
        "PETSc ÷ double | PETSc ÷ single | Streaming's speed-up | Double's, of that | Single's, of "
        "that |\n"
        "|--:|:--|--:|--:|--:|--:|--:|--:|--:|\n",
        COLUMNS);
    for (size_t n = 1000000; n <= 4000000; n *= 4) {
        double seconds[LAYOUTS][KERNELS];
        for (int layout = 0; layout < LAYOUTS; layout++)
            if (!launch(self, n, layout, seconds[layout]))
                return 1;
        for (int layout = 0; layout < LAYOUTS; layout++)
            print_row(n, layout, seconds);
    }
    return fflush(stdout);
}

int main(int argc, char **argv)
{
    if (argc == 4 && strcmp(argv[1], "measure") == 0)
        return measure(strtoul(argv[2], NULL, 10), (int)strtol(argv[3], NULL, 10));
    int orthogonalisation = argc == 1 || strcmp(argv[1], "orthogonalisation") == 0;
    int growth = argc == 1 || strcmp(argv[1], "growth") == 0;
    if (!orthogonalisation && !growth) {
        (void)fputs("usage: kernels [orthogonalisation|growth]\n", stderr);
        return 2;
    }
    return (orthogonalisation && print_orthogonalisation(argv[0])) || (growth && print_growth());
}
