/* The command line, and the commands that it names. */
#ifndef CLI_ARGUMENTS_H
#define CLI_ARGUMENTS_H

#include "config/settings.h"

#include <stdio.h>

typedef enum { RUN = 1, SOLVE = 2, COMPARE = 4, OPTIONS = 8 } Command;

typedef struct {
    const char **items;
    int count;
} Words;

typedef struct {
    Command command;
    const char *file;   /* the run file, or the argument of --config */
    Settings overrides; /* from --set, and from the flags that stand for a key */
    Words matrices, right_sides;
    const char *precond;
    const char *resume_from;
    bool resume, json, markdown, schema, help, version;
} Arguments;

/* Free the arguments whatever the status. */
RekryStatus arguments_parse(Arguments *arguments, int argc, char **argv, Message *message);
void arguments_free(Arguments *arguments);

/* The settings of the YAML file, if there is one, followed by the overrides. */
RekryStatus arguments_settings(const Arguments *arguments, Settings *settings, Message *message);

/* A command prints its results on `out`, and sets `converged` if it gets as far as that. Any status
 * but REKRY_OK is an error, which it has not printed. */
typedef struct {
    FILE *out;
    Message message;
    bool printed; /* the results */
    bool converged;
    int signal; /* that cut the run short, or 0 */
} Outcome;

RekryStatus command_run(const Arguments *arguments, Outcome *outcome);
RekryStatus command_solve(const Arguments *arguments, Outcome *outcome);
RekryStatus command_compare(const Arguments *arguments, Outcome *outcome);

#endif
