#include "sparse/probe/magnitudes.h"

#include <string.h>

/* A bin holds four binary exponents. */
enum { BINS = 512, EXPONENTS = 4, EXPONENT_BIAS = 1023 };

static int bin_of(double magnitude)
{
    uint64_t bits;
    memcpy(&bits, &magnitude, sizeof bits);
    return (int)(bits >> 52) / EXPONENTS % BINS;
}

double magnitudes_around(const Prober *prober, double magnitude)
{
    return prober->clusters && magnitude > 0 ? prober->clusters[bin_of(magnitude)]
                                             : prober->typical;
}

/* Turns counts into each bin's root mean square. From the top down, a cluster starts at a crowded
 * bin that follows a sparse one, if enough unknowns are left for a field. Returns their number. */
static int find_clusters(double *bins, double unknowns)
{
    double crowded = 0.01 * unknowns, field = 0.05 * unknowns, below = 0;
    for (int bin = 1; bin < BINS; bin++)
        below += bins[bin];
    int clusters = 0;
    for (int top = BINS - 1, bin = top; top >= 0; top = bin, clusters++) {
        double count = 0, norm = 0;
        for (bool gap = false; bin >= 0; bin--) {
            if (gap && bin > 0 && bins[bin] > crowded && count > field && below > field)
                break;
            gap = bins[bin] <= crowded / 4 || (gap && bins[bin] <= crowded);
            count += bins[bin];
            below -= bins[bin];
            if (bins[bin] > 0)
                norm = hypot(norm, ldexp(sqrt(bins[bin]), EXPONENTS * bin + 2 - EXPONENT_BIAS));
        }
        for (int b = top; b > bin; b--)
            bins[b] = norm / sqrt(larger(count, 1));
    }
    return clusters;
}

RekryStatus magnitudes_measure(Prober *prober)
{
    const ProbeSite *site = prober->site;
    prober->typical = site->u ? vec_norm(site->u) / sqrt(prober->space->length) : 0;
    TRY(space_take_fault(prober->space, isfinite(prober->typical) ? REKRY_OK : REKRY_NOT_FINITE));
    if (prober->typical == 0 || site->weight)
        return REKRY_OK;
    double *bins;
    TAKE(prober, bins, BINS + 1);
    TRY(prober_fed(prober));
    for (int j = 0; j < prober->rows; j++)
        bins[bin_of(magnitude_of(prober, j))]++;
    TRY(prober_sum(prober, bins, BINS));
    bins[0] = 0;
    prober->clusters = find_clusters(bins, prober->columns) > 1 ? bins : NULL;
    return REKRY_OK;
}
