/* SUNLinSol_Rekry as SUNDIALS sees it: the table of operations. */
#include "bindings/sundials/sunlinsol.h"

#include <stdlib.h>

static LinearAdapter *adapter_of(SUNLinearSolver solver)
{
    return solver->content;
}

static SUNLinearSolver_Type get_type(SUNLinearSolver solver)
{
    (void)solver;
    return SUNLINEARSOLVER_ITERATIVE;
}

static int set_atimes(SUNLinearSolver solver, void *data, SUNATimesFn atimes)
{
    adapter_of(solver)->atimes = atimes;
    adapter_of(solver)->atimes_data = data;
    adapter_of(solver)->recorders = recorders_find((uintptr_t)atimes);
    return 0;
}

static int set_preconditioner(SUNLinearSolver solver, void *data, SUNPSetupFn psetup,
                              SUNPSolveFn psolve)
{
    adapter_of(solver)->psetup = psetup;
    adapter_of(solver)->psolve = psolve;
    adapter_of(solver)->precond_data = data;
    return 0;
}

static int set_scaling_vectors(SUNLinearSolver solver, N_Vector s1, N_Vector s2)
{
    adapter_of(solver)->s1 = s1;
    adapter_of(solver)->s2 = s2;
    adapter_of(solver)->new_weights = true;
    return 0;
}

static int set_zero_guess(SUNLinearSolver solver, sunbooleantype zero)
{
    adapter_of(solver)->zero_guess = zero;
    return 0;
}

/* Every KINSol calls this, so what was learned stays. */
static int initialize(SUNLinearSolver solver)
{
    adapter_of(solver)->new_weights = adapter_of(solver)->checked = false;
    return adapter_of(solver)->flag = 0;
}

static int setup(SUNLinearSolver solver, SUNMatrix matrix)
{
    (void)matrix;
    LinearAdapter *adapter = adapter_of(solver);
    if (!adapter->psetup)
        return adapter->flag = 0;
    Context *context = &adapter->linear->context;
    context_count(context, STAT_PRECONDITIONER_SETUPS);
    int code = adapter->psetup(adapter->precond_data);
    if (code == 0)
        return adapter->flag = 0;
    message_set(&context->message, REKRY_OK, "the preconditioner's set-up returned %d", code);
    return adapter->flag = code < 0 ? SUNLS_PSET_FAIL_UNREC : SUNLS_PSET_FAIL_REC;
}

static int solve(SUNLinearSolver solver, SUNMatrix matrix, N_Vector x, N_Vector b,
                 sunrealtype tolerance)
{
    (void)matrix;
    LinearAdapter *adapter = adapter_of(solver);
    adapter->flag = linear_adapter_solve(adapter, x, b, tolerance);
    adapter->zero_guess = adapter->new_weights = false;
    return adapter->flag;
}

static int count_iterations(SUNLinearSolver solver)
{
    return adapter_of(solver)->iterations;
}

static sunrealtype residual_norm(SUNLinearSolver solver)
{
    return adapter_of(solver)->norm;
}

/* After a solve without iterations, IDA takes this vector as its correction. */
static N_Vector residual(SUNLinearSolver solver)
{
    return adapter_of(solver)->residual->nvector;
}

static sunindextype last_flag(SUNLinearSolver solver)
{
    return adapter_of(solver)->flag;
}

static int destroy(SUNLinearSolver solver)
{
    LinearAdapter *adapter = adapter_of(solver);
    if (adapter) {
        space_release(&adapter->residual);
        rekry_linear_destroy(adapter->linear);
        free(adapter);
    }
    SUNLinSolFreeEmpty(solver);
    return 0;
}

static RekryStatus adapter_init(LinearAdapter *adapter, N_Vector like, int side)
{
    adapter->stock.pretype = side;
    TRY(rekry_linear_create(like, &adapter->linear));
    adapter->linear->context.success_is_agreed = true;
    /* An integrator has a cheaper way out than a very long solve: a shorter step. */
    TRY(rekry_linear_set(adapter->linear, "linear.max_iterations", "300"));
    TRY(linear_adapter_choose_side(adapter));
    return space_acquire(&adapter->linear->context.space, DOUBLE, &adapter->residual);
}

SUNLinearSolver SUNLinSol_Rekry(N_Vector like, int side, SUNContext context)
{
    bool known = side >= SUN_PREC_NONE && side <= SUN_PREC_BOTH;
    SUNLinearSolver solver = known && context ? SUNLinSolNewEmpty(context) : NULL;
    if (known && context && !solver)
        space_decline(like);
    if (!solver)
        return NULL;
    *solver->ops = (struct _generic_SUNLinearSolver_Ops){.gettype = get_type,
                                                         .setatimes = set_atimes,
                                                         .setpreconditioner = set_preconditioner,
                                                         .setscalingvectors = set_scaling_vectors,
                                                         .setzeroguess = set_zero_guess,
                                                         .initialize = initialize,
                                                         .setup = setup,
                                                         .solve = solve,
                                                         .numiters = count_iterations,
                                                         .resnorm = residual_norm,
                                                         .resid = residual,
                                                         .lastflag = last_flag,
                                                         .free = destroy};
    solver->content = calloc(1, sizeof(LinearAdapter));
    if ((solver->content ? adapter_init(solver->content, like, side) : space_decline(like)) ==
        REKRY_OK)
        return solver;
    destroy(solver);
    return NULL;
}

RekryLinear *SUNLinSolGetLinear_Rekry(SUNLinearSolver solver)
{
    return solver && solver->ops && solver->ops->solve == solve ? adapter_of(solver)->linear : NULL;
}
