/* The files that a run or a solve is asked to write. */
#ifndef CLI_OUTPUT_OUTPUTS_H
#define CLI_OUTPUT_OUTPUTS_H

#include "cli/job/keys.h"
#include "report/record.h"

/* In the order of their keys. */
enum {
    SOLUTION_FILE,
    HISTORY_FILE,
    REPORT_FILE,
    PATH_FILE,
    JACOBIAN_FILE,
    CHECKPOINT_FILE,
    OUTPUT_FILES
};

typedef struct {
    char paths[OUTPUT_FILES][PATH_MAX]; /* "" if not wanted */
} Outputs;

RekryStatus outputs_read(Outputs *outputs, const Settings *settings, Message *message);

/* Refuses an output that cannot be written, or that is the same file as another. */
RekryStatus outputs_check(const Outputs *outputs, Message *message);

/* Refuses an output that would overwrite `input`, which may be NULL. */
RekryStatus outputs_spare(const Outputs *outputs, const char *input, Message *message);

/* Writes all but the checkpoint. One that fails does not keep the others from being written. */
RekryStatus outputs_write(const Outputs *outputs, const Record *record, Message *message);

#endif
