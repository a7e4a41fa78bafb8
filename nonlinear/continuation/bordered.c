/* After Walker, "An adaptation of Krylov subspace methods to path following problems": the
 * reflection that takes the axis of s to the normal maps vectors z of u's own space onto the
 * hyperplane. So the system in z has n unknowns, differs from J by a rank of one, and can be given
 * to any linear method, with all that was learned about J. */
#include "nonlinear/continuation/bordered.h"

#include "nonlinear/gradient/linearised.h"

#include <math.h>

/* The least cosine with the normal at which the matrix's own tangent can be projected along. */
static const double least_cosine = 0.1;

typedef struct {
    Tracer *tracer;
    Operator jacobian, precond;
    Pair normal;
    double sign;  /* which makes the normal's slope positive */
    double slope; /* with that sign */
    Vec *dual;    /* of normal.u, with that sign */
    Pair move;
    Pair null;     /* the tangent that the matrix gives */
    double height; /* its inner product with the normal */
} Bordered;

static Jacobian jacobian_on_path(const Tracer *tracer, bool central)
{
    Solve *solve = tracer->solve;
    Jacobian jacobian = central ? jacobian_by_central_differences(solve) : jacobian_at(solve);
    if (tracer->metric.u_extent > 0) {
        jacobian.step =
            tracer_difference_step(tracer, problem_length(solve->problem, solve->point.u),
                                   tracer->metric.u_extent, jacobian.central);
        jacobian.calibrated = true;
    }
    return jacobian;
}

static void reflect(const Bordered *bordered, Pair *move, const Vec *z)
{
    double along = vec_dot(bordered->dual, z);
    vec_sum(move->u, 1, z, -bordered->sign * along / (1 + bordered->slope), bordered->normal.u);
    move->s = -along * bordered->tracer->metric.s_extent;
}

static void multiply(void *data, Vec *y, const Vec *z)
{
    Bordered *bordered = data;
    reflect(bordered, &bordered->move, z);
    operator_apply(bordered->jacobian, y, bordered->move.u);
    vec_add(y, bordered->move.s, bordered->tracer->f_s);
}

/* The inverse of the bordered matrix: (M⁻¹r, 0) is taken to the hyperplane along M's own tangent,
 * which cancels the part that grows without bound at a fold, and is then reflected back. */
static void precondition(void *data, Vec *z, const Vec *r)
{
    const Bordered *bordered = data;
    operator_apply(bordered->precond, z, r);
    double share = -vec_dot(bordered->dual, z) / bordered->height;
    double rise = share * metric_slope(&bordered->tracer->metric, bordered->null);
    vec_add(z, share, bordered->null.u);
    vec_add(z, -bordered->sign * rise / (1 + bordered->slope), bordered->normal.u);
}

/* The user's preconditioner may be of any scale, so its rank of one is left to the method. */
static Operator adapt(void *data, Operator precond)
{
    Bordered *bordered = data;
    const Tracer *tracer = bordered->tracer;
    if (!preconditioner_is_matrix(tracer->solve))
        return precond;
    bordered->precond = precond;
    operator_apply(precond, bordered->null.u, tracer->f_s);
    bordered->null.s = -1;
    metric_normalise(&tracer->metric, &bordered->null);
    bordered->height = vec_dot(bordered->dual, bordered->null.u) +
                       bordered->slope * metric_slope(&tracer->metric, bordered->null);
    return fabs(bordered->height) >= least_cosine ? (Operator){precondition, bordered} : precond;
}

static RekryStatus solve_on_hyperplane(Tracer *tracer, Operator jacobian, Pair normal, Pair *move,
                                       const Vec *b, double reduction)
{
    double slope = metric_slope(&tracer->metric, normal);
    Bordered bordered = {tracer,      jacobian,     .normal = normal, copysign(1, slope),
                         fabs(slope), .move = *move};
    SCRATCH(scratch, b->space);
    Vec *z = NULL;
    TRY(scratch_vector(&scratch, &z));
    TRY(scratch_vector(&scratch, &bordered.dual));
    TRY(scratch_vector(&scratch, &bordered.null.u));
    metric_dual(&tracer->metric, bordered.dual, normal.u);
    vec_scale(bordered.dual, bordered.sign, bordered.dual);
    Linearised system = {tracer->solve, {multiply, &bordered}, adapt};
    TRY(linearised_solve(&system, z, b, reduction));
    reflect(&bordered, move, z);
    return REKRY_OK;
}

RekryStatus bordered_solve(Tracer *tracer, const Pair *normal, Pair *move, const Vec *b,
                           double reduction)
{
    Jacobian jacobian = jacobian_on_path(tracer, false);
    Linearised at_fixed_s = {tracer->solve, jacobian_operator(&jacobian)};
    move->s = 0;
    RekryStatus status =
        normal ? solve_on_hyperplane(tracer, at_fixed_s.matrix, *normal, move, b, reduction)
               : linearised_solve(&at_fixed_s, move->u, b, reduction);
    if (status_allows_retry(status))
        tracer->setback = SETBACK_LINEAR_SOLVE;
    return status;
}

void bordered_difference(Tracer *tracer, Vec *y, Pair direction, bool central)
{
    Jacobian jacobian = jacobian_on_path(tracer, central);
    operator_apply(jacobian_differences(&jacobian), y, direction.u);
    vec_add(y, direction.s, tracer->f_s);
}
