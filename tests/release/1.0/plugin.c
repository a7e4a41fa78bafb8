/* A plug-in of release 1.0 that fills in every member. Step k solves uᵢ² = (i + 1)·growthᵏ⁺¹. */
#include <math.h>
#include <rekry/model.h>
#include <stdlib.h>

static const RekryParameter parameters[] = {
    {"size", REKRY_OPTION_INTEGER, 3, 1, 100, NULL, "Unknowns"},
    {"growth", REKRY_OPTION_WORD, 0, 0, 0, "none|double", "Of the load in each step"},
    {0}};

typedef struct {
    int size, step;
    double growth, load;
} Roots;

static int residual(N_Vector u, N_Vector f, void *data)
{
    const Roots *roots = data;
    N_VProd(u, u, f);
    for (int i = 0; i < roots->size; i++)
        N_VGetArrayPointer(f)[i] -= (i + 1) * roots->load * roots->growth;
    return 0;
}

static int jv(N_Vector u, N_Vector v, N_Vector product, void *data)
{
    (void)data;
    N_VProd(u, v, product);
    N_VScale(2, product, product);
    return 0;
}

static int setup(N_Vector u, N_Vector f, void *data)
{
    return N_VGetLength(u) == ((Roots *)data)->size && N_VGetLength(f) == N_VGetLength(u) ? 0 : -1;
}

static int precond(N_Vector u, N_Vector r, N_Vector z, void *data)
{
    (void)data;
    N_VDiv(r, u, z);
    return 0;
}

static int create(const double *values, int steps, RekryProblem *problem)
{
    Roots *roots = steps == 5 ? malloc(sizeof *roots) : NULL;
    if (!roots)
        return -1;
    *roots = (Roots){.size = (int)values[0], .growth = 1 + values[1], .load = 1};
    *problem = (RekryProblem){roots->size, roots, jv, setup, precond, &roots->load, 1, 1, 1};
    return 0;
}

static int start(N_Vector u, void *data)
{
    (void)data;
    N_VConst(1, u);
    return 0;
}

static int begin_step(int step, N_Vector old, void *data)
{
    ((Roots *)data)->step = step;
    return N_VMin(old) > 0 ? 0 : -1;
}

static int accept_step(N_Vector u, void *data)
{
    Roots *roots = data;
    roots->load *= roots->growth;
    return fabs(N_VMin(u) / pow(roots->growth, (roots->step + 1) / 2.0) - 1) < 1e-4 ? 0 : -1;
}

const RekryModel rekry_model = {REKRY_MODEL_VERSION, "roots",  "Square roots", 5,
                                parameters,          create,   free,           start,
                                begin_step,          residual, accept_step};
