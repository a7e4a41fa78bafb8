/* A model that another program computes. A Python model is one, with serve.py as the program. */
#ifndef CLI_PROGRAM_PROGRAM_H
#define CLI_PROGRAM_PROGRAM_H

#include "cli/output/outputs.h"
#include "config/settings.h"

#include <rekry/model.h>

/* Starts the program that `source` names, which is the setting problem.command or problem.python,
 * and asks it for its model. `limit` is in seconds for each answer, or 0. A process has one
 * program; each instance of the model gets a new run of it. `settings` must outlive it. */
RekryStatus program_load(const Setting *source, const Settings *settings, double limit,
                         RekryModel *model, Message *message);

/* Refuses an output that is the program, or a file among its arguments. */
RekryStatus program_spare(const Outputs *outputs, Message *message);

/* Stops the program, if there is one. */
void program_unload(void);

#endif
