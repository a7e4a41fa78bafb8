/* A Probed in a checkpoint. The colours follow from the pattern, and are left out. */
#include "sparse/probe/design.h"
#include "sparse/probe/probe.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

/* Whether the array is there, and then its contents. Returns it, as read if the archive is. */
static void *archive_array(Archive *archive, void *array, size_t count, size_t size)
{
    bool present = array;
    archive_flag(archive, &present);
    if (!present || archive->status != REKRY_OK)
        return array;
    if (archive->reading) {
        if (!archive_require(archive, count <= (archive->limit - archive->size) / size))
            return NULL;
        array = calloc(count + 1, size);
        archive->status = array ? REKRY_OK : REKRY_NO_MEMORY;
    }
    archive_bytes(archive, array, count * size);
    return array;
}

#define ARCHIVE_ARRAY(archive, array, count)                                                       \
    ((array) = archive_array(archive, array, count, sizeof *(array)))

static bool all_within(const double *values, size_t count, double least)
{
    for (size_t k = 0; values && k < count; k++)
        if (!(values[k] >= least && isfinite(values[k])))
            return false;
    return true;
}

static bool rows_are_sound(const Probed *probed)
{
    const Sparse *matrix = &probed->matrix;
    for (int i = 0; i < matrix->rows; i++) {
        size_t from = matrix->start[i], to = matrix->start[i + 1];
        bool dense = probed->dense && probed->dense[i];
        if (from > to || to > matrix->start[matrix->rows] ||
            (!dense && to - from > (size_t)probed->longest))
            return false;
        for (size_t k = from; k < to; k++)
            if (matrix->column[k] <= (k > from ? matrix->column[k - 1] : -1) ||
                matrix->column[k] >= matrix->columns)
                return false;
    }
    return matrix->start[0] == 0;
}

static void archive_rows(Archive *archive, Probed *probed)
{
    Sparse *matrix = &probed->matrix;
    size_t rows = (size_t)matrix->rows;
    ARCHIVE_ARRAY(archive, matrix->start, rows + 1);
    if (!matrix->start || archive->status != REKRY_OK)
        return;
    ARCHIVE_ARRAY(archive, matrix->column, matrix->start[rows]);
    ARCHIVE_ARRAY(archive, matrix->value, matrix->start[rows]);
    if (archive->reading &&
        archive_require(archive, matrix->column && matrix->value && probed->size))
        archive_require(archive, rows_are_sound(probed));
}

static void archive_stepping(Archive *archive, Stepping *stepping)
{
    int footing = (int)stepping->footing;
    archive_real(archive, &stepping->step);
    archive_real(archive, &stepping->share);
    archive_real(archive, &stepping->error);
    archive_int(archive, &footing, 0, FOOTINGS - 1);
    stepping->footing = (Footing)footing;
    archive_require(
        archive, all_within((double[]){stepping->step, stepping->share, stepping->error}, 3, 0) &&
                     (stepping->error == 0 || stepping->step > 0));
}

static void archive_sighting(Archive *archive, Sighting *sighting, const Sparse *matrix)
{
    ARCHIVE_ARRAY(archive, sighting->changed, (size_t)matrix->rows);
    if (!sighting->changed)
        return;
    archive_int(archive, &sighting->spacing, 1, matrix->columns);
    archive_int(archive, &sighting->seed, 0, SEEDS - 1);
    archive_real(archive, &sighting->row_length);
    archive_require(archive, sighting->row_length >= 0);
}

void probed_archive(Archive *archive, Probed *probed)
{
    const Space *space = archive->space;
    bool used = probed->matrix.columns > 0;
    archive_flag(archive, &used);
    if (!used || !archive_require(archive, space->host && space->length < INT_MAX))
        return;
    size_t rows = space->local_length;
    if (archive->reading)
        probed->matrix = (Sparse){(int)rows, (int)space->length, .threads = space->threads};
    archive_int(archive, &probed->pattern_version, 0, INT_MAX - 1);
    archive_int(archive, &probed->longest, 0, probed->matrix.columns);
    archive_int(archive, &probed->seed, 0, SEEDS - 1);
    archive_real(archive, &probed->incomplete);
    archive_stepping(archive, &probed->stepping);
    archive_sighting(archive, &probed->sighting, &probed->matrix);
    ARCHIVE_ARRAY(archive, probed->size, rows);
    ARCHIVE_ARRAY(archive, probed->least, rows);
    ARCHIVE_ARRAY(archive, probed->noise, rows);
    ARCHIVE_ARRAY(archive, probed->dense, rows);
    archive_rows(archive, probed);
    archive_require(archive, !archive->reading ||
                                 (all_within(probed->size, rows, 0) &&
                                  all_within(probed->least, rows, 0) && probed->incomplete >= 0));
    if (archive->reading && archive->status != REKRY_OK)
        probed_free(probed);
}
