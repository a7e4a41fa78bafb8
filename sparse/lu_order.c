/* The order of the pivots: Amestoy, Davis and Duff, "An approximate minimum degree ordering
 * algorithm". On a regular mesh a few nested cuts first save a third of the work, and on an
 * irregular one they may add to it, so both ways are counted. */
#include "sparse/lu.h"
#include "sparse/suitesparse.h"

#include <math.h>
#include <string.h>

/* From this share of n² on, dense kernels make up for the zeros that they work on. */
static const double dense_share = 0.3;

/* A second ordering takes about as long as this many operations for each entry of the matrix. */
static const double ordering_operations = 80;

/* A constraint that waited for all its neighbours would join every cut that one of them lies in.
 * Waiting for half of them seldom leaves it without a pivot, and adds about this much fill. */
static const double awaited_share = 0.5, deferred_growth = 1.2;

static RekryStatus order_by_dissection(Lu *lu, const Sparse *b, const int *start)
{
    TEMPORARY(int, stage, lu->n);
    double info[CAMD_INFO];
    if (!stage)
        return REKRY_NO_MEMORY;
    TRY(sparse_dissect(b, stage));
    if (camd_order(lu->n, start, b->column, lu->column, NULL, info, stage) < CAMD_OK)
        return REKRY_NO_MEMORY;
    if (info[CAMD_NMULTSUBS_LU] < lu->operations) {
        lu->operations = info[CAMD_NMULTSUBS_LU];
        lu->entries = 2 * info[CAMD_LNZ] + lu->n;
        memcpy(lu->row, lu->column, (size_t)lu->n * sizeof *lu->row);
    }
    return REKRY_OK;
}

RekryStatus lu_analyse(Lu *lu, const Sparse *b, double max_bytes)
{
    int n = b->rows;
    lu_free(lu);
    *lu = (Lu){n, array_of((size_t)n, sizeof(int)), array_of((size_t)n, sizeof(int))};
    TEMPORARY(int, start, n + 1);
    double info[AMD_INFO], square = (double)n * n;
    if (!lu->row || !lu->column || !narrow_starts(start, b) ||
        amd_order(n, start, b->column, lu->row, NULL, info) < AMD_OK)
        return REKRY_NO_MEMORY;
    lu->entries = n > 0 ? 2 * info[AMD_LNZ] + n : 0;
    lu->operations = n > 0 ? info[AMD_NMULTSUBS_LU] : 0;
    lu->dense = lu->entries >= dense_share * square && square * sizeof(double) <= max_bytes;
    if (lu->dense) {
        lu->entries = square;
        lu->operations = square * n / 3;
    } else if (lu->operations > ordering_operations * (double)sparse_entries(b)) {
        TRY(order_by_dissection(lu, b, start));
    }
    if (!lu->dense && constraints_count(b) > 0) {
        TRY(constraints_defer(b, awaited_share, lu->row));
        lu->entries = fmin(lu->entries * deferred_growth, square);
        lu->operations *= deferred_growth * deferred_growth;
    }
    memcpy(lu->column, lu->row, (size_t)n * sizeof *lu->row);
    return REKRY_OK;
}
