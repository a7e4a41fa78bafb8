#define _DEFAULT_SOURCE /* NOLINT(bugprone-reserved-identifier): for madvise */
#include "core/pages.h"

#include <stdint.h>
#include <sys/mman.h>

enum { LARGE_PAGE = 2 << 20 };

/* Only those that lie wholly within the array, so that it takes no more memory. */
void *pages_enlarge(void *array, size_t bytes)
{
#ifdef MADV_HUGEPAGE
    size_t before = -(uintptr_t)array % LARGE_PAGE;
    if (array && bytes >= before + LARGE_PAGE)
        (void)madvise((char *)array + before, (bytes - before) / LARGE_PAGE * LARGE_PAGE,
                      MADV_HUGEPAGE);
#else
    (void)bytes;
#endif
    return array;
}
