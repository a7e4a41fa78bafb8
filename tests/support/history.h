/* The residual norms that a linear solve shows to its monitor. */
#ifndef TESTS_SUPPORT_HISTORY_H
#define TESTS_SUPPORT_HISTORY_H

#include <rekry/common.h>

enum { HISTORY_LENGTH = 256 };

typedef struct {
    int count;
    double norms[HISTORY_LENGTH]; /* of the first iterations */
} NormHistory;

static inline int record_norm(const RekryEvent *event, void *user)
{
    NormHistory *history = user;
    if (event->kind == REKRY_EVENT_LINEAR && history->count < HISTORY_LENGTH)
        history->norms[history->count++] = event->norm;
    return 0;
}

#endif
