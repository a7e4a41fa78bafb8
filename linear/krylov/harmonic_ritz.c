#include "linear/krylov/harmonic_ritz.h"

#include <math.h>

static const RekryOption deflate_option = {
    "linear.deflate",
    REKRY_OPTION_INTEGER,
    "auto",
    .words = "auto|dynamic",
    .min = 0,
    .max = 2000,
    .help = "k, the vectors that gmresdr and gcrodr keep at a restart, at most m − 1. auto is m/2. "
            "dynamic is the number of harmonic Ritz values with a negative real part."};
static const RekryOption floor_option = {"linear.deflate_floor",
                                         REKRY_OPTION_INTEGER,
                                         "0",
                                         .words = "third",
                                         .min = 0,
                                         .max = 2000,
                                         .help =
                                             "The least k under dynamic deflation. third is m/3."};
static const RekryOption choice_option = {
    "linear.deflate_by", REKRY_OPTION_WORD, "smallest",
    .words = "smallest|largest|leftmost|outlying",
    .help = "The harmonic Ritz values to keep: by modulus, by real part, or by distance from 1."};

const RekryOption *const deflation_options[] = {&deflate_option, &floor_option, &choice_option,
                                                NULL};

/* H̄ᵀH̄·y = θ·H̄ᵀ(VᵀW)·y. With H̄ = QR, the 1/θ are the eigenvalues of R⁻¹Qᵀ(VᵀW), which avoids both
 * a generalised problem and the squared condition number. Takes 8 matrices. */
static bool inverse_ritz_pairs(Scratch *scratch, Matrix hessenberg, Matrix overlap, Eigen *eigen)
{
    Matrix q = scratch_copy(scratch, hessenberg), r = dense_qr(scratch, q);
    Matrix s = scratch_identity(scratch, hessenberg.rows, hessenberg.columns);
    matrix_copy(s, overlap);
    Matrix inverse = dense_product(scratch, "TN", q, s);
    dense_left_divide(r, inverse);
    return dense_eigen(scratch, inverse, eigen);
}

static void ritz_value(Eigen inverse, int j, double *real, double *imaginary)
{
    double modulus = hypot(inverse.real[j], inverse.imaginary[j]);
    *real = modulus > 0 ? inverse.real[j] / modulus / modulus : INFINITY;
    *imaginary = modulus > 0 ? inverse.imaginary[j] / modulus / modulus : 0;
}

/* The pair with the lowest rank is kept first. */
static double rank_of(const Options *options, Eigen inverse, int j)
{
    double real = 0, imaginary = 0;
    ritz_value(inverse, j, &real, &imaginary);
    if (option_is(options, &choice_option, "smallest"))
        return j;
    if (option_is(options, &choice_option, "largest"))
        return -j;
    return option_is(options, &choice_option, "leftmost") ? real : -hypot(real - 1, imaginary);
}

static int fixed_count(const Options *options, int restart)
{
    return option_is(options, &deflate_option, "auto") ? restart / 2
                                                       : option_int(options, &deflate_option);
}

int deflation_limit(const Options *options, int restart)
{
    if (option_is(options, &deflate_option, "dynamic"))
        return restart - 1;
    int count = fixed_count(options, restart);
    return min_int(count + (count > 0), restart - 1); /* one more completes a complex pair */
}

/* The dynamic count is that of Chen and Nadarajah, "GCRO with dynamic deflated restarting". */
static int wanted_count(const Options *options, int restart, Eigen inverse)
{
    if (!option_is(options, &deflate_option, "dynamic"))
        return fixed_count(options, restart);
    int negative = 0;
    for (int j = 0; j < inverse.vectors.columns; j++)
        negative += inverse.real[j] < 0;
    return max_int(negative, option_is(options, &floor_option, "third")
                                 ? restart / 3
                                 : option_int(options, &floor_option));
}

Matrix harmonic_ritz_vectors(Scratch *scratch, const Options *options, int restart,
                             Matrix hessenberg, Matrix overlap)
{
    int size = hessenberg.columns, count = 0, limit = deflation_limit(options, restart);
    Matrix kept = scratch_matrix(scratch, size, size);
    Eigen inverse;
    if (size < 1 || limit == 0 || !inverse_ritz_pairs(scratch, hessenberg, overlap, &inverse))
        return matrix_columns(kept, 0, 0);

    /* NaN once taken, and for the second member of a complex pair. */
    LOCAL_ARRAY(double, ranks, size);
    for (int j = 0; j < size; j++)
        ranks[j] = inverse.imaginary[j] < 0 ? NAN : rank_of(options, inverse, j);
    for (int wanted = min_int(wanted_count(options, restart, inverse), size); count < wanted;) {
        int best = 0;
        for (int j = 1; j < size; j++)
            best = ranks[j] < ranks[best] || isnan(ranks[best]) ? j : best;
        int width = inverse.imaginary[best] > 0 ? 2 : 1;
        if (isnan(ranks[best]) || count + width > limit)
            break;
        matrix_copy(matrix_columns(kept, count, width),
                    matrix_columns(inverse.vectors, best, width));
        ranks[best] = NAN;
        count += width;
    }
    return matrix_columns(kept, 0, count);
}

RekryStatus harmonic_ritz_values(const Spectrum *spectrum, int capacity, double *real,
                                 double *imaginary, int *count, Message *message)
{
    REQUIRE(count && capacity >= 0 && (capacity == 0 || (real && imaginary)), message,
            REKRY_BAD_ARGUMENT, "Ritz values need a count, and two arrays of the given capacity");
    int size = spectrum->hessenberg.columns;
    SCRATCH(scratch, NULL);
    REQUIRE(scratch_reserve(&scratch, HARMONIC_RITZ_MATRICES, size) == REKRY_OK, message,
            REKRY_NO_MEMORY, "out of memory");
    Eigen inverse;
    bool found =
        size > 0 && inverse_ritz_pairs(&scratch, spectrum->hessenberg, spectrum->overlap, &inverse);
    *count = found ? size : 0;
    for (int j = 0; found && j < min_int(capacity, size); j++)
        ritz_value(inverse, j, &real[j], &imaginary[j]);
    return REKRY_OK;
}
