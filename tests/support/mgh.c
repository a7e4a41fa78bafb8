#include "tests/support/mgh.h"

#include <math.h>
#include <string.h>

static double square(double x)
{
    return x * x;
}

/* x[i], with zeros beyond both ends. */
static double at(int n, const double *x, int i)
{
    return i >= 0 && i < n ? x[i] : 0;
}

static double node(int n, int i)
{
    return (i + 1.0) / (n + 1);
}

static void rosenbrock(int n, const double *x, double *f)
{
    (void)n;
    f[0] = 1 - x[0];
    f[1] = 10 * (x[1] - square(x[0]));
}

static void powell_singular(int n, const double *x, double *f)
{
    (void)n;
    f[0] = x[0] + 10 * x[1];
    f[1] = sqrt(5) * (x[2] - x[3]);
    f[2] = square(x[1] - 2 * x[2]);
    f[3] = sqrt(10) * square(x[0] - x[3]);
}

static void powell_badly_scaled(int n, const double *x, double *f)
{
    (void)n;
    f[0] = 1e4 * x[0] * x[1] - 1;
    f[1] = exp(-x[0]) + exp(-x[1]) - 1.0001;
}

/* Wood's and Watson's systems are gradients of their sums of squares. */
static void wood(int n, const double *x, double *f)
{
    (void)n;
    double first = x[1] - square(x[0]), second = x[3] - square(x[2]);
    f[0] = -200 * x[0] * first - (1 - x[0]);
    f[1] = 200 * first + 20.2 * (x[1] - 1) + 19.8 * (x[3] - 1);
    f[2] = -180 * x[2] * second - (1 - x[2]);
    f[3] = 180 * second + 20.2 * (x[3] - 1) + 19.8 * (x[1] - 1);
}

static void watson(int n, const double *x, double *f)
{
    memset(f, 0, (size_t)n * sizeof *f);
    for (int i = 1; i <= 29; i++) {
        double t = i / 29.0, value = 0, slope = 0;
        for (int j = n - 1; j >= 0; j--) {
            slope = slope * t + value;
            value = value * t + x[j];
        }
        double misfit = slope - square(value) - 1, power = 1 / t;
        for (int j = 0; j < n; j++) {
            f[j] += power * (j - 2 * t * value) * misfit;
            power *= t;
        }
    }
    double misfit = x[1] - square(x[0]) - 1;
    f[0] += x[0] * (1 - 2 * misfit);
    f[1] += misfit;
}

static void helical_valley(int n, const double *x, double *f)
{
    (void)n;
    double turns = atan2(x[1], x[0]) / (2 * acos(-1));
    f[0] = 10 * (x[2] - 10 * (turns < -0.25 ? turns + 1 : turns));
    f[1] = 10 * (hypot(x[0], x[1]) - 1);
    f[2] = x[2];
}

/* The error of equal-weight quadrature on the shifted Chebyshev polynomials. n = 8 has no root. */
static void chebyquad(int n, const double *x, double *f)
{
    for (int i = 0; i < n; i++)
        f[i] = i % 2 ? 1 / (square(i + 1) - 1) : 0;
    for (int j = 0; j < n; j++) {
        double y = 2 * x[j] - 1, before = 1, now = y;
        for (int i = 0; i < n; i++) {
            f[i] += now / n;
            double next = 2 * y * now - before;
            before = now;
            now = next;
        }
    }
}

static void brown_almost_linear(int n, const double *x, double *f)
{
    double sum = -(n + 1), product = 1;
    for (int i = 0; i < n; i++) {
        sum += x[i];
        product *= x[i];
    }
    for (int i = 0; i < n; i++)
        f[i] = i < n - 1 ? x[i] + sum : product - 1;
}

static void boundary_value(int n, const double *x, double *f)
{
    for (int i = 0; i < n; i++)
        f[i] = 2 * x[i] - at(n, x, i - 1) - at(n, x, i + 1) +
               square(node(n, 0)) * pow(x[i] + node(n, i) + 1, 3) / 2;
}

