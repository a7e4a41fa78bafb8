#include "examples/models/protocol.h"
#include "examples/models/models.h"

#include <math.h>
#include <nvector/nvector_serial.h>
#include <string.h>

static RekryStatus fail(Protocol *protocol, RekryStatus status, const char *failure)
{
    protocol->failure = failure;
    return status;
}

static RekryStatus create_vectors(Protocol *protocol, SUNContext context)
{
    N_Vector *vectors[] = {&protocol->solution, &protocol->previous, &protocol->trial,
                           &protocol->f};
    for (int i = 0; i < 4; i++) {
        *vectors[i] = N_VNew_Serial(protocol->problem.size, context);
        if (!*vectors[i])
            return fail(protocol, REKRY_NO_MEMORY, "the model's vectors do not fit in memory");
        N_VConst(0, *vectors[i]);
    }
    return REKRY_OK;
}

RekryStatus protocol_create(Protocol *protocol, const RekryModel *model, const double *values,
                            int steps, SUNContext context)
{
    *protocol = (Protocol){.steps = steps > 0 ? steps : model->steps,
                           .reduction = 1e-6,
                           .extrapolate = 1,
                           .strict = 1};
    double defaults[MODEL_MAX_PARAMETERS];
    model_defaults(model, defaults);
    if (model->create(values ? values : defaults, protocol->steps, &protocol->problem) != 0)
        return fail(protocol, REKRY_CALLBACK_FAILED, "the model's create failed");
    protocol->model = model;
    if (protocol->problem.size < 1)
        return fail(protocol, REKRY_BAD_ARGUMENT, "the model's create set no positive size");
    RekryStatus status = create_vectors(protocol, context);
    if (status != REKRY_OK)
        return status;
    if (model->start && model->start(protocol->solution, protocol->problem.data) != 0)
        return fail(protocol, REKRY_CALLBACK_FAILED, "the model's start failed");
    return REKRY_OK;
}

void protocol_destroy(Protocol *protocol)
{
    if (protocol->model && protocol->model->destroy)
        protocol->model->destroy(protocol->problem.data);
    N_VDestroy(protocol->solution);
    N_VDestroy(protocol->previous);
    N_VDestroy(protocol->trial);
    N_VDestroy(protocol->f);
    *protocol = (Protocol){0};
}

double protocol_norm(N_Vector v)
{
    const double *x = NV_DATA_S(v);
    sunindextype n = NV_LENGTH_S(v);
    double largest = 0, sum = 0;
    for (sunindextype i = 0; i < n; i++)
        if (fabs(x[i]) > largest)
            largest = fabs(x[i]);
    double scale = isnormal(largest) ? 1 / largest : 1; /* keeps the squares in range */
    for (sunindextype i = 0; i < n; i++)
        sum += (scale * x[i]) * (scale * x[i]);
    return sqrt(sum) / scale;
}

int protocol_residual(const Protocol *protocol, N_Vector u, N_Vector f)
{
    int code = protocol->model->residual(u, f, protocol->problem.data);
    if (code == 0 && protocol->problem.fixed_point)
        N_VLinearSum(1, u, -1, f, f);
    return code;
}

/* Leaves ‖F(u)‖₂ in protocol->norm, or NaN if the model refuses u. */
static RekryStatus evaluate(Protocol *protocol, N_Vector u)
{
    int code = protocol_residual(protocol, u, protocol->f);
    protocol->norm = code == 0 ? protocol_norm(protocol->f) : NAN;
    if (code != 0)
        return code > 0 ? REKRY_REFUSED : REKRY_CALLBACK_FAILED;
    return isfinite(protocol->norm) ? REKRY_OK : REKRY_NOT_FINITE;
}

static void guess(Protocol *protocol)
{
    const double *old = NV_DATA_S(protocol->solution), *older = NV_DATA_S(protocol->previous);
    double *u = NV_DATA_S(protocol->trial);
    /* When `old` meets the tolerance already, as at a steady state, the line would spoil it. */
    int along_line =
        protocol->extrapolate && protocol->step >= 2 && protocol->old_norm > protocol->tolerance;
    for (sunindextype i = 0; i < protocol->problem.size; i++)
        u[i] = along_line ? 2 * old[i] - older[i] : old[i];
}

static RekryStatus begin(Protocol *protocol)
{
    const RekryModel *model = protocol->model;
    protocol->failure = NULL;
    if (model->begin_step &&
        model->begin_step(protocol->step, protocol->solution, protocol->problem.data) != 0)
        return fail(protocol, REKRY_CALLBACK_FAILED, "the model's begin_step failed");
    RekryStatus status = evaluate(protocol, protocol->solution);
    protocol->old_norm = protocol->norm;
    protocol->tolerance = fmax(protocol->min_tolerance, protocol->reduction * protocol->old_norm);
    guess(protocol);
    if (status != REKRY_OK)
        return fail(protocol, status, "the model has no finite residual at the start of the step");
    return REKRY_OK;
}

static RekryStatus accept(Protocol *protocol)
{
    const RekryModel *model = protocol->model;
    if (model->accept_step && model->accept_step(protocol->trial, protocol->problem.data) != 0)
        return fail(protocol, REKRY_CALLBACK_FAILED, "the model's accept_step failed");
    size_t bytes = protocol->problem.size * sizeof(double);
    memcpy(NV_DATA_S(protocol->previous), NV_DATA_S(protocol->solution), bytes);
    memcpy(NV_DATA_S(protocol->solution), NV_DATA_S(protocol->trial), bytes);
    protocol->step++;
    return REKRY_OK;
}

RekryStatus protocol_step(Protocol *protocol, ProtocolSolveFn solve, void *user)
{
    RekryStatus status = begin(protocol);
    if (status != REKRY_OK)
        return status;
    status = solve(protocol->trial, protocol->tolerance, user);
    if (status < 0)
        return status;
    RekryStatus checked = evaluate(protocol, protocol->trial);
    if (status != REKRY_OK)
        return status;
    if (checked != REKRY_OK)
        return fail(protocol, checked, "the model has no finite residual at the solver's answer");
    if (protocol->strict && protocol->norm > protocol->tolerance)
        return fail(protocol, REKRY_STAGNATED, "the solver's answer misses the tolerance");
    return accept(protocol);
}

RekryStatus protocol_run(Protocol *protocol, ProtocolSolveFn solve, void *user)
{
    RekryStatus status = REKRY_OK;
    while (status == REKRY_OK && protocol->step < protocol->steps)
        status = protocol_step(protocol, solve, user);
    return status;
}
