/* Runs Rekry, KINSOL and PETSc on the systems of Moré, Garbow and Hillstrom, and prints a Markdown
 * table. All are matrix-free, have the same budget, and are judged by the true residual alone. Each
 * peer is tried in many set-ups. Arguments are KEY=VALUE options for Rekry. */
#include "tests/support/mgh.h"

#include "bench/solvers/peers.h"
#include "tests/support/vectors.h"

#include <kinsol/kinsol.h>
#include <nvector/nvector_serial.h>
#include <petscsnes.h>
#include <stdbool.h>
#include <sunlinsol/sunlinsol_spgmr.h>

enum { BUDGET = 100000, KINSOL_SETUPS = 2 * 4 * 2, PETSC_SETUPS = 5 * 3 * 2, LABEL_SIZE = 200 };

typedef struct {
    const MghSystem *system;
    N_Vector u;
    int calls;
    char **arguments;
    char label[LABEL_SIZE]; /* of the set-up */
} Attempt;

typedef struct {
    bool solved[MGH_SYSTEMS][MGH_STARTS];
    int count, false_successes;
    char label[LABEL_SIZE];
} Score;

/* Returns whether the solver claims to have converged. */
typedef bool (*Contender)(Attempt *attempt, int setup);

static int evaluate(Attempt *attempt, const double *x, double *f)
{
    attempt->system->residual(attempt->system->n, x, f);
    return ++attempt->calls > BUDGET ? -1 : 0;
}

static int residual(N_Vector u, N_Vector f, void *attempt)
{
    return evaluate(attempt, NV_DATA_S(u), NV_DATA_S(f));
}

static bool with_rekry(Attempt *attempt, int setup)
{
    (void)setup;
    RekrySolver *solver = NULL;
    bool failed = rekry_solver_create(attempt->u, &solver) ||
                  rekry_solver_set_residual(solver, residual, attempt) ||
                  rekry_solver_set_real(solver, "newton.rtol", 0) ||
                  rekry_solver_set_real(solver, "newton.atol", MGH_TOLERANCE);
    for (char **argument = attempt->arguments; *argument && !failed; argument++) {
        int length = (int)strcspn(*argument, "=");
        char key[LABEL_SIZE];
        snprintf(key, sizeof key, "%.*s", length, *argument);
        failed = rekry_solver_set(solver, key, *argument + length + ((*argument)[length] == '='));
    }
    if (failed) {
        fprintf(stderr, "%s\n", rekry_solver_message(solver));
        exit(2);
    }
    snprintf(attempt->label, LABEL_SIZE, *attempt->arguments ? "as given" : "defaults");
    bool claimed = rekry_solver_solve(solver, attempt->u) == REKRY_OK;
    rekry_solver_destroy(solver);
    return claimed;
}

/* KINSOL backs off from a point only if the callback refuses it. */
static int refusing_residual(N_Vector u, N_Vector f, void *attempt)
{
    int code = residual(u, f, attempt);
    return code != 0 ? code : !isfinite(N_VL1Norm(f));
}

static bool with_kinsol(Attempt *attempt, int setup)
{
    const char *const forcings[] = {"EW1", "EW2", "η = 1e-4", "η = 1e-8"};
    int searches = setup % 2, forcing = setup / 2 % 4, capped = setup / 8, n = attempt->system->n;
    snprintf(attempt->label, LABEL_SIZE, "%s, %s, %s", searches ? "line search" : "full steps",
             forcings[forcing], capped ? "default step cap" : "no step cap");
    N_Vector u = attempt->u, ones = N_VClone(u);
    N_VConst(1, ones);
    void *memory = KINCreate(u->sunctx);
    SUNLinearSolver gmres = SUNLinSol_SPGMR(u, SUN_PREC_NONE, n, u->sunctx);
#if SUNDIALS_VERSION_MAJOR < 7
    KINSetErrFile(memory, NULL);
#endif
    if (KINInit(memory, refusing_residual, u) || KINSetUserData(memory, attempt) ||
        KINSetLinearSolver(memory, gmres, NULL) || SUNLinSol_SPGMRSetMaxRestarts(gmres, 2) ||
        KINSetEtaForm(memory, forcing < 2 ? KIN_ETACHOICE1 + forcing : KIN_ETACONSTANT) ||
        KINSetEtaConstValue(memory, forcing == 2 ? 1e-4 : 1e-8) ||
        KINSetNumMaxIters(memory, BUDGET) || KINSetMaxNewtonStep(memory, capped ? 0 : 1e100) ||
        KINSetMaxBetaFails(memory, BUDGET) || KINSetScaledStepTol(memory, 1e-300) ||
        KINSetFuncNormTol(memory, MGH_TOLERANCE / sqrt(n)))
        exit(EXIT_FAILURE);
    int flag = KINSol(memory, u, searches ? KIN_LINESEARCH : KIN_NONE, ones, ones);
    KINFree(&memory);
    SUNLinSolFree(gmres);
    N_VDestroy(ones);
    return flag == KIN_SUCCESS || flag == KIN_INITIAL_GUESS_OK;
}

static PetscErrorCode petsc_residual(SNES snes, Vec u, Vec f, void *attempt)
{
    (void)snes;
    const double *x;
    double *values;
    PetscCall(VecGetArrayRead(u, &x));
    PetscCall(VecGetArrayWrite(f, &values));
    evaluate(attempt, x, values); /* PETSc keeps to the budget by itself */
    PetscCall(VecRestoreArrayWrite(f, &values));
    return VecRestoreArrayRead(u, &x);
}

