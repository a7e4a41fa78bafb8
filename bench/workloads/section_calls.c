/* The headline: residual calls and memory against each peer's best set-up. */
#include "bench/solvers/peers.h"
#include "bench/workloads/plot.h"
#include "bench/workloads/records.h"
#include "bench/workloads/sections.h"

#include <math.h>
#include <stdio.h>

typedef struct {
    Setup setup; /* without a driver if it was not run */
    Result result;
} Entry;

enum { USUAL, PETSC, KINSOL, COLOURED, ENTRIES };

typedef struct {
    const RekryModel *model;
    Result rekry;
    Entry entries[ENTRIES];
} Comparison;

/* The peer's set-up with the fewest calls. A search stops each run once it cannot win. */
static Entry fewest_calls(Workload workload, const char *known_best, int search)
{
    Entry best = {.setup = peer_setup(known_best)}, next;
    best.result = run_forked(workload, &best.setup);
    for (int i = 0; search && peer_setup_at(i, &next.setup); i++) {
        if (next.setup.driver != best.setup.driver || !peer_suits(&next.setup, workload.model))
            continue;
        if (best.result.status == REKRY_OK)
            workload.budget = best.result.calls - 1;
        next.result = run_forked(workload, &next.setup);
        if (next.result.status == REKRY_OK)
            best = next;
    }
    return best;
}

static void compare(Bench *bench, Workload workload, Comparison *comparison)
{
    const PeerRecord *record = peer_record(workload.model);
    const char *labels[ENTRIES] = {bench->quick ? NULL : petsc_usual, record->petsc,
                                   bench->quick ? NULL : record->kinsol, record->coloured};
    *comparison =
        (Comparison){.model = workload.model, .rekry = request_run(&bench->request, workload, "")};
    for (int i = 0; i < ENTRIES; i++)
        if (labels[i])
            comparison->entries[i] = fewest_calls(workload, labels[i], bench->search && i != USUAL);
}

/* The rival is the best of this run's and the record's. */
static void challenge(Rival *rival, const Entry *entry, const char *name)
{
    if (entry->setup.driver && entry->result.status == REKRY_OK &&
        (rival->calls == 0 || calls_of(&entry->result) <= rival->calls))
        *rival = (Rival){calls_of(&entry->result), name, 0};
}

static PlotRow against_rivals(const Comparison *comparison)
{
    const PeerRecord *record = peer_record(comparison->model);
    PlotRow row = {comparison->model->name,
                   calls_of(&comparison->rekry),
                   {{(double)record->best_calls, record->best_peer, 1},
                    {(double)record->pattern_calls, "PETSc", 1}}};
    challenge(&row.rivals[RESIDUAL_ONLY], &comparison->entries[PETSC], "PETSc");
    challenge(&row.rivals[RESIDUAL_ONLY], &comparison->entries[KINSOL], "KINSOL");
    challenge(&row.rivals[WITH_PATTERN], &comparison->entries[COLOURED], "PETSc");
    return row;
}

static void print_set_ups(const Comparison *comparisons, int count)
{
    table_begin("Set-ups and peak memory",
                "Memory is how far the solver raised the peak of resident data, in MB.",
                "Workload | Rekry, MB | PETSc's best | MB | KINSOL's best | MB | "
                "With the pattern | MB");
    for (const Comparison *row = comparisons; row < comparisons + count; row++) {
        row_begin(row->model->name);
        cell_number(row->rekry.megabytes, 1);
        for (const Entry *entry = row->entries + PETSC; entry < row->entries + ENTRIES; entry++) {
            cell_text(entry->setup.label);
            entry->setup.driver ? cell_number(entry->result.megabytes, 1) : cell_text("");
        }
        row_end();
    }
}

static void print_entry(const Entry *entry)
{
    entry->setup.driver ? cell_number(calls_of(&entry->result), 0) : cell_text("");
}

static void print_calls(const Comparison *comparison, const PlotRow *best, Mean means[RIVALS])
{
    const PeerRecord *record = peer_record(comparison->model);
    char recorded[64] = "";
    if (record->best_calls)
        snprintf(recorded, sizeof recorded, "%ld, %s", record->best_calls, record->best_peer);
    row_begin(best->workload);
    cell_number(best->rekry_calls, 0);
    for (int i = USUAL; i <= KINSOL; i++)
        print_entry(&comparison->entries[i]);
    cell_text(recorded);
    cell_ratio(&means[RESIDUAL_ONLY], best->rivals[RESIDUAL_ONLY].calls, best->rekry_calls);
    print_entry(&comparison->entries[COLOURED]);
    record->pattern_calls ? cell_number((double)record->pattern_calls, 0) : cell_text("");
    cell_ratio(&means[WITH_PATTERN], best->rivals[WITH_PATTERN].calls, best->rekry_calls);
    row_end();
}

void section_calls(Bench *bench)
{
    static Comparison comparisons[MAX_WORKLOADS];
    PlotRow best[MAX_WORKLOADS];
    Mean means[RIVALS] = {0};
    int count = bench->request.model_count;
    table_begin(
        "Residual calls",
        "Each peer has its best set-up for each workload: first from the residual alone, as "
        "Rekry, and then PETSc\nhanded the sparsity pattern. Records are from separate runs, "
        "which include SciPy 1.10. A ratio is the\nfewest calls of its kind over Rekry's.",
        "Workload | Rekry | PETSc GMRES(30) | PETSc's best | KINSOL's best | On record | "
        "Ratio | With the pattern | On record | Ratio");
    for (int i = 0; i < count; i++) {
        compare(bench, request_workload(&bench->request, i), &comparisons[i]);
        best[i] = against_rivals(&comparisons[i]);
        print_calls(&comparisons[i], &best[i], means);
    }
    row_of_means("geom. mean", "-----m--m", means);
    print_set_ups(comparisons, count);
    double ratios[RIVALS] = {geometric_mean(means[0]), geometric_mean(means[1])};
    if (bench->plot && !plot_calls(bench->plot, best, count, ratios))
        bench->request.failures++;
}
