/* Coupling on the pipe: calls a step beside the best of 15 rivals for each case, and then how time
 * and storage grow. Arguments are further settings for the default, as KEY=VALUE. */
#include "bench/coupling/rivals.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { STEPS = 100 };

static SUNContext context;
static char **settings;

static RekrySolver *open_solver(const PipeLoop *loop, const char *method)
{
    RekrySolver *solver = NULL;
    RekryStatus status = rekry_solver_create(loop->u, &solver);
    if (status == REKRY_OK)
        status = rekry_solver_set(solver, "acceleration.method", method);
    for (char **setting = settings; status == REKRY_OK && *setting; setting++) {
        char key[64] = "";
        size_t length = strcspn(*setting, "=");
        (void)snprintf(key, sizeof key, "%.*s", (int)length, *setting);
        status = rekry_solver_set(solver, key, *setting + length + ((*setting)[length] == '='));
    }
    if (status != REKRY_OK) {
        (void)fprintf(stderr, "%s\n", rekry_solver_message(solver));
        exit(2);
    }
    const RekryProblem *problem = &loop->protocol.problem;
    rekry_solver_set_preconditioner(solver, NULL, problem->precond, problem->data);
    return solver;
}

static double with_rekry(PipeCase pipe, const char *method, double surrogate)
{
    PipeLoop loop;
    pipe.values[PIPE_SURROGATE] = surrogate;
    pipe_loop_open(&loop, &pipe, context);
    RekrySolver *solver = open_solver(&loop, method);
    double calls = pipe_loop_run(&loop, solver, STEPS);
    rekry_solver_destroy(solver);
    pipe_loop_close(&loop);
    return calls;
}

static double best_rival(const PipeCase *pipe, Rival *best)
{
    static const int reuses[] = {0, 2, 10, 30, -1};
    static const double filters[] = {1e-2, 1e-3, 1e-6};
    double fewest = INFINITY;
    for (int i = 0; i < 15; i++) {
        PipeLoop loop;
        Rival rival = {reuses[i / 3], filters[i % 3]};
        pipe_loop_open(&loop, pipe, context);
        double calls = rival_run(rival, &loop, STEPS);
        pipe_loop_close(&loop);
        *best = i == 0 || calls < fewest ? rival : *best;
        fewest = fmin(fewest, calls);
    }
    return fewest;
}

static void compare(int first, int end)
{
    double logs = 0;
    for (int i = first; i < end; i++) {
        const PipeCase *pipe = &pipe_cases[i];
        Rival rival;
        double theirs = best_rival(pipe, &rival), ours = with_rekry(*pipe, "auto", 0);
        char name[32] = "IMVJ";
        if (rival.reuse >= 0)
            (void)snprintf(name, sizeof name, "ILS of %d steps", rival.reuse);
        printf("| %s | %.2f | %s, filter %g | %.2f | %.2f | %.2f | %.2f | %.2f |\n", pipe->name,
               theirs, name, rival.filter, ours, theirs / ours, with_rekry(*pipe, "iqn-imvj", 0),
               with_rekry(*pipe, "iqn-ils", 0), with_rekry(*pipe, "auto", 1));
        logs += log(theirs / ours);
    }
    printf("| Geometric mean | | | | %.2f | | | |\n", exp(logs / (end - first)));
}

/* One row for each stretch of steps. The load keeps jumping, so that the wall never rests. */
static void grow(double size, int stretches, int steps)
{
    PipeLoop loop;
    PipeCase pipe = pipe_cases[3];
    pipe.values[PIPE_SIZE] = size;
    pipe_loop_open(&loop, &pipe, context);
    RekrySolver *solver = open_solver(&loop, "auto");
    for (int i = 0; i < stretches; i++) {
        clock_t start = clock();
        double calls = pipe_loop_run(&loop, solver, steps), vectors = 0;
        double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
        rekry_solver_stat(solver, "peak_memory", &vectors);
        printf("| %g | %d to %d | %.2f | %.0f | %.0f |\n", size, i * steps + 1, (i + 1) * steps,
               calls, 1e9 * seconds / (calls * steps * size), vectors);
    }
    rekry_solver_destroy(solver);
    pipe_loop_close(&loop);
}

int main(int argc, char **argv)
{
    settings = argv + (argc > 0);
    if (SUNContext_Create(SUN_COMM_NULL, &context) != 0)
        return 2;
    printf("| Calls a step | Best rival | Its set-up | Default | Ratio | `iqn-imvj` | `iqn-ils` | "
           "With a surrogate |\n|:--|--:|:--|--:|--:|--:|--:|--:|\n");
    compare(0, STANDARD_PIPES);
    compare(STANDARD_PIPES, PIPE_CASES);
    printf(
        "\n| Unknowns | Steps | Calls a step | Processor ns a call and unknown | Most vectors |\n"
        "|--:|--:|--:|--:|--:|\n");
    grow(1e3, 4, 2500);
    grow(1e4, 1, 100);
    grow(1e5, 1, 100);
    SUNContext_Free(&context);
    return 0;
}
