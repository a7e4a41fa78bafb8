#include "recycle/trouble_space.h"

#include "core/dense.h"

#include <math.h>

/* A pair is dropped if so little of its image is new, or if A shrinks it to rounding. */
static const double least_novelty = 1e-10, least_gain = 1e-14;

/* After the residual has fallen by this factor, its rounding errors along C begin to matter. */
static const double heavy_cancellation = 1e-5;

static const double negligible_correction = 1e-14;

static Span testers(const TroubleSpace *space, Vec **storage)
{
    return span_join(storage, space->test, block_span(&space->z));
}

RekryStatus trouble_measure(TroubleSpace *space, bool measured, Span test, int capacity)
{
    space->measured = false;
    space->test = measured ? test : (Span){0};
    if (!measured)
        return REKRY_OK;
    int count = space->c.count, rows = test.count + count;
    TRY(matrix_resize(&space->cross, test.count + capacity, capacity));
    TRY(matrix_resize(&space->metric, capacity, capacity));
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 2, rows));
    LOCAL_ARRAY(Vec *, left, rows + 1);
    LOCAL_ARRAY(Vec *, right, 2 * count + 1);
    Matrix products = scratch_gram(&scratch, testers(space, left),
                                   span_join(right, block_span(&space->c), block_span(&space->z)));
    matrix_copy(space->cross, matrix_columns(products, 0, count));
    matrix_copy(space->metric, matrix_part(products, test.count, count, count, count));
    space->measured = true;
    return REKRY_OK;
}

RekryStatus trouble_settle(const TroubleSpace *space, Iterate *iterate)
{
    int count = space->c.count;
    LOCAL_ARRAY(double, along, count + 1);
    double before = 0;
    double norm = span_orthogonalise(block_span(&space->c), iterate->r, along, &before);
    if (!isfinite(norm))
        return space_take_fault(iterate->r->space, REKRY_NOT_FINITE);
    span_add(iterate->x, 1, iterate->unit, block_span(&space->z), along);
    for (int j = 0; j < count; j++)
        iterate->offset[j] += along[j];
    iterate->norm = iterate->peak = norm;
    LOCAL_ARRAY(Vec *, storage, space->test.count + count + 1);
    if (space->measured)
        span_dots(iterate->tested, testers(space, storage), iterate->r);
    return REKRY_OK;
}

RekryStatus trouble_extend(TroubleSpace *space, Space *vectors, Vec **z, Vec **image)
{
    int count = space->c.count;
    RekryStatus status = block_resize(&space->z, vectors, DOUBLE, count + 1);
    if (status == REKRY_OK)
        status = block_resize(&space->c, vectors, DOUBLE, count + 1);
    if (status != REKRY_OK) {
        trouble_truncate(space, count);
        return status;
    }
    *z = block_last(&space->z);
    *image = block_last(&space->c);
    return REKRY_OK;
}

/* The last pair ← scale·(itself − the others·h), where NULL stands for h = 0. */
static void reduce_last(TroubleSpace *space, const double *h, double scale)
{
    int others = h ? space->c.count - 1 : 0;
    span_add(block_last(&space->c), scale, -scale, block_part(&space->c, 0, others), h);
    span_add(block_last(&space->z), scale, -scale, block_part(&space->z, 0, others), h);
}

/* The second pass of Gram-Schmidt takes [C r Y Z]ᵀ[w r z], where w and z end C and Z. Of Y and Z,
 * only z is there if the space is not measured. */
enum { BY_W, BY_R, BY_Z, PRODUCTS };

static Matrix second_products(const TroubleSpace *space, const Iterate *iterate, double *values)
{
    Vec *w = block_last(&space->c), *z = block_last(&space->z);
    LOCAL_ARRAY(Vec *, tail, space->test.count + space->z.count);
    LOCAL_ARRAY(Vec *, all, space->test.count + 2 * space->z.count + 1);
    Span rows = span_join(all, span_join(all, block_span(&space->c), SPAN(iterate->r)),
                          space->measured ? testers(space, tail) : SPAN(z));
    Matrix products = matrix_view(values, rows.count, PRODUCTS);
    span_gram(products, rows, SPAN(w, iterate->r, z));
    return products;
}

