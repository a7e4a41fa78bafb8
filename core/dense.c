#include "core/dense.h"

#include "core/threads.h"

#include <math.h>

/* Fortran's interface, the one that every BLAS and LAPACK has. Each character argument has its
 * length at the end. */
typedef const int *Int;
typedef const char *Flag;
void dgemm_(Flag, Flag, Int, Int, Int, const double *, const double *, Int, const double *, Int,
            const double *, double *, Int, size_t, size_t);
void dtrsm_(Flag, Flag, Flag, Flag, Int, Int, const double *, const double *, Int, double *, Int,
            size_t, size_t, size_t, size_t);
void dgeqrf_(Int, Int, double *, Int, double *, double *, Int, int *);
void dorgqr_(Int, Int, Int, double *, Int, const double *, double *, Int, int *);
void dgetrf_(Int, Int, double *, Int, int *, int *);
void dgelsy_(Int, Int, Int, double *, Int, double *, Int, int *, const double *, int *, double *,
             Int, int *);
void dpstrf_(Flag, Int, double *, Int, int *, int *, const double *, double *, int *, size_t);
void dsyevd_(Flag, Flag, Int, double *, Int, double *, double *, Int, int *, Int, int *, size_t,
             size_t);
void dgeev_(Flag, Flag, Int, double *, Int, double *, double *, double *, Int, double *, Int,
            double *, Int, int *, size_t, size_t);

void dense_multiply(Matrix c, double beta, double alpha, const char *ops, Matrix a, Matrix b)
{
    int inner = ops[0] == 'T' ? a.rows : a.columns;
    if (inner == 0)
        beta == 0 ? matrix_set_diagonal(c, 0) : matrix_scale(c, beta);
    else if (c.rows > 0 && c.columns > 0)
        ON_ONE_THREAD(dgemm_(ops, ops + 1, &c.rows, &c.columns, &inner, &alpha, a.data, &a.stride,
                             b.data, &b.stride, &beta, c.data, &c.stride, 1, 1));
}

Matrix dense_product(Scratch *scratch, const char *ops, Matrix a, Matrix b)
{
    Matrix c = scratch_matrix(scratch, ops[0] == 'T' ? a.columns : a.rows,
                              ops[1] == 'T' ? b.rows : b.columns);
    dense_multiply(c, 0, 1, ops, a, b);
    return c;
}

/* One product per Krylov iteration: BLAS would spend longer on its set-up. */
void dense_apply(double *restrict y, Matrix a, const double *x)
{
    for (int i = 0; i < a.rows; i++)
        y[i] = 0;
    for (int j = 0; j < a.columns; j++)
        for (int i = 0; i < a.rows; i++)
            y[i] += AT(a, i, j) * x[j];
}

Matrix dense_qr(Scratch *scratch, Matrix a)
{
    int n = a.columns, work_size = 8 * n + 1, info = 0;
    Matrix r = scratch_matrix(scratch, n, n);
    if (n == 0)
        return r;
    LOCAL_ARRAY(double, tau, n);
    LOCAL_ARRAY(double, work, work_size);
    ON_ONE_THREAD(dgeqrf_(&a.rows, &n, a.data, &a.stride, tau, work, &work_size, &info));
    for (int j = 0; j < n; j++)
        matrix_copy(matrix_columns(r, j, 1), matrix_part(a, 0, j, j + 1, 1));
    ON_ONE_THREAD(dorgqr_(&a.rows, &n, &n, a.data, &a.stride, tau, work, &work_size, &info));
    return r;
}

static void divide(Flag side, Matrix r, Matrix b)
{
    const double one = 1;
    if (b.rows > 0 && b.columns > 0)
        ON_ONE_THREAD(dtrsm_(side, "U", "N", "N", &b.rows, &b.columns, &one, r.data, &r.stride,
                             b.data, &b.stride, 1, 1, 1, 1));
}

void dense_left_divide(Matrix r, Matrix b)
{
    divide("L", r, b);
}

void dense_right_divide(Matrix b, Matrix r)
{
    divide("R", r, b);
}

bool dense_lu(Matrix a, int *pivots)
{
    int info = 0;
    for (int j = 0; j < a.rows; j++)
        pivots[j] = j;
    if (a.rows == 0 || !matrix_is_finite(a))
        return a.rows == 0;
    ON_ONE_THREAD(dgetrf_(&a.rows, &a.rows, a.data, &a.stride, pivots, &info));
    for (int j = 0; j < a.rows; j++)
        pivots[j]--;
    return info == 0;
}

