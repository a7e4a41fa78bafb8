/* PETSc's SNES, matrix-free or with coloured differences. The settings are PETSc's own options. */
#include "bench/solvers/pattern.h"
#include "bench/solvers/peers.h"

#include <nvector/nvector_serial.h>
#include <petscsnes.h>

typedef struct {
    SNES snes;
    KSP ksp; /* NULL unless the method is Newton's */
    Mat jacobian;
    Vec u, f;
    N_Vector in, out; /* views of PETSc's arrays */
} Petsc;

/* Only the protocol's tolerance and the budget of calls may end a solve. */
static const char common_settings[] = "-snes_rtol 0 -snes_stol 0 -snes_divergence_tolerance 1e12 "
                                      "-snes_max_it 1000000 -snes_max_funcs 1000000000 "
                                      "-snes_max_linear_solve_fail 1000000";

static void finalise(void)
{
    PetscFinalize();
}

static void initialise(void)
{
    /* One rank needs neither Open MPI's daemon nor a network. */
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self", 0);
    if (PetscInitializeNoArguments() != 0)
        exit(EXIT_FAILURE);
    PetscPushErrorHandler(PetscReturnErrorHandler, NULL);
    atexit(finalise);
}

static PetscErrorCode call_model(Run *run, RekryMatvecFn function, Vec in, Vec out)
{
    Petsc *petsc = run->solver;
    const double *in_array;
    PetscCall(VecGetArrayRead(in, &in_array));
    PetscCall(VecGetArrayWrite(out, &NV_DATA_S(petsc->out)));
    NV_DATA_S(petsc->in) = (double *)in_array;
    int code = function(petsc->in, petsc->out, run);
    PetscCall(VecRestoreArrayWrite(out, &NV_DATA_S(petsc->out)));
    PetscCall(VecRestoreArrayRead(in, &in_array));
    return code == 0 ? 0 : PETSC_ERR_USER;
}

static PetscErrorCode residual(SNES snes, Vec u, Vec f, void *run)
{
    (void)snes;
    return call_model(run, run_residual, u, f);
}

static PetscErrorCode precondition(PC pc, Vec r, Vec z)
{
    Run *run;
    PetscCall(PCShellGetContext(pc, &run));
    return call_model(run, peer_precondition, r, z);
}

static PetscErrorCode set_up_newton(Run *run, Petsc *petsc)
{
    PC pc;
    PetscCall(MatCreateSNESMF(petsc->snes, &petsc->jacobian));
    PetscCall(SNESSetJacobian(petsc->snes, petsc->jacobian, petsc->jacobian, MatMFFDComputeJacobian,
                              NULL));
    PetscCall(SNESGetKSP(petsc->snes, &petsc->ksp));
    PetscCall(KSPGetPC(petsc->ksp, &pc));
    if (!run->protocol.problem.precond)
        return PCSetType(pc, PCNONE);
    PetscCall(PCSetType(pc, PCSHELL));
    PetscCall(PCShellSetContext(pc, run));
    PetscCall(PCShellSetApply(pc, precondition));
    return KSPSetPCSide(petsc->ksp, PC_RIGHT);
}

static PetscErrorCode set_up_colouring(Petsc *petsc, Mat pattern)
{
    petsc->jacobian = pattern;
    PetscCall(
        SNESSetJacobian(petsc->snes, pattern, pattern, SNESComputeJacobianDefaultColor, NULL));
    return SNESGetKSP(petsc->snes, &petsc->ksp);
}

static PetscErrorCode set_up(Run *run, Petsc *petsc, const char *settings)
{
    PetscInt n = (PetscInt)run->protocol.problem.size;
    PetscCall(PetscOptionsInsertString(NULL, common_settings));
    PetscCall(PetscOptionsInsertString(NULL, settings));
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, n, NULL, &petsc->u));
    PetscCall(VecCreateSeq(PETSC_COMM_SELF, n, &petsc->f));
    PetscCall(SNESCreate(PETSC_COMM_SELF, &petsc->snes));
    PetscCall(SNESSetFunction(petsc->snes, petsc->f, residual, run));
    if (run->given)
        PetscCall(set_up_colouring(petsc, run->given));
    else if (!strstr(settings, "-snes_type"))
        PetscCall(set_up_newton(run, petsc));
    return SNESSetFromOptions(petsc->snes);
}

static RekryStatus create(Run *run, const char *settings)
{
    Petsc *petsc = run->solver = calloc(1, sizeof *petsc);
    if (!petsc)
        return REKRY_NO_MEMORY;
    petsc->in = N_VCloneEmpty(run->protocol.solution);
    petsc->out = N_VCloneEmpty(run->protocol.solution);
    if (!petsc->in || !petsc->out)
        return REKRY_NO_MEMORY;
    return set_up(run, petsc, settings) == 0 ? REKRY_OK : REKRY_BAD_OPTION;
}

static PetscErrorCode solve_in_place(Petsc *petsc, double *u, double tolerance)
{
    PetscCall(SNESSetTolerances(petsc->snes, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT,
                                PETSC_DEFAULT));
    if (petsc->ksp) /* no oversolving at the last Newton step */
        PetscCall(KSPSetTolerances(petsc->ksp, PETSC_DEFAULT, 0.7 * tolerance, PETSC_DEFAULT,
                                   PETSC_DEFAULT));
    PetscCall(VecPlaceArray(petsc->u, u));
    PetscCall(SNESSolve(petsc->snes, NULL, petsc->u));
    return VecResetArray(petsc->u);
}

/* The protocol judges the answer, whatever PETSc's reason for stopping. */
static RekryStatus solve(Run *run, N_Vector u, double tolerance)
{
    return solve_in_place(run->solver, NV_DATA_S(u), tolerance) == 0 ? REKRY_OK : REKRY_BREAKDOWN;
}

static void finish(Run *run)
{
    Petsc *petsc = run->solver;
    if (!petsc)
        return;
    SNESDestroy(&petsc->snes);
    MatDestroy(&petsc->jacobian);
    VecDestroy(&petsc->u);
    VecDestroy(&petsc->f);
    N_VDestroy(petsc->in);
    N_VDestroy(petsc->out);
    free(petsc);
}

static void hand_pattern(Run *run)
{
    Mat pattern = NULL;
    if (pattern_assemble(run, &pattern) != 0)
        exit(EXIT_FAILURE);
    run->given = pattern;
}

const Driver petsc_driver = {initialise, create, solve, finish, NULL};
const Driver coloured_driver = {initialise, create, solve, finish, hand_pattern};
