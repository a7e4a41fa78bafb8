/* Jacobi and ILU(0), after Saad, "Iterative Methods for Sparse Linear Systems". */
#include "sparse/csr.h"

#include "core/threads.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static RekryStatus find_diagonal(SparsePreconditioner *precond, const Sparse *a, const char *name,
                                 Message *message)
{
    *precond = (SparsePreconditioner){a, malloc(a->rows * sizeof *precond->diagonal),
                                      .inverse = malloc(a->rows * sizeof *precond->inverse)};
    REQUIRE(precond->diagonal && precond->inverse, message, REKRY_NO_MEMORY, "out of memory");
    for (int i = 0; i < a->rows; i++) {
        size_t k = a->start[i];
        while (k < a->start[i + 1] && a->column[k] < i)
            k++;
        REQUIRE(k < a->start[i + 1] && a->column[k] == i, message, REKRY_BREAKDOWN,
                "%s meets a zero pivot: row %d has no diagonal entry", name, i + 1);
        precond->diagonal[i] = k;
    }
    return REKRY_OK;
}

RekryStatus sparse_jacobi(SparsePreconditioner *precond, const Sparse *matrix, Message *message)
{
    TRY(find_diagonal(precond, matrix, "Jacobi", message));
    for (int i = 0; i < matrix->rows; i++) {
        double pivot = matrix->value[precond->diagonal[i]];
        precond->inverse[i] = 1 / pivot;
        REQUIRE(isfinite(precond->inverse[i]), message, REKRY_BREAKDOWN,
                "Jacobi meets a zero pivot: the diagonal entry of row %d is %g", i + 1, pivot);
    }
    return REKRY_OK;
}

/* Eliminates row i against the finished rows above it, dropping all fill. `slot` maps a column to
 * its entry in row i, and is all NULL between calls. */
static void eliminate(SparsePreconditioner *precond, int i, double **slot)
{
    const Sparse *a = precond->matrix;
    double *lu = precond->factors;
    for (size_t k = a->start[i]; k < a->start[i + 1]; k++)
        slot[a->column[k]] = &lu[k];
    for (size_t k = a->start[i]; k < precond->diagonal[i]; k++) {
        int j = a->column[k];
        lu[k] *= precond->inverse[j];
        for (size_t m = precond->diagonal[j] + 1; m < a->start[j + 1]; m++)
            if (slot[a->column[m]])
                *slot[a->column[m]] -= lu[k] * lu[m];
    }
    for (size_t k = a->start[i]; k < a->start[i + 1]; k++)
        slot[a->column[k]] = NULL;
}

static RekryStatus factor(SparsePreconditioner *precond, double **slot, Message *message)
{
    const Sparse *a = precond->matrix;
    for (int i = 0; i < a->rows; i++) {
        eliminate(precond, i, slot);
        for (size_t k = a->start[i]; k < a->start[i + 1]; k++)
            REQUIRE(isfinite(precond->factors[k]), message, REKRY_BREAKDOWN,
                    "ILU(0) overflows in row %d", i + 1);
        /* What is left of a pivot that cancels is only rounding. */
        double pivot = precond->factors[precond->diagonal[i]];
        precond->inverse[i] = 1 / pivot;
        REQUIRE(fabs(pivot) > DBL_EPSILON * fabs(a->value[precond->diagonal[i]]) &&
                    isfinite(precond->inverse[i]),
                message, REKRY_BREAKDOWN, "ILU(0) meets a zero pivot in row %d", i + 1);
    }
    return REKRY_OK;
}

RekryStatus sparse_ilu0(SparsePreconditioner *precond, const Sparse *matrix, Message *message)
{
    TRY(find_diagonal(precond, matrix, "ILU(0)", message));
    size_t bytes = matrix->start[matrix->rows] * sizeof *matrix->value;
    precond->factors = malloc(bytes);
    REQUIRE(precond->factors, message, REKRY_NO_MEMORY, "out of memory");
    memcpy(precond->factors, matrix->value, bytes);
    double **slot = calloc(matrix->columns, sizeof *slot);
    REQUIRE(slot, message, REKRY_NO_MEMORY, "out of memory");
    RekryStatus status = factor(precond, slot, message);
    free(slot);
    return status;
}

void sparse_preconditioner_free(SparsePreconditioner *precond)
{
    free(precond->diagonal);
    free(precond->inverse);
    free(precond->factors);
    *precond = (SparsePreconditioner){0};
}

static void divide_rows(const double *inverse, Rows rows, const double *r, double *z)
{
    for (size_t i = rows.begin; i < rows.end; i++)
        z[i] = r[i] * inverse[i];
}

static void divide_by_diagonal(const SparsePreconditioner *precond, const double *r, double *z)
{
    int rows = precond->matrix->rows,
        parts = precond->matrix->threads > 1 ? precond->matrix->threads : 1;
    IN_THREADS(part, parts, divide_rows(precond->inverse, threads_share(rows, part, parts), r, z));
}

static void substitute(const SparsePreconditioner *precond, const double *r, double *z)
{
    const Sparse *a = precond->matrix;
    const double *lu = precond->factors;
    for (int i = 0; i < a->rows; i++) {
        double sum = r[i];
        for (size_t k = a->start[i]; k < precond->diagonal[i]; k++)
            sum -= lu[k] * z[a->column[k]];
        z[i] = sum;
    }
    for (int i = a->rows - 1; i >= 0; i--) {
        double sum = z[i];
        for (size_t k = precond->diagonal[i] + 1; k < a->start[i + 1]; k++)
            sum -= lu[k] * z[a->column[k]];
        z[i] = sum * precond->inverse[i];
    }
}

int sparse_precondition(N_Vector r, N_Vector z, void *precond)
{
    const SparsePreconditioner *p = precond;
    (p->factors ? substitute : divide_by_diagonal)(p, N_VGetArrayPointer(r), N_VGetArrayPointer(z));
    return 0;
}
