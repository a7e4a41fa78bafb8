/* One workload through one solver, under the protocol that all solvers share. */
#ifndef BENCH_WORKLOADS_RUN_H
#define BENCH_WORKLOADS_RUN_H

#include "examples/models/models.h"
#include "examples/models/protocol.h"

typedef struct Driver Driver;

/* A solver with its settings. */
typedef struct {
    const Driver *driver;
    char label[64];
    char settings[1024]; /* in the driver's own syntax */
} Setup;

typedef struct {
    const RekryModel *model;
    double scale;    /* multiplies the parameter `size` */
    int cost;        /* how many times each residual is computed */
    long budget;     /* of residual calls, after which the run fails */
    double patience; /* seconds, after which it fails too; 0 for no limit */
    int shuffled;
    const char *parameter; /* of the model, to be given this value; or NULL */
    double value;
} Workload;

typedef struct {
    RekryStatus status;
    int steps; /* that were done */
    long calls;
    double seconds;   /* spent in the solver and its callbacks */
    double megabytes; /* how far the solver raised the peak of resident data; forked runs only */
    double final_norm;
    char note[1024]; /* the solver's own account, or why it failed */
} Result;

typedef struct {
    Workload workload;
    double parameters[MODEL_MAX_PARAMETERS];
    Protocol protocol;
    Result result;
    int over_budget;
    void *solver;
    void *given; /* what Driver.prepare made */
} Run;

struct Driver {
    void (*initialise)(void); /* optional; for what a process pays once, which is not measured */
    RekryStatus (*create)(Run *run, const char *settings);
    RekryStatus (*solve)(Run *run, N_Vector u, double tolerance);
    void (*finish)(Run *run);  /* frees the solver, which may be NULL */
    void (*prepare)(Run *run); /* optional; for what a solver is handed, which is not measured */
};

/* Rekry's settings are KEY=VALUE pairs between spaces. */
extern const Driver rekry_driver;

/* The model at its own size and cost, with a budget that only a hopeless run exhausts. */
Workload workload_of(const RekryModel *model);

/* What solvers call, which counts: the model's own F or G, and F in either case. `user` is a Run.
 */
int run_model(N_Vector u, N_Vector f, void *user);
int run_residual(N_Vector u, N_Vector f, void *user);

Result run_here(Workload workload, const Setup *setup);

/* In a new process, so that runs share no heap and peak memory means something. */
Result run_forked(Workload workload, const Setup *setup);

#endif
