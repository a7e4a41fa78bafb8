/* Rekry's residual calls alone, for quick comparisons while changing the solver. */
#include "bench/workloads/records.h"
#include "bench/workloads/request.h"

#include <stdio.h>
#include <string.h>

static const char usage[] =
    "usage: counts [--set KEY=VALUE]... [--only WORKLOAD]... [--scale FACTOR] [--stats]\n"
    "              [--shuffle] [--parameter NAME VALUE]\n"
    "  --shuffle  permutes the unknowns and the equations alike, with a fixed seed\n"
    "  --scale    multiplies each workload's size\n"
    "  --stats    lists the solver's statistics under each row\n";

static void count(Request *request, double scale, int stats)
{
    Mean means[3] = {0}, flat = {0};
    table_begin("Rekry's residual calls",
                "Ratios are to the best peers on record, at scale 1: from the residual alone, and "
                "with the pattern.",
                "Workload | Calls | Residual only | With the pattern | Seconds | MB | Final norm");
    for (int i = 0; i < request->model_count; i++) {
        Workload workload = request_workload(request, i);
        workload.scale = scale;
        Result result = request_run(request, workload, "");
        const PeerRecord *record = peer_record(workload.model);
        double calls = calls_of(&result), best = scale == 1 ? (double)record->best_calls : 0;
        row_begin(workload.model->name);
        cell_number(mean_add(&means[0], calls), 0);
        cell_ratio(&means[1], best, calls);
        cell_ratio(&means[2], scale == 1 ? (double)record->pattern_calls : 0, calls);
        if (best > 0 && record->dimensions < 3)
            mean_add(&flat, best / calls);
        cell_number(result.seconds, 3);
        cell_number(result.megabytes, 1);
        cell_number(result.final_norm, 5);
        row_end();
        if (stats && result.status == REKRY_OK)
            printf("    %s\n", result.note);
    }
    row_of_means("geom. mean", "mmm", means);
    if (flat.count > 0 && flat.count < means[1].count)
        row_of_means("but for 3D", "-m", &flat);
}

int main(int argc, char **argv)
{
    Request request = {0};
    double scale = 1;
    int stats = 0;
    for (int i = 1; i < argc; i++) {
        int taken = request_read(&request, argv + i);
        if (taken)
            i += taken - 1;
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
