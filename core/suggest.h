/* What to say about a key that is not known. */
#ifndef CORE_SUGGEST_H
#define CORE_SUGGEST_H

#include "core/status.h"

/* Writes "did you mean …?" if some keys are like it, and otherwise says where all are listed. */
void suggest_keys(Message *advice, const char *key, const RekryOption *const *rows, int count);

#endif