bool dense_least_squares(Scratch *scratch, Matrix a, Matrix b, double cut, Matrix *x)
{
    Matrix factors = scratch_copy(scratch, a);
    Matrix solution = scratch_matrix(scratch, max_int(a.rows, a.columns), b.columns);
    *x = matrix_part(solution, 0, 0, a.columns, b.columns);
    if (!matrix_is_finite(a) || !matrix_is_finite(b))
        return false;
    if (a.rows == 0 || a.columns == 0 || b.columns == 0)
        return true;
    matrix_copy(solution, b);
    LOCAL_ARRAY(int, order, a.columns);
    int rank = 0, info = 0, work_size = 8 * (a.columns + b.columns);
    LOCAL_ARRAY(double, work, work_size);
    for (int j = 0; j < a.columns; j++)
        order[j] = 0;
    ON_ONE_THREAD(dgelsy_(&a.rows, &a.columns, &b.columns, factors.data, &factors.stride,
                          solution.data, &solution.stride, order, &cut, &rank, work, &work_size,
                          &info));
    return info == 0 && matrix_is_finite(*x);
}

bool dense_whiten(Scratch *scratch, Matrix gram, double cut, Matrix *q, Matrix *r)
{
    int n = gram.rows;
    LOCAL_ARRAY(int, order, n + 1);
    int rank = 0, info = 0;
    if (n == 0 || !matrix_is_finite(gram))
        return false;
    LOCAL_ARRAY(double, work, 2 * n);
    double least_pivot = cut * cut;
    Matrix factor = scratch_copy(scratch, gram);
    ON_ONE_THREAD(
        dpstrf_("U", &n, factor.data, &factor.stride, order, &rank, &least_pivot, work, &info, 1));
    Matrix inverse = scratch_identity(scratch, rank, rank);
    dense_left_divide(factor, inverse);
    *q = scratch_matrix(scratch, n, rank);
    *r = scratch_matrix(scratch, rank, n);
    for (int j = 0; rank > 0 && j < n; j++) {
        int column = order[j] - 1;
        matrix_copy(matrix_columns(*r, column, 1),
                    matrix_part(factor, 0, j, min_int(j + 1, rank), 1));
        if (j < rank)
            matrix_copy(matrix_part(*q, column, 0, 1, rank), matrix_part(inverse, j, 0, 1, rank));
    }
    return rank > 0 && matrix_is_finite(*q);
}

bool dense_symmetric_eigen(Scratch *scratch, Matrix a, double *values)
{
    int n = a.rows, info = 0, index_size = 5 * n + 3;
    LOCAL_ARRAY(int, indices, index_size);
    if (n == 0 || !matrix_is_finite(a))
        return false;
    Matrix work = scratch_matrix(scratch, 3 * (n + 1), n + 1);
    int work_size = work.rows * work.columns;
    ON_ONE_THREAD(dsyevd_("V", "U", &n, a.data, &a.stride, values, work.data, &work_size, indices,
                          &index_size, &info, 1, 1));
    return info == 0;
}

typedef struct {
    Matrix a, vectors;
    double *real, *imaginary;
    int info;
} Eigenproblem;

/* The QR algorithm holds 20 KiB of stack around its products. */
static void *run_dgeev(void *data)
{
    Eigenproblem *p = data;
    int n = p->a.rows, one = 1, work_size = 16 * n;
    LOCAL_ARRAY(double, work, work_size);
    double unused = 0;
    ON_ONE_THREAD(dgeev_("N", "V", &n, p->a.data, &p->a.stride, p->real, p->imaginary, &unused,
                         &one, p->vectors.data, &p->vectors.stride, work, &work_size, &p->info, 1,
                         1));
    return NULL;
}

bool dense_eigen(Scratch *scratch, Matrix a, Eigen *eigen)
{
    int n = a.rows;
    if (n == 0 || !matrix_is_finite(a))
        return false;
    Matrix factors = scratch_copy(scratch, a), vectors = scratch_matrix(scratch, n, n);
    LOCAL_ARRAY(double, real, n);
    LOCAL_ARRAY(double, imaginary, n);
    Eigenproblem problem = {factors, vectors, real, imaginary};
    stack_run_deep(run_dgeev, &problem);
    if (problem.info != 0)
        return false;

    /* An insertion sort is stable, which keeps each pair together and in order. */
    LOCAL_ARRAY(int, order, n);
    LOCAL_ARRAY(double, modulus, n);
    for (int j = 0; j < n; j++) {
        int place = j;
        modulus[j] = hypot(real[j], imaginary[j]);
        for (; place > 0 && modulus[order[place - 1]] < modulus[j]; place--)
            order[place] = order[place - 1];
        order[place] = j;
    }
    double *values = scratch_matrix(scratch, n, 2).data;
    *eigen = (Eigen){values, values + n, scratch_matrix(scratch, n, n)};
    for (int j = 0; j < n; j++) {
        eigen->real[j] = real[order[j]];
        eigen->imaginary[j] = imaginary[order[j]];
        matrix_copy(matrix_columns(eigen->vectors, j, 1), matrix_columns(vectors, order[j], 1));
    }
    return true;
}
