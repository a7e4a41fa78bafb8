/* Both take the rows for columns, order A + Aᵀ by minimum degree, and prefer the diagonal. */
#include "bench/sparse/libraries.h"

#include "sparse/arranged.h"
#include "tests/support/matrices.h"

#include <slu_ddefs.h>
#include <suitesparse/klu.h>

enum { SOLVES = 5 };

static int *starts_of(const Sparse *a)
{
    int *start = calloc((size_t)a->rows + 1, sizeof *start);
    must(start, "allocate");
    for (int i = 0; i <= a->rows; i++)
        start[i] = (int)a->start[i];
    return start;
}

LibraryTimes time_klu(const Sparse *a)
{
    LibraryTimes times;
    int n = a->rows, *start = starts_of(a);
    double *x = zeros((size_t)n);
    klu_common common;
    klu_defaults(&common);
    klu_symbolic *symbolic = NULL;
    klu_numeric *numeric = NULL;
    TIME_LEAST(times.analysis, 1, symbolic = klu_analyze(n, start, a->column, &common));
    TIME_LEAST(times.factorisation, 1,
               numeric = klu_factor(start, a->column, a->value, symbolic, &common));
    must(numeric, "factorise with KLU");
    TIME_LEAST(times.refactorisation, 2,
               klu_refactor(start, a->column, a->value, symbolic, numeric, &common));
    TIME_LEAST(times.solve, SOLVES, klu_solve(symbolic, numeric, n, 1, x, &common));
    times.entries = (double)numeric->lnz + numeric->unz - n;
    klu_free_numeric(&numeric, &common);
    klu_free_symbolic(&symbolic, &common);
    free(start);
    free(x);
    return times;
}

LibraryTimes time_superlu(const Sparse *a)
{
    LibraryTimes times;
    int n = a->rows, *start = starts_of(a), info = 0;
    double *x = zeros((size_t)n);
    TEMPORARY(int, lists, 3 * n);
    must(lists, "allocate");
    int *columns = lists, *rows = columns + n, *tree = rows + n;
    superlu_options_t options;
    set_default_options(&options);
    options.SymmetricMode = YES;
    options.DiagPivotThresh = 1e-3;
    SuperLUStat_t stat;
    StatInit(&stat);
    GlobalLU_t memory;
    SuperMatrix matrix, ordered, lower, upper, rhs;
    dCreate_CompCol_Matrix(&matrix, n, n, start[n], a->value, a->column, start, SLU_NC, SLU_D,
                           SLU_GE);
    dCreate_Dense_Matrix(&rhs, n, 1, x, n, SLU_DN, SLU_D, SLU_GE);
    TIME_LEAST(times.analysis, 1, get_perm_c(MMD_AT_PLUS_A, &matrix, columns);
               sp_preorder(&options, &matrix, columns, tree, &ordered));
    for (int again = 0; again < 2; again++) {
        TIME_LEAST(*(again ? &times.refactorisation : &times.factorisation), 1 + again,
                   dgstrf(&options, &ordered, sp_ienv(2), sp_ienv(1), tree, NULL, 0, columns, rows,
                          &lower, &upper, &memory, &stat, &info));
        must(info == 0, "factorise with SuperLU");
        options.Fact = SamePattern_SameRowPerm;
    }
    TIME_LEAST(times.solve, SOLVES,
               dgstrs(NOTRANS, &lower, &upper, columns, rows, &rhs, &stat, &info));
    times.entries = (double)((SCformat *)lower.Store)->nnz + ((NCformat *)upper.Store)->nnz - n;
    Destroy_SuperNode_Matrix(&lower);
    Destroy_CompCol_Matrix(&upper);
    Destroy_CompCol_Permuted(&ordered);
    Destroy_SuperMatrix_Store(&matrix);
    Destroy_SuperMatrix_Store(&rhs);
    StatFree(&stat);
    free(start);
    free(x);
    return times;
}
