/* DFPI's experiments. The papers' own matrices are not public, so the figures to meet are those of
 * the prototype. The paper's column is its storage on the transonic wing, as a share of
 * BoostConv's.
 */
#include "tests/support/paper_cases.h"

enum { SIDE, SMALL, SYSTEMS };

/* Convection-diffusion, or rand900 if no side is given. Both drift from one system to the next. */
static Measure run_sequence(const PaperProblem *problem, const char *settings)
{
    int side = (int)problem->parameters[SIDE];
    Rig *rig = rig_open(SERIAL, side ? side * side : 900, settings);
    for (int s = 0; s < problem->parameters[SYSTEMS]; s++) {
        Sparse matrix = side ? make_cd(side, 0.1 + 0.002 * s, 0.05, 0)
                             : make_rand900(problem->parameters[SMALL], 2.2 + 0.01 * s);
        rig_use(rig, &matrix, problem->precond);
        rig_solve_seeded(rig, (uint64_t)s + 1);
        sparse_free(&matrix);
    }
    Measure measure = measure_of(rig->total, 1e-8);
    measure.storage =
        (Storage){(int)rig_stat(rig, "dfpi.dimension"), (int)rig_stat(rig, "dfpi.peak")};
    rig_close(rig);
    return measure;
}

#define PROBLEM(name, precond, ...)                                                                \
    {                                                                                              \
        name, run_sequence, precond, {__VA_ARGS__}, "linear.method=dfpi"                           \
    }

static const PaperProblem cd30 = PROBLEM("cd(30, .1, .05), Jacobi", JACOBI, 30, 0, 1),
                          cd64 = PROBLEM("cd(64, .1, .05), ILU(0)", ILU0, 64, 0, 1),
                          rand900 = PROBLEM("rand900(.1, 2.2), Jacobi", JACOBI, 0, 0.1, 1),
                          wild = PROBLEM("rand900(1e-8, 2.2), Jacobi", JACOBI, 0, 1e-8, 1),
                          six_cd30 = PROBLEM("six of cd(30), Jacobi", JACOBI, 30, 0, 6),
                          six_cd64 = PROBLEM("six of cd(64), ILU(0)", ILU0, 64, 0, 6),
                          six_rand900 = PROBLEM("six of rand900, Jacobi", JACOBI, 0, 0.1, 6);

#define RICHARDSON "Richardson", "dfpi.recruitment=none"
#define BOOSTCONV "BoostConv", "dfpi.recruitment=boostconv"
#define WINDOW "Window of 20", "dfpi.recruitment=window"
#define AAOS "AAOS", "dfpi.recruitment=aaos"
#define TSS "TSS", "dfpi.recruitment=tss"
#define RITZ "Rayleigh-Ritz, no rescue", "dfpi.recruitment=ritz dfpi.rescue=false"
#define GALERKIN                                                                                   \
    "the same, Galerkin", "dfpi.recruitment=ritz dfpi.rescue=false dfpi.projection=galerkin"
#define FLUSHED "Rayleigh-Ritz with a flush (auto)", ""
#define RPM "RPM", "dfpi.recruitment=rpm"
#define CAPPED "auto, cap of 10", "dfpi.capacity=10"
#define CARRIED "auto, carried", ""
#define COLD "auto, from cold", "linear.recycle=false"

/* The window's peak counts the new increment beside the one that it replaces. */
static const PaperCase recruitment_cases[] = {
    {&cd30, RICHARDSON, 1937},
    {&cd30, BOOSTCONV, 97, 1, .storage = {97, 97}},
    {&cd30, WINDOW, 203, 0.16, .storage = {20, 20}},
    {&cd30, AAOS, 99, 0.93, .storage = {99, 99}},
    {&cd30, TSS, 118, 0.29, .storage = {47, 49}},
    {&cd30, RITZ, 125, 0.16, .storage = {39, 43}},
    {&cd30, GALERKIN, 121, .storage = {30, 35}},
    {&cd30, FLUSHED, 135, .storage = {25, 30}},
    {&cd30, RPM, 400, .storage = {17, 18}},
    {&cd64, RICHARDSON, 592},
    {&cd64, BOOSTCONV, 55, 1, .storage = {55, 55}},
    {&cd64, WINDOW, 87, 0.16, .storage = {20, 20}},
    {&cd64, AAOS, 55, 0.93, .storage = {55, 55}},
    {&cd64, TSS, 62, 0.29, .storage = {24, 25}},
    {&cd64, RITZ, 77, 0.16, .storage = {24, 26}},
    {&cd64, GALERKIN, 74, .storage = {18, 22}},
    {&cd64, FLUSHED, 61, .storage = {10, 15}},
    {&cd64, RPM, 194}, /* it picks from increments that agree to rounding, so storage varies */
    {&rand900, RICHARDSON, DIVERGES},
    {&rand900, BOOSTCONV, 64, 1, .storage = {64, 64}},
    {&rand900, WINDOW, 105, 0.16, .storage = {20, 20}},
    {&rand900, AAOS, 66, 0.93, .storage = {53, 66}},
    {&rand900, TSS, 75, 0.29, .storage = {30, 31}},
    {&rand900, RITZ, 124, 0.16, .storage = {51, 62}},
    {&rand900, GALERKIN, 117, .storage = {33, 46}},
    {&rand900, FLUSHED, 101, .storage = {18, 24}},
    {&rand900, RPM, 1307, .or_fewer = true}, /* the rescue cuts its first 100 steps short */
    {0}};

const PaperTable dfpi_table = {"DFPI's recruitments (Kalfoun et al.): matvecs", recruitment_cases,
                               .storage = true};

/* At the cap Rekry fills T to the brim before each flush, which takes fewer matvecs. */
static const PaperCase robustness_cases[] = {
    {&wild, RITZ, DIVERGES},
    {&wild, "Rayleigh-Ritz, rescued", "dfpi.recruitment=ritz", 132, .margin = 30},
    {&wild, "auto, rescued", "", 175, .margin = 30},
    {&cd30, CAPPED, 145, .or_fewer = true},
    {&cd64, CAPPED, 61},
    {&rand900, CAPPED, 100, .or_fewer = true},
    {&six_cd30, CARRIED, 633},
    {&six_cd30, COLD, 848},
    {&six_cd64, CARRIED, 328},
    {&six_cd64, COLD, 341},
    {&six_rand900, CARRIED, 450},
    {&six_rand900, COLD, 555},
    {0}};

const PaperTable rescue_table = {"DFPI's rescue, storage cap and carrying: matvecs",
                                 robustness_cases};
