/* GCRO-DR and FGCRO-DR: Carvalho, Gratton, Lago and Vasseur, "A flexible generalized conjugate
 * residual method with inner orthogonalization and deflated restarting", Algorithms 1 and 2.
 *
 * Two things differ from the paper. W is stored, because its (4.2) to (4.4) hold only within a
 * first system. And W is kept orthonormal, with A·Z = C·R in place of A·Z = C, so that H̄ is well
 * scaled whatever the size of A. */
#include "linear/krylov/gcrodr.h"

#include "linear/krylov/arnoldi.h"
#include "linear/krylov/harmonic_ritz.h"
#include "linear/method.h"

#include <math.h>

static const double dependence_cut = 1e-6;

/* The Gram matrix of the cycle's sources [Wₖ V], from `products` = [V Wₖ]ᵀWₖ. */
static Matrix source_gram(Scratch *scratch, Matrix products, int size)
{
    int k = products.columns;
    Matrix gram = scratch_identity(scratch, size, size);
    Matrix across = matrix_part(products, k, 0, size - k, k);
    matrix_copy(gram, matrix_part(products, size + 1, 0, k, k));
    matrix_copy(matrix_part(gram, k, 0, size - k, k), across);
    matrix_copy_transposed(matrix_part(gram, 0, k, k, size - k), across);
    return gram;
}

/* Coordinates of an orthonormal basis of the Ritz vectors' span. Takes 8 matrices. */
static Matrix orthonormalise(Scratch *scratch, Matrix ritz, Matrix gram)
{
    dense_qr(scratch, ritz);
    Matrix q, r, products = dense_product(scratch, "NN", gram, ritz);
    if (!dense_whiten(scratch, dense_product(scratch, "TN", ritz, products), dependence_cut, &q,
                      &r))
        return matrix_columns(ritz, 0, 0);
    return dense_product(scratch, "NN", ritz, q);
}

/* Steps 5a to 9a. The new C and Z stay in the Arnoldi process. */
static RekryStatus deflate(DeflationSpace *space, Arnoldi *arnoldi, const Options *options)
{
    System *system = arnoldi->system;
    Matrix hessenberg = hessenberg_matrix(&arnoldi->problem);
    int size = hessenberg.columns, old = space->w.count;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, HARMONIC_RITZ_MATRICES + 13, size + 1));
    LOCAL_ARRAY(Vec *, storage, size + old + 2);
    Span both = span_join(storage, block_span(&arnoldi->v), arnoldi->w);
    Matrix products = scratch_gram(&scratch, both, arnoldi->w);
    Matrix overlap = matrix_part(products, 0, 0, size + 1, old);
    if (system->spectrum)
        TRY(matrix_assign(&system->spectrum->overlap, overlap));

    Matrix ritz = harmonic_ritz_vectors(&scratch, options, arnoldi->restart, hessenberg, overlap);
    Matrix p = orthonormalise(&scratch, ritz, source_gram(&scratch, products, size));
    Matrix q = dense_product(&scratch, "NN", hessenberg, p);
    TRY(matrix_assign(&space->r, dense_qr(&scratch, q)));

    Span sources = arnoldi_sources(arnoldi, storage);
    TRY(block_resize(&space->w, &system->context->space, DOUBLE, max_int(old, p.columns)));
    TRY(span_transform(block_part(&space->w, 0, p.columns), sources, p));
    block_truncate(&space->w, p.columns);
    arnoldi->w = block_span(&space->w);
    TRY(block_transform(&arnoldi->v, q));
    return system->flexible ? block_transform(&arnoldi->z, p) : REKRY_OK;
}

/* Algorithm 2, steps 3 to 6. */
static RekryStatus bring_up_to_date(DeflationSpace *space, System *system, const Options *options,
                                    int restart)
{
    Operator precond = system_preconditioner(system);
    deflation_rescale(space, model_rank(system->model) > 0 ? system->model->gamma : 1);
    if (space->w.count == 0) {
        int seeds = min_int(system->trouble.count, restart - 1);
        TRY(deflation_seed(space, span_part(system->trouble, 0, seeds), precond, system->flexible));
    } else {
        TRY(deflation_truncate(space, deflation_limit(options, restart)));
    }
    bool current = system->unchanged && space->c.count == space->w.count &&
                   space->z.count == (system->flexible ? space->w.count : 0);
    if (current || space->w.count == 0)
        return REKRY_OK;
    return deflation_refresh(space, system->context, system->matrix, precond, system->flexible);
}

static int restart_for(const DeflationSpace *space, const System *system)
{
    const Options *options = &system->context->options;
    int wanted = system_restart(system, DEFLATED_USUAL_RESTART, 1, INFINITY);
    double held = space->w.count + space->z.count + space->c.count;
    int m = wanted;
    while (m > 2 &&
           system_restart(system, m, 1 + system->flexible, held - deflation_limit(options, m)) < m)
        m--;
    return m;
}

RekryStatus gcrodr_solve(DeflationSpace *space, System *system, Vec *x, Vec *r)
{
    /* Z = P⁻¹W is lost if W is only a seed, or if the model changes after this solve. */
    if (system->learn || (system->trouble.count > 0 && system_is_preconditioned(system)))
        system->flexible = true;
    return gcrodr_cycles(space, system, &system->context->options, restart_for(space, system), x,
                         r);
}

RekryStatus gcrodr_cycles(DeflationSpace *space, System *system, const Options *options,
                          int restart, Vec *x, Vec *r)
{
    TRY(bring_up_to_date(space, system, options, restart));

    ARNOLDI(arnoldi);
    TRY(arnoldi_open(&arnoldi, system, restart, DOUBLE));
    TRY(block_take(&arnoldi.v, &space->c));
    TRY(block_take(&arnoldi.z, &space->z));
    arnoldi.w = block_span(&space->w);
    RekryStatus status = REKRY_CONTINUE;
    while (status == REKRY_CONTINUE) {
        TRY(arnoldi_start(&arnoldi, space->r, r));
        status = arnoldi_cycle(&arnoldi, x, r);
        if (!arnoldi_is_sound(status))
            return status;
        if (status != REKRY_CONTINUE) { /* W is yet to grow */
            system->reserved += deflation_limit(options, restart) - space->w.count;
            TRY(arnoldi_teach(&arnoldi, true));
        }
        bool recycles = system->recycle &&
                        (space->w.count > 0 || system->iterations >= system->shortest_recycled);
        if (arnoldi.problem.size > arnoldi.kept && (status == REKRY_CONTINUE || recycles))
            TRY(deflate(space, &arnoldi, options));
    }
    block_truncate(&arnoldi.v, space->w.count);
    block_truncate(&arnoldi.z, space->w.count);
    TRY(block_take(&space->c, &arnoldi.v));
    TRY(block_take(&space->z, &arnoldi.z));
    return status;
}

static RekryStatus solve(void *space, System *system, Vec *x, Vec *r)
{
    return gcrodr_solve(space, system, x, r);
}

static int dimension(const void *space)
{
    return ((const DeflationSpace *)space)->w.count;
}

static void archive(Archive *to, void *space)
{
    deflation_archive(to, space);
}

static void destroy(void *space)
{
    deflation_free(space);
}

const LinearMethod gcrodr_method = {.name = "gcrodr",
                                    .teaches = true,
                                    .solve = solve,
                                    .carried_size = sizeof(DeflationSpace),
                                    .dimension = dimension,
                                    .archive = archive,
                                    .destroy = destroy};
