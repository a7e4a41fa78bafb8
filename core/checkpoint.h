/* Checkpoint files: a header, then one checksummed section for each rank
 * (docs/checkpoint-format.md). */
#ifndef CORE_CHECKPOINT_H
#define CORE_CHECKPOINT_H

#include "core/archive.h"

typedef enum { CHECKPOINT_SOLVER = 1, CHECKPOINT_LINEAR = 2 } CheckpointKind;

/* Writes the totals and `learned` beside `path`, then renames the file into place. */
RekryStatus checkpoint_save(Context *context, const char *path, CheckpointKind kind,
                            ArchiveFn archive, void *learned);

/* Reads into the empty `learned`, which the caller frees on failure. The totals change only on
 * success. */
RekryStatus checkpoint_load(Context *context, const char *path, CheckpointKind kind,
                            ArchiveFn archive, void *learned);

#endif
