/* A job that follows its model's solutions as a parameter changes, in place of a time loop. */
#ifndef CLI_JOB_CONTINUATION_H
#define CLI_JOB_CONTINUATION_H

#include "cli/job/simulation.h"

/* Refuses keys that do not go with a path, or with the lack of one. */
RekryStatus continuation_check(const Job *job, bool resumes, Message *message);

/* Finds the first point or the next, and records it. Returns REKRY_CONTINUE while more follow. A
 * path that cannot go on is no error: the record tells of it. */
RekryStatus continuation_step(Simulation *simulation, Message *message);

#endif
