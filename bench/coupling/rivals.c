#include "bench/coupling/rivals.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_ITERATIONS = 60, MOST_OLD_PAIRS = 100, MOST_PAIRS = MOST_ITERATIONS + MOST_OLD_PAIRS };
static const double relaxation = 0.05;

/* A pair is 2n numbers: Δr and then ΔG, where r = G − u. */
typedef struct {
    Rival rival;
    size_t n;
    double *pairs; /* newest first */
    int steps[MOST_PAIRS + 1], count;
    double *filtered; /* the pairs in use, with their Δr orthonormal */
    int kept;
    double *jacobian; /* Δr ↦ ΔG, by rows; NULL until IQN-IMVJ has ended a step */
    double *work;     /* a pair */
} Method;

static double *allocate(size_t count)
{
    double *memory = calloc(count, sizeof *memory);
    if (!memory)
        exit(2);
    return memory;
}

static double dot(const double *x, const double *y, size_t n)
{
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += x[i] * y[i];
    return sum;
}

static void add(double *y, double factor, const double *x, size_t n)
{
    for (size_t i = 0; i < n; i++)
        y[i] += factor * x[i];
}

/* Takes from a pair its parts along those in use. */
static void project_out(const Method *method, double *pair)
{
    size_t n = method->n;
    for (int j = 0; j < method->kept; j++) {
        const double *other = method->filtered + 2 * n * j;
        add(pair, -dot(other, pair, n), other, 2 * n);
    }
}

static void filter(Method *method)
{
    size_t n = method->n;
    method->kept = 0;
    for (int j = 0; j < method->count; j++) {
        double *pair = memcpy(method->filtered + 2 * n * method->kept, method->pairs + 2 * n * j,
                              2 * n * sizeof(double));
        double before = sqrt(dot(pair, pair, n));
        project_out(method, pair);
        project_out(method, pair);
        double after = sqrt(dot(pair, pair, n));
        if (!(after > method->rival.filter * before))
            continue;
        for (size_t i = 0; i < 2 * n; i++)
            pair[i] /= after;
        method->kept++;
    }
}

/* u ← G + the ΔG that goes with Δr = −r. */
static void move(Method *method, double *u, const double *g)
{
    size_t n = method->n;
    double *pair = method->work;
    for (size_t i = 0; i < n; i++) {
        pair[i] = g[i] - u[i];
        pair[n + i] = 0;
    }
    if (method->count == 0 && !method->jacobian) {
        add(u, relaxation, pair, n);
        return;
    }
    filter(method);
    project_out(method, pair);
    for (size_t i = 0; i < n; i++)
        u[i] = g[i] + pair[n + i] - (method->jacobian ? dot(method->jacobian + n * i, pair, n) : 0);
}

static void iterate(Method *method, PipeLoop *loop)
{
    size_t n = method->n;
    double *u = N_VGetArrayPointer(loop->u), *g = N_VGetArrayPointer(loop->g);
    double *pair = method->pairs + 2 * n * MOST_PAIRS; /* a spare place */
    for (size_t i = 0; i < n; i++) {
        pair[i] = u[i] - g[i];
        pair[n + i] = -g[i];
    }
    move(method, u, g);
    pipe_loop_map(loop->u, loop->g, loop);
    for (size_t i = 0; i < n; i++) {
        pair[i] += g[i] - u[i];
        pair[n + i] += g[i];
    }
    memmove(method->pairs + 2 * n, method->pairs, 2 * n * method->count * sizeof(double));
    memmove(method->steps + 1, method->steps, method->count++ * sizeof(int));
    memcpy(method->pairs, pair, 2 * n * sizeof(double));
    method->steps[0] = loop->protocol.step;
}

/* J += (W − J·Q)·Qᵀ */
static void update_jacobian(Method *method)
{
    size_t n = method->n;
    filter(method);
    method->jacobian = method->jacobian ? method->jacobian : allocate(n * n);
    for (int j = 0; j < method->kept; j++) {
        const double *pair = method->filtered + 2 * n * j;
        for (size_t i = 0; i < n; i++) {
            double *row = method->jacobian + n * i;
            add(row, pair[n + i] - dot(row, pair, n), pair, n);
        }
    }
}

static bool solve_step(Method *method, PipeLoop *loop)
{
    pipe_loop_begin(loop);
    for (int i = 0; !(pipe_loop_residual(loop) <= loop->tolerance); i++) {
        if (i == MOST_ITERATIONS)
            return false;
        iterate(method, loop);
    }
    if (method->rival.reuse < 0)
        update_jacobian(method);
    int oldest = loop->protocol.step + 1 - method->rival.reuse;
    while (method->count > MOST_OLD_PAIRS ||
           (method->count > 0 && method->steps[method->count - 1] < oldest))
        method->count--;
    pipe_loop_accept(loop);
    return true;
}

double rival_run(Rival rival, PipeLoop *loop, int steps)
{
    size_t n = (size_t)N_VGetLength(loop->u);
    Method method = {rival, n, .pairs = allocate(2 * n * (MOST_PAIRS + 1)),
                     .filtered = allocate(2 * n * MOST_PAIRS), .work = allocate(2 * n)};
    bool solved = true;
    for (int step = 0; solved && step < steps; step++)
        solved = solve_step(&method, loop);
    free(method.pairs);
    free(method.filtered);
    free(method.jacobian);
    free(method.work);
    return solved ? (double)loop->calls / steps : INFINITY;
}
