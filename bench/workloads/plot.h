/* The headline plot. */
#ifndef BENCH_WORKLOADS_PLOT_H
#define BENCH_WORKLOADS_PLOT_H

typedef struct {
    const char *workload;
    double rekry_calls, peer_calls;
    const char *peer;
    int recorded; /* the count is from the record, not from this run */
} PlotRow;

/* Writes an SVG with two bars per row. Returns 0, after saying why, if it cannot. */
int plot_calls(const char *path, const PlotRow *rows, int count, double mean_ratio);

#endif
