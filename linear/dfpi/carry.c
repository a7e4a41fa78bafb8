/* The trouble space from one system to the next. Carrying all of it gains little, so it is pruned
 * to the slowest modes before its images are computed anew. */
#include "linear/dfpi/dfpi.h"

#include <math.h>

const RekryOption dfpi_keep_option = {
    "dfpi.keep",
    REKRY_OPTION_INTEGER,
    "auto",
    .words = "auto",
    .min = 0,
    .max = 900,
    .help = "The Ritz vectors that are carried to the next system, at one matvec each. auto is 10, "
            "or a quarter of the last solve's iterations if that is less."};

enum { USUAL_KEEP = 10, ITERATIONS_PER_KEPT = 4, BATCH = 16, PRUNE_MATRICES = 10 };
static const double metric_cut = 1e-14;

/* Zᵀ·ωP⁻¹C, with as many columns at a time as there is room for. */
static RekryStatus test_preconditioned_images(Dfpi *dfpi, Matrix products)
{
    const TroubleSpace *space = dfpi->space;
    Space *vectors = dfpi->residual->space;
    int count = space->c.count;
    int batch = max_int(min_int(space_room(vectors, DOUBLE) - dfpi->system->reserved, BATCH), 1);
    __attribute__((cleanup(block_free))) Block images = {0};
    for (int first = 0; first < count; first += batch) {
        TRY(block_resize(&images, vectors, DOUBLE, min_int(batch, count - first)));
        for (int j = 0; j < images.count; j++)
            dfpi_precondition(dfpi, images.columns[j], space->c.columns[first + j]);
        span_gram(matrix_columns(products, first, images.count), block_span(&space->z),
                  block_span(&images));
    }
    return REKRY_OK;
}

/* Keeps the recruits' Ritz vectors of largest |μ| for I − Z⁺·ωP⁻¹C, which takes no matvec. A
 * complex pair is split only if `most` forces it. */
static RekryStatus prune(Dfpi *dfpi, int keep, int most)
{
    TroubleSpace *space = dfpi->space;
    int count = space->c.count, given = space->given, recruits = count - given;
    if (keep == 0)
        trouble_truncate(space, given);
    if (keep == 0 || recruits <= min_int(keep + 1, most))
        return REKRY_OK;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, PRUNE_MATRICES + 1, count));
    Matrix metric = scratch_gram(&scratch, block_span(&space->z), block_span(&space->z));
    Matrix products = scratch_matrix(&scratch, count, count), projected;
    TRY(test_preconditioned_images(dfpi, products));
    Matrix iteration = scratch_identity(&scratch, recruits, recruits);
    bool sound = dense_least_squares(&scratch, metric, products, metric_cut, &projected);
    matrix_add(iteration, -1, matrix_part(projected, given, given, recruits, recruits));
    Eigen eigen;
    if (!sound || !dense_eigen(&scratch, iteration, &eigen)) {
        trouble_truncate(space, given);
        return space_take_fault(dfpi->residual->space, REKRY_OK);
    }
    keep += eigen.imaginary[keep - 1] > 0 && keep < most;
    Matrix q = matrix_columns(eigen.vectors, 0, keep);
    dense_qr(&scratch, q);
    return trouble_rotate(space, given, q);
}

static RekryStatus shrink(Dfpi *dfpi, bool current)
{
    const Options *options = &dfpi->system->context->options;
    const TroubleSpace *space = dfpi->space;
    int room = dfpi->cap - dfpi->seeds.count, recruits = space->c.count - space->given;
    if (dfpi->recruitment->idle)
        return prune(dfpi, 0, 0);
    if (!option_is(options, &dfpi_keep_option, "auto"))
        return prune(dfpi, min_int(option_int(options, &dfpi_keep_option), room), room);
    if (current && recruits <= room / 2) /* these are free, and leave room to learn more */
        return REKRY_OK;
    int affordable = current ? USUAL_KEEP : dfpi->memory->iterations / ITERATIONS_PER_KEPT;
    return prune(dfpi, min_int(min_int(USUAL_KEEP, affordable), room / 2), room);
}

static RekryStatus add_direction(Dfpi *dfpi, const Vec *direction)
{
    TroubleSpace *space = dfpi->space;
    Vec *z = NULL, *image = NULL;
    TRY(trouble_extend(space, direction->space, &z, &image));
    vec_copy(z, direction);
    operator_apply(dfpi->matrix, image, z);
    context_count(dfpi->system->context, STAT_REFRESHES);
    LOCAL_ARRAY(double, h, space->c.count);
    TRY(trouble_absorb(space, &dfpi->iterate, h));
    space->active = space->c.count;
    return REKRY_OK;
}

/* Builds the space from the user's vectors and the carried ones, which are used up. */
static RekryStatus refresh(Dfpi *dfpi, Block *carried)
{
    for (int j = 0; j < dfpi->seeds.count; j++)
        TRY(add_direction(dfpi, dfpi->seeds.columns[j]));
    dfpi->space->given = dfpi->space->c.count;
    dfpi->memory->seeds = dfpi->seeds.count;
    while (carried->count > 0) {
        TRY(add_direction(dfpi, carried->columns[0]));
        block_remove(carried, 0);
    }
    return REKRY_OK;
}

RekryStatus dfpi_start(Dfpi *dfpi, Vec *x, Vec *r, double unit)
{
    const System *system = dfpi->system;
    DfpiMemory *memory = dfpi->memory;
    TroubleSpace *space = dfpi->space;
    dfpi_reset(dfpi, x, r, unit);
    matrix_free(&memory->inverse);
    memory->prepared = NULL;
    bool current = system->unchanged && memory->seeds == dfpi->seeds.count &&
                   space->given <= dfpi->seeds.count;
    TRY(shrink(dfpi, current));
    if (dfpi->relaxation != 0 || !current)
        memory->relaxation = dfpi->relaxation;

    __attribute__((cleanup(block_free))) Block carried = {0};
    if (!current) {
        while (space->given-- > 0)
            block_remove(&space->z, 0);
        TRY(block_take(&carried, &space->z));
        trouble_free(space);
    }
    TRY(trouble_measure(space, dfpi->projection->obliquity || dfpi->recruitment->lengths_in_x,
                        dfpi->projection->takes_tests ? system->test : (Span){0},
                        dfpi->cap + dfpi->depth));
    if (!current)
        return refresh(dfpi, &carried);
    return space->c.count > 0 ? trouble_settle(space, &dfpi->iterate) : REKRY_OK;
}

void dfpi_memory_archive(Archive *archive, void *carried)
{
    DfpiMemory *memory = carried;
    trouble_archive(archive, &memory->space);
    archive_real(archive, &memory->relaxation);
    archive_require(archive, isfinite(memory->relaxation));
    archive_int(archive, &memory->seeds, memory->space.given, MAX_COLUMNS);
    archive_int(archive, &memory->iterations, 0, INT32_MAX);
    archive_flag(archive, &memory->left);
}

void dfpi_memory_free(void *carried)
{
    DfpiMemory *memory = carried;
    trouble_free(&memory->space);
    matrix_free(&memory->inverse);
    *memory = (DfpiMemory){0};
}
