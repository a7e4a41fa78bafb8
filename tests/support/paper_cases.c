#include "tests/support/paper_cases.h"

#include "core/text.h"
#include "examples/models/models.h"
#include "examples/models/protocol.h"

#include <stdlib.h>

Measure paper_run(const PaperCase *paper_case)
{
    const PaperProblem *problem = paper_case->problem;
    char settings[512];
    text_format(settings, sizeof settings, "%s %s", problem->settings, paper_case->settings);
    return problem->run(problem, settings);
}

Measure measure_of(Outcome outcome, double tolerance)
{
    must(outcome.status != REKRY_OK || outcome.residual <= tolerance, "a false success");
    return (Measure){outcome.status, outcome.matvecs};
}

static Measure finish(Rig *rig, double tolerance)
{
    Measure measure = measure_of(rig->total, tolerance);
    rig_close(rig);
    return measure;
}

static Measure run_fracture(const PaperProblem *problem, const char *settings)
{
    Rig *rig = rig_open(SERIAL, 3988, settings);
    for (int s = 400; s < 410; s++) {
        char name[32];
        Sparse matrix;
        text_format(name, sizeof name, "fracture/A%d.mtx", s);
        if (!data_read_matrix(&matrix, name)) {
            rig->total.status = REKRY_BAD_FILE;
            break;
        }
        text_format(name, sizeof name, "fracture/b%d.mtx", s);
        must(rig_use(rig, &matrix, problem->precond) && data_read_vector(rig->b, rig->n, name),
             name);
        rig_solve_from_zero(rig);
        sparse_free(&matrix);
    }
    return finish(rig, 1e-10);
}

static Measure run_drifting(const PaperProblem *problem, const char *settings)
{
    Rig *rig = rig_open(SERIAL, 64 * 64, settings);
    for (int s = 0; s < 10; s++) {
        Sparse matrix = make_cd(64, 0.02 + 0.002 * s, 0.01, 0);
        rig_use(rig, &matrix, problem->precond);
        rig_solve_seeded(rig, (uint64_t)s + 1);
        sparse_free(&matrix);
    }
    return finish(rig, 1e-10);
}

static Measure run_laplacian(const PaperProblem *problem, const char *settings)
{
    Sparse matrix = make_laplacian((int)problem->parameters[0], 15);
    Rig *rig = rig_open(SERIAL, matrix.rows, settings);
    rig_use(rig, &matrix, problem->precond);
    for (uint64_t seed = 1; seed <= 12; seed++)
        rig_solve_seeded(rig, seed);
    sparse_free(&matrix);
    return finish(rig, 1e-6);
}

static Measure run_single(const PaperProblem *problem, const char *settings)
{
    const double *p = problem->parameters;
    Sparse matrix = p[0] > 0 ? make_cd((int)p[0], p[1], p[2], p[3]) : make_bidiag();
    Outcome outcome = solve_once(&matrix, problem->precond, settings);
    sparse_free(&matrix);
    return measure_of(outcome, 1e-8);
}

static Measure run_tube(const PaperProblem *problem, const char *settings)
{
    const RekryModel *model = model_find("tube");
    double values[MODEL_MAX_PARAMETERS];
    model_defaults(model, values);
    values[model_parameter_index(model, "jacobian")] = problem->parameters[0];
    SUNContext context = test_context_create();
    Protocol protocol;
    RekrySolver *solver = NULL;
    must(protocol_create(&protocol, model, values, 0, context) == REKRY_OK &&
             rekry_solver_create(protocol.solution, &solver) == REKRY_OK &&
             protocol_attach(&protocol, solver) == REKRY_OK,
         "the tube model");
    solver_set_all(solver, settings);
    protocol.reduction = 1e-8;
    RekryStatus status = protocol_run(&protocol, protocol_solve_with_rekry, solver);
    Measure measure = {status, (int)solver_stat(solver, "linear_iterations"),
                       (int)solver_stat(solver, "residuals")};
    rekry_solver_destroy(solver);
    protocol_destroy(&protocol);
    SUNContext_Free(&context);
    return measure;
}

#define FULL "linear.method=gmres linear.restart=600"
#define TIGHT "linear.rtol=1e-10 linear.flexible=false"
static const PaperProblem fracture = {"fracture", run_fracture, .settings = TIGHT};
static const PaperProblem scaled = {"fracture, Jacobi", run_fracture, JACOBI, .settings = TIGHT};
static const PaperProblem drifting = {"cd(64, .02+.002s, .01)", run_drifting, .settings = TIGHT};

/* clang-format off */
#define RECYCLING(problem, full, restarted, deflated, recycled)                                    \
    {problem, "full GMRES", FULL, full},                                                           \
    {problem, "GMRES(40)", "linear.method=gmres linear.restart=40", restarted},                    \
    {problem, "GCRO-DR(40,20)", "linear.method=gcrodr linear.recycle=false", deflated},            \
    {problem, "GCRO-DR(40,20), recycled", "linear.method=gcrodr", recycled},                       \
    {problem, "auto", ""}

