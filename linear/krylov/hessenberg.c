#include "linear/krylov/hessenberg.h"

#include <float.h>
#include <math.h>

enum { ROTATED, NORMS, VECTOR_COUNT };

RekryStatus hessenberg_open(Hessenberg *problem, int capacity)
{
    TRY(matrix_resize(&problem->h, capacity + 1, capacity));
    TRY(matrix_resize(&problem->r, capacity + 1, capacity));
    return matrix_resize(&problem->vectors, capacity + 1, VECTOR_COUNT);
}

void hessenberg_close(Hessenberg *problem)
{
    matrix_free(&problem->h);
    matrix_free(&problem->r);
    matrix_free(&problem->vectors);
    small_free(problem->rotations);
}

static void rotate(Rotation rotation, double *x)
{
    double upper = x[rotation.row], lower = x[rotation.row + 1];
    x[rotation.row] = rotation.cosine * upper + rotation.sine * lower;
    x[rotation.row + 1] = rotation.cosine * lower - rotation.sine * upper;
}

/* Puts `entries` in the next column of H̄ and R, and applies the rotations so far. */
static double *stage(Hessenberg *problem, const double *entries, int count)
{
    double *column = &AT(problem->r, 0, problem->size);
    for (int i = 0; i < problem->h.rows; i++)
        column[i] = AT(problem->h, i, problem->size) = i < count ? entries[i] : 0;
    problem->largest = fmax(problem->largest, array_norm(entries, count));
    for (int i = 0; i < problem->rotation_count; i++)
        rotate(problem->rotations[i], column);
    return column;
}

static void eliminate(Hessenberg *problem, double *column, int last_row)
{
    double *rotated = &AT(problem->vectors, 0, ROTATED);
    for (int row = last_row - 1; row >= problem->size; row--) {
        if (column[row + 1] == 0)
            continue;
        double length = hypot(column[row], column[row + 1]);
        Rotation rotation = {row, column[row] / length, column[row + 1] / length};
        problem->rotations[problem->rotation_count++] = rotation;
        rotate(rotation, column);
        rotate(rotation, rotated);
    }
    int size = ++problem->size;
    AT(problem->vectors, size, NORMS) =
        last_row == size ? fabs(rotated[size]) : array_norm(rotated + size, last_row + 1 - size);
}

RekryStatus hessenberg_start(Hessenberg *problem, Matrix leading, const double *c)
{
    int k = leading.columns;
    small_free(problem->rotations);
    problem->rotations =
        small_alloc((size_t)(k * (k + 1) / 2 + problem->h.columns) * sizeof(Rotation));
    if (!problem->rotations)
        return REKRY_NO_MEMORY;
    problem->size = problem->rotation_count = 0;
    problem->largest = 0;
    for (int i = 0; i < problem->vectors.rows; i++)
        AT(problem->vectors, i, ROTATED) = i <= k ? c[i] : 0;
    AT(problem->vectors, 0, NORMS) = k == 0 ? fabs(c[0]) : array_norm(c, k + 1);
    for (int j = 0; j < k; j++)
        eliminate(problem, stage(problem, &AT(leading, 0, j), leading.rows), k);
    return REKRY_OK;
}

bool hessenberg_append(Hessenberg *problem, const double *column)
{
    int j = problem->size;
    double *staged = stage(problem, column, j + 2);
    if (!(hypot(staged[j], staged[j + 1]) > 4 * DBL_EPSILON * array_norm(column, j + 2)))
        return false;
    eliminate(problem, staged, j + 1);
    return true;
}

double hessenberg_first_norm(const Hessenberg *problem)
{
    return AT(problem->vectors, 0, NORMS);
}

double hessenberg_norm(const Hessenberg *problem)
{
    return AT(problem->vectors, problem->size, NORMS);
}

/* Solves with the first `count` columns. Returns what rounding may add to the residual. */
static double back_substitute(const Hessenberg *problem, int count, double *y)
{
    for (int i = 0; i < problem->size; i++)
        y[i] = i < count ? AT(problem->vectors, i, ROTATED) : 0;
    double rounding = 0;
    for (int j = count - 1; j >= 0; j--) {
        y[j] /= AT(problem->r, j, j);
        for (int i = 0; i < j; i++)
            y[i] -= AT(problem->r, i, j) * y[j];
        rounding += DBL_EPSILON * problem->largest * fabs(y[j]);
    }
    return isnan(rounding) ? INFINITY : rounding;
}

int hessenberg_solve(const Hessenberg *problem, double *y, double *residual)
{
    const double *norms = &AT(problem->vectors, 0, NORMS);
    int size = problem->size, used = size;
    if (back_substitute(problem, size, y) > 1e-3 * norms[0]) {
        double least = INFINITY;
        for (int count = 0; count <= size; count++) {
            double bound = norms[count] + back_substitute(problem, count, y);
            used = bound < least ? count : used;
            least = fmin(least, bound);
        }
        back_substitute(problem, used, y);
    }
    /* Rotating back has no cancellation, so even a tiny residual is orthogonal to range(H̄), which
     * a deflated restart relies on. */
    for (int i = 0; i <= size; i++)
        residual[i] = i < used ? 0 : AT(problem->vectors, i, ROTATED);
    for (int i = problem->rotation_count - 1; i >= 0; i--) {
        Rotation back = problem->rotations[i];
        back.sine = -back.sine;
        rotate(back, residual);
    }
    return used;
}