static void integral_equation(int n, const double *x, double *f)
{
    for (int i = 0; i < n; i++) {
        f[i] = x[i];
        for (int j = 0; j < n; j++) {
            double green = node(n, i < j ? i : j) * (1 - node(n, i < j ? j : i));
            f[i] += node(n, 0) * green * pow(x[j] + node(n, j) + 1, 3) / 2;
        }
    }
}

static void trigonometric(int n, const double *x, double *f)
{
    double sum = 0;
    for (int i = 0; i < n; i++)
        sum += cos(x[i]);
    for (int i = 0; i < n; i++)
        f[i] = n - sum + (i + 1) * (1 - cos(x[i])) - sin(x[i]);
}

static void variably_dimensioned(int n, const double *x, double *f)
{
    double sum = 0;
    for (int i = 0; i < n; i++)
        sum += (i + 1) * (x[i] - 1);
    for (int i = 0; i < n; i++)
        f[i] = x[i] - 1 + (i + 1) * sum * (1 + 2 * square(sum));
}

static void broyden_tridiagonal(int n, const double *x, double *f)
{
    for (int i = 0; i < n; i++)
        f[i] = (3 - 2 * x[i]) * x[i] - at(n, x, i - 1) - 2 * at(n, x, i + 1) + 1;
}

static void broyden_banded(int n, const double *x, double *f)
{
    for (int i = 0; i < n; i++) {
        f[i] = x[i] * (2 + 5 * square(x[i])) + 1;
        for (int j = i - 5; j <= i + 1; j++)
            f[i] -= j == i ? 0 : at(n, x, j) * (1 + at(n, x, j));
    }
}

static double parabola(int n, int i)
{
    return node(n, i) * (node(n, i) - 1);
}

static double ramp(int n, int i)
{
    return 1 - (i + 1.0) / n;
}

const MghSystem mgh_systems[MGH_SYSTEMS] = {
    {"Rosenbrock", 2, rosenbrock, .x0 = {-1.2, 1}},
    {"Powell singular", 4, powell_singular, .x0 = {3, -1, 0, 1}},
    {"Powell badly scaled", 2, powell_badly_scaled, .x0 = {0, 1}},
    {"Wood", 4, wood, .x0 = {-3, -1, -3, -1}},
    {"Helical valley", 3, helical_valley, .x0 = {-1, 0, 0}},
    {"Watson", 6, watson, .x0 = {0}},
    {"Watson", 9, watson, .x0 = {0}},
    {"Chebyquad", 5, chebyquad, .start = node},
    {"Chebyquad", 6, chebyquad, .start = node},
    {"Chebyquad", 7, chebyquad, .start = node},
    {"Chebyquad", 8, chebyquad, .start = node},
    {"Chebyquad", 9, chebyquad, .start = node},
    {"Brown almost-linear", 10, brown_almost_linear, .x0 = {0.5}},
    {"Brown almost-linear", 30, brown_almost_linear, .x0 = {0.5}},
    {"Brown almost-linear", 40, brown_almost_linear, .x0 = {0.5}},
    {"Discrete boundary value", 10, boundary_value, .start = parabola},
    {"Discrete integral equation", 1, integral_equation, .start = parabola},
    {"Discrete integral equation", 10, integral_equation, .start = parabola},
    {"Trigonometric", 10, trigonometric, .x0 = {0.1}},
    {"Variably dimensioned", 10, variably_dimensioned, .start = ramp},
    {"Broyden tridiagonal", 10, broyden_tridiagonal, .x0 = {-1}},
    {"Broyden banded", 10, broyden_banded, .x0 = {-1}}};

void mgh_start(const MghSystem *system, int decades, double *x)
{
    int n = system->n, zeros = 0;
    for (int i = 0; i < n; i++) {
        x[i] = system->start ? system->start(n, i) : system->x0[n <= 4 ? i : 0];
        zeros += x[i] == 0;
    }
    for (int i = 0; i < n && decades > 0; i++)
        x[i] = pow(10, decades) * (zeros == n ? 1 : x[i]);
}

double mgh_norm(const MghSystem *system, const double *x)
{
    double f[MGH_MAX_SIZE], norm = 0;
    system->residual(system->n, x, f);
    for (int i = 0; i < system->n; i++)
        norm = hypot(norm, f[i]);
    return norm;
}
