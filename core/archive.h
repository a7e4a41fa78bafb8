/* The contents of a checkpoint. One function for each part of a solver both writes and reads it, so
 * the two cannot drift apart. After the first failure, all further calls do nothing. */
#ifndef CORE_ARCHIVE_H
#define CORE_ARCHIVE_H

#include "core/block.h"
#include "core/checksum.h"
#include "core/context.h"

#include <stdio.h>

enum { CHECKPOINT_VERSION = 2 };

typedef struct {
    Space *space;
    FILE *file;     /* NULL to count the bytes only */
    bool reading;   /* into a part that is still empty */
    uint64_t size;  /* bytes so far */
    uint64_t limit; /* bytes that may be read */
    uint64_t checksum;
    RekryStatus status;
    int version;    /* of the format; only a file that is read can have an earlier one */
    bool abandoned; /* the ranks have agreed that reading failed */
    bool blameless; /* and not on this one */
} Archive;

typedef void (*ArchiveFn)(Archive *archive, void *part);

Archive archive_open(Space *space, FILE *file, bool reading, uint64_t limit);

/* Fails the archive unless what was read satisfies `condition`. Returns whether all is well. */
bool archive_require(Archive *archive, bool condition);

/* Whether no rank has failed. Reading asks before each collective step, and its caller at the end,
 * which is where a rank that has failed, and skipped the rest, meets the others. */
bool archive_agree(Archive *archive);

void archive_bytes(Archive *archive, void *bytes, size_t count);
void archive_int(Archive *archive, int *value, int min, int max);
void archive_flag(Archive *archive, bool *value);
void archive_real(Archive *archive, double *value);
void archive_name(Archive *archive, char *name, int size);
void archive_matrix(Archive *archive, Matrix *matrix);
void archive_square(Archive *archive, Matrix *matrix, int order);
void archive_block(Archive *archive, Block *block, Precision lowest);

/* The totals, by name. Those that this version does not know are passed over. */
void archive_stats(Archive *archive, Stats *stats);

#endif
