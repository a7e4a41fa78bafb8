/* FNV-1a, by Fowler, Noll and Vo. */
#ifndef CORE_CHECKSUM_H
#define CORE_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

#define CHECKSUM_START 0xcbf29ce484222325U

static inline uint64_t checksum_add(uint64_t checksum, const void *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        checksum = (checksum ^ ((const unsigned char *)bytes)[i]) * 0x100000001b3U;
    return checksum;
}

#endif
