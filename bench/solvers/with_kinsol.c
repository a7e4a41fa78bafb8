/* KINSOL's Newton-GMRES with its default forcing. The settings are the restart length and the
 * most restarts in one linear solve.
 *
 * KINSOL stops on the largest entry of F, and the protocol on ‖F‖₂. So that this costs it nothing,
 * the residual callback ends the solve at the first point that meets the protocol's tolerance. */
#include "bench/solvers/peers.h"

#include <kinsol/kinsol.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdlib.h>
#include <sunlinsol/sunlinsol_spgmr.h>

typedef struct {
    void *memory;
    SUNLinearSolver gmres;
    N_Vector ones, work, iterate;
    N_Vector answer;
    double tolerance;
} Kinsol;

static int residual(N_Vector u, N_Vector f, void *user)
{
    Run *run = user;
    Kinsol *kinsol = run->solver;
    int code = run_residual(u, f, run);
    if (code != 0 || !(protocol_norm(f) <= kinsol->tolerance))
        return code;
    N_VScale(1, u, kinsol->answer);
    return -1;
}

static int precondition(N_Vector u, N_Vector u_scale, N_Vector f, N_Vector f_scale, N_Vector v,
                        void *user)
{
    (void)u, (void)u_scale, (void)f, (void)f_scale;
    Run *run = user;
    Kinsol *kinsol = run->solver;
    N_VScale(1, v, kinsol->work);
    return peer_precondition(kinsol->work, v, run);
}

static RekryStatus create(Run *run, const char *settings)
{
    Kinsol *kinsol = run->solver = calloc(1, sizeof *kinsol);
    if (!kinsol)
        return REKRY_NO_MEMORY;
    N_Vector like = run->protocol.solution;
    int preconditioned = run->protocol.problem.precond != NULL;
    char *rest;
    int length = (int)strtol(settings, &rest, 10), restarts = (int)strtol(rest, NULL, 10);
    void *memory = kinsol->memory = KINCreate(like->sunctx);
    kinsol->gmres = SUNLinSol_SPGMR(like, preconditioned ? SUN_PREC_RIGHT : SUN_PREC_NONE, length,
                                    like->sunctx);
    kinsol->ones = N_VClone(like);
    kinsol->work = N_VClone(like);
    kinsol->iterate = N_VClone(like);
    if (!memory || !kinsol->gmres || !kinsol->ones || !kinsol->work || !kinsol->iterate)
        return REKRY_NO_MEMORY;
    N_VConst(1, kinsol->ones);
    int failed = KINInit(memory, residual, like) || KINSetUserData(memory, run) ||
                 KINSetLinearSolver(memory, kinsol->gmres, NULL) ||
                 (preconditioned && KINSetPreconditioner(memory, NULL, precondition)) ||
                 SUNLinSol_SPGMRSetMaxRestarts(kinsol->gmres, restarts) ||
                 KINSetNumMaxIters(memory, 1000000) || KINSetMaxNewtonStep(memory, 1e12) ||
                 KINSetScaledStepTol(memory, 1e-300);
#if SUNDIALS_VERSION_MAJOR < 7
    failed = failed || KINSetErrFile(memory, NULL);
#endif
    return failed ? REKRY_BAD_OPTION : REKRY_OK;
}

/* u changes only if the callback meets the tolerance, and the protocol judges it. */
static RekryStatus solve(Run *run, N_Vector u, double tolerance)
{
    Kinsol *kinsol = run->solver;
    kinsol->answer = u;
    kinsol->tolerance = tolerance;
    N_VScale(1, u, kinsol->iterate);
    KINSetFuncNormTol(kinsol->memory, tolerance / sqrt((double)run->protocol.problem.size));
    KINSol(kinsol->memory, kinsol->iterate, KIN_LINESEARCH, kinsol->ones, kinsol->ones);
    return REKRY_OK;
}

static void finish(Run *run)
{
    Kinsol *kinsol = run->solver;
    if (!kinsol)
        return;
    KINFree(&kinsol->memory);
    SUNLinSolFree(kinsol->gmres);
    N_VDestroy(kinsol->ones);
    N_VDestroy(kinsol->work);
    N_VDestroy(kinsol->iterate);
    free(kinsol);
}

const Driver kinsol_driver = {.create = create, .solve = solve, .finish = finish};
