/* A job under way: its model, its solver, and the record of the steps so far. */
#ifndef CLI_JOB_SIMULATION_H
#define CLI_JOB_SIMULATION_H

#include "cli/job/job.h"
#include "examples/models/protocol.h"
#include "report/record.h"

typedef struct {
    const Job *job;
    SUNContext context;
    Protocol protocol;
    RekrySolver *solver;
    bool own_tolerance;     /* the user gave newton.rtol or newton.atol */
    bool solved;            /* the present step got as far as the solver */
    char description[2048]; /* of the problem, in full */
    Record record;
} Simulation;

/* Destroy it whatever the status. */
RekryStatus simulation_create(Simulation *simulation, const Job *job, const Options *options,
                              Message *message);
void simulation_destroy(Simulation *simulation);

/* Whether steps remain and none has failed. */
bool simulation_goes_on(const Simulation *simulation);

/* Takes a step. One that does not converge is no error: the record tells of it. */
RekryStatus simulation_step(Simulation *simulation, Message *message);

/* The model's own account of a failure, or else the solver's. */
const char *simulation_cause(const Simulation *simulation, RekryStatus status);

/* Completes the record. */
void simulation_finish(Simulation *simulation);

/* One file holds the solver's state, the model's and the record. A simulation must be new to be
 * loaded, and is of no use after a failure to load. */
RekryStatus simulation_save(Simulation *simulation, const char *path, Message *message);
RekryStatus simulation_load(Simulation *simulation, const char *path, Message *message);

#endif
