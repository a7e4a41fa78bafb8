/* Proposition 1: a DFPI iteration is Richardson's with the preconditioner A⁻¹Q + P⁻¹(I − Q), where
 * Q = C·(YᵀC)⁻¹·Yᵀ. So that preconditioner is one iteration from x = 0, without its matvec. */
#include "linear/dfpi/dfpi.h"
#include "linear/interface/rekry_linear.h"

#include <math.h>

/* A solve with linear.side = left leaves images under P⁻¹A, which are of no use here. */
static RekryStatus open_on(RekryLinear *linear, System *system, Dfpi *dfpi)
{
    Engine *engine = &linear->engine;
    LinearTask task = linear_task(linear, 0);
    *system = (System){&linear->context,
                       task.matrix,
                       task.precond,
                       .unchanged = task.unchanged && !task.left,
                       .trouble = block_span(&engine->trouble),
                       .test = block_span(&engine->test)};
    TRY(carried_select(&engine->carried, &dfpi_method));
    return dfpi_open(dfpi, engine->carried.state, system);
}

static RekryStatus prepare(Dfpi *dfpi)
{
    DfpiMemory *memory = dfpi->memory;
    SCRATCH(scratch, dfpi->residual->space);
    Vec *x = NULL;
    TRY(scratch_vector(&scratch, &x));
    vec_fill(x, 0);
    vec_fill(dfpi->residual, 0);
    TRY(dfpi_start(dfpi, x, dfpi->residual, 1));
    if (memory->relaxation == 0) /* P = I has no scale of its own, so it takes A's on the space */
        memory->relaxation = memory->space.gain > 0 ? 1 / memory->space.gain : 1;
    memory->prepared = dfpi->projection;
    return REKRY_OK;
}

static RekryStatus precondition(Dfpi *dfpi, Vec *z, const Vec *source)
{
    SCRATCH(scratch, z->space);
    Vec *x = NULL, *r = NULL;
    TRY(scratch_vector(&scratch, &x));
    TRY(scratch_vector(&scratch, &r));
    if (dfpi->memory->left)
        system_precondition(dfpi->system, r, source, NULL);
    else
        vec_copy(r, source);
    double norm = vec_norm(r), unit = norm > 0 ? norm : 1;
    vec_scale(r, 1 / unit, r);
    vec_fill(x, 0);
    dfpi_reset(dfpi, x, r, unit);
    TRY(trouble_settle(dfpi->space, &dfpi->iterate));
    TRY(dfpi_project(dfpi));
    trouble_residual(dfpi->space, &dfpi->iterate, dfpi->residual);
    dfpi_precondition(dfpi, r, dfpi->residual);
    trouble_solution(dfpi->space, &dfpi->iterate, z);
    vec_add(z, unit, r);
    return space_take_fault(z->space, REKRY_OK);
}

/* Applies the preconditioner, or with no vectors refreshes it. */
static RekryStatus run(RekryLinear *linear, Vec *z, const Vec *r)
{
    System system;
    DFPI(dfpi);
    TRY(open_on(linear, &system, &dfpi));
    if (!z || dfpi.memory->prepared != dfpi.projection)
        TRY(prepare(&dfpi));
    return z ? precondition(&dfpi, z, r) : REKRY_OK;
}

static RekryStatus run_guarded(RekryLinear *linear, Vec *z, const Vec *r)
{
    Context *context = &linear->context;
    REQUIRE(linear->matvec, &context->message, REKRY_BAD_ARGUMENT,
            "there is no operator; call rekry_linear_set_operator first");
    space_configure(&context->space, &context->options);
    context->failed_callback = NULL;
    context->busy = true;
    RekryStatus status = run(linear, z, r);
    const DfpiMemory *memory = linear->engine.carried.state;
    if (status != REKRY_OK && memory && !memory->prepared)
        carried_drop_state(&linear->engine.carried);
    if (status > 0)
        message_set(&context->message, status,
                    "the deflated preconditioner met NaN, infinity or a refusal; check its input, "
                    "the matvec and the preconditioner");
    context->stats.now[STAT_CARRIED] = carried_dimension(&linear->engine.carried);
    return context_end_solve(context, status);
}

RekryStatus rekry_linear_refresh_deflation(RekryLinear *linear)
{
    LIBRARY_MODES;
    TRY(context_admit(linear_context(linear)));
    return run_guarded(linear, NULL, NULL);
}

int rekry_linear_deflated_preconditioner(N_Vector r, N_Vector z, void *linear)
{
    LIBRARY_MODES;
    Context *context = linear_context(linear);
    TRY(context_admit(context));
    Vec source, result;
    TRY(space_wrap(&context->space, r, "r", &source, &context->message));
    TRY(space_wrap(&context->space, z, "z", &result, &context->message));
    return run_guarded(linear, &result, &source);
}
