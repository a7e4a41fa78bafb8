#include "recycle/deflation_space.h"

#include "core/scratch.h"

#include <math.h>

static const double least_novelty = 1e-10;

static RekryStatus precondition_all(DeflationSpace *space, Context *context, Operator precond)
{
    for (int j = space->z.count; j < space->w.count; j++) {
        TRY(block_resize(&space->z, &context->space, DOUBLE, j + 1));
        operator_apply(precond, space->z.columns[j], space->w.columns[j]);
    }
    return REKRY_OK;
}

RekryStatus deflation_refresh(DeflationSpace *space, Context *context, Operator matrix,
                              Operator precond, bool flexible)
{
    SCRATCH(scratch, &context->space);
    Vec *z = NULL;
    block_truncate(&space->c, 0);
    block_truncate(&space->z, flexible ? space->z.count : 0);
    TRY(flexible ? precondition_all(space, context, precond) : scratch_vector(&scratch, &z));
    TRY(matrix_resize(&space->r, space->w.count, space->w.count));

    for (int j = 0; j < space->w.count;) {
        TRY(block_resize(&space->c, &context->space, DOUBLE, j + 1));
        Vec *image = space->c.columns[j];
        if (!flexible)
            operator_apply(precond, z, space->w.columns[j]);
        operator_apply(matrix, image, flexible ? space->z.columns[j] : z);
        context_count(context, STAT_REFRESHES);
        double norm = 0;
        double novel =
            span_orthogonalise(block_part(&space->c, 0, j), image, &AT(space->r, 0, j), &norm);
        if (!isfinite(novel))
            return space_take_fault(&context->space, REKRY_NOT_FINITE);
        if (novel > least_novelty * norm) {
            vec_scale(image, 1 / novel, image);
            AT(space->r, j, j) = novel;
            j++;
            continue;
        }
        block_remove(&space->w, j);
        if (flexible)
            block_remove(&space->z, j);
    }
    return deflation_truncate(space, space->w.count);
}

/* W = P·Z cannot be computed. It only steers the choice of Ritz vectors, so the seed itself stands
 * in for it, with Z scaled as the preconditioner would scale it. */
RekryStatus deflation_seed(DeflationSpace *space, Span directions, Operator precond, bool flexible)
{
    for (int j = 0; j < directions.count; j++) {
        TRY(block_append(&space->w, DOUBLE, 1, directions.columns[j]));
        if (!flexible)
            continue;
        TRY(block_resize(&space->z, directions.columns[j]->space, DOUBLE, j + 1));
        Vec *z = space->z.columns[j];
        operator_apply(precond, z, directions.columns[j]);
        vec_scale(z, copysign(vec_norm(z), vec_dot(z, directions.columns[j])),
                  directions.columns[j]);
    }
    return REKRY_OK;
}

void deflation_rescale(DeflationSpace *space, double gamma)
{
    if (space->z.count > 0 && gamma != space->gamma) {
        for (int j = 0; j < space->z.count; j++)
            vec_scale(space->z.columns[j], gamma / space->gamma, space->z.columns[j]);
        matrix_scale(space->r, gamma / space->gamma);
    }
    space->gamma = gamma;
}

RekryStatus deflation_truncate(DeflationSpace *space, int count)
{
    block_truncate(&space->w, count);
    block_truncate(&space->z, count);
    block_truncate(&space->c, count);
    return matrix_resize(&space->r, space->c.count, space->c.count);
}

void deflation_free(DeflationSpace *space)
{
    block_free(&space->w);
    block_free(&space->z);
    block_free(&space->c);
    matrix_free(&space->r);
}

void deflation_archive(Archive *archive, DeflationSpace *space)
{
    archive_real(archive, &space->gamma);
    archive_block(archive, &space->w, DOUBLE);
    archive_block(archive, &space->z, DOUBLE);
    archive_block(archive, &space->c, DOUBLE);
    archive_square(archive, &space->r, space->c.count);
    archive_require(archive, space->c.count == space->w.count &&
                                 (space->z.count == 0 || space->z.count == space->w.count));
}
