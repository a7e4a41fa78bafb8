#include "bench/workloads/run.h"
#include "bench/workloads/shuffle.h"

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

Workload workload_of(const RekryModel *model)
{
    return (Workload){.model = model, .scale = 1, .cost = 1, .budget = 500000};
}

int run_model(N_Vector u, N_Vector f, void *user)
{
    Run *run = user;
    run->over_budget = run->result.calls >= run->workload.budget;
    if (run->over_budget)
        return -1;
    run->result.calls++;
    int code = 0;
    for (int i = 0; i < run->workload.cost; i++)
        code = run->protocol.model->residual(u, f, run->protocol.problem.data);
    return code;
}

int run_residual(N_Vector u, N_Vector f, void *user)
{
    int code = run_model(u, f, user);
    if (code == 0 && ((Run *)user)->protocol.problem.fixed_point)
        N_VLinearSum(1, u, -1, f, f);
    return code;
}

/* A line of Linux's account of this process. */
static double process_megabytes(const char *field)
{
    double kibibytes = NAN;
    FILE *file = fopen("/proc/self/status", "r");
    if (!file)
        return NAN;
    for (char line[256]; fgets(line, sizeof line, file);)
        if (strncmp(line, field, strlen(field)) == 0)
            kibibytes = strtod(line + strlen(field), NULL);
    fclose(file);
    return kibibytes * 1024 / 1e6;
}

/* Leaves out the pages of code, which would count against the larger library. */
static double peak_data_megabytes(void)
{
    return process_megabytes("VmHWM:") - process_megabytes("RssFile:") -
           process_megabytes("RssShmem:");
}

typedef struct {
    Run *run;
    const Driver *driver;
} TimedSolver;

static RekryStatus timed_solve(N_Vector u, double tolerance, void *user)
{
    TimedSolver *timed = user;
    double start = omp_get_wtime();
    RekryStatus status = timed->driver->solve(timed->run, u, tolerance);
    timed->run->result.seconds += omp_get_wtime() - start;
    double patience = timed->run->workload.patience;
    return patience > 0 && timed->run->result.seconds > patience ? REKRY_STOPPED : status;
}

static void measure(Run *run, const Setup *setup)
{
    Result *result = &run->result;
    if (setup->driver->prepare)
        setup->driver->prepare(run);
    double resident = process_megabytes("RssAnon:"), start = omp_get_wtime();
    result->status = setup->driver->create(run, setup->settings);
    result->seconds = omp_get_wtime() - start;
    if (result->status == REKRY_OK)
        result->status =
            protocol_run(&run->protocol, timed_solve, &(TimedSolver){run, setup->driver});
    result->megabytes = fmax(0, peak_data_megabytes() - resident);
    result->steps = run->protocol.step;
    result->final_norm = protocol_norm(run->protocol.solution);
    setup->driver->finish(run);
}

Result run_here(Workload workload, const Setup *setup)
{
    omp_set_num_threads(1);
    if (setup->driver->initialise)
        setup->driver->initialise();
    Run run = {.workload = workload};
    double *values = run.parameters;
    model_defaults(workload.model, values);
    if (workload.parameter)
        values[model_parameter_index(workload.model, workload.parameter)] = workload.value;
    int size = model_parameter_index(workload.model, "size");
    values[size] = fmax(workload.model->parameters[size].min, floor(values[size] * workload.scale));

    SUNContext context;
    if (SUNContext_Create(SUN_COMM_NULL, &context) != 0)
        return (Result){.status = REKRY_NO_MEMORY, .note = "no SUNContext"};
    const RekryModel *model = workload.shuffled ? shuffle_model(workload.model) : workload.model;
    run.result.status = protocol_create(&run.protocol, model, values, 0, context);
    if (run.result.status == REKRY_OK)
        measure(&run, setup);
    const char *failure = run.protocol.failure;
    if (run.over_budget)
        failure = "the budget of residual calls ran out";
    if (failure)
        snprintf(run.result.note, sizeof run.result.note, "%s", failure);
    protocol_destroy(&run.protocol);
    SUNContext_Free(&context);
    return run.result;
}

Result run_forked(Workload workload, const Setup *setup)
{
    const Result lost = {.status = REKRY_BREAKDOWN, .note = "the run's process gave no result"};
    int ends[2];
    if (pipe(ends) != 0)
        return lost;
    fflush(NULL);
    pid_t child = fork();
    Result result;
    if (child == 0) {
        result = run_here(workload, setup);
        exit(write(ends[1], &result, sizeof result) != sizeof result);
    }
    close(ends[1]);
    ssize_t received = read(ends[0], &result, sizeof result); /* whole, being under PIPE_BUF */
    close(ends[0]);
    if (child > 0)
        waitpid(child, NULL, 0);
    return received == sizeof result ? result : lost;
}
