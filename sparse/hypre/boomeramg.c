/* BoomerAMG, with the settings of De Sterck, Falgout, Nolting and Yang, "Distance-two interpolation
 * for parallel algebraic multigrid", and one level of aggressive coarsening, which keeps the
 * hierarchy small in three dimensions. */
#include "sparse/hypre/module.h"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <mpi.h>
#include <stdlib.h>

_Static_assert(sizeof(HYPRE_Complex) == sizeof(double), "hypre must use real double precision");

enum { HMIS = 10, EXTENDED_INTERPOLATION = 6, INTERPOLATION_ENTRIES = 4 };
enum { DOWN = 1, UP, COARSEST };
enum { SYMMETRIC_SWEEP = 8, FORWARD_SWEEP = 13, BACKWARD_SWEEP = 14 };

struct Hierarchy {
    int rows;
    HYPRE_IJMatrix matrix;
    HYPRE_IJVector vectors[2];
    HYPRE_Solver solver;
    void *a, *r, *z; /* the ParCSR objects behind them */
};

typedef struct {
    HYPRE_Int *lengths;
    HYPRE_BigInt *columns; /* of one row */
} Work;

static void assemble(Hierarchy *h, const Sparse *rows, int first, bool transposed, Work work)
{
    HYPRE_IJMatrixSetObjectType(h->matrix, HYPRE_PARCSR);
    for (int i = 0; i < rows->rows; i++)
        work.lengths[i] = (HYPRE_Int)(rows->start[i + 1] - rows->start[i]);
    HYPRE_IJMatrixSetRowSizes(h->matrix, work.lengths);
    HYPRE_IJMatrixInitialize(h->matrix);
    for (int i = 0; i < rows->rows; i++) {
        HYPRE_BigInt row = first + i;
        HYPRE_Int one = 1;
        double *values = rows->value + rows->start[i];
        for (int k = 0; k < work.lengths[i]; k++) {
            work.columns[k] = rows->column[rows->start[i] + (size_t)k];
            if (transposed)
                HYPRE_IJMatrixAddToValues(h->matrix, 1, &one, work.columns + k, &row, values + k);
        }
        if (!transposed)
            HYPRE_IJMatrixSetValues(h->matrix, 1, work.lengths + i, &row, work.columns, values);
    }
    HYPRE_IJMatrixAssemble(h->matrix);
    HYPRE_IJMatrixGetObject(h->matrix, &h->a);
}

/* The coarsest matrix may be singular, so it is swept like the others. */
static void configure(HYPRE_Solver solver)
{
    HYPRE_BoomerAMGSetMaxIter(solver, 1);
    HYPRE_BoomerAMGSetTol(solver, 0);
    HYPRE_BoomerAMGSetCoarsenType(solver, HMIS);
    HYPRE_BoomerAMGSetInterpType(solver, EXTENDED_INTERPOLATION);
    HYPRE_BoomerAMGSetPMaxElmts(solver, INTERPOLATION_ENTRIES);
    HYPRE_BoomerAMGSetAggNumLevels(solver, 1);
    HYPRE_BoomerAMGSetCycleRelaxType(solver, FORWARD_SWEEP, DOWN);
    HYPRE_BoomerAMGSetCycleRelaxType(solver, BACKWARD_SWEEP, UP);
    HYPRE_BoomerAMGSetCycleRelaxType(solver, SYMMETRIC_SWEEP, COARSEST);
}

static void set_up(Hierarchy *h, MPI_Comm comm, const Sparse *rows, int first, bool transposed,
                   Work work)
{
    HYPRE_BigInt last = (HYPRE_BigInt)first + rows->rows - 1;
    h->rows = rows->rows;
    HYPRE_IJMatrixCreate(comm, first, last, first, last, &h->matrix);
    assemble(h, rows, first, transposed, work);
    for (int k = 0; k < 2; k++) {
        HYPRE_IJVectorCreate(comm, first, last, &h->vectors[k]);
        HYPRE_IJVectorSetObjectType(h->vectors[k], HYPRE_PARCSR);
        HYPRE_IJVectorInitialize(h->vectors[k]);
        HYPRE_IJVectorAssemble(h->vectors[k]);
        HYPRE_IJVectorGetObject(h->vectors[k], k ? &h->z : &h->r);
    }
    HYPRE_BoomerAMGCreate(&h->solver);
    configure(h->solver);
    HYPRE_BoomerAMGSetup(h->solver, h->a, h->r, h->z);
}

static void destroy(Hierarchy *h)
{
    int over = 0;
    MPI_Finalized(&over);
    if (h && h->solver && !over) {
        HYPRE_BoomerAMGDestroy(h->solver);
        HYPRE_IJVectorDestroy(h->vectors[0]);
        HYPRE_IJVectorDestroy(h->vectors[1]);
        HYPRE_IJMatrixDestroy(h->matrix);
    }
    free(h);
}

static bool everywhere(MPI_Comm comm, bool here)
{
    int all = here;
    MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, comm);
    return all;
}

/* The host may use hypre too. So it is never finalised, and only our own errors are cleared. */
static Hierarchy *create(const void *communicator, const Sparse *rows, int first, bool transposed)
{
    MPI_Comm comm = *(const MPI_Comm *)communicator;
    size_t longest = 0;
    for (int i = 0; i < rows->rows; i++)
        if (rows->start[i + 1] - rows->start[i] > longest)
            longest = rows->start[i + 1] - rows->start[i];
    Hierarchy *h = calloc(1, sizeof *h);
    Work work = {calloc((size_t)rows->rows + 1, sizeof(HYPRE_Int)),
                 calloc(longest + 1, sizeof(HYPRE_BigInt))};
    bool sound = h && work.lengths && work.columns;
    sound = everywhere(comm, sound) && sound;
    if (sound) {
#if HYPRE_RELEASE_NUMBER >= 22900
        if (!HYPRE_Initialized())
            HYPRE_Initialize();
#endif
        HYPRE_Int earlier = HYPRE_GetError();
        set_up(h, comm, rows, first, transposed, work);
        HYPRE_Int errors = HYPRE_GetError() & ~earlier;
        HYPRE_ClearError(errors);
        sound = everywhere(comm, errors == 0);
    }
    free(work.lengths);
    free(work.columns);
    if (!sound)
        destroy(h);
    return sound ? h : NULL;
}

static void cycle(Hierarchy *h, double *z, const double *r)
{
    HYPRE_Int earlier = HYPRE_GetError();
    if (h->rows > 0)
        HYPRE_IJVectorSetValues(h->vectors[0], h->rows, NULL, r);
    HYPRE_ParVectorSetConstantValues(h->z, 0);
    HYPRE_BoomerAMGSolve(h->solver, h->a, h->r, h->z);
    if (h->rows > 0)
        HYPRE_IJVectorGetValues(h->vectors[1], h->rows, NULL, z);
    HYPRE_ClearError(HYPRE_GetError() & ~earlier);
}

__attribute__((visibility("default")))
const HypreModule rekry_hypre_module = {REKRY_VERSION, create, cycle, destroy};
