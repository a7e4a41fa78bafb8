/* Where Richardson's steps cannot be trusted, Arnoldi's process fills T in their place. It runs on
 * the deflated operator (I − CCᵀ)·AωP⁻¹ and spans the same Krylov space, but its basis is well
 * conditioned whatever the spectrum, and the iterate follows the base, so it cannot diverge.
 *
 * The rescue's equation (12), as printed, is a power iteration, and takes several times as long. */
#include "linear/dfpi/dfpi.h"

#include <math.h>

enum { CALIBRATION_STEPS = 8, SEARCH_MATRICES = 7 };
static const double growing_residual = 0.1, good_progress = 0.5;

/* Goes to the best iterate at hand, with T empty. */
static RekryStatus go_back(Dfpi *dfpi)
{
    dfpi_flush(dfpi);
    TRY(dfpi_clear(dfpi));
    if (dfpi_restore_best(dfpi))
        TRY(trouble_settle(dfpi->space, &dfpi->iterate));
    dfpi_flush(dfpi);
    return REKRY_OK;
}

/* One step, which adds a column to H̄ unless it is the first. `image` holds the coordinates of the
 * operator's image of the residual.
 *
 * The last step took g·t from the residual. Where that was much, the new residual is a better
 * conditioned source than t, and gives t's image by difference: Jiránek and Rozložník, "Adaptive
 * version of Simpler GMRES". If the residual gave nothing new, the newest recruit is tried. */
static RekryStatus arnoldi_step(Dfpi *dfpi, Matrix *hessenberg, double *image)
{
    TroubleSpace *space = dfpi->space;
    int size = trouble_temporaries(space);
    double g = size > 0 ? dfpi->iterate.progress[space->c.count - 1] : 0;
    bool from_residual = size > 0 ? fabs(g) > good_progress * dfpi->iterate.norm : !dfpi->stuck;
    LOCAL_ARRAY(double, coordinates, space->c.count + 1);
    double *h = coordinates + space->active;
    h[size] = image[size] = 0;
    TRY(dfpi_probe(dfpi, dfpi->matrix, from_residual ? dfpi->iterate.r : block_last(&space->c),
                   coordinates));
    for (int i = 0; i <= size; i++) {
        if (size > 0)
            AT(*hessenberg, i, size - 1) = from_residual ? (image[i] - h[i]) / g : h[i];
        image[i] = from_residual ? h[i] : image[i] - g * h[i];
    }
    hessenberg->rows = size + 1;
    hessenberg->columns = size;
    dfpi_flush(dfpi);
    return dfpi_judge(dfpi);
}

/* The Ritz vectors of I − H̄ that do not decay, in the coordinates of T. Takes 7. */
static Matrix growing_modes(Scratch *scratch, Matrix hessenberg, int temporaries)
{
    Matrix iteration = scratch_identity(scratch, hessenberg.rows, hessenberg.columns);
    matrix_add(iteration, -1, hessenberg);
    Matrix y = dfpi_ritz_vectors(scratch, iteration, 1, growing_residual);
    Matrix modes = scratch_matrix(scratch, temporaries, y.columns);
    matrix_copy(modes, y);
    return modes;
}

static RekryStatus admit_growing_modes(Dfpi *dfpi, Matrix hessenberg)
{
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, SEARCH_MATRICES, hessenberg.rows));
    Matrix modes = growing_modes(&scratch, hessenberg, trouble_temporaries(dfpi->space));
    return modes.columns > 0 ? dfpi_admit(dfpi, dfpi->space->active, modes) : REKRY_CONTINUE;
}

/* Takes up to `steps` steps from the best iterate. With `watch`, it ends as soon as it has admitted
 * a growing mode. H̄ is left in `hessenberg`, whose data has room for it. */
