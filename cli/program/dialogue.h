/* Requests to a program and its answers, a line each (docs/models.md). */
#ifndef CLI_PROGRAM_DIALOGUE_H
#define CLI_PROGRAM_DIALOGUE_H

#include "cli/program/child.h"

typedef struct {
    Child child;
    bool binary; /* requests carry doubles as bytes */
    bool begun;
    Message failure; /* empty so far; after one, the program is stopped and all requests fail */
} Dialogue;

typedef struct {
    double *values;
    size_t count;
} Numbers;

typedef struct {
    const char *request;
    Numbers given[2];
    Numbers wanted;
    bool optional; /* a bare "ok" leaves `wanted` as it is */
    char *text;    /* in place of numbers, receives the rest of the answer's line */
} Question;

enum { LONGEST_TEXT = 1 << 14 };

/* Returns as a callback does: 0 for "ok", 1 for "refuse", and -1 for a failure. */
int dialogue_ask(Dialogue *dialogue, Question question);

/* Reads a number as a program writes it, which may be NaN or infinite. */
bool dialogue_number(const char *word, double *value);

#endif
