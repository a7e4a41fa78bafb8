/* Davis and Palamadai Natarajan, "Algorithm 907: KLU". It takes columns, so it factorises Bᵀ, and
 * pivots within the rows of B. */
#include "sparse/lu.h"

#include "core/dense.h"
#include "core/threads.h"
#include "sparse/suitesparse.h"

#include <float.h>
#include <math.h>
#include <string.h>

void dtrsv_(const char *, const char *, const char *, const int *, const double *, const int *,
            double *, const int *, size_t, size_t, size_t);

/* Pivots are kept while a solve leaves at most this residual, which differences cannot resolve. */
static const double accurate = 1e-10;

/* The shares of its row's largest entry that a pivot must reach. The first spares the fill. */
static const double pivot_thresholds[] = {1e-3, 0.5};

/* KLU stops at a pivot of exactly zero. The diagonal is then moved by a few roundings. */
static const double nudges[] = {0, 4 * DBL_EPSILON, 256 * DBL_EPSILON};

/* The panels are copied straight from KLU's storage, which these versions lay out alike. */
static const bool storage_is_known = KLU_MAIN_VERSION <= 2;

static klu_common settings(double threshold)
{
    klu_common common;
    klu_defaults(&common);
    common.btf = false;
    common.tol = threshold;
    common.initmem_amd = 1;
    return common;
}

/* Spread evenly over [1, 2), with no pattern that a matrix would share. */
static double scattered(int i)
{
    return 1 + (uint32_t)((uint32_t)i * (uint32_t)i * 2654435761U + (uint32_t)i * 40503U) / 0x1p32;
}

/* A pivot that is all rounding belongs to a null vector. Making it 1 changes the matrix by rank
 * one, in such a way that systems with a solution are still solved. */
static void pin(double *pivot, double unit, int n, double noise)
{
    if (fabs(*pivot) <= 4 * n * (DBL_EPSILON + noise) * unit)
        *pivot = unit;
}

static RekryStatus factor_densely(Lu *lu, const Sparse *b)
{
    int n = lu->n;
    TEMPORARY(double, largest, n);
    if (!lu->exchanges)
        lu->exchanges = array_of((size_t)n, sizeof *lu->exchanges);
    if (!largest || !lu->exchanges)
        return REKRY_NO_MEMORY;
    TRY(matrix_resize(&lu->full, n, n));
    matrix_set_diagonal(lu->full, 0);
    for (int i = 0; i < n; i++)
        for (size_t k = b->start[i]; k < b->start[i + 1]; k++) {
            AT(lu->full, i, b->column[k]) = b->value[k];
            largest[b->column[k]] = fmax(largest[b->column[k]], fabs(b->value[k]));
        }
    dense_lu(lu->full, lu->exchanges); /* it runs to the end, past any zero pivot */
    for (int j = 0; j < n; j++)
        pin(&AT(lu->full, j, j), largest[j] > 0 ? largest[j] : 1, n, 0);
    return REKRY_OK;
}

static bool call_klu(Lu *lu, int *start, int *column, double *value, klu_common *common)
{
    if (lu->numeric)
        return klu_refactor(start, column, value, lu->symbolic, lu->numeric, common);
    if (!lu->symbolic)
        lu->symbolic = klu_analyze_given(lu->n, start, column, lu->column, lu->row, common);
    klu_symbolic *symbolic = lu->symbolic;
    if (!symbolic)
        return false;
    symbolic->Lnz[0] = lu->entries / 2 + lu->n; /* so that the factors need not grow */
    klu_numeric *numeric = lu->numeric = klu_factor(start, column, value, symbolic, common);
    if (numeric && klu_flops(symbolic, numeric, common)) {
        lu->operations = common->flops / 2;
        lu->entries = (double)numeric->lnz + numeric->unz - lu->n;
    }
    return numeric;
}

