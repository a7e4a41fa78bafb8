#include "bench/workloads/shuffle.h"

#include <nvector/nvector_serial.h>
#include <stdlib.h>

static const RekryModel *original;

enum { OLD, U, IN, OUT, VECTORS };

typedef struct {
    RekryProblem problem;
    sunindextype *places;
    N_Vector vectors[VECTORS]; /* in the model's own order */
} Shuffled;

sunindextype *shuffle_places(sunindextype n)
{
    unsigned short seed[3] = {1, 2, 3};
    sunindextype *places = calloc(n, sizeof *places);
    for (sunindextype i = 0; places && i < n; i++) { /* Fisher and Yates, inside out */
        sunindextype j = nrand48(seed) % (i + 1);
        places[i] = places[j];
        places[j] = i;
    }
    return places;
}

static N_Vector unshuffle(Shuffled *shuffled, N_Vector from, int which)
{
    if (!shuffled->vectors[which] && !(shuffled->vectors[which] = N_VClone(from)))
        abort();
    N_Vector to = shuffled->vectors[which];
    for (sunindextype i = 0; i < shuffled->problem.size; i++)
        NV_Ith_S(to, i) = NV_Ith_S(from, shuffled->places[i]);
    return to;
}

/* Hands over the output of a callback, and returns its code. */
static int deliver(const Shuffled *shuffled, int code, N_Vector to)
{
    for (sunindextype i = 0; i < shuffled->problem.size; i++)
        NV_Ith_S(to, shuffled->places[i]) = NV_Ith_S(shuffled->vectors[OUT], i);
    return code;
}

/* The protocol calls this before any other callback. */
static int start(N_Vector u, void *data)
{
    Shuffled *shuffled = data;
    N_Vector out = unshuffle(shuffled, u, OUT);
    return deliver(shuffled, original->start ? original->start(out, shuffled->problem.data) : 0, u);
}

static int begin_step(int step, N_Vector old, void *data)
{
    Shuffled *shuffled = data;
    return original->begin_step(step, unshuffle(shuffled, old, OLD), shuffled->problem.data);
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    Shuffled *shuffled = data;
    int code = original->residual(unshuffle(shuffled, u, U), shuffled->vectors[OUT],
                                  shuffled->problem.data);
    return deliver(shuffled, code, f);
}

/* No workload has a Jv by default, nor a preconditioner that needs a set-up. */
static int precondition(N_Vector u, N_Vector r, N_Vector z, void *data)
{
    Shuffled *shuffled = data;
    int code = shuffled->problem.precond(unshuffle(shuffled, u, U), unshuffle(shuffled, r, IN),
                                         shuffled->vectors[OUT], shuffled->problem.data);
    return deliver(shuffled, code, z);
}

static int accept_step(N_Vector u, void *data)
{
    Shuffled *shuffled = data;
    return original->accept_step(unshuffle(shuffled, u, U), shuffled->problem.data);
}

static void destroy(void *data)
{
    Shuffled *shuffled = data;
    original->destroy(shuffled->problem.data);
    for (int i = 0; i < VECTORS; i++)
        N_VDestroy(shuffled->vectors[i]);
    free(shuffled->places);
    free(shuffled);
}

static int create(const double *values, int steps, RekryProblem *problem)
{
    Shuffled *shuffled = calloc(1, sizeof *shuffled);
    if (!shuffled || original->create(values, steps, &shuffled->problem) != 0) {
        free(shuffled);
        return -1;
    }
    *problem = (RekryProblem){.size = shuffled->problem.size,
                              .data = shuffled,
                              .fixed_point = shuffled->problem.fixed_point,
                              .precond = shuffled->problem.precond ? precondition : NULL};
    shuffled->places = shuffle_places(problem->size);
    if (shuffled->places)
        return 0;
    destroy(shuffled);
    return -1;
}

const RekryModel *shuffle_model(const RekryModel *model)
{
    static RekryModel shuffled;
    original = model;
    shuffled = *model;
    shuffled.create = create;
    shuffled.destroy = destroy;
    shuffled.start = start;
    shuffled.begin_step = model->begin_step ? begin_step : NULL;
    shuffled.residual = residual;
    shuffled.accept_step = model->accept_step ? accept_step : NULL;
    return &shuffled;
}
