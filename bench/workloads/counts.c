/* Rekry's residual calls alone, for quick comparisons while changing the solver. */
#include "bench/workloads/records.h"
#include "bench/workloads/request.h"

#include <stdio.h>
#include <string.h>

static const char usage[] =
    "usage: counts [--set KEY=VALUE]... [--only WORKLOAD]... [--scale FACTOR] [--stats]\n"
    "  --scale  multiplies each workload's size\n"
    "  --stats  lists the solver's statistics under each row\n";

static void count(Request *request, double scale, int stats)
{
    Mean calls = {0}, ratio = {0};
    table_begin("Rekry's residual calls", "Ratios are to the best peer on record, at scale 1.",
                "Workload | Calls | Ratio | Seconds | MB | Final norm");
    for (int i = 0; i < request->model_count; i++) {
        Workload workload = workload_of(request->models[i]);
        workload.scale = scale;
        Result result = request_run(request, workload, "");
        double best = (double)peer_record(workload.model)->best_calls;
        row_begin(workload.model->name);
        cell_number(mean_add(&calls, calls_of(&result)), 0);
        scale == 1 ? cell_number(mean_add(&ratio, best / calls_of(&result)), 2) : cell_text("");
        cell_number(result.seconds, 3);
        cell_number(result.megabytes, 1);
        cell_number(result.final_norm, 5);
        row_end();
        if (stats && result.status == REKRY_OK)
            printf("    %s\n", result.note);
    }
    row_begin("geom. mean");
    cell_number(geometric_mean(calls), 0);
    if (scale == 1)
        cell_number(geometric_mean(ratio), 2);
    row_end();
}

int main(int argc, char **argv)
{
    Request request = {0};
    double scale = 1;
    int stats = 0;
    for (int i = 1; i < argc; i++) {
        if (request_read(&request, argv + i))
            i++;
        else if (strcmp(argv[i], "--scale") == 0 && argv[i + 1])
            scale = read_number(argv[++i], 0.01, 100);
        else if (strcmp(argv[i], "--stats") == 0)
            stats = 1;
        else
            return explain_usage(usage, argv[i]);
    }
    request_complete(&request);
    count(&request, scale, stats);
    return request.failures > 0;
}