const PaperTable recycling_table = {
    "Recycling: matvecs for ten systems, each to 1e-10",
    (const PaperCase[]){RECYCLING(&fracture, 4521, 25140, 5170, 2536),
                        RECYCLING(&scaled, 4120, 17953, 4591, 2239),
                        RECYCLING(&drifting, 2360, 4558, 2438, 1589), {0}}};

#define INNER "linear.rtol=1e-6 linear.inner=4 linear.restart=20 linear.unchanged=true"
static const PaperProblem square = {"Laplacian, 15^2", run_laplacian, NO_PRECOND, {2}, INNER};
static const PaperProblem cube = {"Laplacian, 15^3", run_laplacian, NO_PRECOND, {3}, INNER};
static const PaperProblem tesseract = {"Laplacian, 15^4", run_laplacian, NO_PRECOND, {4}, INNER,
                                       .lengthy = true};

#define FLEXIBLE(problem, cold, recycled, paper_plain, paper_deflated, paper_recycled)             \
    {problem, "FGMRES(20)", "linear.method=gmres", cold, paper_plain},                             \
    {problem, "FGMRES-DR(20,10)", "linear.method=gmresdr", cold, paper_deflated},                  \
    {problem, "FGCRO-DR(20,10)", "linear.method=gcrodr linear.recycle=false", cold,                \
     paper_deflated},                                                                              \
    {problem, "FGCRO-DR(20,10), recycled", "linear.method=gcrodr", recycled, paper_recycled}

const PaperTable flexible_table = {
    "Carvalho et al., Table 4.2: matvecs for twelve right-hand sides, each to 1e-6",
    (const PaperCase[]){FLEXIBLE(&square, 670, 420, 972, 732, 457),
                        FLEXIBLE(&cube, 780, 550, 1176, 948, 541),
                        FLEXIBLE(&tesseract, 780, 640, 1272, 1020, 547), {0}}};

static const PaperProblem bidiag = {"bidiag, m = 10", run_single, .settings = "linear.restart=10"};
static const PaperProblem shifted = {"cd(30,.1,.05,.1), m = 25", run_single, NO_PRECOND,
                                     {30, 0.1, 0.05, 0.1}, "linear.restart=25"};
/* Rounding decides whether GMRES(15) leaves its stall after some thousands of iterations. */
static const PaperProblem factored = {"cd(30,.1,.05,.2), ILU(0), m = 15", run_single, ILU0,
                                      {30, 0.1, 0.05, 0.2},
                                      "linear.restart=15 linear.max_iterations=1500"};
static const PaperProblem definite = {"cd(30,0,0), m = 15", run_single, NO_PRECOND, {30},
                                      "linear.restart=15"};

#define DYNAMIC(problem, full, restarted, fixed, dynamic, floored)                                 \
    {problem, "full GMRES", FULL, full},                                                           \
    {problem, "GMRES(m)", "linear.method=gmres", restarted},                                       \
    {problem, "GMRES-DR(m, m/2)", "linear.method=gmresdr", fixed},                                 \
    {problem, "GMRES-dynDR", "linear.method=gmresdr linear.deflate=dynamic", dynamic},             \
    {problem, "GCRO-dynDR", "linear.method=gcrodr linear.deflate=dynamic", dynamic},               \
    {problem, "GCRO-dynDR, k >= m/3",                                                              \
     "linear.method=gcrodr linear.deflate=dynamic linear.deflate_floor=third", floored}

const PaperTable dynamic_table = {
    "Chen and Nadarajah's dynamic deflation: matvecs to 1e-8",
    (const PaperCase[]){DYNAMIC(&bidiag, 68, STALLS, 75, 73, 72),
                        DYNAMIC(&shifted, 171, STALLS, 186, 638, 200),
                        DYNAMIC(&factored, 73, STALLS, 296, 220, 206),
                        DYNAMIC(&definite, 92, 231, 100, 231, 103), {0}}};

#define NEWTON "preset=plain newton.forcing=constant newton.eta=1e-6 newton.oversolve=true " \
               "linear.restart=100"
static const PaperProblem rough = {"tube, approximate Jacobian", run_tube, NO_PRECOND, {1}, NEWTON};
static const PaperProblem nearer = {"tube, close Jacobian", run_tube, NO_PRECOND, {2}, NEWTON};

#define ACCELERATED "nested.keep=all acceleration.method=washio"
const PaperTable tube_table = {
    "Deparis et al., Table 4: GMRES iterations for 100 time steps, each to 1e-8",
    (const PaperCase[]){{&rough, "no preconditioner", "", 4816, 1},
                        {&rough, "P1 only", "nested.keep=first", 2751, 0.39},
                        {&rough, "nested", "nested.keep=all", 2687, 0.34},
                        {&rough, "nested and accelerated", ACCELERATED, 783, 0.19},
                        {&nearer, "no preconditioner", "", 0, 0.39},
                        {&nearer, "P1 only", "nested.keep=first"},
                        {&nearer, "nested", "nested.keep=all", 0, 0.29},
                        {&nearer, "nested and accelerated", ACCELERATED, 0, 0.15}, {0}},
    .relative = true};
/* clang-format on */
