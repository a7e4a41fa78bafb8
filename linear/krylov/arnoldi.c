/* Orthogonalisation is classical Gram-Schmidt with a delayed second pass, at one reduction a step.
 * The sweep that gives Vᵀw also measures the newest column against the others. With that Gram
 * matrix G, h = G⁻¹Vᵀw projects exactly although V is not quite orthonormal, so rounding errors
 * never build up, in single precision either. The norm comes from Pythagoras, and only a step that
 * cancels most of w is repeated at once. */
#include "linear/krylov/arnoldi.h"

#include <float.h>
#include <math.h>
#include <string.h>

static const double heavy_cancellation = 1e-3;

/* Deflation can take many cycles to bite, so only a long and complete stall ends a solve. */
enum { STALL_CYCLES = 20 };
static const double stall_gain = 1e-4;

RekryStatus arnoldi_open(Arnoldi *arnoldi, System *system, int restart, Precision precision)
{
    Space *space = &system->context->space;
    *arnoldi = (Arnoldi){system, restart, precision, .norm_before = system->norm};
    TRY(hessenberg_open(&arnoldi->problem, restart));
    TRY(matrix_resize(&arnoldi->residual, restart + 1, 1));
    TRY(space_acquire(space, DOUBLE, &arnoldi->direction));
    return space_acquire(space, DOUBLE, &arnoldi->image);
}

void arnoldi_close(Arnoldi *arnoldi)
{
    block_free(&arnoldi->v);
    block_free(&arnoldi->z);
    hessenberg_close(&arnoldi->problem);
    matrix_free(&arnoldi->products);
    matrix_free(&arnoldi->residual);
    space_release(&arnoldi->image);
    space_release(&arnoldi->direction);
}

static Span model_basis(const Arnoldi *arnoldi)
{
    return arnoldi->system->model ? block_span(&arnoldi->system->model->basis) : (Span){0};
}

/* Records [U V]ᵀv for column j of V. */
static void record_products(Arnoldi *arnoldi, int j, const double *products)
{
    int rank = model_basis(arnoldi).count;
    memcpy(&AT(arnoldi->products, 0, j), products, (size_t)(rank + j + 1) * sizeof *products);
    for (int i = 0; i < j; i++)
        AT(arnoldi->products, rank + j, i) = products[rank + i];
}

/* Measures V's columns from `first` to just before `end`. */
static RekryStatus measure(Arnoldi *arnoldi, int first, int end)
{
    Span u = model_basis(arnoldi);
    LOCAL_ARRAY(Vec *, storage, u.count + end + 1);
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 1, u.count + end));
    Matrix products = scratch_gram(&scratch, span_join(storage, u, block_part(&arnoldi->v, 0, end)),
                                   block_part(&arnoldi->v, first, end - first));
    for (int j = first; j < end; j++)
        record_products(arnoldi, j, &AT(products, 0, j - first));
    return REKRY_OK;
}

RekryStatus arnoldi_resume(Arnoldi *arnoldi, Matrix leading, const double *c)
{
    int rank = model_basis(arnoldi).count, k = leading.columns;
    arnoldi->kept = k;
    TRY(matrix_resize(&arnoldi->products, rank + arnoldi->restart + 1, arnoldi->restart + 1));
    TRY(measure(arnoldi, 0, rank > 0 ? k + 1 : k));
    return hessenberg_start(&arnoldi->problem, leading, c);
}

RekryStatus arnoldi_start(Arnoldi *arnoldi, Matrix leading, Vec *r)
{
    int k = leading.columns;
    LOCAL_ARRAY(double, c, k + 1);
    double norm = arnoldi->system->norm;
    block_truncate(&arnoldi->v, k);
    block_truncate(&arnoldi->z, k);
    vec_scale(r, 1 / norm, r);
    double before = 1,
           left = k > 0 ? span_orthogonalise(block_span(&arnoldi->v), r, c, &before) : 1;
    c[k] = left;
    for (int i = 0; i <= k; i++)
        c[i] *= norm;
    TRY(block_append(&arnoldi->v, arnoldi->precision, left > DBL_MIN ? 1 / left : 0, r));
    return arnoldi_resume(arnoldi, leading, c);
}

/* h = G⁻¹d ≈ 2d − G·d, as G is the identity but for rounding. */
static void solve_with_gram(const Arnoldi *arnoldi, double *h, const double *d)
{
    int count = arnoldi->v.count;
    dense_apply(h, matrix_part(arnoldi->products, model_basis(arnoldi).count, 0, count, count), d);
    for (int i = 0; i < count; i++)
        h[i] = 2 * d[i] - h[i];
}

