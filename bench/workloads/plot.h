/* The headline plot. */
#ifndef BENCH_WORKLOADS_PLOT_H
#define BENCH_WORKLOADS_PLOT_H

enum { RESIDUAL_ONLY, WITH_PATTERN, RIVALS };

typedef struct {
    double calls; /* 0 if there is no such rival */
    const char *name;
    int recorded; /* the count is from the record, not from this run */
} Rival;

typedef struct {
    const char *workload;
    double rekry_calls;
    Rival rivals[RIVALS];
} PlotRow;

/* Writes an SVG with a bar for Rekry and each rival. Returns 0, after saying why, if it cannot. */
int plot_calls(const char *path, const PlotRow *rows, int count, const double mean_ratios[RIVALS]);

#endif
