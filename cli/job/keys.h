/* The keys that a run file has beside the solver's. A word without choices is free text. */
#ifndef CLI_JOB_KEYS_H
#define CLI_JOB_KEYS_H

#include "config/settings.h"

#include <limits.h>
#include <rekry/model.h>

#define PARAMETERS "problem.parameters"

typedef enum {
    KEY_NAME,
    KEY_PLUGIN,
    KEY_PYTHON,
    KEY_COMMAND,
    KEY_TIMEOUT,
    KEY_STEPS,
    KEY_REDUCTION,
    KEY_EXTRAPOLATE,
    KEY_CONTINUE_FROM,
    KEY_CONTINUE_TO,
    KEY_SOLUTION,
    KEY_HISTORY,
    KEY_REPORT,
    KEY_PATH,
    KEY_JACOBIAN,
    KEY_CHECKPOINT,
    KEY_CHECKPOINT_EVERY,
    RUN_KEYS
} RunKey;

extern const RekryOption run_keys[RUN_KEYS];

/* A type of parameter that only programs have: free text, whose value is in `words`. */
#define PARAMETER_TEXT ((RekryOptionType)(REKRY_OPTION_REAL + 1))

bool row_is_text(const RekryOption *row);

/* A model's parameter in the form of an option, with the strings that the row points to. */
typedef struct {
    RekryOption row;
    char key[LONGEST_KEY + 1], initial[64], words[1024];
} ParameterRow;

void parameter_row(ParameterRow *row, const RekryParameter *parameter);

/* A parameter's value as a run file would give it. */
void parameter_text(char *text, size_t size, const RekryParameter *parameter, double value);

/* Checks each setting of the row, and leaves the last in `value`; a word gives its position. */
RekryStatus row_number(const RekryOption *row, const Settings *settings, double *value,
                       Message *message);

/* The last setting of a key as a path from the working directory, or "" if it has no value. */
RekryStatus key_path(RunKey key, const Settings *settings, char path[PATH_MAX], Message *message);

#endif