/* A threshold of zero keeps the pivots. */
static RekryStatus factor_sparsely(Lu *lu, const Sparse *b, double threshold)
{
    TEMPORARY(int, start, lu->n + 1);
    TEMPORARY(double, value, sparse_entries(b));
    if (!value || !narrow_starts(start, b))
        return REKRY_NO_MEMORY;
    memcpy(value, b->value, sparse_entries(b) * sizeof *value);
    for (size_t attempt = 0; attempt < sizeof nudges / sizeof *nudges; attempt++) {
        for (int i = 0; attempt > 0 && i < lu->n; i++)
            value[start[i]] += nudges[attempt] * scattered(i);
        klu_common common = settings(threshold);
        if (call_klu(lu, start, b->column, value, &common) && common.status == KLU_OK) {
            klu_numeric *numeric = lu->numeric;
            for (int k = 0; k < lu->n; k++)
                pin((double *)numeric->Udiag + k, 1, lu->n, nudges[attempt]);
            return REKRY_OK;
        }
        if (common.status != KLU_SINGULAR)
            return REKRY_NO_MEMORY;
    }
    return REKRY_BREAKDOWN;
}

static RekryStatus pack(Lu *lu)
{
    const klu_numeric *numeric = lu->numeric;
    int n = lu->n;
    if (!lu->reciprocal)
        lu->reciprocal = array_of(2 * (size_t)n, sizeof *lu->reciprocal);
    if (!lu->reciprocal)
        return REKRY_NO_MEMORY;
    for (int k = 0; k < n; k++)
        lu->reciprocal[k] = 1 / ((const double *)numeric->Udiag)[k];
    TRY(panels_copy_lower(&lu->lower, (Factor){n, numeric->Lip, numeric->Llen, numeric->LUbx[0]}));
    return panels_copy_upper(&lu->upper, (Factor){n, numeric->Uip, numeric->Ulen, numeric->LUbx[0]},
                             lu->reciprocal);
}

RekryStatus lu_refactor(Lu *lu, const Sparse *b)
{
    if (lu->dense)
        return factor_densely(lu, b);
    TRY(factor_sparsely(lu, b, 0));
    lu->packed = lu->packed && storage_is_known && lu->n > 1; /* one unknown has no storage */
    return lu->packed ? pack(lu) : REKRY_OK;
}

/* The relative residual of a system that has a solution, in which all columns take a like part. */
static RekryStatus measure_error(const Lu *lu, const Sparse *b, double *error)
{
    int n = lu->n;
    TEMPORARY(double, x, n);
    TEMPORARY(double, rhs, n);
    TEMPORARY(double, image, n);
    if (!x || !rhs || !image)
        return REKRY_NO_MEMORY;
    for (size_t k = 0; k < sparse_entries(b); k++)
        x[b->column[k]] += fabs(b->value[k]);
    for (int j = 0; j < n; j++)
        x[j] = x[j] > DBL_MIN ? (scattered(j) - 1.25) / x[j] : 0;
    sparse_multiply(b, x, rhs);
    memcpy(x, rhs, (size_t)n * sizeof *x);
    lu_solve(lu, false, x);
    sparse_multiply(b, x, image);
    for (int i = 0; i < n; i++)
        image[i] -= rhs[i];
    *error = array_norm(image, n) / fmax(array_norm(rhs, n), DBL_MIN);
    return REKRY_OK;
}

/* The factors that found the pivots are dropped, so that those in use never depend on the way. */
static RekryStatus choose_pivots(Lu *lu, const Sparse *b, double threshold)
{
    lu_drop_factors(lu);
    memcpy(lu->column, lu->row, (size_t)lu->n * sizeof *lu->row);
    TRY(factor_sparsely(lu, b, threshold));
    klu_numeric *numeric = lu->numeric;
    memcpy(lu->column, numeric->Pnum, (size_t)lu->n * sizeof *lu->column);
    lu_drop_factors(lu);
    return REKRY_OK;
}

/* The panels are left out if they do not fit. */
static RekryStatus fit(Lu *lu, double max_bytes)
{
    lu->packed = lu->packed && lu_bytes(lu) <= max_bytes;
    if (!lu->packed) {
        panels_free(&lu->lower);
        panels_free(&lu->upper);
    }
    return lu_bytes(lu) <= max_bytes ? REKRY_OK : REKRY_NO_MEMORY;
}

