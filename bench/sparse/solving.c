/* The choice of a direct solver, and the cost model of linear/assembled/ beside the clock.
 *
 *     solving [libraries | CASE]...
 */
#include "bench/sparse/libraries.h"
#include "tests/support/inverse_rig.h"

#include <stdio.h>
#include <string.h>

enum { UPDATES = 4, APPLICATIONS = 20 };
static const double tolerance = 0.05;

typedef struct {
    const char *name;
    Diffusion diffusion;
    bool stokes, shuffled;
} Case;

static const Case cases[] = {{"plane-96", {2, 96}},
                             {"plane-300", {2, 300}},
                             {"plane-600", {2, 600, .mass = 0.01}},
                             {"stokes-64", {2, 64}, .stokes = true},
                             {"cube-20", {3, 20}},
                             {"cube-48", {3, 48, .mass = 0.04}},
                             {"cube-48-shuffled", {3, 48, .mass = 0.04}, .shuffled = true},
                             {"cube-48-wind", {3, 48, .mass = 0.04, .wind = 2}},
                             {"cube-48-patches", {3, 48, 0.04, .decades = 4, .patch = 6}},
                             {"cube-48-rough", {3, 48, 0.04, .decades = 4}},
                             {"stokes-20-3d", {3, 20}, .stokes = true}};

static double time_product(const Sparse *a)
{
    double *x = zeros((size_t)a->rows), *y = zeros((size_t)a->rows), seconds = 0;
    TIME_LEAST(seconds, 20, sparse_multiply(a, x, y));
    free(x);
    free(y);
    return seconds;
}

static void compare_libraries(void)
{
    puts("| Grid | Library | Entries a row | Analysis | Factorisation | Again | Solve |\n"
         "|---|---|---|---|---|---|---|");
    const Diffusion grids[] = {{2, 32}, {2, 96}, {2, 300}, {3, 20}};
    for (size_t k = 0; k < 2 * sizeof grids / sizeof *grids; k++) {
        Sparse a = make_diffusion(grids[k / 2]);
        LibraryTimes times = k % 2 ? time_superlu(&a) : time_klu(&a);
        double unit = time_product(&a);
        printf("| %d%s | %s | %.0f | %.0f | %.0f | %.0f | %.1f |\n", grids[k / 2].side,
               grids[k / 2].dimension == 2 ? "²" : "³", k % 2 ? "SuperLU" : "KLU",
               times.entries / a.rows, times.analysis / unit, times.factorisation / unit,
               times.refactorisation / unit, times.solve / unit);
        sparse_free(&a);
    }
}

/* Newton's right-hand sides are smooth for the most part, and each differs from the last. */
static void pose(InverseRig *rig, const Case *c, uint64_t seed)
{
    int side = c->diffusion.side;
    double centre[] = {random_real(&seed), random_real(&seed), random_real(&seed)};
    for (int i = 0; i < rig->matrix.rows; i++) {
        double square = 0;
        for (int axis = 0, rest = i; axis < min_int(c->diffusion.dimension, 3);
             axis++, rest /= side)
            square += pow(2. * (rest % side) / side - 1 - 0.7 * centre[axis], 2);
        rig->b[i] = exp(-10 * square) * (1 + 0.3 * random_real(&seed));
    }
}

static void run(const Case *c)
{
    Sparse a = c->stokes ? make_stokes(c->diffusion.dimension, c->diffusion.side)
                         : make_diffusion(c->diffusion);
    double unit = time_product(&a), first = 0, update = 0, applying = 0, modelled = 0, seconds = 0;
    InverseRig rig;
    inverse_rig_open(&rig, c->shuffled ? make_shuffled(a, true, 0, 1) : a);
    rig.request.max_bytes = 512e6;
    for (int k = 0; k < UPDATES * APPLICATIONS; k++) {
        if (k % APPLICATIONS == 0)
            TIME_LEAST(*(k ? &update : &first), 1,
                       must(inverse_rig_update(&rig) == REKRY_OK, "update"));
        pose(&rig, c, (uint64_t)k);
        TIME_LEAST(seconds, 1, inverse_apply(&rig.inverse, rig.z, rig.r, tolerance, rig.precond));
        applying += seconds / (UPDATES * APPLICATIONS);
        modelled += rig.inverse.apply_cost / (UPDATES * APPLICATIONS);
    }
    must(inverse_rig_solve(&rig, false, tolerance) <= 1.01 * tolerance, "meet the tolerance");
    const char *rungs[] = {"ILU(0)", "multigrid", "ILUT", "ILUT, more", "ILUT, most", "LU"};
    printf("| `%s` | %.3f | %s | %.0f | %.0f (%.0f) | %.1f (%.1f) | %.1f |\n", c->name, 1e3 * unit,
           rungs[rig.inverse.rung], first / unit, update / unit, rig.inverse.update_cost,
           applying / unit, modelled, rig.inverse.iterations / (UPDATES * APPLICATIONS + 1));
    inverse_rig_close(&rig);
}

static bool is_wanted(const char *name, int argc, char **argv)
{
    for (int i = 1; i < argc; i++)
        if (strcmp(argv[i], name) == 0)
            return true;
    return argc == 1;
}

int main(int argc, char **argv)
{
    omp_set_num_threads(1);
    puts("Times are in products with the matrix, and the model's are in brackets.\n");
    if (is_wanted("libraries", argc, argv))
        compare_libraries();
    puts("\n| Case | A product, ms | Ends with | First update | Last update | Application | "
         "Iterations |\n|---|---|---|---|---|---|---|");
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++)
        if (is_wanted(cases[k].name, argc, argv))
            run(&cases[k]);
    return 0;
}
