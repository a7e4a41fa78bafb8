/* What the libFuzzer targets share. */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define CHECK(condition) ((condition) ? (void)0 : abort())

/* The path of a nameless file, which holds `data` until the next call. */
static inline const char *fuzz_file(const uint8_t *data, size_t size)
{
    static FILE *file;
    static char path[32];
    if (!file) {
        file = tmpfile();
        CHECK(file);
        (void)snprintf(path, sizeof path, "/dev/fd/%d", fileno(file));
    }
    CHECK(pwrite(fileno(file), data, size, 0) == (ssize_t)size);
    CHECK(ftruncate(fileno(file), (off_t)size) == 0);
    return path;
}

#endif
