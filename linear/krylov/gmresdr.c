/* GMRES-DR and FGMRES-DR: Carvalho, Gratton, Lago and Vasseur, "A flexible generalized conjugate
 * residual method with inner orthogonalization and deflated restarting", Algorithm 1, steps b. */
#include "linear/krylov/arnoldi.h"
#include "linear/krylov/harmonic_ritz.h"
#include "linear/method.h"

#include <math.h>

/* The images of the Ritz vectors lie in the span of those vectors and the residual only as far as
 * the eigenproblem was solved. Beyond this error the restart keeps nothing. */
static const double relation_slack = 1e-9;

static bool relation_holds(Scratch *scratch, Matrix images, Matrix q, Matrix leading)
{
    Matrix error = scratch_copy(scratch, images);
    dense_multiply(error, 1, -1, "NN", q, leading);
    int entries = images.rows * images.columns;
    return array_norm(error.data, entries) <= relation_slack * array_norm(images.data, entries);
}

/* Steps 5b to 9b. */
static RekryStatus restart_deflated(Arnoldi *arnoldi, Vec *r)
{
    System *system = arnoldi->system;
    Matrix hessenberg = hessenberg_matrix(&arnoldi->problem);
    int m = hessenberg.columns;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, HARMONIC_RITZ_MATRICES + 6, m + 1));
    Matrix ritz =
        harmonic_ritz_vectors(&scratch, &system->context->options, m, hessenberg, (Matrix){0});
    int k = ritz.columns;

    Matrix q = scratch_matrix(&scratch, m + 1, k + 1);
    matrix_copy(q, ritz);
    matrix_copy(matrix_columns(q, k, 1), arnoldi->residual);
    Matrix triangle = dense_qr(&scratch, q);
    Matrix sources = matrix_part(q, 0, 0, m, k);
    Matrix images = dense_product(&scratch, "NN", hessenberg, sources);
    Matrix leading = dense_product(&scratch, "TN", q, images);
    if (k == 0 || !relation_holds(&scratch, images, q, leading)) {
        span_add(r, 0, 1, block_span(&arnoldi->v), arnoldi->residual.data);
        return arnoldi_start(arnoldi, (Matrix){0}, r);
    }
    TRY(block_transform(&arnoldi->v, q));
    if (system->flexible)
        TRY(block_transform(&arnoldi->z, sources));
    return arnoldi_resume(arnoldi, leading, &AT(triangle, 0, k));
}

static RekryStatus solve(void *carried, System *system, Vec *x, Vec *r)
{
    (void)carried;
    ARNOLDI(arnoldi);
    int m = system_restart(system, DEFLATED_USUAL_RESTART, 1 + system->flexible, 0);
    TRY(arnoldi_open(&arnoldi, system, m, DOUBLE));
    TRY(arnoldi_start(&arnoldi, (Matrix){0}, r));
    RekryStatus status;
    while ((status = arnoldi_cycle(&arnoldi, x, NULL)) == REKRY_CONTINUE)
        TRY(restart_deflated(&arnoldi, r));
    if (arnoldi_is_sound(status))
        TRY(arnoldi_teach(&arnoldi, false));
    return status;
}

const LinearMethod gmresdr_method = {"gmresdr", deflation_options, .teaches = true, .solve = solve};
