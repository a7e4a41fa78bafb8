/* The headline: residual calls and memory against each peer's best set-up. */
#include "bench/solvers/peers.h"
#include "bench/workloads/plot.h"
#include "bench/workloads/records.h"
#include "bench/workloads/sections.h"

#include <math.h>
#include <stdio.h>

typedef struct {
    Setup setup;
    Result result;
} Entry;

typedef struct {
    const RekryModel *model;
    Result rekry, usual;
    Entry petsc, kinsol;
} Comparison;

/* The peer's set-up with the fewest calls. A search stops each run once it cannot win. */
static Entry fewest_calls(Workload workload, const char *known_best, int search)
{
    Entry best = {.setup = peer_setup(known_best)}, next;
    best.result = run_forked(workload, &best.setup);
    for (int i = 0; search && peer_setup_at(i, &next.setup); i++) {
        if (next.setup.driver != best.setup.driver)
            continue;
        if (best.result.status == REKRY_OK)
            workload.budget = best.result.calls - 1;
        next.result = run_forked(workload, &next.setup);
        if (next.result.status == REKRY_OK)
            best = next;
    }
    return best;
}

static Comparison compare(Bench *bench, const RekryModel *model)
{
    Workload workload = workload_of(model);
    const PeerRecord *record = peer_record(model);
    Setup usual = peer_setup(petsc_usual);
    return (Comparison){.model = model,
                        .rekry = request_run(&bench->request, workload, ""),
                        .usual = run_forked(workload, &usual),
                        .petsc = fewest_calls(workload, record->petsc, bench->search),
                        .kinsol = fewest_calls(workload, record->kinsol, bench->search)};
}

static PlotRow against_best_peer(const Comparison *comparison)
{
    const PeerRecord *record = peer_record(comparison->model);
    PlotRow row = {comparison->model->name, calls_of(&comparison->rekry),
                   record->best_calls ? (double)record->best_calls : INFINITY, record->best_peer,
                   1};
    const Result *measured[] = {&comparison->petsc.result, &comparison->kinsol.result};
    for (int i = 0; i < 2; i++)
        if (calls_of(measured[i]) <= row.peer_calls) {
            row.recorded = 0;
            row.peer_calls = calls_of(measured[i]);
            row.peer = i == 0 ? "PETSc" : "KINSOL";
        }
    return row;
}

static void print_set_ups(const Comparison *comparisons, int count)
{
    table_begin("Set-ups and peak memory",
                "Memory is how far the solver raised the peak of resident data, in MB.",
                "Workload | Rekry, MB | PETSc's best | MB | KINSOL's best | MB");
    for (const Comparison *row = comparisons; row < comparisons + count; row++) {
        row_begin(row->model->name);
        cell_number(row->rekry.megabytes, 1);
        cell_text(row->petsc.setup.label);
        cell_number(row->petsc.result.megabytes, 1);
        cell_text(row->kinsol.setup.label);
        cell_number(row->kinsol.result.megabytes, 1);
        row_end();
    }
}

static void print_calls(const Comparison *comparison, PlotRow best, Mean *measured, Mean *overall)
{
    double petsc = calls_of(&comparison->petsc.result);
    double kinsol = calls_of(&comparison->kinsol.result);
    const PeerRecord *record = peer_record(comparison->model);
    char recorded[64] = "none";
    if (record->best_calls)
        snprintf(recorded, sizeof recorded, "%ld, %s", record->best_calls, record->best_peer);
    row_begin(best.workload);
    cell_number(best.rekry_calls, 0);
    cell_number(calls_of(&comparison->usual), 0);
    cell_number(petsc, 0);
    cell_number(kinsol, 0);
    cell_number(mean_add(measured, fmin(petsc, kinsol) / best.rekry_calls), 2);
    cell_text(recorded);
    cell_number(mean_add(overall, best.peer_calls / best.rekry_calls), 2);
    row_end();
}

void section_calls(Bench *bench)
{
    Comparison comparisons[MAX_WORKLOADS];
    PlotRow best[MAX_WORKLOADS];
    Mean measured = {0}, overall = {0};
    int count = bench->request.model_count;
    table_begin("Residual calls",
                "Each peer has its best set-up for each workload. The record is from separate "
                "runs, which include SciPy 1.10.\nRatios above 1 favour Rekry.",
                "Workload | Rekry | PETSc GMRES(30) | PETSc's best | KINSOL's best | "
                "Best here ÷ Rekry | Best on record | Best of all ÷ Rekry");
    for (int i = 0; i < count; i++) {
        comparisons[i] = compare(bench, bench->request.models[i]);
        best[i] = against_best_peer(&comparisons[i]);
        print_calls(&comparisons[i], best[i], &measured, &overall);
    }
    row_of_means("----m-m", (Mean[]){measured, overall});
    print_set_ups(comparisons, count);
    if (bench->plot && !plot_calls(bench->plot, best, count, geometric_mean(overall)))
        bench->request.failures++;
}
