#include "core/kernels.h"

#include <float.h>
#include <math.h>
#include <string.h>

#if defined(__AVX512F__)
enum { LANES = 8, GROUP_SIZE = 8, PANEL_VECTORS = 4 };
#elif defined(__AVX2__)
enum { LANES = 4, GROUP_SIZE = 6, PANEL_VECTORS = 2 };
#else
enum { LANES = 2, GROUP_SIZE = 4, PANEL_VECTORS = 2 };
#endif
#if defined(__AVX2__)
#include <immintrin.h>
#endif

typedef double Lanes __attribute__((vector_size(LANES * sizeof(double))));
typedef float SingleLanes __attribute__((vector_size(LANES * sizeof(float))));

/* Inlined with constant counts, so that each loop over columns unrolls into registers. A sanitizer
 * would take minutes to instrument all the copies, and finds the same faults in one. */
#if defined(__SANITIZE_ADDRESS__)
#define SPECIALISED static inline
#define UNROLLED
#else
#define SPECIALISED static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")
#endif

SPECIALISED Lanes load(const void *column, bool single, size_t i)
{
    if (!single) {
        const double *at = (const double *)column + i;

#if defined(__AVX512F__) /* malloc's arrays straddle cache lines, which halves a whole load's      \
                            speed */
        return _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(at)),
                                  _mm256_loadu_pd(at + 4), 1);
#else
        Lanes lanes;
        memcpy(&lanes, at, sizeof lanes);
        return lanes;
#endif
    }
    SingleLanes lanes;
    memcpy(&lanes, (const float *)column + i, sizeof lanes);
#if defined(__AVX512F__) /* GCC splits the generic conversion in halves */
    return _mm512_cvtps_pd(lanes);
#elif defined(__AVX2__)
    return _mm256_cvtps_pd(lanes);
#else
    return __builtin_convertvector(lanes, Lanes);
#endif
}

SPECIALISED double entry(const void *column, bool single, size_t i)
{
    return single ? ((const float *)column)[i] : ((const double *)column)[i];
}

/* The sum over the lanes, plus the rows from `i` that fill no whole vector. */
SPECIALISED double finish_dot(Lanes lanes, const void *column, bool single, const double *x,
                              size_t i, size_t n)
{
    double sum = 0;
    UNROLLED
    for (int lane = 0; lane < LANES / 2; lane++)
        sum += lanes[lane] + lanes[lane + LANES / 2];
    for (; i < n; i++)
        sum += entry(column, single, i) * x[i];
    return sum;
}

SPECIALISED void dots_of(int count, bool single, bool both, size_t n, const Group *group,
                         const double *x, double *x_dots, const double *y, double *y_dots)
{
    Lanes x_sums[MAX_GROUP] = {0}, y_sums[MAX_GROUP] = {0};
    size_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        Lanes xi = load(x, false, i), yi = both ? load(y, false, i) : xi;
        UNROLLED
        for (int j = 0; j < count; j++) {
            Lanes column = load(group->columns[j], single, i);
            x_sums[j] += column * xi;
            if (both)
                y_sums[j] += column * yi;
        }
    }
    UNROLLED
    for (int j = 0; j < count; j++) {
        x_dots[j] += finish_dot(x_sums[j], group->columns[j], single, x, i, n);
        if (both)
            y_dots[j] += finish_dot(y_sums[j], group->columns[j], single, y, i, n);
    }
}

SPECIALISED void combine_of(int count, bool single, bool started, size_t n, const Group *group,
                            const double *c, const double *start, double *out)
{
    const Group g = *group; /* copies that no store to `out` can alias */
    double weights[MAX_GROUP] = {0};
    memcpy(weights, c, count * sizeof *c);
    size_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        Lanes sum = weights[0] * load(g.columns[0], single, i);
        UNROLLED
        for (int j = 1; j < count; j++)
            sum += weights[j] * load(g.columns[j], single, i);
        if (started)
            sum += load(start, false, i);
        memcpy(out + i, &sum, sizeof sum);
    }
    for (; i < n; i++) {
        double sum = 0;
        for (int j = 0; j < count; j++)
            sum += weights[j] * entry(g.columns[j], single, i);
        out[i] = started ? sum + start[i] : sum;
    }
}

