/* What the command line asks of a benchmark, and the pieces of its Markdown tables. */
#ifndef BENCH_WORKLOADS_REQUEST_H
#define BENCH_WORKLOADS_REQUEST_H

#include "bench/workloads/run.h"

enum { MAX_WORKLOADS = 32 };

typedef struct {
    const RekryModel *models[MAX_WORKLOADS];
    int model_count;
    int unseen; /* select the workloads that the defaults were not tuned on */
    int shuffled;
    const char *parameter; /* of the models, to be given this value; or NULL */
    const char *value;
    Setup rekry;
    int failures; /* of Rekry's runs so far */
} Request;

/* Reads `--set KEY=VALUE`, `--parameter NAME VALUE`, `--only NAME` or `--shuffle` from a list that
 * ends in NULL, and returns how many words it took, or 0 for any other argument. Exits with status
 * 2 on a bad value. */
int request_read(Request *request, char *const *words);

/* Selects the tuning workloads, or the unseen ones, if none was named. Exits with status 2 if Rekry
 * refuses a setting. */
void request_complete(Request *request);

/* Answers an argument that nothing else took, and returns the exit status: 0 for --help, else 2. */
int explain_usage(const char *usage, const char *argument);

/* A number from `min` to `max`, or a refusal. */
double read_number(const char *word, double min, double max);

Workload request_workload(const Request *request, int index);

/* Runs Rekry with `extra` and then the request's settings. A failure is explained and counted. */
Result request_run(Request *request, Workload workload, const char *extra);

/* The result's figures, or NaN if it failed. NaN spreads to ratios and means, so that a failure
 * can never improve one. */
double calls_of(const Result *result);
double seconds_of(const Result *result);

typedef struct {
    double log_sum;
    int count;
} Mean;

/* Returns `value`. */
double mean_add(Mean *mean, double value);
double geometric_mean(Mean mean); /* 0 if it is of nothing */

/* The titles are separated by " | ". */
void table_begin(const char *heading, const char *explanation, const char *titles);
void row_begin(const char *name);
void cell_text(const char *text);
void cell_number(double value, int decimals); /* NaN reads "failed" */
/* The ratio of a rival's calls to Rekry's, added to `mean`; blank if the rival has 0. */
void cell_ratio(Mean *mean, double rival, double rekry);
void row_end(void);

/* A last row, with the next of `means` in each cell that `layout` marks with an m. */
void row_of_means(const char *name, const char *layout, const Mean *means);

#endif