/* Borders the kept products with the last pair, once that is scaled and r has moved along it. */
static void record(TroubleSpace *space, Iterate *iterate, Matrix products, double scale)
{
    int last = space->c.count - 1, tests = space->test.count;
    Matrix by_testers = matrix_part(products, last + 2, 0, tests + last + 1, PRODUCTS);
    for (int i = 0; i <= tests + last; i++) {
        double row_scale = i == tests + last ? scale : 1;
        AT(space->cross, i, last) = row_scale * AT(by_testers, i, BY_W) * scale;
        iterate->tested[i] = row_scale * AT(by_testers, i, BY_R) -
                             iterate->progress[last] * AT(space->cross, i, last);
        if (i >= tests)
            AT(space->metric, i - tests, last) = AT(space->metric, last, i - tests) =
                row_scale * AT(by_testers, i, BY_Z) * scale;
    }
    for (int j = 0; j < last; j++)
        AT(space->cross, tests + last, j) = scale * AT(products, j, BY_Z);
}

/* Moves the base along the last pair, to the least residual. */
static void descend(const TroubleSpace *space, Iterate *iterate, double step, double squared)
{
    int last = space->c.count - 1;
    vec_add(iterate->r, -step, block_last(&space->c));
    vec_add(iterate->x, iterate->unit * step, block_last(&space->z));
    iterate->offset[last] = iterate->progress[last] = step;
    iterate->norm = sqrt(fmax(squared - step * step, 0));
}

RekryStatus trouble_absorb(TroubleSpace *space, Iterate *iterate, double *h)
{
    int last = space->c.count - 1;
    span_dots(h, block_part(&space->c, 0, last), block_last(&space->c));
    reduce_last(space, h, 1);
    LOCAL_ARRAY(double, values, PRODUCTS *(space->test.count + 2 * last + 3) + 1);
    Matrix products = second_products(space, iterate, values);
    if (!matrix_is_finite(products)) {
        trouble_truncate(space, last);
        return space_take_fault(iterate->r->space, REKRY_NOT_FINITE);
    }

    const double *again = &AT(products, 0, BY_W);
    double correction = array_norm(again, last);
    double novel = sqrt(fmax(again[last] - correction * correction, 0));
    double length = sqrt(AT(products, products.rows - 1, BY_Z));
    for (int j = 0; j < last; j++)
        h[j] += again[j];
    if (!(novel > least_novelty * array_norm(h, last) &&
          novel > least_gain * space->gain * length)) {
        trouble_truncate(space, last);
        return REKRY_OK;
    }
    h[last] = novel;
    space->gain = fmax(space->gain, length > 0 ? novel / length : 0);
    reduce_last(space, correction > negligible_correction * novel ? again : NULL, 1 / novel);
    descend(space, iterate, again[last + 1] / novel, AT(products, last + 1, BY_R));
    if (space->measured)
        record(space, iterate, products, 1 / novel);
    return iterate->norm < heavy_cancellation * iterate->peak ? trouble_settle(space, iterate)
                                                              : REKRY_OK;
}

RekryStatus trouble_rotate(TroubleSpace *space, int first, Matrix q)
{
    Block *blocks[] = {&space->z, &space->c};
    for (int i = 0; i < 2; i++)
        TRY(span_transform(block_part(blocks[i], first, q.columns),
                           block_part(blocks[i], first, q.rows), q));
    trouble_truncate(space, first + q.columns);
    space->active = space->c.count;
    return REKRY_OK;
}

/* The rows from `first` on ← Qᵀ·those, and likewise the columns ← those·Q. Each takes 1. */
static void rotate_rows(Scratch *scratch, Matrix a, int first, Matrix q)
{
    Matrix rows = matrix_part(a, first, 0, q.rows, a.columns);
    matrix_copy(rows, dense_product(scratch, "TN", q, rows));
}

