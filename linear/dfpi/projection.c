/* The projections Q = Z·(YᵀAZ)⁻¹·YᵀA of equation (3). They differ in the test space Y. */
#include "linear/dfpi/dfpi.h"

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
    .help = "How DFPI solves within the trouble space. auto is least-squares, petrov-galerkin if "
            "test vectors were given, and preconditioned-galerkin for RPM."};

const Projection *dfpi_projection(const System *system, const Recruitment *recruitment)
{
    int word = option_word(&system->context->options, &dfpi_projection_option);
    if (word > 0 && !recruitment->additive)
        return &projections[word - 1];
    if (recruitment->rpm)
        return &projections[PRECONDITIONED_GALERKIN];
    return &projections[system->test.count > 0 ? PETROV_GALERKIN : LEAST_SQUARES];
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
    return matrix_assign(&dfpi->memory->inverse, inverse);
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
    if (oblique.columns == 0 || oblique.rows <= 0)
        return REKRY_OK;

    Matrix cross = matrix_part(space->cross, oblique.first_row, 0, oblique.rows, space->c.count);
    if (!dfpi->memory->inverse.data || dfpi->memory->inverse.rows != oblique.columns)
        TRY(invert(dfpi, matrix_columns(cross, 0, oblique.columns)));
    LOCAL_ARRAY(double, tested, oblique.rows); /* Yᵀr */
    dense_apply(tested, cross, iterate->offset);
    for (int i = 0; i < oblique.rows; i++)
        tested[i] += iterate->tested[oblique.first_row + i];
    dense_apply(dfpi->coefficients, dfpi->memory->inverse, tested);
    shift(dfpi, 0, oblique.columns);
    return REKRY_OK;
}

/* Equation (12) steps from the residual before the projection, r + Cc, less its orthogonal
 * projection on Z. As Zᵀr = 0, that is Z·(ZᵀZ)⁻¹·ZᵀC·c. */
RekryStatus dfpi_make_additive(const Dfpi *dfpi, Vec *residual)
{
    const TroubleSpace *space = dfpi->space;
    int count = space->active;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 4, count));
    Matrix along, tested = scratch_matrix(&scratch, count, 1);
    dense_apply(tested.data, matrix_part(space->cross, 0, 0, count, count), dfpi->coefficients);
    if (!dense_least_squares(&scratch, matrix_part(space->metric, 0, 0, count, count), tested,
                             singular_cut, &along))
        return REKRY_BREAKDOWN;
    span_add(residual, 1, 1, block_part(&space->c, 0, count), dfpi->coefficients);
    span_add(residual, 1, -1, block_part(&space->z, 0, count), along.data);
    return REKRY_OK;
}
