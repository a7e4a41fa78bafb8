/* In PETSc, bounds make a complementarity problem: F ≥ 0 where x is at its lower bound, F ≤ 0 at
 * the upper one, and F = 0 between. It is solved as Φ = φ(x − lower, −φ(upper − x, −F)) = 0, with
 * the function of Fischer, "A special Newton-type optimization method". */
#include "bindings/petsc/plugin.h"

#include <math.h>
#include <petscdm.h>

typedef struct {
    double value, by_x, by_f; /* Φ and its derivatives */
} Row;

static PetscErrorCode compute_bounds(SNES snes)
{
    PetscBool in_dm = PETSC_FALSE;
    PetscCall(DMHasVariableBounds(snes->dm, &in_dm));
    if ((snes->usersetbounds && snes->xl) || !(snes->ops->computevariablebounds || in_dm))
        return PETSC_SUCCESS;
    if (!snes->xl) {
        PetscCall(VecDuplicate(snes->vec_sol, &snes->xl));
        PetscCall(VecDuplicate(snes->vec_sol, &snes->xu));
    }
    return snes->ops->computevariablebounds
               ? snes->ops->computevariablebounds(snes, snes->xl, snes->xu)
               : DMComputeVariableBounds(snes->dm, snes->xl, snes->xu);
}

PetscErrorCode bounds_prepare(SNES snes, bool *bounded)
{
    PetscReal highest_lower = PETSC_NINFINITY, lowest_upper = PETSC_INFINITY;
    PetscCall(compute_bounds(snes));
    if (snes->xl) {
        PetscCall(VecMax(snes->xl, NULL, &highest_lower));
        PetscCall(VecMin(snes->xu, NULL, &lowest_upper));
    }
    *bounded = highest_lower > PETSC_NINFINITY || lowest_upper < PETSC_INFINITY;
    return PETSC_SUCCESS;
}

/* side·φ(side·(x − bound), side·row), where φ(a, b) = a + b − √(a² + b²) is zero just if a ≥ 0,
 * b ≥ 0 and ab = 0. Its other form, 2ab/(a + b + √(a² + b²)), does not cancel where a + b > 0. */
static Row complement(Row row, double x, double bound, double side)
{
    if (side * bound <= PETSC_NINFINITY)
        return row;
    double a = side * (x - bound), b = side * row.value, length = hypot(a, b);
    double phi = a + b > 0 ? 2 * a * (b / (a + b + length)) : a + b - length;
    double by_a = 1 - (length > 0 ? a / length : M_SQRT1_2);
    double by_b = 1 - (length > 0 ? b / length : M_SQRT1_2);
    return (Row){side * phi, by_a + by_b * row.by_x, by_b * row.by_f};
}

/* At the last evaluation. Any of the outputs may be NULL. */
static PetscErrorCode fill_rows(const Plugin *plugin, double *value, double *by_x, double *by_f)
{
    enum { X, F, LOWER, UPPER, INPUTS };
    Vec inputs[] = {plugin->evaluation.x, plugin->evaluation.f, plugin->snes->xl, plugin->snes->xu};
    const PetscScalar *in[INPUTS];
    for (int k = 0; k < INPUTS; k++)
        PetscCall(VecGetArrayRead(inputs[k], &in[k]));
    for (PetscInt i = 0; i < plugin->rows; i++) {
        Row row = {in[F][i], 0, 1};
        if (isfinite(row.value))
            row =
                complement(complement(row, in[X][i], in[UPPER][i], -1), in[X][i], in[LOWER][i], 1);
        if (value)
            value[i] = row.value;
        if (by_x && by_f) {
            by_x[i] = row.by_x;
            by_f[i] = row.by_f;
        }
    }
    for (int k = 0; k < INPUTS; k++)
        PetscCall(VecRestoreArrayRead(inputs[k], &in[k]));
    return PETSC_SUCCESS;
}

PetscErrorCode bounds_reformulate(const Plugin *plugin, double *phi)
{
    return fill_rows(plugin, phi, NULL, NULL);
}

PetscErrorCode bounds_linearise(Plugin *plugin)
{
    Linearisation *linearisation = &plugin->linearisation;
    PetscScalar *by_x = NULL, *by_f = NULL;
    if (!linearisation->of_x) {
        PetscCall(VecDuplicate(plugin->in, &linearisation->of_x));
        PetscCall(VecDuplicate(plugin->in, &linearisation->of_f));
    }
    PetscCall(VecGetArray(linearisation->of_x, &by_x));
    PetscCall(VecGetArray(linearisation->of_f, &by_f));
    PetscCall(fill_rows(plugin, NULL, by_x, by_f));
    PetscCall(VecRestoreArray(linearisation->of_x, &by_x));
    return VecRestoreArray(linearisation->of_f, &by_f);
}
