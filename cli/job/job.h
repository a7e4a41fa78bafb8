/* A run file with its overrides, checked: the model, its parameters and the solver's options. */
#ifndef CLI_JOB_JOB_H
#define CLI_JOB_JOB_H

#include "cli/arguments.h"
#include "cli/output/outputs.h"
#include "examples/models/models.h"

typedef struct {
    Settings settings;
    Options options;
    const RekryModel *model;
    RekryModel loaded;     /* a model that is not built in, in this version's layout */
    char source[PATH_MAX]; /* the file of a plug-in or a Python model, or "" */
    bool apart;            /* another process computes the model */
    double parameters[MODEL_MAX_PARAMETERS];
    double numbers[RUN_KEYS]; /* of the keys that are not text */
    Outputs outputs;
} Job;

/* Free the job whatever the status. */
RekryStatus job_read(Job *job, const Arguments *arguments, Message *message);
void job_free(Job *job);

static inline bool job_follows_path(const Job *job)
{
    return settings_find(&job->settings, run_keys[KEY_CONTINUE_TO].key);
}

/* Loads a plug-in for the rest of the process, and checks its model. */
RekryStatus plugin_load(const char *path, RekryModel *model, Message *message);

#endif
