/* Large pages under long arrays. The first touch of a small page costs as much as many passes over
 * it, most of all in a virtual machine, and scattered reads soon outrun the table of them. */
#ifndef CORE_PAGES_H
#define CORE_PAGES_H

#include <stddef.h>

/* Asks for them, for an array that is yet to be written, and returns it. It may be NULL. */
void *pages_enlarge(void *array, size_t bytes);

#endif
