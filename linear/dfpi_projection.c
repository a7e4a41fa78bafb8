/* The projections Q = Z·(YᵀAZ)⁻¹·YᵀA of equation (3). They differ in the test space Y. */
#include "linear/dfpi.h"

#include <math.h>

/* A direction that YᵀAZ shrinks by more than this is left out, so no projection breaks down. */
static const double singular_cut = 1e-13;

static Obliquity by_the_space_itself(const TroubleSpace *space)
{
    return (Obliquity){space->test.count, space->active, space->active};
}

/* Recruits have no test vectors, so they are projected by least squares. */
static Obliquity by_the_users_tests(const TroubleSpace *space)
{
    return (Obliquity){0, space->test.count, space->test.count > 0 ? space->given : 0};
}

/* In the order of the option's words, after auto. */
enum { LEAST_SQUARES, GALERKIN, PETROV_GALERKIN, PRECONDITIONED_SQUARES, PRECONDITIONED_GALERKIN };
static const Projection projections[] = {
    [LEAST_SQUARES] = {0},
    [GALERKIN] = {.obliquity = by_the_space_itself},
    [PETROV_GALERKIN] = {.obliquity = by_the_users_tests, .takes_tests = true},
    [PRECONDITIONED_SQUARES] = {.preconditioned = true},
    [PRECONDITIONED_GALERKIN] = {.preconditioned = true, .obliquity = by_the_space_itself}};

const RekryOption dfpi_projection_option = {
    "dfpi.projection", REKRY_OPTION_WORD, "auto",
    .words = "auto|least-squares|galerkin|petrov-galerkin|preconditioned-least-squares|"
             "preconditioned-galerkin",
    .help = "How DFPI solves within the trouble space. auto is petrov-galerkin if test vectors "
            "were given, and otherwise least-squares."};

const Projection *dfpi_projection(const Options *options, bool has_tests)
{
    int word = option_word(options, &dfpi_projection_option);
    return &projections[word > 0 ? word - 1 : has_tests ? PETROV_GALERKIN : LEAST_SQUARES];
}

/* The pseudo-inverse of YᵀC, whose rows are first scaled to one length. */
static RekryStatus invert(Dfpi *dfpi, Matrix tested)
{
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 5, max_int(tested.rows, tested.columns)));
    Matrix scaled = scratch_copy(&scratch, tested), inverse;
    Matrix scales = scratch_matrix(&scratch, tested.rows, tested.rows);
    for (int i = 0; i < tested.rows; i++) {
        double largest = 0;
        for (int j = 0; j < tested.columns; j++)
            largest = fmax(largest, fabs(AT(tested, i, j)));
        AT(scales, i, i) = largest > 0 ? 1 / largest : 0;
        matrix_scale(matrix_part(scaled, i, 0, 1, scaled.columns), AT(scales, i, i));
    }
    if (!dense_least_squares(&scratch, scaled, scales, singular_cut, &inverse))
        return space_take_fault(dfpi->residual->space, REKRY_NOT_FINITE);
    return matrix_assign(&dfpi->inverse, inverse);
}

static void shift(Dfpi *dfpi, int first, int end)
{
    for (int j = first; j < end; j++) {
        dfpi->iterate.offset[j] -= dfpi->coefficients[j];
        dfpi->increment[j] += dfpi->coefficients[j];
    }
}

RekryStatus dfpi_project(Dfpi *dfpi)
{
    const TroubleSpace *space = dfpi->space;
    const Iterate *iterate = &dfpi->iterate;
    Obliquity oblique = {0};
    if (dfpi->projection->obliquity)
        oblique = dfpi->projection->obliquity(space);
    for (int j = oblique.columns; j < space->active; j++)
        dfpi->coefficients[j] = iterate->offset[j]; /* Cᵀr */
    shift(dfpi, oblique.columns, space->active);
    if (oblique.columns == 0)
        return REKRY_OK;

    Matrix cross = matrix_part(space->cross, oblique.first_row, 0, oblique.rows, space->c.count);
    if (!dfpi->inverse.data || dfpi->inverse.rows != oblique.columns)
        TRY(invert(dfpi, matrix_columns(cross, 0, oblique.columns)));
    double tested[oblique.rows]; /* Yᵀr */
    dense_apply(tested, cross, iterate->offset);
    for (int i = 0; i < oblique.rows; i++)
        tested[i] += iterate->tested[oblique.first_row + i];
    dense_apply(dfpi->coefficients, dfpi->inverse, tested);
    shift(dfpi, 0, oblique.columns);
    return REKRY_OK;
}