/* Appends v = (w − V·h)/β, or zero if β is, and predicts Uᵀv from `dots` = Uᵀw. */
static RekryStatus append(Arnoldi *arnoldi, const Vec *w, const double *dots, const double *h,
                          double beta)
{
    int rank = model_basis(arnoldi).count, count = max_int(arnoldi->v.count, 0);
    double scale = beta > 0 ? 1 / beta : 0;
    LOCAL_ARRAY(double, weights, count + 1);
    double *projections = &AT(arnoldi->products, 0, count);
    dense_apply(projections, matrix_part(arnoldi->products, 0, 0, rank, count), h);
    for (int i = 0; i < rank; i++)
        projections[i] = scale * (dots[i] - projections[i]);

    TRY(block_resize(&arnoldi->v, w->space, arnoldi->precision, count + 1));
    LOCAL_ARRAY(Vec *, storage, count + 1);
    for (int i = 0; i < count; i++)
        weights[i] = -h[i];
    weights[count] = 1;
    span_add(block_last(&arnoldi->v), 0, scale,
             span_join(storage, block_part(&arnoldi->v, 0, count), SPAN((Vec *)w)), weights);
    return REKRY_OK;
}

/* Turns w into the next column of V, and writes the column of H̄. */
static RekryStatus orthogonalise(Arnoldi *arnoldi, Vec *w, double *column)
{
    Span u = model_basis(arnoldi), v = block_span(&arnoldi->v);
    int count = v.count, rows = u.count + count + 1;
    LOCAL_ARRAY(Vec *, storage, rows);
    Span all = span_join(storage, span_join(storage, u, v), SPAN(w));
    LOCAL_ARRAY(double, dots, 2 * rows + 1);
    LOCAL_ARRAY(double, h, count);
    double *v_dots = dots + u.count;
    span_gram(matrix_view(dots, rows, 2), all, SPAN(w, v.columns[count - 1]));
    record_products(arnoldi, count - 1, dots + rows);
    memset(column, 0, (size_t)(count + 1) * sizeof *column);

    for (int pass = 0;; pass++) {
        double before = dots[rows - 1];
        if (!isfinite(before))
            return system_failure(arnoldi->system);
        solve_with_gram(arnoldi, h, v_dots);
        for (int i = 0; i < count; i++)
            column[i] += h[i];
        double after = before - array_dot(h, v_dots, count);
        bool independent = after > heavy_cancellation * heavy_cancellation * before;
        if (independent || pass == 1) {
            column[count] = independent ? sqrt(after) : 0;
            return append(arnoldi, w, dots, h, column[count]);
        }
        span_add(w, 1, -1, v, h);
        span_dots(dots, all, w);
    }
}

static RekryStatus step(Arnoldi *arnoldi)
{
    System *system = arnoldi->system;
    int j = arnoldi->problem.size;
    const Vec *v = arnoldi->v.columns[j];
    Vec *z = arnoldi->direction;
    if (system->flexible) {
        TRY(block_resize(&arnoldi->z, v->space, DOUBLE, j + 1));
        z = arnoldi->z.columns[j];
    }
    bool as_it_is =
        !system->flexible && !system_is_preconditioned(system) && v->precision == DOUBLE;
    if (!as_it_is)
        system_precondition(system, z, v, &AT(arnoldi->products, 0, j));
    operator_apply(system->matrix, arnoldi->image, as_it_is ? v : z);

    LOCAL_ARRAY(double, column, j + 2);
    TRY(orthogonalise(arnoldi, arnoldi->image, column));
    bool independent = hessenberg_append(&arnoldi->problem, column);
    RekryStatus status = system_step(system, hessenberg_norm(&arnoldi->problem));
    return status == REKRY_CONTINUE && !independent ? REKRY_BREAKDOWN : status;
}

RekryStatus arnoldi_extend(Arnoldi *arnoldi, int size)
{
    RekryStatus status = system_test(arnoldi->system, hessenberg_norm(&arnoldi->problem));
    while (status == REKRY_CONTINUE && arnoldi->problem.size < min_int(size, arnoldi->restart))
        status = step(arnoldi);
    block_truncate(&arnoldi->v, arnoldi->problem.size + 1);
    block_truncate(&arnoldi->z, arnoldi->problem.size);
    return status;
}

Span arnoldi_sources(const Arnoldi *arnoldi, Vec **storage)
{
    int k = arnoldi->w.count;
    return span_join(storage, arnoldi->w, block_part(&arnoldi->v, k, arnoldi->problem.size - k));
}

