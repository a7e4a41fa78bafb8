#include "bindings/sundials/scaled_system.h"

#include <math.h>

const char scaled_psolve_name[] = "preconditioner";

/* The packages' difference quotients divide by ‖x‖, so they never see a zero. */
static void call_atimes(const Scaled *scaled, Vec *y, const Vec *x)
{
    const LinearAdapter *adapter = scaled->adapter;
    double norm = vec_norm(x);
    if (!(norm > 0 && isfinite(norm)))
        vec_fill(y, norm);
    else if (context_may_call(scaled->context, STAT_MATVECS, y))
        context_check(scaled->context, "matvec",
                      adapter->atimes(adapter->atimes_data, x->nvector, y->nvector), y);
}

static void call_psolve(const Scaled *scaled, Vec *z, const Vec *r, int side)
{
    const LinearAdapter *adapter = scaled->adapter;
    if (context_may_call(scaled->context, STAT_PRECONDITIONER_CALLS, z))
        context_check(
            scaled->context, scaled_psolve_name,
            adapter->psolve(adapter->precond_data, r->nvector, z->nvector, scaled->tolerance, side),
            z);
}

void scaled_multiply(void *data, Vec *y, const Vec *x)
{
    const Scaled *scaled = data;
    call_atimes(scaled, scaled->left ? scaled->work : y, x);
    if (scaled->left)
        call_psolve(scaled, y, scaled->work, SUN_PREC_LEFT);
    if (scaled->s1.nvector)
        vec_pointwise(y, y, POINTWISE_PRODUCT, &scaled->s1);
}

/* psolve gets a copy, as some use their input for workspace. */
void scaled_precondition(void *data, Vec *z, const Vec *r)
{
    const Scaled *scaled = data;
    Vec *unscaled = scaled->right ? scaled->work : z;
    if (scaled->s2.nvector)
        vec_pointwise(unscaled, r, POINTWISE_QUOTIENT, &scaled->s2);
    else
        vec_copy(unscaled, r);
    if (scaled->right)
        call_psolve(scaled, z, unscaled, SUN_PREC_RIGHT);
}

double scaled_residual(const Scaled *scaled, Vec *r)
{
    Vec *unscaled = scaled->adapter->residual, *defect = scaled->left ? scaled->work : unscaled;
    if (scaled->from_zero) {
        vec_copy(defect, &scaled->b);
    } else {
        call_atimes(scaled, defect, &scaled->x);
        vec_sum(defect, 1, &scaled->b, -1, defect);
    }
    if (scaled->left)
        call_psolve(scaled, unscaled, defect, SUN_PREC_LEFT);
    vec_copy(r, unscaled);
    if (scaled->s1.nvector)
        vec_pointwise(r, r, POINTWISE_PRODUCT, &scaled->s1);
    return vec_norm(r);
}

void scaled_invert(void *data, Vec *z, const Vec *r)
{
    Scaled *scaled = data;
    vec_copy(z, r);
    if (scaled->s1.nvector)
        vec_pointwise(z, z, POINTWISE_QUOTIENT, &scaled->s1);
    own_matrix_apply(&scaled->own, z, z);
}

static void multiply_bare(void *scaled, Vec *y, const Vec *x)
{
    call_atimes(scaled, y, x);
}

/* z = P₂⁻¹P₁⁻¹r */
static void precondition_bare(void *data, Vec *z, const Vec *r)
{
    const Scaled *scaled = data;
    vec_copy(z, r);
    for (int side = SUN_PREC_LEFT; side <= SUN_PREC_RIGHT; side++) {
        if (side == SUN_PREC_LEFT ? scaled->left : scaled->right) {
            vec_copy(scaled->work, z);
            call_psolve(scaled, z, scaled->work, side);
        }
    }
}

/* KINSOL's s2 is the scale of F, and says nothing of the unknowns. */
void scaled_open_matrix(Scaled *scaled, bool allowed)
{
    bool sizes = scaled->adapter->new_weights && scaled->s2.nvector;
    scaled->own = (OwnMatrix){&scaled->adapter->linear->engine,
                              {multiply_bare, scaled},
                              {scaled->left || scaled->right ? precondition_bare : NULL, scaled},
                              sizes ? &scaled->s2 : NULL,
                              allowed};
}
