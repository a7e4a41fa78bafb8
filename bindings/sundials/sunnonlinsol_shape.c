/* SUNNonlinSol_Rekry takes the shape of the vectors that its integrator brings. */
#include "bindings/sundials/sunnonlinsol.h"

static void forget(NonlinearAdapter *adapter)
{
    space_release(&adapter->weights);
    solver_forget(adapter->solver);
}

/* An integrator that was resized, or that solves for sensitivities, has vectors of another shape.
 */
static RekryStatus reshape(NonlinearAdapter *adapter, N_Vector like)
{
    Context *context = &adapter->solver->context;
    forget(adapter);
    REQUIRE(
        context->space.used == 1, &context->message, REKRY_BAD_ARGUMENT,
        "the integrator's vectors have changed shape, and the solver was given some of the old");
    Space space;
    RekryStatus status = space_init(&space, like);
    space_free(status == REKRY_OK ? &context->space : &space);
    REQUIRE(status == REKRY_OK, &context->message, status, "the correction cannot be cloned (%s)",
            rekry_status_name(status));
    space.reductions += context->space.reductions;
    space.spare.space = &context->space;
    context->space = space;
    return REKRY_OK;
}

/* An integrator keeps its vectors from one initialisation to the next. Only vectors in host memory
 * show all of their shape, so others are cloned anew, unless the user has just supplied some. */
RekryStatus nonlinear_adapter_fit(NonlinearAdapter *adapter, N_Vector y)
{
    Context *context = &adapter->solver->context;
    Space *space = &context->space;
    Vec view;
    if (adapter->checked)
        return REKRY_OK;
    if (!space->host && adapter->weights)
        forget(adapter);
    if ((!space->host && space->used == 1) ||
        space_wrap(space, y, "the correction", &view, &context->message) != REKRY_OK)
        TRY(reshape(adapter, y));
    TRY(context_concur(context, REKRY_OK, adapter->linear != NULL));
    adapter->checked = true;
    return REKRY_OK;
}
