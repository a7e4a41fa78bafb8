/* Rests a part that did not pay for 1, 2, 4, … turns, so that retrying it costs ever less. */
#ifndef RECYCLE_BACKOFF_H
#define RECYCLE_BACKOFF_H

#include "core/archive.h"

enum { LONGEST_BACKOFF = 64 };

typedef struct {
    int length; /* of the last rest */
    int left;
} Backoff;

static inline void backoff_fail(Backoff *backoff)
{
    backoff->left = backoff->length = min_int(max_int(1, 2 * backoff->length), LONGEST_BACKOFF);
}

static inline void backoff_succeed(Backoff *backoff)
{
    backoff->length /= 2;
}

/* Takes a turn, and says whether the part rests in it. */
static inline bool backoff_rests(Backoff *backoff)
{
    bool rests = backoff->left > 0;
    backoff->left -= rests;
    return rests;
}

static inline void backoff_archive(Archive *archive, Backoff *backoff)
{
    archive_int(archive, &backoff->length, 0, LONGEST_BACKOFF);
    archive_int(archive, &backoff->left, 0, LONGEST_BACKOFF);
}

#endif
