/* The sine transform along x leaves, for each mode i, the tridiagonal system
 * (−1, 4 − 2cos θᵢ, −1) along y, with θᵢ = π(i + 1)/(m + 1). All modes are eliminated together.
 * The transform is a matrix product, which suits any m. */
#include "examples/models/poisson.h"

#include <math.h>
#include <stdlib.h>

void dgemm_(const char *transa, const char *transb, const int *m, const int *n, const int *k,
            const double *alpha, const double *a, const int *lda, const double *b, const int *ldb,
            const double *beta, double *c, const int *ldc, size_t transa_length,
            size_t transb_length);

/* Each array is m×m. */
struct Poisson {
    int m;
    double *inverse_pivot, *modes;
    double sine[]; /* symmetric and orthogonal, so its own inverse */
};

Poisson *poisson_create(int m)
{
    size_t points = (size_t)m * m;
    Poisson *poisson = malloc(sizeof *poisson + 3 * points * sizeof(double));
    if (!poisson)
        return NULL;
    poisson->m = m;
    poisson->inverse_pivot = poisson->sine + points;
    poisson->modes = poisson->sine + 2 * points;
    for (int j = 0; j < m; j++)
        for (int i = 0; i < m; i++) {
            double theta = M_PI * (i + 1) / (m + 1);
            double eliminated = j > 0 ? poisson->inverse_pivot[(j - 1) * m + i] : 0;
            poisson->sine[j * m + i] = sqrt(2.0 / (m + 1)) * sin((j + 1) * theta);
            poisson->inverse_pivot[j * m + i] = 1 / (4 - 2 * cos(theta) - eliminated);
        }
    return poisson;
}

static void transform_rows(const Poisson *poisson, const double *in, double *out)
{
    const double one = 1, zero = 0;
    const int *m = &poisson->m;
    dgemm_("N", "N", m, m, m, &one, poisson->sine, m, in, m, &zero, out, m, 1, 1);
}

void poisson_solve(Poisson *poisson, const double *r, double *z)
{
    long m = poisson->m;
    double *modes = poisson->modes;
    const double *inverse_pivot = poisson->inverse_pivot;
    transform_rows(poisson, r, modes);
    for (long at = m; at < m * m; at++)
        modes[at] += inverse_pivot[at - m] * modes[at - m];
    for (long at = m * (m - 1); at < m * m; at++)
        modes[at] *= inverse_pivot[at];
    for (long row = m * (m - 2); row >= 0; row -= m)
        for (long at = row; at < row + m; at++)
            modes[at] = inverse_pivot[at] * (modes[at] + modes[at + m]);
    transform_rows(poisson, modes, z);
}