static void rotate_columns(Scratch *scratch, Matrix a, int first, Matrix q)
{
    Matrix columns = matrix_columns(a, first, q.rows);
    matrix_copy(columns, dense_product(scratch, "NN", columns, q));
}

/* Moves the base back by `lost`, its offset along the columns from `first` on. */
static void retreat(const TroubleSpace *space, Iterate *iterate, int first, Matrix lost)
{
    double length = array_norm(lost.data, lost.rows);
    if (length == 0)
        return;
    span_add(iterate->r, 1, 1, block_part(&space->c, first, lost.rows), lost.data);
    span_add(iterate->x, 1, -iterate->unit, block_part(&space->z, first, lost.rows), lost.data);
    iterate->norm = hypot(iterate->norm, length);
    iterate->peak = fmax(iterate->peak, iterate->norm);
    int rows = space->test.count + space->c.count;
    if (space->measured)
        dense_multiply(matrix_view(iterate->tested, rows, 1), 1, 1, "NN",
                       matrix_part(space->cross, 0, first, rows, lost.rows), lost);
}

RekryStatus trouble_keep(TroubleSpace *space, Iterate *iterate, int first, Matrix q)
{
    int count = space->c.count, tests = space->test.count;
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 7, tests + count));
    Matrix offset = matrix_view(iterate->offset + first, q.rows, 1);
    Matrix lost = scratch_copy(&scratch, offset), kept = dense_product(&scratch, "TN", q, offset);
    dense_multiply(lost, 1, -1, "NN", q, kept);
    retreat(space, iterate, first, lost);
    matrix_copy(offset, kept);
    if (space->measured) {
        Matrix cross = matrix_part(space->cross, 0, 0, tests + count, count);
        Matrix metric = matrix_part(space->metric, 0, 0, count, count);
        rotate_rows(&scratch, matrix_view(iterate->tested, tests + count, 1), tests + first, q);
        rotate_rows(&scratch, cross, tests + first, q);
        rotate_columns(&scratch, cross, first, q);
        rotate_rows(&scratch, metric, first, q);
        rotate_columns(&scratch, metric, first, q);
    }
    return trouble_rotate(space, first, q);
}

double trouble_norm(const TroubleSpace *space, const Iterate *iterate)
{
    return hypot(iterate->norm, array_norm(iterate->offset, space->c.count));
}

/* y = base + factor·V·offset, without a sweep over the leading columns that have no offset. */
static void displace(Vec *y, Vec *base, double factor, Span v, const double *offset)
{
    int first = 0;
    while (first < v.count && offset[first] == 0)
        first++;
    vec_copy(y, base);
    span_add(y, 1, factor, span_part(v, first, v.count - first), offset + first);
}

void trouble_residual(const TroubleSpace *space, const Iterate *iterate, Vec *r)
{
    displace(r, iterate->r, 1, block_span(&space->c), iterate->offset);
}

void trouble_solution(const TroubleSpace *space, const Iterate *iterate, Vec *x)
{
    displace(x, iterate->x, -iterate->unit, block_span(&space->z), iterate->offset);
}

void trouble_truncate(TroubleSpace *space, int count)
{
    block_truncate(&space->z, count);
    block_truncate(&space->c, count);
    space->active = min_int(space->active, count);
    space->given = min_int(space->given, count);
}

void trouble_free(TroubleSpace *space)
{
    block_free(&space->z);
    block_free(&space->c);
    matrix_free(&space->cross);
    matrix_free(&space->metric);
    *space = (TroubleSpace){0};
}

void trouble_archive(Archive *archive, TroubleSpace *space)
{
    archive_block(archive, &space->z, DOUBLE);
    archive_block(archive, &space->c, DOUBLE);
    archive_int(archive, &space->given, 0, space->c.count);
    archive_real(archive, &space->gain);
    archive_require(archive,
                    space->z.count == space->c.count && isfinite(space->gain) && space->gain >= 0);
    space->active = space->c.count;
}
