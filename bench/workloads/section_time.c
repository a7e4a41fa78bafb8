/* Wall time on one thread against PETSc. KINSOL is never timed, because Debian compiles it without
 * optimisation. */
#include "bench/solvers/peers.h"
#include "bench/workloads/records.h"
#include "bench/workloads/sections.h"

#include <math.h>

enum { BARE, COSTLY };
static const int costs[] = {1, 20};

typedef struct {
    Setup setup;
    double seconds;
} Timing;

static double best_seconds(int repeats, Workload workload, const Setup *setup)
{
    double best = INFINITY;
    for (int i = 0; i < repeats; i++) {
        Result result = run_forked(workload, setup);
        if (result.status != REKRY_OK)
            return NAN;
        best = fmin(best, result.seconds);
    }
    return best;
}

/* A search runs each other set-up once, and stops it when it cannot win. */
static Timing petsc_fastest(const Bench *bench, Workload workload, int cost)
{
    Timing best = {peer_setup(peer_record(workload.model)->fastest[cost]), 0}, next;
    best.seconds = best_seconds(bench->repeats, workload, &best.setup);
    for (int i = 0; bench->search && peer_setup_at(i, &next.setup); i++) {
        if (next.setup.driver == &kinsol_driver || !peer_suits(&next.setup, workload.model))
            continue;
        workload.patience = 1.2 * best.seconds;
        if (isnan(best_seconds(1, workload, &next.setup)))
            continue;
        next.seconds = best_seconds(bench->repeats, workload, &next.setup);
        if (next.seconds < best.seconds || isnan(best.seconds))
            best = next;
    }
    return best;
}

static double rekry_seconds(Bench *bench, Workload workload, const char *settings)
{
    double best = INFINITY;
    for (int i = 0; i < bench->repeats && !isnan(best); i++) {
        Result result = request_run(&bench->request, workload, settings);
        best = result.status == REKRY_OK ? fmin(best, result.seconds) : NAN;
    }
    return best;
}

static void time_at_cost(Bench *bench, int cost, const char *heading, const char *explanation)
{
    const Request *request = &bench->request;
    Mean all = {0}, stencils = {0};
    table_begin(heading, explanation, "Workload | Rekry | PETSc's fastest | Set-up | Ratio");
    for (int i = 0; i < request->model_count; i++) {
        Workload workload = request_workload(request, i);
        workload.cost = costs[cost];
        double rekry = rekry_seconds(bench, workload, cost == BARE ? "jacobian.cost=1" : "");
        Timing petsc = petsc_fastest(bench, workload, cost);
        row_begin(workload.model->name);
        cell_number(1e3 * rekry, 1);
        cell_number(1e3 * petsc.seconds, 1);
        cell_text(petsc.setup.label);
        cell_number(mean_add(&all, petsc.seconds / rekry), 2);
        row_end();
        if (peer_record(workload.model)->dimensions)
            mean_add(&stencils, petsc.seconds / rekry);
    }
    row_of_means("geom. mean", "---m", &all);
    if (stencils.count > 0 && stencils.count < all.count)
        row_of_means("stencils", "---m", &stencils);
}

void section_time(Bench *bench)
{
    time_at_cost(
        bench, BARE, "Time",
        "Milliseconds in the solver and its callbacks, on one thread, best of the repeats. "
        "Rekry has `jacobian.cost: 1`.\nPETSc has its fastest set-up, with the pattern or "
        "without. Ratios above 1 favour Rekry.");
    time_at_cost(bench, COSTLY, "Time with a costlier residual",
                 "As above, with each residual computed 20 times, and Rekry on its defaults.");
}
