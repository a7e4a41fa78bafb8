/* Any other vector, through its own N_Vector operations. */
#include "core/backend.h"

#include "core/dense.h"

#include <math.h>

static void dots(Span a, Span b, double *out)
{
    const Space *space = a.columns[0]->space;
    LOCAL_ARRAY(N_Vector, columns, a.count);
    for (int j = 0; j < a.count; j++)
        columns[j] = a.columns[j]->nvector;
    for (int k = 0; k < b.count; k++, out += a.count) {
        N_Vector w = b.columns[k]->nvector;
        if (!space->splits && space->raised != REKRY_OK) /* see space_reduce_dots */
            N_VConst(NAN, w = space->spare.nvector);
        if (!space->splits && space->fuses)
            N_VDotProdMulti(a.count, w, columns, out);
        for (int j = 0; (space->splits || !space->fuses) && j < a.count; j++)
            out[j] = space->splits ? N_VDotProdLocal(w, columns[j]) : N_VDotProd(w, columns[j]);
    }
}

static void combine(Vec *y, Span v, const double *c)
{
    LOCAL_ARRAY(N_Vector, columns, v.count);
    for (int j = 0; j < v.count; j++)
        columns[j] = v.columns[j]->nvector;
    if (v.count == 2) {
        N_VLinearSum(c[0], columns[0], c[1], columns[1], y->nvector);
    } else if (y->space->fuses) {
        N_VLinearCombination(v.count, (double *)c, columns, y->nvector);
    } else {
        N_VScale(c[0], v.columns[0]->nvector, y->nvector);
        for (int j = 1; j < v.count; j++)
            N_VLinearSum(c[j], columns[j], 1, y->nvector, y->nvector);
    }
}

/* V ← V·Q with no further vector: Q = P·L·U, and each triangle can be applied in place. */
static RekryStatus transform_in_place(Span v, Matrix q)
{
    SCRATCH(scratch, v.columns[0]->space);
    TRY(scratch_reserve(&scratch, 1, v.count));
    Matrix lu = scratch_copy(&scratch, q);
    LOCAL_ARRAY(int, pivots, v.count);
    dense_lu(lu, pivots);
    for (int j = 0; j < v.count; j++) {
        N_Vector held = v.columns[j]->nvector;
        v.columns[j]->nvector = v.columns[pivots[j]]->nvector;
        v.columns[pivots[j]]->nvector = held;
    }
    for (int j = 0; j + 1 < v.count; j++)
        span_add(v.columns[j], 1, 1, span_part(v, j + 1, v.count - j - 1), &AT(lu, j + 1, j));
    for (int j = v.count - 1; j >= 0; j--)
        span_add(v.columns[j], AT(lu, j, j), 1, span_part(v, 0, j), &AT(lu, 0, j));
    return REKRY_OK;
}

static RekryStatus transform(Span out, Span in, Matrix q)
{
    int shared = 0;
    while (shared < min_int(out.count, in.count) && out.columns[shared] == in.columns[shared])
        shared++;
    for (int j = shared; j < out.count; j++)
        span_add(out.columns[j], 0, 1, in, &AT(q, 0, j));
    if (shared > 0)
        TRY(transform_in_place(span_part(out, 0, shared), matrix_part(q, 0, 0, shared, shared)));
    for (int j = 0; shared < in.count && j < shared; j++)
        span_add(out.columns[j], 1, 1, span_part(in, shared, in.count - shared), &AT(q, shared, j));
    return REKRY_OK;
}

static void fill(Vec *x, double value)
{
    N_VConst(value, x->nvector);
}

/* With d = y − x, max(x, y) is x + (d + |d|)/2. That leaves x's own entries exact, and a second
 * pass removes the rounding from the others. */
static void clip(Vec *x, double side, const Vec *y)
{
    N_Vector twice = x->space->spare.nvector;
    Vec *gap = NULL;
    RekryStatus status = space_acquire(x->space, DOUBLE, &gap);
    space_raise(x->space, status);
    for (int pass = 0; status == REKRY_OK && pass < 2; pass++) {
        N_VLinearSum(side, y->nvector, -side, x->nvector, gap->nvector);
        N_VAbs(gap->nvector, twice);
        N_VLinearSum(1, gap->nvector, 1, twice, twice);
        N_VLinearSum(1, x->nvector, side / 2, twice, x->nvector);
    }
    space_release(&gap);
}

static void pointwise(Vec *out, const Vec *x, Pointwise operation, const Vec *y)
{
    if (operation == POINTWISE_PRODUCT) {
        N_VProd(x->nvector, y->nvector, out->nvector);
    } else if (operation == POINTWISE_QUOTIENT) {
        N_VDiv(x->nvector, y->nvector, out->nvector);
    } else {
        vec_copy(out, x);
        clip(out, operation == POINTWISE_MAX ? 1 : -1, y);
    }
}

const Backend generic_backend = {dots, combine, transform, fill, pointwise};
