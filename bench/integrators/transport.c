#include "bench/integrators/transport.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

void dpbtrf_(const char *, const int *, const int *, double *, const int *, int *, size_t);
void dpbtrs_(const char *, const int *, const int *, const int *, const double *, const int *,
             double *, const int *, int *, size_t);

void transport_start(const Transport *transport, double *u)
{
    int n = transport->side;
    for (int k = 0; k < n * n; k++) {
        int row = k / n;
        double x = (k % n + 1.0) / (n + 1), y = (row + 1.0) / (n + 1);
        u[k] = 16 * x * (1 - x) * y * (1 - y) * (exp(x - y) / 2 + sin(7 * x + 4 * y));
    }
}

/* The flux into a point from a neighbour, times h. */
static double inflow(const Transport *transport, double here, double there)
{
    double mean = (here + there) / 2;
    return transport->diffusion * (1 + transport->nonlinearity * mean * mean) * (there - here);
}

void transport_slope(const Transport *transport, double t, const double *u, double *slope)
{
    int n = transport->side;
    double h = 1.0 / (n + 1), angle = 2 * M_PI * t, across[n], along[n];
    for (int i = 0; i < n; i++) {
        across[i] = exp(-100 * pow((i + 1) * h - 0.5 - cos(angle) / 4, 2));
        along[i] = exp(-100 * pow((i + 1) * h - 0.5 - sin(angle) / 4, 2));
    }
    for (int j = 0, k = 0; j < n; j++) {
        for (int i = 0; i < n; i++, k++) {
            double west = i > 0 ? u[k - 1] : 0, east = i < n - 1 ? u[k + 1] : 0;
            double south = j > 0 ? u[k - n] : 0, north = j < n - 1 ? u[k + n] : 0;
            double flux = inflow(transport, u[k], west) + inflow(transport, u[k], east) +
                          inflow(transport, u[k], south) + inflow(transport, u[k], north);
            slope[k] = flux / (h * h) -
                       transport->wind * (0.8 * (u[k] - west) + 0.6 * (u[k] - south)) / h +
                       transport->reaction * u[k] * (1 - u[k] * u[k]) +
                       transport->source * across[i] * along[j];
        }
    }
}

bool transport_factor(const Transport *transport, double shift, double scale, double *factor)
{
    int n = transport->side, size = n * n, rows = n + 1, info = 0;
    double coupling = scale * transport->diffusion * (n + 1) * (n + 1);
    memset(factor, 0, sizeof *factor * rows * size);
    for (int k = 0; k < size; k++) {
        factor[k * rows] = shift + 4 * coupling;
        factor[k * rows + 1] = k % n < n - 1 ? -coupling : 0;
        factor[k * rows + n] = -coupling;
    }
    dpbtrf_("L", &size, &n, factor, &rows, &info, 1);
    return info == 0;
}

void transport_precondition(const Transport *transport, const double *factor, double *z)
{
    int n = transport->side, size = n * n, rows = n + 1, one = 1, info = 0;
    dpbtrs_("L", &size, &n, &one, factor, &rows, z, &size, &info, 1);
}
