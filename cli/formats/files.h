/* Output files: checked before a run, and replaced whole or not at all. */
#ifndef CLI_FORMATS_FILES_H
#define CLI_FORMATS_FILES_H

#include "core/status.h"

#include <stdbool.h>
#include <stdio.h>

/* Returns false if it has failed in a way that the stream does not show. */
typedef bool (*WriteFn)(FILE *out, const void *data);

/* Writes what `write` prints under another name, and then renames it. */
RekryStatus file_write(const char *path, WriteFn write, const void *data, Message *message);

/* Tries file_write, short of changing `path`. */
RekryStatus file_check_writable(const char *path, Message *message);

bool file_is_regular(const char *path);

/* Whether two paths lead to one regular file, which need not exist yet. */
bool file_same(const char *a, const char *b);

#endif