RekryStatus lu_factor(Lu *lu, const Sparse *b, double max_bytes)
{
    lu->packed = true;
    for (size_t tried = 0;; tried++) {
        TRY(fit(lu, max_bytes));
        double error = INFINITY;
        RekryStatus status = lu_refactor(lu, b);
        TRY(fit(lu, max_bytes)); /* now by the true counts */
        if (status == REKRY_OK)
            status = measure_error(lu, b, &error);
        if (status < 0 || error <= accurate)
            return status;
        if (lu->dense || tried == sizeof pivot_thresholds / sizeof *pivot_thresholds)
            return error < 1 ? REKRY_OK : REKRY_BREAKDOWN;
        TRY(choose_pivots(lu, b, pivot_thresholds[tried]));
    }
}

static void exchange_rows(const Lu *lu, bool back, double *x)
{
    for (int k = 0; k < lu->n; k++) {
        int i = back ? lu->n - 1 - k : k;
        double held = x[i];
        x[i] = x[lu->exchanges[i]];
        x[lu->exchanges[i]] = held;
    }
}

static void solve_densely(const Lu *lu, bool transposed, double *x)
{
    const Matrix *a = &lu->full;
    const int one = 1;
    if (!transposed)
        exchange_rows(lu, false, x);
    for (int pass = 0; pass < 2 && lu->n > 0; pass++) {
        bool lower = pass == transposed;
        ON_ONE_THREAD(dtrsv_(lower ? "L" : "U", transposed ? "T" : "N", lower ? "U" : "N", &lu->n,
                             a->data, &a->stride, x, &one, 1, 1, 1));
    }
    if (transposed)
        exchange_rows(lu, true, x);
}

/* KLU has P·S⁻¹·Bᵀ·Q = L·D·U, where S scales the columns of B. */
static void solve_by_panels(const Lu *lu, bool transposed, double *x)
{
    const klu_numeric *numeric = lu->numeric;
    double *y = lu->reciprocal + lu->n;
    for (int k = 0; k < lu->n; k++)
        y[k] = transposed ? x[numeric->Pnum[k]] / numeric->Rs[k] : x[lu->row[k]];
    panels_forward(transposed ? &lu->lower : &lu->upper, y);
    for (int k = 0; k < lu->n; k++)
        y[k] *= lu->reciprocal[k];
    panels_backward(transposed ? &lu->upper : &lu->lower, y);
    for (int k = 0; k < lu->n; k++)
        x[transposed ? lu->row[k] : numeric->Pnum[k]] = transposed ? y[k] : y[k] / numeric->Rs[k];
}

void lu_solve(const Lu *lu, bool transposed, double *x)
{
    if (lu->dense) {
        solve_densely(lu, transposed, x);
    } else if (lu->packed) {
        solve_by_panels(lu, transposed, x);
    } else {
        klu_common common = settings(0);
        (transposed ? klu_solve : klu_tsolve)(lu->symbolic, lu->numeric, lu->n, 1, x, &common);
    }
}

double lu_bytes(const Lu *lu)
{
    enum { KLU_ENTRY = 12, KLU_ROW = 120, PANELS_ENTRY = 10, PANELS_ROW = 40 };
    if (lu->dense)
        return lu->entries * sizeof(double);
    return lu->entries * (KLU_ENTRY + (lu->packed ? PANELS_ENTRY : 0)) +
           (double)lu->n * (KLU_ROW + (lu->packed ? PANELS_ROW : 0));
}

void lu_drop_factors(Lu *lu)
{
    klu_common common = settings(0);
    klu_symbolic *symbolic = lu->symbolic;
    klu_numeric *numeric = lu->numeric;
    klu_free_numeric(&numeric, &common);
    klu_free_symbolic(&symbolic, &common);
    matrix_free(&lu->full);
    free(lu->exchanges);
    panels_free(&lu->lower);
    panels_free(&lu->upper);
    free(lu->reciprocal);
    lu->symbolic = lu->numeric = lu->exchanges = NULL;
    lu->reciprocal = NULL;
}

void lu_free(Lu *lu)
{
    lu_drop_factors(lu);
    free(lu->row);
    free(lu->column);
    *lu = (Lu){0};
}
