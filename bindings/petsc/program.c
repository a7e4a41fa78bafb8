/* What the program has to offer. PETSc fills in a Jacobian by differences and a default PC where
 * the program gave none, and these have to be told from the program's own. */
#include "bindings/petsc/plugin.h"

#include <petscdmda.h>
#include <petscdmplex.h>
#include <petscds.h>

typedef PetscErrorCode (*JacobianFn)(SNES, Vec, Mat, Mat, void *);
typedef void (*AnyFn)(void);

/* How the private data of DMDASNESSetFunctionLocal begins. PETSc has no call that reads it. */
typedef struct {
    AnyFn residual, jacobian, objective, residual_of_vec, jacobian_of_vec;
} GridCallbacks;

PetscErrorCode program_ts(SNES snes, TS *ts)
{
    PetscErrorCode (*function)(SNES, Vec, Vec, void *) = NULL;
    void *context = NULL;
    PetscCall(SNESGetFunction(snes, NULL, &function, &context));
    *ts = function == SNESTSFormFunction ? context : NULL;
    return PETSC_SUCCESS;
}

static PetscErrorCode has_jacobian_in_ts(DM dm, bool *has)
{
    PetscErrorCode (*implicit)(TS, PetscReal, Vec, Vec, PetscReal, Mat, Mat, void *) = NULL;
    PetscErrorCode (*second_order)(TS, PetscReal, Vec, Vec, Vec, PetscReal, PetscReal, Mat, Mat,
                                   void *) = NULL;
    PetscErrorCode (*of_right_side)(TS, PetscReal, Vec, Mat, Mat, void *) = NULL;
    PetscCall(DMTSGetIJacobian(dm, &implicit, NULL));
    PetscCall(DMTSGetI2Jacobian(dm, &second_order, NULL));
    PetscCall(DMTSGetRHSJacobian(dm, &of_right_side, NULL));
    *has = implicit ? implicit != TSComputeIJacobianDefaultColor : second_order || of_right_side;
    return PETSC_SUCCESS;
}

/* For a residual that was given in a DM's local form. */
static PetscErrorCode has_local_jacobian(DM dm, const void *data, bool *has)
{
    PetscBool grid = PETSC_FALSE, weak_form = PETSC_FALSE;
    PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &grid));
    if (grid) {
        const GridCallbacks *callbacks = data;
        *has = callbacks->jacobian || callbacks->jacobian_of_vec;
        return PETSC_SUCCESS;
    }
    PetscErrorCode (*local)(DM, Vec, Mat, Mat, void *) = NULL;
    PetscCall(DMSNESGetJacobianLocal(dm, &local, NULL));
    *has = local != NULL;
    if (local == DMPlexSNESComputeJacobianFEM) {
        PetscDS system = NULL;
        PetscCall(DMGetDS(dm, &system));
        PetscCall(PetscDSHasJacobian(system, &weak_form));
        *has = weak_form;
    }
    return PETSC_SUCCESS;
}

static PetscErrorCode has_jacobian(SNES snes, DMSNES callbacks, bool *has)
{
    JacobianFn jacobian = NULL;
    void *context = NULL;
    PetscCall(DMSNESGetJacobian(snes->dm, &jacobian, &context));
    *has = jacobian && jacobian != SNESComputeJacobianDefault &&
           jacobian != SNESComputeJacobianDefaultColor && jacobian != MatMFFDComputeJacobian;
    if (jacobian == SNESTSFormJacobian)
        return has_jacobian_in_ts(snes->dm, has);
    if (*has && context && context == callbacks->data && !callbacks->ops->computepjacobian)
        return has_local_jacobian(snes->dm, context, has);
    return PETSC_SUCCESS;
}

static PetscErrorCode is_differenced(Mat matrix, bool *differenced)
{
    PetscBool same = PETSC_FALSE;
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATMFFD, &same));
    *differenced = same;
    return PETSC_SUCCESS;
}

/* PETSc's default PC is worth using on the program's own matrix. On a matrix that takes residual
 * calls, only a PC that someone chose is: Rekry knows better when to spend them. */
static PetscErrorCode has_preconditioner(SNES snes, bool own_jacobian, bool *has)
{
    PC pc = NULL;
    PetscBool none = PETSC_FALSE, usual = PETSC_FALSE, named = PETSC_FALSE, inner = PETSC_FALSE;
    bool no_matrix = false;
    PetscCall(KSPGetPC(snes->ksp, &pc));
    PetscObject object = (PetscObject)pc;
    PetscCall(PetscObjectTypeCompare(object, PCNONE, &none));
    PetscCall(PetscObjectTypeCompareAny(object, &usual, PCILU, PCICC, PCBJACOBI, ""));
    PetscCall(PetscOptionsHasName(object->options, object->prefix, "-pc_type", &named));
    PetscCall(PetscOptionsHasName(object->options, object->prefix, "-sub_pc_type", &inner));
    PetscCall(is_differenced(snes->jacobian_pre, &no_matrix));
    bool chosen = object->type_name && (!usual || named || inner);
    *has = !none && (chosen || (own_jacobian && !no_matrix));
    return PETSC_SUCCESS;
}

PetscErrorCode program_survey(SNES snes, Uses *uses)
{
    DMSNES callbacks = NULL;
    bool differenced = false;
    *uses = (Uses){0};
    PetscCall(DMGetDMSNES(snes->dm, &callbacks));
    PetscCall(bounds_prepare(snes, &uses->bounds));
    PetscCall(has_jacobian(snes, callbacks, &uses->jacobian));
    PetscCall(is_differenced(snes->jacobian, &differenced));
    /* Picard's matrix is no Jacobian, though it makes a preconditioner. */
    uses->products = uses->jacobian && !differenced && !callbacks->ops->computepjacobian;
    /* Under bounds, differences of Φ would straddle its kinks, so PETSc's of F are better. And a PC
     * for J does not suit the rows where a bound holds. */
    PetscBool filled = PETSC_FALSE;
    PetscCall(MatAssembled(snes->jacobian, &filled));
    if (uses->bounds)
        uses->products = uses->products || differenced || filled;
    else
        PetscCall(has_preconditioner(snes, uses->jacobian, &uses->preconditioner));
    return PetscObjectGetId((PetscObject)snes->jacobian_pre, &uses->matrix);
}
