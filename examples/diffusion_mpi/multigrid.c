#include "multigrid.h"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <stdlib.h>

struct Multigrid {
    const Slab *slab;
    HYPRE_BigInt *rows; /* this rank's, by their global numbers */
    HYPRE_IJMatrix matrix;
    HYPRE_IJVector right_side, solution;
    HYPRE_Solver cycle;
    void *a, *b, *x; /* the ParCSR objects inside those three */
};

static HYPRE_IJVector create_vector(const Multigrid *multigrid, void **object)
{
    HYPRE_IJVector vector = NULL;
    HYPRE_IJVectorCreate(MPI_COMM_WORLD, multigrid->rows[0],
                         multigrid->rows[multigrid->slab->rows - 1], &vector);
    HYPRE_IJVectorSetObjectType(vector, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vector);
    HYPRE_IJVectorAssemble(vector);
    HYPRE_IJVectorGetObject(vector, object);
    return vector;
}

Multigrid *multigrid_create(const Slab *slab)
{
    HYPRE_Init();
    Multigrid *multigrid = allocate(1, sizeof *multigrid);
    multigrid->slab = slab;
    multigrid->rows = allocate((size_t)slab->rows, sizeof *multigrid->rows);
    for (int i = 0; i < slab->rows; i++)
        multigrid->rows[i] = slab->first * slab->n * slab->n + i;
    multigrid->right_side = create_vector(multigrid, &multigrid->b);
    multigrid->solution = create_vector(multigrid, &multigrid->x);
    return multigrid;
}

static void discard_cycle(Multigrid *multigrid)
{
    if (multigrid->cycle) {
        HYPRE_BoomerAMGDestroy(multigrid->cycle);
        HYPRE_IJMatrixDestroy(multigrid->matrix);
    }
}

void multigrid_destroy(Multigrid *multigrid)
{
    if (!multigrid)
        return;
    discard_cycle(multigrid);
    HYPRE_IJVectorDestroy(multigrid->right_side);
    HYPRE_IJVectorDestroy(multigrid->solution);
    free(multigrid->rows);
    free(multigrid);
    HYPRE_Finalize();
}

static void set_row(const Multigrid *multigrid, HYPRE_BigInt row, double u)
{
    int n = multigrid->slab->n;
    double ratio = multigrid->slab->ratio;
    HYPRE_BigInt columns[7] = {row};
    double values[7] = {1 / (1 + u * u) + 6 * ratio};
    HYPRE_Int count = 1;
    for (int axis = 0, stride = 1; axis < 3; axis++, stride *= n) {
        for (int side = -1; side <= 1; side += 2) {
            HYPRE_BigInt neighbour = row / stride % n + side;
            if (neighbour >= 0 && neighbour < n) {
                columns[count] = row + side * stride;
                values[count++] = -ratio;
            }
        }
    }
    HYPRE_IJMatrixSetValues(multigrid->matrix, 1, &count, &row, columns, values);
}

int multigrid_set_up(N_Vector u, N_Vector f, void *user)
{
    (void)f;
    Multigrid *multigrid = user;
    int count = multigrid->slab->rows;
    HYPRE_BigInt first = multigrid->rows[0], last = multigrid->rows[count - 1];
    discard_cycle(multigrid);
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, first, last, first, last, &multigrid->matrix);
    HYPRE_IJMatrixSetObjectType(multigrid->matrix, HYPRE_PARCSR);
    HYPRE_IJMatrixInitialize(multigrid->matrix);
    for (int i = 0; i < count; i++)
        set_row(multigrid, multigrid->rows[i], NV_Ith_P(u, i));
    HYPRE_IJMatrixAssemble(multigrid->matrix);
    HYPRE_IJMatrixGetObject(multigrid->matrix, &multigrid->a);

    HYPRE_BoomerAMGCreate(&multigrid->cycle);
    HYPRE_BoomerAMGSetMaxIter(multigrid->cycle, 1);
    HYPRE_BoomerAMGSetTol(multigrid->cycle, 0);
    return HYPRE_BoomerAMGSetup(multigrid->cycle, multigrid->a, multigrid->b, multigrid->x) ? -1
                                                                                            : 0;
}

/* Only the cycle is lagged: K is that of the present u. */
int multigrid_apply(N_Vector u, N_Vector r, N_Vector z, void *user)
{
    Multigrid *multigrid = user;
    int count = multigrid->slab->rows;
    HYPRE_IJVectorSetValues(multigrid->right_side, count, multigrid->rows, NV_DATA_P(r));
    HYPRE_ParVectorSetConstantValues(multigrid->x, 0);
    HYPRE_Int error =
        HYPRE_BoomerAMGSolve(multigrid->cycle, multigrid->a, multigrid->b, multigrid->x);
    HYPRE_IJVectorGetValues(multigrid->solution, count, multigrid->rows, NV_DATA_P(z));
    for (int i = 0; i < count; i++)
        NV_Ith_P(z, i) /= 1 + NV_Ith_P(u, i) * NV_Ith_P(u, i);
    return error ? -1 : 0;
}