/* x += Z·y, from the first `count` columns. */
static void advance(Arnoldi *arnoldi, Vec *x, const double *y, int count)
{
    const System *system = arnoldi->system;
    LOCAL_ARRAY(Vec *, storage, arnoldi->problem.size + 1);
    Span sources = span_part(arnoldi_sources(arnoldi, storage), 0, count);
    if (system->flexible || !system_is_preconditioned(system) || count == 0) {
        span_add(x, 1, 1, system->flexible ? block_part(&arnoldi->z, 0, count) : sources, y);
        return;
    }
    int rank = model_basis(arnoldi).count;
    LOCAL_ARRAY(double, projections, rank + 1);
    dense_apply(projections, matrix_part(arnoldi->products, 0, 0, rank, count), y);
    span_add(arnoldi->image, 0, 1, sources, y);
    system_precondition(system, arnoldi->direction, arnoldi->image,
                        arnoldi->w.count == 0 ? projections : NULL);
    vec_add(x, 1, arnoldi->direction);
}

static bool has_stalled(Arnoldi *arnoldi)
{
    if (++arnoldi->cycles % STALL_CYCLES != 0)
        return false;
    double before = arnoldi->norm_before;
    arnoldi->norm_before = arnoldi->system->norm;
    return arnoldi->system->norm > (1 - stall_gain) * before;
}

RekryStatus arnoldi_finish(Arnoldi *arnoldi, RekryStatus status, Vec *x, Vec *r)
{
    System *system = arnoldi->system;
    if (status < 0)
        return status;
    int size = arnoldi->problem.size;
    LOCAL_ARRAY(double, y, size + 1);
    int used = hessenberg_solve(&arnoldi->problem, y, arnoldi->residual.data);
    advance(arnoldi, x, y, used);
    if (!system->inner)
        context_count(system->context, STAT_LINEAR_CYCLES);
    if (system->spectrum && size > 0) {
        TRY(matrix_assign(&system->spectrum->hessenberg, hessenberg_matrix(&arnoldi->problem)));
        matrix_free(&system->spectrum->overlap);
    }
    if (used < size) {
        system->norm = array_norm(arnoldi->residual.data, size + 1);
        return arnoldi_is_sound(status) ? REKRY_BREAKDOWN : status;
    }
    if (status == REKRY_CONTINUE && has_stalled(arnoldi))
        return REKRY_STAGNATED;
    if (status == REKRY_CONTINUE && r)
        span_add(r, 0, 1, block_span(&arnoldi->v), arnoldi->residual.data);
    return status;
}

RekryStatus arnoldi_cycle(Arnoldi *arnoldi, Vec *x, Vec *r)
{
    return arnoldi_finish(arnoldi, arnoldi_extend(arnoldi, arnoldi->restart), x, r);
}

double arnoldi_variation(Arnoldi *arnoldi)
{
    int size = arnoldi->problem.size;
    LOCAL_ARRAY(double, y, size + 1);
    LOCAL_ARRAY(double, residual, size + 1);
    hessenberg_solve(&arnoldi->problem, y, residual);
    LOCAL_ARRAY(Vec *, storage, size + 1);
    Vec *fixed = arnoldi->direction, *flexible = arnoldi->image;
    span_add(flexible, 0, 1, arnoldi_sources(arnoldi, storage), y);
    system_precondition(arnoldi->system, fixed, flexible, NULL);
    span_add(flexible, 0, 1, block_span(&arnoldi->z), y);
    vec_add(fixed, -1, flexible);
    double typical = 0;
    for (int j = 0; j < size; j++)
        typical += array_norm(&AT(arnoldi->problem.h, 0, j), j + 2) / size;
    return vec_norm(fixed) / vec_norm(flexible) * array_norm(y, size) * typical /
           hessenberg_first_norm(&arnoldi->problem);
}

RekryStatus arnoldi_teach(Arnoldi *arnoldi, bool still_needed)
{
    System *system = arnoldi->system;
    int size = arnoldi->problem.size, first = arnoldi->w.count;
    if (!system->learn || size == first)
        return REKRY_OK;
    TRY(measure(arnoldi, size, size + 1));
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 1, size + 1));
    int rows = model_basis(arnoldi).count + size + 1;
    Lesson lesson = {
        .basis = &arnoldi->v,
        .borrowed = still_needed,
        .products = matrix_part(arnoldi->products, 0, 0, rows, size + 1),
        .sources = matrix_columns(scratch_identity(&scratch, size + 1, size), first, size - first),
        .images = matrix_columns(hessenberg_matrix(&arnoldi->problem), first, size - first)};
    return system->learn(system, &lesson);
}
