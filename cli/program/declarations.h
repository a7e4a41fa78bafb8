/* What a program says of its model: words KEY=VALUE, in which %XX stands for a byte. */
#ifndef CLI_PROGRAM_DECLARATIONS_H
#define CLI_PROGRAM_DECLARATIONS_H

#include "cli/job/keys.h"
#include "cli/program/dialogue.h"
#include "examples/models/models.h"

enum { MOST_FIELDS = 64 };

typedef struct {
    double size, state, columns, rows;
    bool fixed_point, open_ended, jv, setup, preconditioner;
    RekryField fields[MOST_FIELDS + 1];
} Instance;

/* Its strings point into the answers. */
typedef struct {
    char description[LONGEST_TEXT], instance[LONGEST_TEXT]; /* the answers to describe and create */

    const char *name, *continuation;
    double steps;
    bool binary;
    RekryParameter parameters[MODEL_MAX_PARAMETERS + 1];

    Instance problem;
} Declarations;

/* Free text takes its value from `settings` here. */
RekryStatus declarations_read_model(Declarations *declared, const Settings *settings,
                                    Message *message);
RekryStatus declarations_read_problem(Declarations *declared, Message *message);

/* Writes the request "create steps=N NAME=VALUE…". */
RekryStatus declarations_write_create(const Declarations *declared, const double *values, int steps,
                                      char request[LONGEST_TEXT], Message *message);

#endif
