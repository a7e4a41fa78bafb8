/* Rekry against itself: with each part off in turn, and at other sizes. */
#include "bench/workloads/records.h"
#include "bench/workloads/sections.h"

#include <stdio.h>
#include <string.h>

static const char *const ablations[] = {"",
                                        "jacobian.probe=off",
                                        "predictor.depth=0",
                                        "acceleration.method=none",
                                        "model.rank=0",
                                        "model.guard=false",
                                        "newton.forcing=ew2",
                                        "preset=plain",
                                        "memory=30"};

/* Variants of a workload in three dimensions take minutes. */
static Request affordable(const Bench *bench)
{
    Request request = bench->request;
    request.model_count = 0;
    for (int i = 0; i < bench->request.model_count; i++)
        if (!bench->quick || bench->request.model_count == 1 ||
            peer_record(bench->request.models[i])->dimensions < 3)
            request.models[request.model_count++] = bench->request.models[i];
    return request;
}

/* Some parts exist because runs fail without them, so a failure here is a finding, not a fault. */
static void ablate(Request request, const char *setting)
{
    Mean ratio = {0};
    row_begin(*setting ? setting : "default");
    for (int i = 0; i < request.model_count; i++) {
        Workload workload = request_workload(&request, i);
        long best = peer_record(workload.model)->best_calls;
        workload.budget = 30 * best;
        Result result = request_run(&request, workload, setting);
        cell_number(calls_of(&result), 0);
        mean_add(&ratio, (double)best / calls_of(&result));
    }
    cell_number(geometric_mean(ratio), 2);
    row_end();
}

void section_ablation(Bench *bench)
{
    Request request = affordable(bench);
    char titles[1024] = "Setting";
    for (int i = 0; i <= request.model_count; i++) {
        size_t used = strlen(titles);
        snprintf(titles + used, sizeof titles - used, " | %s",
                 i < request.model_count ? request.models[i]->name : "Mean ratio");
    }
    table_begin("Ablation",
                "Residual calls with one setting changed. The ratio is the geometric mean of the "
                "best peer's calls on record\nover Rekry's. A run fails at 30 times that peer's.",
                titles);
    for (size_t i = 0; i < sizeof ablations / sizeof *ablations; i++)
        ablate(request, ablations[i]);
}

void section_sizes(Bench *bench)
{
    Request request = affordable(bench);
    static const double scales[] = {0.5, 1, 2};
    Mean means[3] = {0};
    table_begin("Sizes",
                "Residual calls by default and under `preset: plain`, with the parameter `size` "
                "halved, as it is, and doubled.\nRatios above 1 favour the default.",
                "Workload | Half | Plain | Ratio | Whole | Plain | Ratio | Twice | Plain | Ratio");
    for (int i = 0; i < request.model_count; i++) {
        Workload workload = request_workload(&request, i);
        row_begin(workload.model->name);
        for (int s = 0; s < 3; s++) {
            workload.scale = scales[s];
            Result tuned = request_run(&request, workload, "");
            cell_number(calls_of(&tuned), 0);
            Result plain =
                bench->quick ? (Result){0} : request_run(&request, workload, "preset=plain");
            bench->quick ? cell_text("") : cell_number(calls_of(&plain), 0);
            bench->quick ? cell_text("")
                         : cell_number(mean_add(&means[s], calls_of(&plain) / calls_of(&tuned)), 2);
        }
        row_end();
    }
    row_of_means("geom. mean", "--m--m--m", means);
    bench->request.failures = request.failures;
}
