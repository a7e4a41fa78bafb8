/* How time and memory grow with the number of unknowns, and with the number of steps. */
#include "bench/kernels/kernels.h"
#include "examples/models/models.h"
#include "examples/models/protocol.h"
#include "tests/support/matrices.h"
#include "tests/support/rig.h"

#include <malloc.h>
#include <math.h>
#include <omp.h>
#include <stdio.h>

/* A cap that lets 10⁷ unknowns fit into 5 GB. The model has filled it after the warm-up. */
enum { CAP = 60, WARM_UP = 124, TIMED = 124 };

typedef struct {
    Protocol protocol;
    RekrySolver *solver;
    double megabytes_before;
    int iterations;
    double start, seconds;
} Loop;

static double heap_megabytes(void)
{
    struct mallinfo2 heap = mallinfo2();
    return 1e-6 * (double)(heap.uordblks + heap.hblkhd);
}

static void open_loop(Loop *loop, SUNContext context, const char *name, double size, int steps)
{
    const RekryModel *model = model_find(name);
    double values[MODEL_MAX_PARAMETERS];
    model_defaults(model, values);
    values[model_parameter_index(model, "size")] = size;
    *loop = (Loop){0};
    must(protocol_create(&loop->protocol, model, values, steps, context) == REKRY_OK, "the model");
    loop->megabytes_before = heap_megabytes();
    must(rekry_solver_create(loop->protocol.solution, &loop->solver) == REKRY_OK, "the solver");
    protocol_attach(&loop->protocol, loop->solver);
    solver_set_all(loop->solver, "threads=1");
}

static void close_loop(Loop *loop)
{
    rekry_solver_destroy(loop->solver);
    protocol_destroy(&loop->protocol);
}

static int time_iterations(const RekryEvent *event, void *data)
{
    Loop *loop = data;
    loop->iterations += event->kind == REKRY_EVENT_LINEAR;
    loop->start = loop->iterations <= WARM_UP ? omp_get_wtime() : loop->start;
    loop->seconds = omp_get_wtime() - loop->start;
    return loop->iterations == WARM_UP + TIMED;
}

static double streaming_seconds(size_t n)
{
    Kernel kernel = streaming(n, CAP, 1);
    double best = INFINITY;
    for (int i = 0; i < 7; i++) {
        double start = omp_get_wtime();
        kernel.run(kernel.data);
        best = fmin(best, omp_get_wtime() - start);
    }
    streaming_free(kernel);
    return best;
}

static void print_size(SUNContext context, double side)
{
    Loop loop;
    double n = side * side;
    open_loop(&loop, context, "bratu", side, 0);
    rekry_solver_set_real(loop.solver, "memory", CAP);
    rekry_solver_set_monitor(loop.solver, time_iterations, &loop);
    must(protocol_run(&loop.protocol, protocol_solve_with_rekry, loop.solver) == REKRY_STOPPED,
         "enough iterations");
    double vectors = (heap_megabytes() - loop.megabytes_before) * 1e6 / 8 / n;
    double peak = solver_stat(loop.solver, "peak_memory"), iteration = loop.seconds / TIMED;
    close_loop(&loop);
    double stream = streaming_seconds((size_t)n);
    printf("| %.0f | %.1f | %.1f | %.2f | %.1f | %.1f |\n", n, 1e9 * iteration / n,
           1e9 * stream / n, iteration / stream, peak, vectors);
}

static void print_long_run(SUNContext context)
{
    Loop loop;
    printf("\n## Memory over a long run\n\n`heat` at size 32.\n\n| Step | Heap, MB |\n|--:|--:|\n");
    open_loop(&loop, context, "heat", 32, 10000);
    double peak = 0;
    for (int next = 100; loop.protocol.step < loop.protocol.steps;) {
        must(protocol_step(&loop.protocol, protocol_solve_with_rekry, loop.solver) == REKRY_OK,
             "a step");
        peak = fmax(peak, heap_megabytes() - loop.megabytes_before);
        if (loop.protocol.step == next) {
            printf("| %d | %.2f |\n", next, peak);
            next *= 10;
        }
    }
    close_loop(&loop);
}

int print_growth(void)
{
    SUNContext context = test_context_create();
    printf("\n## Growth with size\n\n`bratu` on one thread with `memory: %d`. Streaming reads that "
           "many "
           "vectors once.\n\n| n | Iteration, ns per unknown | Streaming, ns per unknown | Ratio | "
           "Peak, vectors | Heap, vectors |\n|--:|--:|--:|--:|--:|--:|\n",
           CAP);
    for (int power = 5; power <= 7; power++)
        print_size(context, round(pow(10, power / 2.0)));
    print_long_run(context);
    return SUNContext_Free(&context);
}
