#include "bench/integrators/packages.h"

#include "core/sundials_compat.h"

#include <arkode/arkode_arkstep.h>
#include <cvode/cvode.h>
#include <ida/ida.h>
#include <kinsol/kinsol.h>
#include <nvector/nvector_serial.h>
#include <stdlib.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_spgmr.h>

enum { MAX_STEPS = 100000, EULER_STEPS = 20 };

typedef struct {
    const Setting *setting;
    SUNContext context;
    N_Vector u, other, scale; /* other is u' for IDA, and the last step's u for KINSOL */
    SUNMatrix matrix;
    SUNLinearSolver linear;
    SUNNonlinearSolver newton; /* or NULL for the stock one */
    double *factor;
    double time, dt; /* KINSOL's */
    long calls;
} Run;

static int slope(double t, N_Vector u, N_Vector f, void *user)
{
    Run *run = user;
    run->calls++;
    transport_slope(&run->setting->transport, t, NV_DATA_S(u), NV_DATA_S(f));
    return run->calls == run->setting->faulty_call ? run->setting->fault : 0;
}

static int factorise(Run *run, double shift, double scale)
{
    return transport_factor(&run->setting->transport, shift, scale, run->factor) ? 0 : 1;
}

static int precondition(const Run *run, N_Vector r, N_Vector z)
{
    N_VScale(1, r, z);
    transport_precondition(&run->setting->transport, run->factor, NV_DATA_S(z));
    return 0;
}

static int ode_setup(double t, N_Vector u, N_Vector f, sunbooleantype reuse,
                     sunbooleantype *current, double gamma, void *run)
{
    (void)t, (void)u, (void)f, (void)reuse;
    *current = true;
    return factorise(run, 1, gamma);
}

static int ode_precondition(double t, N_Vector u, N_Vector f, N_Vector r, N_Vector z, double gamma,
                            double tolerance, int side, void *run)
{
    (void)t, (void)u, (void)f, (void)gamma, (void)tolerance, (void)side;
    return precondition(run, r, z);
}

static bool run_cvode(Run *run)
{
    const Setting *setting = run->setting;
    double t = 0;
    void *cvode = CVodeCreate(CV_BDF, run->context);
    bool failed = CVodeInit(cvode, slope, 0, run->u) || CVodeSetUserData(cvode, run) ||
                  CVodeSStolerances(cvode, setting->rtol, setting->atol) ||
                  CVodeSetMaxNumSteps(cvode, MAX_STEPS) ||
                  CVodeSetLinearSolver(cvode, run->linear, run->matrix) ||
                  (run->factor && CVodeSetPreconditioner(cvode, ode_setup, ode_precondition)) ||
                  (run->newton && CVodeSetNonlinearSolver(cvode, run->newton)) ||
                  CVode(cvode, setting->transport.end, run->u, &t, CV_NORMAL);
    CVodeFree(&cvode);
    return !failed;
}

static bool run_arkode(Run *run)
{
    const Setting *setting = run->setting;
    double t = 0;
    void *ark = ARKStepCreate(NULL, slope, 0, run->u, run->context);
    bool failed =
        COMPAT_ARKODE(SetUserData)(ark, run) ||
        COMPAT_ARKODE(SStolerances)(ark, setting->rtol, setting->atol) ||
        COMPAT_ARKODE(SetMaxNumSteps)(ark, MAX_STEPS) ||
        COMPAT_ARKODE(SetLinearSolver)(ark, run->linear, run->matrix) ||
        (run->factor && COMPAT_ARKODE(SetPreconditioner)(ark, ode_setup, ode_precondition)) ||
        (run->newton && COMPAT_ARKODE(SetNonlinearSolver)(ark, run->newton)) ||
        COMPAT_ARKODE(Evolve)(ark, setting->transport.end, run->u, &t, ARK_NORMAL);
    COMPAT_ARKODE(Free)(&ark);
    return !failed;
}

static int dae_residual(double t, N_Vector u, N_Vector derivative, N_Vector r, void *run)
{
    int code = slope(t, u, r, run);
    N_VLinearSum(1, derivative, -1, r, r);
    return code;
}

static int dae_setup(double t, N_Vector u, N_Vector derivative, N_Vector r, double shift, void *run)
{
    (void)t, (void)u, (void)derivative, (void)r;
    return factorise(run, shift, 1);
}

static int dae_precondition(double t, N_Vector u, N_Vector derivative, N_Vector f, N_Vector r,
                            N_Vector z, double shift, double tolerance, void *run)
{
    (void)t, (void)u, (void)derivative, (void)f, (void)shift, (void)tolerance;
    return precondition(run, r, z);
}

