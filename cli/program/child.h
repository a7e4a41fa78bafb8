/* A program that runs beside the command, with a pipe each way and a limit on every wait. */
#ifndef CLI_PROGRAM_CHILD_H
#define CLI_PROGRAM_CHILD_H

#include "core/status.h"

#include <sys/types.h>

typedef struct {
    pid_t pid; /* 0 unless it has been started */
    bool ended;
    int how; /* it ended, as waitpid tells */
    int to, from;
    double limit, deadline; /* seconds; a limit of 0 is none */
    char buffer[1 << 16];
    size_t at, filled;
    Message *message;
} Child;

/* Starts arguments[0], found as execvp does, in `folder`. If that cannot be done, the child writes
 * the line "error CAUSE". */
RekryStatus child_start(Child *child, char *const *arguments, const char *folder, double limit,
                        Message *message);

/* Closes its input and waits a while, or not at all, before it and its own children are killed. */
void child_stop(Child *child, bool patiently);

/* Starts the clock for a request and its answer. */
void child_begin(Child *child);

/* Stops early, and without a failure, if the child has ended or is blocked in writing itself. */
RekryStatus child_write(Child *child, const void *bytes, size_t count, bool *whole);

RekryStatus child_read(Child *child, void *bytes, size_t count);

/* Whether it has written more than blanks that have not been read. Does not wait. */
bool child_has_more(Child *child);

#endif