static PetscErrorCode run_snes(Attempt *attempt, SNES snes, Vec u, SNESConvergedReason *reason)
{
    PetscCall(PetscOptionsClear(NULL));
    PetscCall(PetscOptionsInsertString(
        NULL, "-snes_mf -ksp_gmres_restart 40 -ksp_max_it 120 -ksp_gmres_modifiedgramschmidt "
              "-snes_max_linear_solve_fail 100000 -snes_divergence_tolerance 1e300 "
              "-snes_linesearch_maxstep 1e100"));
    PetscCall(PetscOptionsInsertString(NULL, attempt->label));
    PetscCall(SNESSetFunction(snes, NULL, petsc_residual, attempt));
    PetscCall(SNESSetTolerances(snes, MGH_TOLERANCE, 0, 0, BUDGET, BUDGET));
    PetscCall(SNESSetFromOptions(snes));
    PetscCall(SNESSolve(snes, NULL, u));
    return SNESGetConvergedReason(snes, reason);
}

static bool with_petsc(Attempt *attempt, int setup)
{
    const char *const methods[] = {"-snes_linesearch_type bt", "-snes_linesearch_type l2",
                                   "-snes_linesearch_type cp", "-snes_linesearch_type basic",
                                   "-snes_type newtontr"};
    const char *const forcings[] = {"-snes_ksp_ew", "-ksp_rtol 1e-5", "-ksp_rtol 1e-8"};
    snprintf(attempt->label, LABEL_SIZE, "%s %s -mat_mffd_type %s", methods[setup % 5],
             forcings[setup / 5 % 3], setup / 15 ? "ds" : "wp");
    SNES snes;
    Vec u;
    SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
    if (SNESCreate(PETSC_COMM_SELF, &snes) ||
        VecCreateSeqWithArray(PETSC_COMM_SELF, 1, attempt->system->n, NV_DATA_S(attempt->u), &u))
        exit(EXIT_FAILURE);
    bool claimed = run_snes(attempt, snes, u, &reason) == 0 && reason > 0;
    SNESDestroy(&snes);
    VecDestroy(&u);
    return claimed;
}

static Score score_setup(Contender contender, int setup, SUNContext context, char **arguments)
{
    Score score = {0};
    for (int i = 0; i < MGH_SYSTEMS; i++) {
        for (int start = 0; start < MGH_STARTS; start++) {
            Attempt attempt = {&mgh_systems[i], N_VNew_Serial(mgh_systems[i].n, context),
                               .arguments = arguments};
            mgh_start(attempt.system, start, NV_DATA_S(attempt.u));
            bool claimed = contender(&attempt, setup);
            bool solved = mgh_norm(attempt.system, NV_DATA_S(attempt.u)) <= MGH_TOLERANCE;
            score.count += score.solved[i][start] = solved;
            score.false_successes += claimed && !solved;
            memcpy(score.label, attempt.label, LABEL_SIZE);
            N_VDestroy(attempt.u);
        }
    }
    return score;
}

/* The best set-up's score. *by_any counts the runs that at least one set-up solved. */
static Score score_best(Contender contender, int setups, char **arguments, int *by_any)
{
    SUNContext context = test_context_create();
    Score best = {.count = -1}, any = {0};
    for (int setup = 0; setup < setups; setup++) {
        Score score = score_setup(contender, setup, context, arguments);
        best = score.count > best.count ? score : best;
        for (int i = 0; i < MGH_SYSTEMS; i++)
            for (int start = 0; start < MGH_STARTS; start++) {
                *by_any += score.solved[i][start] && !any.solved[i][start];
                any.solved[i][start] |= score.solved[i][start];
            }
    }
    SUNContext_Free(&context);
    return best;
}

int main(int count, char **arguments)
{
    (void)count;
    petsc_driver.initialise();
    int any[3] = {0};
    Score best[] = {score_best(with_rekry, 1, arguments + 1, &any[0]),
                    score_best(with_kinsol, KINSOL_SETUPS, NULL, &any[1]),
                    score_best(with_petsc, PETSC_SETUPS, NULL, &any[2])};
    printf("| System | n | Rekry | KINSOL | PETSc |\n|---|--:|:-:|:-:|:-:|\n");
    for (int i = 0; i < MGH_SYSTEMS; i++) {
        printf("| %s | %d |", mgh_systems[i].name, mgh_systems[i].n);
        for (int who = 0; who < 3; who++) {
            for (int start = 0; start < MGH_STARTS; start++)
                printf(" %s", best[who].solved[i][start] ? "●" : "○");
            printf(" |");
        }
        printf("\n");
    }
    printf("| **Solved, of %d** | | **%d** | **%d** | **%d** |\n", MGH_SYSTEMS * MGH_STARTS,
           best[0].count, best[1].count, best[2].count);
    printf("| False successes | | %d | %d | %d |\n", best[0].false_successes,
           best[1].false_successes, best[2].false_successes);
    printf("| Solved by any set-up | | | %d | %d |\n", any[1], any[2]);
    printf("\nRekry: %s. KINSOL, best of %d: %s. PETSc, best of %d: `%s`.\n", best[0].label,
           KINSOL_SETUPS, best[1].label, PETSC_SETUPS, best[2].label);
    return best[0].false_successes > 0;
}