static bool run_ida(Run *run)
{
    const Setting *setting = run->setting;
    double t = 0;
    slope(0, run->u, run->other, run);
    void *ida = IDACreate(run->context);
    bool failed = IDAInit(ida, dae_residual, 0, run->u, run->other) || IDASetUserData(ida, run) ||
                  IDASStolerances(ida, setting->rtol, setting->atol) ||
                  IDASetMaxNumSteps(ida, MAX_STEPS) ||
                  IDASetLinearSolver(ida, run->linear, run->matrix) ||
                  (run->factor && IDASetPreconditioner(ida, dae_setup, dae_precondition)) ||
                  (run->newton && IDASetNonlinearSolver(ida, run->newton)) ||
                  IDASolve(ida, setting->transport.end, &t, run->u, run->other, IDA_NORMAL);
    IDAFree(&ida);
    return !failed;
}

static int euler_residual(N_Vector u, N_Vector f, void *user)
{
    Run *run = user;
    int code = slope(run->time, u, f, run);
    N_VLinearSum(1, u, -run->dt, f, f);
    N_VLinearSum(1, f, -1, run->other, f);
    return code;
}

static int euler_setup(N_Vector u, N_Vector u_scale, N_Vector f, N_Vector f_scale, void *run)
{
    (void)u, (void)u_scale, (void)f, (void)f_scale;
    return factorise(run, 1, ((Run *)run)->dt);
}

static int euler_precondition(N_Vector u, N_Vector u_scale, N_Vector f, N_Vector f_scale,
                              N_Vector r, void *run)
{
    (void)u, (void)u_scale, (void)f, (void)f_scale;
    return precondition(run, r, r);
}

static bool run_kinsol(Run *run)
{
    const Setting *setting = run->setting;
    run->dt = setting->transport.end / EULER_STEPS;
    N_VConst(setting->scale, run->scale);
    void *kinsol = KINCreate(run->context);
    bool failed = KINInit(kinsol, euler_residual, run->u) || KINSetUserData(kinsol, run) ||
                  KINSetFuncNormTol(kinsol, setting->scale * setting->atol) ||
                  (setting->forcing && KINSetEtaForm(kinsol, setting->forcing)) ||
                  KINSetScaledStepTol(kinsol, 1e-14) ||
                  KINSetLinearSolver(kinsol, run->linear, run->matrix) ||
                  (run->factor && KINSetPreconditioner(kinsol, euler_setup, euler_precondition));
    for (int step = 1; step <= EULER_STEPS && !failed; step++) {
        run->time = step * run->dt;
        N_VScale(1, run->u, run->other);
        int code = KINSol(kinsol, run->u, KIN_LINESEARCH, run->scale, run->scale);
        failed = code != KIN_SUCCESS && code != KIN_INITIAL_GUESS_OK;
    }
    KINFree(&kinsol);
    return !failed;
}

static bool create_solvers(Run *run)
{
    const Setting *setting = run->setting;
    int n = setting->transport.side;
    if (setting->linear == BAND_LU) {
        run->matrix = SUNBandMatrix(n * n, n, n, run->context);
        run->linear = SUNLinSol_Band(run->u, run->matrix, run->context);
    } else if (setting->linear == SPGMR_30) {
        run->linear = SUNLinSol_SPGMR(run->u, setting->side, 30, run->context);
    } else {
        run->linear = SUNLinSol_Rekry(run->u, setting->side, run->context);
    }
    if (setting->rekry_newton)
        run->newton = SUNNonlinSol_Rekry(run->u, run->linear, run->context);
    if (setting->side != SUN_PREC_NONE)
        run->factor = malloc(sizeof *run->factor * (n + 1) * n * n);
    RekryLinear *linear = SUNLinSolGetLinear_Rekry(run->linear);
    RekrySolver *newton = SUNNonlinSolGetSolver_Rekry(run->newton);
    bool refused =
        setting->key && ((linear && rekry_linear_set(linear, setting->key, setting->value)) ||
                         (newton && rekry_solver_set(newton, setting->key, setting->value)));
    return !refused && run->linear && (newton || !setting->rekry_newton);
}

Effort package_run(const Setting *setting, double *u)
{
    static bool (*const runners[PACKAGES])(Run *) = {run_cvode, run_arkode, run_ida, run_kinsol};
    Run run = {setting};
    SUNContext_Create(COMPAT_NO_COMMUNICATOR, &run.context);
    transport_start(&setting->transport, u);
    run.u = N_VMake_Serial(setting->transport.side * setting->transport.side, u, run.context);
    run.other = N_VClone(run.u);
    run.scale = N_VClone(run.u);
    bool finished = create_solvers(&run) && runners[setting->package](&run);
    free(run.factor);
    SUNNonlinSolFree(run.newton);
    SUNLinSolFree(run.linear);
    SUNMatDestroy(run.matrix);
    N_VDestroy(run.scale);
    N_VDestroy(run.other);
    N_VDestroy(run.u);
    SUNContext_Free(&run.context);
    return (Effort){finished, run.calls};
}