#define CASE(count, kernel, flag, ...)                                                             \
    case count:                                                                                    \
        if (group->single)                                                                         \
            (flag) ? kernel(count, true, true, __VA_ARGS__)                                        \
                   : kernel(count, true, false, __VA_ARGS__);                                      \
        else                                                                                       \
            (flag) ? kernel(count, false, true, __VA_ARGS__)                                       \
                   : kernel(count, false, false, __VA_ARGS__);                                     \
        break

/* Calls the kernel with the group's count and precision, and the flag, as constants. */
#define DISPATCH(...)                                                                              \
    switch (group->count) {                                                                        \
        CASE(1, __VA_ARGS__);                                                                      \
        CASE(2, __VA_ARGS__);                                                                      \
        CASE(3, __VA_ARGS__);                                                                      \
        CASE(4, __VA_ARGS__);                                                                      \
        CASE(5, __VA_ARGS__);                                                                      \
        CASE(6, __VA_ARGS__);                                                                      \
        CASE(7, __VA_ARGS__);                                                                      \
        CASE(8, __VA_ARGS__);                                                                      \
    }

static void dots(size_t n, const Group *group, const double *x, double *x_dots, const double *y,
                 double *y_dots)
{
    DISPATCH(dots_of, y, n, group, x, x_dots, y, y_dots)
}

static void combine(size_t n, const Group *group, const double *c, const double *start, double *out)
{
    DISPATCH(combine_of, start, n, group, c, start, out)
}

static void panel(int inputs, const double *rows, const double *const *q, double *const *out)
{
    for (size_t row = 0; row < PANEL_ROWS; row += PANEL_VECTORS * LANES) {
        Lanes sums[PANEL_OUTPUTS][PANEL_VECTORS] = {0};
        for (size_t i = 0; i < (size_t)inputs; i++) {
            UNROLLED
            for (int v = 0; v < PANEL_VECTORS; v++) {
                Lanes column = load(rows, false, i * PANEL_ROWS + row + v * LANES);
                UNROLLED
                for (int j = 0; j < PANEL_OUTPUTS; j++)
                    sums[j][v] += column * q[j][i];
            }
        }
        UNROLLED
        for (int j = 0; j < PANEL_OUTPUTS; j++) {
            UNROLLED
            for (int v = 0; v < PANEL_VECTORS; v++)
                memcpy(out[j] + row + v * LANES, &sums[j][v], sizeof(Lanes));
        }
    }
}

static void widen(size_t n, const float *restrict in, double *restrict out)
{
    for (size_t i = 0; i < n; i++)
        out[i] = in[i];
}

/* Only unit vectors are narrowed, so nothing overflows, and what would underflow is negligible. */
static void narrow(size_t n, const double *restrict in, float *restrict out)
{
    for (size_t i = 0; i < n; i++)
        out[i] = (float)(fabs(in[i]) < FLT_MIN ? 0 : in[i]);
}

static void pointwise(size_t n, Pointwise operation, const double *x, const double *y, double *out)
{
    for (size_t i = 0; operation == POINTWISE_PRODUCT && i < n; i++)
        out[i] = x[i] * y[i];
    for (size_t i = 0; operation == POINTWISE_QUOTIENT && i < n; i++)
        out[i] = x[i] / y[i];
    for (size_t i = 0; operation == POINTWISE_MAX && i < n; i++)
        out[i] = x[i] < y[i] ? y[i] : x[i];
    for (size_t i = 0; operation == POINTWISE_MIN && i < n; i++)
        out[i] = x[i] > y[i] ? y[i] : x[i];
}

const Kernels KERNELS = {GROUP_SIZE, dots, combine, panel, widen, narrow, pointwise};