static RekryStatus search(Dfpi *dfpi, int steps, bool watch, Matrix *hessenberg)
{
    const TroubleSpace *space = dfpi->space;
    TRY(go_back(dfpi));
    dfpi->stuck = false;
    *hessenberg = matrix_part(*hessenberg, 0, 0, 0, 0);
    LOCAL_ARRAY(double, image, steps);
    for (bool retried = false; trouble_temporaries(space) < steps;) {
        RekryStatus status = arnoldi_step(dfpi, hessenberg, image);
        if (status != REKRY_CONTINUE)
            return status;
        if (dfpi->stuck) {
            if (retried || space->active == 0)
                return REKRY_BREAKDOWN;
            retried = true;
            continue;
        }
        status = watch ? admit_growing_modes(dfpi, *hessenberg) : REKRY_CONTINUE;
        if (status < 0)
            return status;
        if (status == REKRY_OK || dfpi->exhausted)
            break;
    }
    return REKRY_CONTINUE;
}

/* Hands the iterate back to Richardson's steps. */
static RekryStatus resume(Dfpi *dfpi)
{
    TRY(dfpi_admit_all(dfpi));
    dfpi_restart_increment(dfpi);
    TRY(dfpi_project(dfpi));
    dfpi->least = trouble_norm(dfpi->space, &dfpi->iterate);
    return REKRY_CONTINUE;
}

/* The eigenvalue of largest modulus, with the sign of the trace, or else a bound on it. */
static double extreme_value(Scratch *scratch, Matrix hessenberg, double otherwise)
{
    Matrix square = matrix_part(hessenberg, 0, 0, hessenberg.columns, hessenberg.columns);
    Eigen eigen;
    if (!dense_eigen(scratch, square, &eigen))
        return otherwise;
    double trace = 0, modulus = hypot(eigen.real[0], eigen.imaginary[0]);
    for (int j = 0; j < square.columns; j++)
        trace += eigen.real[j];
    return modulus > 0 ? copysign(modulus, trace) : otherwise;
}

RekryStatus dfpi_calibrate(Dfpi *dfpi)
{
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 5, dfpi->depth));
    Matrix hessenberg = scratch_matrix(&scratch, dfpi->depth, dfpi->depth);
    dfpi->memory->relaxation = 1;
    RekryStatus status = search(dfpi, min_int(CALIBRATION_STEPS, dfpi->depth), false, &hessenberg);
    double extreme = extreme_value(&scratch, hessenberg, dfpi->space->gain);
    dfpi->memory->relaxation = isfinite(1 / extreme) ? 1 / extreme : 0;
    if (status == REKRY_CONTINUE && dfpi->memory->relaxation == 0)
        return REKRY_BREAKDOWN;
    return status == REKRY_CONTINUE ? resume(dfpi) : status;
}

RekryStatus dfpi_rescue(Dfpi *dfpi)
{
    context_count(dfpi->system->context, STAT_DFPI_RESCUES);
    context_decide(dfpi->system->context, "the fixed-point iteration is lost; starting a rescue");
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 1, dfpi->depth));
    Matrix hessenberg = scratch_matrix(&scratch, dfpi->depth, dfpi->depth);
    RekryStatus status = search(dfpi, dfpi->depth, true, &hessenberg);
    return status == REKRY_CONTINUE ? resume(dfpi) : status;
}

/* The later half of the recruits becomes a moving window over the corrections that whole cycles
 * made, as in GCROT, so that what a cycle has removed does not come back. */
static RekryStatus renew(Dfpi *dfpi, Scratch *scratch)
{
    const TroubleSpace *space = dfpi->space;
    int window = (space->active - space->given) / 2, first = space->active - window;
    int temporaries = trouble_temporaries(space);
    if (window == 0)
        return dfpi_clear(dfpi);
    Matrix q = scratch_matrix(scratch, window + temporaries, window);
    matrix_set_diagonal(matrix_part(q, 1, 0, window - 1, window - 1), 1);
    matrix_copy(matrix_part(q, window, window - 1, temporaries, 1),
                matrix_view(dfpi->iterate.progress + space->active, temporaries, 1));
    return dfpi_admit(dfpi, first, q);
}

RekryStatus dfpi_cycle_at_cap(Dfpi *dfpi)
{
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 2, dfpi->cap + dfpi->depth));
    Matrix hessenberg = scratch_matrix(&scratch, dfpi->depth, dfpi->depth);
    RekryStatus status = search(dfpi, dfpi->depth, false, &hessenberg);
    if (status != REKRY_CONTINUE)
        return status;
    TRY(renew(dfpi, &scratch));
    return REKRY_CONTINUE;
}
