/* A square block of neo-Hookean rubber, clamped along its base and leaned on by a growing body
 * force. The unknowns are the horizontal and then the vertical displacements of the nodes above the
 * base, on linear triangles, in plane strain. */
#include "examples/models/builtin.h"
#include "examples/models/grid.h"

#include <math.h>
#include <stdlib.h>

enum { SIZE, FORCE };

static const RekryParameter parameters[] = {
    {"size", REKRY_OPTION_INTEGER, 32, 2, 1e4, NULL, "Nodes along each row"},
    {"force", REKRY_OPTION_REAL, 0.3, -10, 10, NULL,
     "The horizontal body force at the last step, in units of the shear modulus"},
    {0}};

static const double lame_lambda = 4; /* the shear modulus is 1, so Poisson's ratio is 0.4 */

typedef struct {
    long m;
    int steps;
    double last_force, force;
} Elastic;

static int create(const double *values, int steps, RekryProblem *problem)
{
    Elastic *block = problem->data = malloc(sizeof *block);
    if (!block)
        return -1;
    *block = (Elastic){grid_describe(values[SIZE], 2, problem).m, steps, values[FORCE], 0};
    return 0;
}

static int begin_step(int step, N_Vector old, void *data)
{
    (void)old;
    Elastic *block = data;
    block->force = block->last_force * (step + 1) / block->steps;
    return 0;
}

/* The nodes are the right-angled corner, its neighbour along x and its neighbour along y, which lie
 * on the side `sense`. A negative node is on the base. Refuses a triangle turned inside out. */
static int add_triangle(const Elastic *block, const long nodes[3], double sense, const double *u,
                        double *f)
{
    long count = block->m * block->m;
    double h = 1 / (double)block->m, gradient[2][2];
    for (int a = 0; a < 2; a++) {
        double at[3];
        for (int k = 0; k < 3; k++)
            at[k] = nodes[k] < 0 ? 0 : u[a * count + nodes[k]];
        for (int b = 0; b < 2; b++)
            gradient[a][b] = (a == b) + sense * (at[b + 1] - at[0]) / h;
    }
    double volume = gradient[0][0] * gradient[1][1] - gradient[0][1] * gradient[1][0];
    if (!(volume > 0))
        return 1;
    double pressure = (lame_lambda * log(volume) - 1) / volume;
    for (int a = 0; a < 2; a++) {
        double pull[3] = {0};
        for (int b = 0; b < 2; b++) { /* the stress is F + (λ·ln J − 1)·F⁻ᵀ */
            double cofactor = (a == b ? 1 : -1) * gradient[1 - a][1 - b];
            pull[b + 1] = sense * h / 2 * (gradient[a][b] + pressure * cofactor);
            pull[0] -= pull[b + 1];
        }
        for (int k = 0; k < 3; k++)
            if (nodes[k] >= 0)
                f[a * count + nodes[k]] += pull[k] - (a == 0) * block->force * h * h / 6;
    }
    return 0;
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    const Elastic *block = data;
    long m = block->m;
    int refused = 0;
    memset(NV_DATA_S(f), 0, 2 * m * m * sizeof(double));
    for (long j = 0; j < m; j++) {
        for (long i = 0; i + 1 < m; i++) {
            long above = j * m + i, below = above - m;
            refused |= add_triangle(block, (long[]){below, below + 1, above}, 1, NV_DATA_S(u),
                                    NV_DATA_S(f));
            refused |= add_triangle(block, (long[]){above + 1, above, below + 1}, -1, NV_DATA_S(u),
                                    NV_DATA_S(f));
        }
    }
    return refused;
}

const RekryModel elastic_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "elastic",
    .description = "A rubber block under a growing sideways load, with large deformations",
    .steps = 20,
    .parameters = parameters,
    .create = create,
    .destroy = free,
    .begin_step = begin_step,
    .residual = residual,
};
