/* Output files: checked before a run, and replaced whole or not at all. */
#ifndef REPORT_FILES_H
#define REPORT_FILES_H

#include "core/status.h"

#include <limits.h>
#include <stdio.h>

typedef struct {
    FILE *file;
    const char *path;
    char target[PATH_MAX], draft[PATH_MAX + 32];
} Replacement;

/* What is written to `file` between these goes under another name, and is renamed if `whole`. */
RekryStatus file_begin(Replacement *replacement, const char *path, Message *message);
RekryStatus file_end(Replacement *replacement, bool whole, Message *message);

/* Tries them, short of changing `path`. */
RekryStatus file_check_writable(const char *path, Message *message);

bool file_is_regular(const char *path);

/* Whether two paths lead to one regular file, which need not exist yet. */
bool file_same(const char *a, const char *b);

#endif
