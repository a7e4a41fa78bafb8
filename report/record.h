/* What happened in a sequence of solves. Every output is drawn from this. */
#ifndef REPORT_RECORD_H
#define REPORT_RECORD_H

#include "sparse/probe/probe.h"

#include <rekry/model.h>
#include <stdio.h>

/* The counts come first, and bear the names of the solver's statistics. */
typedef enum {
    STEP_RESIDUALS,
    STEP_MATVECS,
    STEP_NEWTON_ITERATIONS,
    STEP_LINEAR_ITERATIONS,
    STEP_COUNTS,
    STEP_CARRIED = STEP_COUNTS,
    STEP_TOLERANCE,
    STEP_RESIDUAL_NORM,
    STEP_RELATIVE_RESIDUAL, /* to ‖F(old)‖ or ‖b‖ */
    STEP_PRECONDITIONER_CALLS,
    STEP_PRECONDITIONER_SETUPS,
    STEP_FIGURES
} Figure;

extern const char *const figure_names[STEP_FIGURES];

typedef struct {
    RekryStatus status;
    double figures[STEP_FIGURES];
} Step;

typedef struct {
    int step, iteration;
    bool decision;
    double residuals, matvecs; /* so far in the whole run */
    double norm, tolerance;
    char *text;
    double refreshes; /* of the sparse Jacobian, so far */
} Event;

typedef struct {
    RekryPathPoint on_path;
    double norm, largest; /* of u */
    double residuals;     /* so far in the whole run */
} BranchPoint;

/* A grid of values, row by row from the bottom, or a line if there is one row. */
typedef struct {
    const double *values; /* NULL if there is nothing to draw */
    long long columns, rows;
} Picture;

enum { MOST_RITZ_VALUES = 200 };

typedef struct {
    /* Known from the start. */
    const char *title, *description;
    int planned; /* steps */
    long long size;
    Options options;
    double reduction;       /* from which each step gets its newton.atol, or 0 */
    const Context *context; /* the solver's */
    RekrySolver *solver;    /* one of these two: for time steps, */
    RekryLinear *linear;    /* or for systems A x = b */
    const RekryField *fields;

    Step *steps;
    Event *events;
    size_t step_count, event_count;
    const char *parameter; /* of a continuation, whose steps are its points; or NULL */
    BranchPoint *points;
    size_t point_count;
    bool out_of_memory;

    /* Known at the end. */
    RekryStatus status; /* of the first step that failed */
    Message message;
    const double *solutions; /* one after another */
    int solution_count;
    double solution_norm; /* of the last, or NaN */
    Picture picture;
    const Probed *jacobian; /* the solver's own, or NULL if it has none or shares it among ranks */
    double ritz_real[MOST_RITZ_VALUES], ritz_imaginary[MOST_RITZ_VALUES];
    int ritz_count;
} Record;

void record_free(Record *record);

/* The solver's statistic, or 0 if it has none of that name. */
double record_stat(const Record *record, const char *name);

/* The RekryMonitorFn that keeps the iterates and decisions in a Record. */
int record_monitor(const RekryEvent *event, void *user);

/* Adds the solve that has just ended, whose residual norm began at `reference`. */
void record_solve(Record *record, RekryStatus status, const char *message, double norm,
                  double reference);

/* These copy their argument. A failure sets `out_of_memory`. */
void record_add_step(Record *record, const Step *step);
void record_add_point(Record *record, const BranchPoint *point);
void record_add_event(Record *record, const Event *event);

/* Takes what is left to know from the solver. */
void record_finish(Record *record);

void record_write_report(FILE *out, const Record *record);

#endif
