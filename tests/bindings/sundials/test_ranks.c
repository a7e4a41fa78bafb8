/* The adapters under CVODE on MPI: the stock answer, for hardly more reductions. */
#include "tests/bindings/sundials/fisher.h"
#include "tests/support/check.h"

#include <cvode/cvode.h>
#include <nvector/nvector_parallel.h>
#include <sunlinsol/sunlinsol_spgmr.h>

enum { POINTS = 120 };
static const double rtol = 1e-5;

static int rank, ranks;
static long reductions;

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
    reductions++;
    return PMPI_Allreduce(in, out, count, type, op, comm);
}

typedef struct {
    double diffusion;
    int side;
    Swap swap;
    long refused_call, last_event; /* on the last rank, of the preconditioner and the monitor */

    long preconditioner_calls, events, reductions;
    int code;
    double y[POINTS];
} Run;

static void gather(N_Vector v, double *all)
{
    MPI_Allgather(NV_DATA_P(v), POINTS / ranks, MPI_DOUBLE, all, POINTS / ranks, MPI_DOUBLE,
                  MPI_COMM_WORLD);
}

static int slope(double t, N_Vector y, N_Vector f, void *user)
{
    (void)t;
    double padded[POINTS + 2] = {0}, *u = padded + 1 + rank * POINTS / ranks;
    gather(y, padded + 1);
    for (int i = 0; i < POINTS / ranks; i++)
        NV_Ith_P(f, i) =
            ((Run *)user)->diffusion * (u[i - 1] - 2 * u[i] + u[i + 1]) + u[i] * (1 - u[i]);
    return 0;
}

static int jacobi(double t, N_Vector y, N_Vector f, N_Vector r, N_Vector z, double gamma,
                  double tolerance, int side, void *user)
{
    (void)t, (void)y, (void)f, (void)tolerance, (void)side;
    Run *run = user;
    N_VScale(1 / (1 + gamma * run->diffusion), r, z);
    return ++run->preconditioner_calls == run->refused_call && rank == ranks - 1;
}

static int monitor(const RekryEvent *event, void *user)
{
    (void)event;
    Run *run = user;
    return run->last_event && ++run->events >= run->last_event && rank == ranks - 1;
}

static SUNContext create_context(void)
{
    SUNContext context = NULL;
#if SUNDIALS_VERSION_MAJOR >= 7
    SUNContext_Create(MPI_COMM_WORLD, &context);
    SUNContext_ClearErrHandlers(context);
#else
    SUNContext_Create(&(MPI_Comm){MPI_COMM_WORLD}, &context);
#endif
    return context;
}

static Run integrate(Run run)
{
    SUNContext context = create_context();
    N_Vector y = N_VNew_Parallel(MPI_COMM_WORLD, POINTS / ranks, POINTS, context);
    for (int i = 0, first = rank * POINTS / ranks; i < POINTS / ranks; i++)
        NV_Ith_P(y, i) = exp(-100 * pow((first + i + 0.5) / POINTS - 0.4, 2));
    SUNLinearSolver linear = run.swap & OUR_LINEAR ? SUNLinSol_Rekry(y, run.side, context)
                                                   : SUNLinSol_SPGMR(y, run.side, 30, context);
    SUNNonlinearSolver newton =
        run.swap & OUR_NEWTON ? SUNNonlinSol_Rekry(y, linear, context) : NULL;
    rekry_linear_set_monitor(SUNLinSolGetLinear_Rekry(linear), monitor, &run);
    rekry_solver_set_monitor(SUNNonlinSolGetSolver_Rekry(newton), monitor, &run);
    void *cvode = CVodeCreate(CV_BDF, context);
    double t = 0;
    long before = reductions;
    run.code = CVodeInit(cvode, slope, 0, y) || CVodeSetUserData(cvode, &run) ||
               CVodeSStolerances(cvode, rtol, 1e-8) || CVodeSetLinearSolver(cvode, linear, NULL) ||
               CVodeSetPreconditioner(cvode, NULL, run.side ? jacobi : NULL) ||
               (newton && CVodeSetNonlinearSolver(cvode, newton)) ||
               CVodeSetMaxNumSteps(cvode, 10000) || CVode(cvode, 10, y, &t, CV_NORMAL);
    run.reductions = reductions - before;
    gather(y, run.y);
    CVodeFree(&cvode);
    SUNNonlinSolFree(newton);
    SUNLinSolFree(linear);
    N_VDestroy(y);
    SUNContext_Free(&context);
    return run;
}

/* All that is asserted is the same on every rank, so that none leaves a test alone. */
static void check_answer(const Run *run, const Run *stock)
{
    assert_int_equal(run->code, 0);
    for (int i = 0; i < POINTS; i++)
        assert_near(run->y[i], stock->y[i], 100 * rtol);
}

static void reductions_are_at_most_a_fifth_more(void **state)
{
    (void)state;
    const double diffusions[] = {0.01, 1, 10, 400};
    for (int i = 0; i < 3 * COUNT_OF(diffusions); i++) {
        Run stock = integrate((Run){diffusions[i / 3], SUN_PREC_NONE + i % 3});
        for (Swap swap = OUR_LINEAR; swap <= BOTH; swap++) {
            Run ours = integrate((Run){stock.diffusion, stock.side, swap});
            check_answer(&ours, &stock);
            assert_at_most((double)ours.reductions, 1.2 * (double)stock.reductions);
        }
    }
}

static void one_rank_may_refuse_or_stop(void **state)
{
    (void)state;
    Run stock = integrate((Run){10});
    for (int call = 40; call < 46; call++) {
        Run refused = integrate((Run){10, SUN_PREC_LEFT + call % 2, BOTH, .refused_call = call});
        check_answer(&refused, &stock);
        Run stopped = integrate((Run){10, .swap = OUR_LINEAR + call % 3, .last_event = call});
        assert_int_not_equal(stopped.code, 0);
    }
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const struct CMUnitTest tests[] = {cmocka_unit_test(reductions_are_at_most_a_fifth_more),
                                       cmocka_unit_test(one_rank_may_refuse_or_stop)};
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failures;
}
