#include "core/archive.h"

#include "core/text.h"
#include "core/vector_kind.h"

#include <stdlib.h>
#include <string.h>

Archive archive_open(Space *space, FILE *file, bool reading, uint64_t limit)
{
    return (Archive){space,
                     file,
                     reading,
                     .limit = limit,
                     .checksum = CHECKSUM_START,
                     .version = CHECKPOINT_VERSION};
}

bool archive_require(Archive *archive, bool condition)
{
    if (archive->status == REKRY_OK && !condition)
        archive->status = REKRY_BAD_FILE;
    return archive->status == REKRY_OK;
}

bool archive_agree(Archive *archive)
{
    if (archive->abandoned)
        return false;
    RekryStatus agreed = space_agree(archive->space, archive->status);
    archive->abandoned = agreed != REKRY_OK;
    archive->blameless = archive->abandoned && archive->status == REKRY_OK;
    if (archive->blameless)
        archive->status = agreed;
    return !archive->abandoned;
}

/* Checked before anything is allocated, so a wrong count cannot ask for more than the file holds.
 */
static bool holds(Archive *archive, uint64_t bytes)
{
    return archive_require(archive, !archive->reading || bytes <= archive->limit - archive->size);
}

void archive_bytes(Archive *archive, void *bytes, size_t count)
{
    if (!holds(archive, count) || count == 0)
        return;
    archive->size += count;
    if (!archive->file)
        return;
    size_t done = archive->reading ? fread(bytes, 1, count, archive->file)
                                   : fwrite(bytes, 1, count, archive->file);
    archive_require(archive, done == count);
    archive->checksum = checksum_add(archive->checksum, bytes, done);
}

void archive_int(Archive *archive, int *value, int min, int max)
{
    int32_t stored = *value;
    archive_bytes(archive, &stored, sizeof stored);
    if (archive_require(archive, stored >= min && stored <= max))
        *value = stored;
}

void archive_flag(Archive *archive, bool *value)
{
    int stored = *value;
    archive_int(archive, &stored, 0, 1);
    *value = stored;
}

void archive_real(Archive *archive, double *value)
{
    archive_bytes(archive, value, sizeof *value);
}

void archive_name(Archive *archive, char *name, int size)
{
    int length = archive->reading ? 0 : (int)strlen(name);
    archive_int(archive, &length, 0, size - 1);
    archive_bytes(archive, name, (size_t)length);
    name[length] = '\0';
}

void archive_matrix(Archive *archive, Matrix *matrix)
{
    int rows = matrix->rows, columns = matrix->columns;
    archive_int(archive, &rows, 0, MAX_COLUMNS);
    archive_int(archive, &columns, 0, MAX_COLUMNS);
    size_t column_bytes = (size_t)rows * sizeof(double);
    if (archive->reading && holds(archive, column_bytes * (size_t)columns))
        archive->status = matrix_resize(matrix, rows, columns);
    for (int j = 0; archive->status == REKRY_OK && j < columns; j++)
        archive_bytes(archive, &AT(*matrix, 0, j), column_bytes);
}

void archive_square(Archive *archive, Matrix *matrix, int order)
{
    archive_matrix(archive, matrix);
    archive_require(archive, matrix->rows == order && matrix->columns == order);
}

static void archive_packed(Archive *archive, N_Vector vector)
{
    sunindextype size = 0;
    if (!kind_packs(vector) || N_VBufSize(vector, &size) != 0) {
        archive->status = REKRY_UNSUPPORTED;
        return;
    }
    void *buffer = archive->file ? calloc((size_t)size + 1, 1) : NULL;
    if (archive->file && !buffer) {
        archive->status = REKRY_NO_MEMORY;
        return;
    }
    if (archive->file && !archive->reading)
        archive_require(archive, N_VBufPack(vector, buffer) == 0);
    archive_bytes(archive, buffer, (size_t)size);
    if (archive->reading && archive->status == REKRY_OK)
        archive_require(archive, N_VBufUnpack(vector, buffer) == 0);
    free(buffer);
}

void archive_block(Archive *archive, Block *block, Precision lowest)
{
    Space *space = archive->space;
    int count = block->count;
    archive_int(archive, &count, 0, MAX_COLUMNS / 2);
    for (int j = 0; archive->status == REKRY_OK && j < count; j++) {
        int precision = archive->reading ? DOUBLE : (int)block->columns[j]->precision;
        archive_int(archive, &precision, DOUBLE, space->host ? (int)lowest : DOUBLE);
        size_t bytes = space->local_length * (precision == SINGLE ? sizeof(float) : sizeof(double));
        if (archive->reading && holds(archive, bytes) && archive_agree(archive))
            archive->status = block_resize(block, space, (Precision)precision, j + 1);
        if (archive->status == REKRY_OK && space->host)
            archive_bytes(archive, block->columns[j]->data, bytes);
        else if (archive->status == REKRY_OK)
            archive_packed(archive, block->columns[j]->nvector);
    }
}

void archive_stats(Archive *archive, Stats *stats)
{
    int count = STAT_COUNT;
    archive_int(archive, &count, 0, MAX_COLUMNS);
    for (int i = 0; archive->status == REKRY_OK && i < count; i++) {
        char name[64] = "";
        double ignored = 0;
        if (!archive->reading)
            text_format(name, sizeof name, "%s", rekry_stat_at(i)->name);
        archive_name(archive, name, sizeof name);
        Stat stat = stat_find(name);
        archive_real(archive, stat < STAT_COUNT ? &stats->now[stat] : &ignored);
        archive_real(archive, stat < STAT_COUNT ? &stats->before[stat] : &ignored);
    }
}
