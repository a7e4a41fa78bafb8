/* Wall time on one thread against PETSc. KINSOL is never timed, because Debian compiles it without
 * optimisation. */
#include "bench/solvers/peers.h"
#include "bench/workloads/records.h"
#include "bench/workloads/sections.h"

#include <math.h>
#include <string.h>

enum { COSTLY = 20 };

typedef struct {
    Setup setup;
    double seconds;
} Timing;

typedef struct {
    double rekry, usual, costly_rekry;
    Timing fastest, costly_fastest;
} Times;

static Result fastest_of(int repeats, Workload workload, const Setup *setup)
{
    Result best = run_forked(workload, setup);
    for (int i = 1; i < repeats && best.status == REKRY_OK; i++) {
        Result next = run_forked(workload, setup);
        if (next.status != REKRY_OK || next.seconds < best.seconds)
            best = next;
    }
    return best;
}

static double best_seconds(const Bench *bench, Workload workload, const Setup *setup)
{
    Result result = fastest_of(bench->repeats, workload, setup);
    return seconds_of(&result);
}

/* Without a search: the set-ups that do little work per call, and the one with the fewest calls. */
static int worth_timing(const Bench *bench, const RekryModel *model, const Setup *setup)
{
    static const char *const cheap[] = {"BiCGStab", " GMRES(30)", "LGMRES", "default"};
    int chosen = bench->search || strcmp(setup->label, peer_record(model)->petsc) == 0;
    for (size_t i = 0; i < sizeof cheap / sizeof *cheap; i++)
        chosen = chosen || strstr(setup->label, cheap[i]);
    return chosen && setup->driver == &petsc_driver;
}

/* Runs each candidate once. The fastest with a costly residual is predicted from that run and the
 * extra seconds per call. */
static void choose_set_ups(const Bench *bench, Workload workload, const Result *usual, double extra,
                           Times *times)
{
    times->fastest = (Timing){peer_setup(petsc_usual), usual->seconds};
    times->costly_fastest = times->fastest;
    times->costly_fastest.seconds += extra * (double)usual->calls;
    workload.budget = 5 * usual->calls;
    Setup setup;
    for (int i = 0; peer_setup_at(i, &setup); i++) {
        if (!worth_timing(bench, workload.model, &setup))
            continue;
        Result result = run_forked(workload, &setup);
        double seconds = seconds_of(&result), costly = seconds + extra * (double)result.calls;
        if (seconds < times->fastest.seconds)
            times->fastest = (Timing){setup, seconds};
        if (costly < times->costly_fastest.seconds)
            times->costly_fastest = (Timing){setup, costly};
    }
}

static Times time_workload(Bench *bench, const RekryModel *model)
{
    Workload cheap = workload_of(model), costly = cheap;
    costly.cost = COSTLY;
    Setup usual_setup = peer_setup(petsc_usual);
    Result usual = fastest_of(bench->repeats, cheap, &usual_setup);
    Result rekry = fastest_of(bench->repeats, cheap, &bench->request.rekry);
    bench->request.failures += rekry.status != REKRY_OK;
    Times times = {.rekry = seconds_of(&rekry),
                   .usual = seconds_of(&usual),
                   .costly_rekry = best_seconds(bench, costly, &bench->request.rekry)};
    double extra = fmax(0, (times.costly_rekry - times.rekry) / calls_of(&rekry));
    choose_set_ups(bench, cheap, &usual, extra, &times);
    times.fastest.seconds =
        fmin(times.fastest.seconds, best_seconds(bench, cheap, &times.fastest.setup));
    times.costly_fastest.seconds = best_seconds(bench, costly, &times.costly_fastest.setup);
    return times;
}

static void print_against(double rekry, const Timing *peer, Mean *mean)
{
    cell_number(1e3 * rekry, 1);
    cell_number(1e3 * peer->seconds, 1);
    cell_text(peer->setup.label);
    cell_number(mean_add(mean, peer->seconds / rekry), 2);
}

void section_time(Bench *bench)
{
    const Request *request = &bench->request;
    Times times[MAX_WORKLOADS];
    Mean fastest = {0}, usual = {0}, costly = {0};
    table_begin("Time",
                "Milliseconds in the solver and its callbacks, on one thread, best of the "
                "repeats. Ratios above 1 favour Rekry.",
                "Workload | Rekry | PETSc's fastest | Set-up | Ratio | PETSc GMRES(30) | Ratio");
    for (int i = 0; i < request->model_count; i++) {
        times[i] = time_workload(bench, request->models[i]);
        row_begin(request->models[i]->name);
        print_against(times[i].rekry, &times[i].fastest, &fastest);
        cell_number(1e3 * times[i].usual, 1);
        cell_number(mean_add(&usual, times[i].usual / times[i].rekry), 2);
        row_end();
    }
    row_of_means("---m-m", (Mean[]){fastest, usual});

    table_begin("Time with a costlier residual", "As above, with each residual computed 20 times.",
                "Workload | Rekry | PETSc's fastest | Set-up | Ratio");
    for (int i = 0; i < request->model_count; i++) {
        row_begin(request->models[i]->name);
        print_against(times[i].costly_rekry, &times[i].costly_fastest, &costly);
        row_end();
    }
    row_of_means("---m", &costly);
}
