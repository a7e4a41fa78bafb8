#include "linear/assembled/ladder.h"

#include "core/scratch.h"
#include "core/stack.h"

#include <math.h>

/* Rows count as alike in size while their mean exceeds their harmonic mean by no more than this. */
static const double widest_spread = 1.5;

static Shifted shifted(const Inverse *inverse, const InverseRequest *request)
{
    return (Shifted){request->matrix, request->shift, inverse->halo.first};
}

static RekryStatus take_request(Inverse *inverse, Context *context, const InverseRequest *request)
{
    if (!context->space.host)
        return REKRY_UNSUPPORTED;
    inverse->context = context;
    inverse->max_bytes = request->max_bytes;
    inverse->call_cost = request->call_cost;
    block_truncate(&inverse->null_space, 0);
    for (int j = 0; j < request->null_space.count; j++)
        TRY(block_append(&inverse->null_space, DOUBLE, 1, request->null_space.columns[j]));
    return REKRY_OK;
}

/* Copies the values, and counts the rows of all ranks whose diagonal is weak. */
static RekryStatus fill(Inverse *inverse, const InverseRequest *request, double *weak_rows)
{
    Space *space = &inverse->context->space;
    const Sparse *b = &inverse->arranged.block;
    RekryStatus status = arranged_fill(&inverse->arranged, shifted(inverse, request));
    TRY(common_status(space, status));
    halo_fill(&inverse->halo, &inverse->arranged, request->matrix);
    double sums[4 + 1] = {constraints_count(b)};
    for (int i = 0; i < b->rows; i++) {
        sums[2] += fabs(inverse->arranged.scale[i]) / space->length;
        sums[3] += 1 / fabs(inverse->arranged.scale[i]) / space->length;
    }
    for (size_t k = 0; k < sparse_entries(request->matrix) && sums[1] == 0; k++)
        sums[1] += request->matrix->value[k] != 0;
    TRY(sum_or_fault(space, sums, 4));
    *weak_rows = sums[0];
    inverse->uneven = sums[2] * sums[3] > widest_spread;
    return sums[1] > 0 || request->shift ? REKRY_OK : REKRY_BREAKDOWN;
}

static RekryStatus analyse(Inverse *inverse, const InverseRequest *request)
{
    Space *space = &inverse->context->space;
    incomplete_free(&inverse->incomplete);
    multigrid_free(&inverse->multigrid);
    lu_free(&inverse->lu);
    inverse->analysed = true;
    inverse->pattern_version = request->pattern_version;
    inverse->shifted = request->shift;
    int width = 0;
    TRY(halo_open(&inverse->halo, space, request->matrix));
    TRY(common_status(space,
                      arranged_choose(&inverse->arranged, shifted(inverse, request), &width)));
    TRY(fill(inverse, request, &inverse->accounts.weak_rows));
    return ladder_survey(inverse, width);
}

static RekryStatus update(Inverse *inverse, const InverseRequest *request)
{
    deflation_free(&inverse->recycled);
    if (inverse->factorised && inverse->pattern_version == request->pattern_version &&
        inverse->shifted == (request->shift != NULL)) {
        double weak_rows = 0;
        TRY(fill(inverse, request, &weak_rows));
        if (inverse->rung == COMPLETE || weak_rows <= 2 * inverse->accounts.weak_rows) {
            RekryStatus status = ladder_factor(inverse);
            if (status != REKRY_BREAKDOWN && status != REKRY_NO_MEMORY)
                return status;
        }
    }
    TRY(analyse(inverse, request));
    return ladder_factor(inverse);
}

static RekryStatus conclude(Inverse *inverse, RekryStatus status)
{
    inverse->factorised = status == REKRY_OK;
    if (status != REKRY_OK)
        inverse_free(inverse);
    return status;
}

RekryStatus inverse_update(Inverse *inverse, Context *context, const InverseRequest *request)
{
    RekryStatus status = take_request(inverse, context, request);
    return conclude(inverse, status == REKRY_OK ? update(inverse, request) : status);
}

static RekryStatus rebuild(Inverse *inverse, Context *context, const InverseRequest *request)
{
    double weak_rows = 0;
    TRY(take_request(inverse, context, request));
    inverse->shifted = request->shift;
    inverse->max_bytes = INFINITY; /* these factors did fit */
    TRY(halo_open(&inverse->halo, &context->space, request->matrix));
    TRY(fill(inverse, request, &weak_rows));
    TRY(ladder_restore(inverse));
    inverse->max_bytes = request->max_bytes;
    return REKRY_OK;
}

RekryStatus inverse_rebuild(Inverse *inverse, Context *context, const InverseRequest *request)
{
    return inverse->analysed ? conclude(inverse, rebuild(inverse, context, request)) : REKRY_OK;
}

static void remove_null_part(const Inverse *inverse, Vec *x)
{
    Span basis = block_span(&inverse->null_space);
    if (basis.count == 0)
        return;
    LOCAL_ARRAY(double, along, basis.count + 1);
    span_dots(along, basis, x);
    span_add(x, 1, -1, basis, along);
}

static RekryStatus apply(Inverse *inverse, bool transposed, Vec *z, const Vec *r, double tolerance,
                         Operator precond)
{
    if (!inverse->factorised)
        return REKRY_BREAKDOWN;
    SCRATCH(scratch, z->space);
    Vec *rhs = NULL, *x = NULL;
    TRY(scratch_vector(&scratch, &rhs));
    if (transposed && inverse->null_space.count > 0) { /* which the range of Aᵀ leaves out */
        vec_scale(z, 1, r);
        remove_null_part(inverse, z);
        r = z;
    }
    arranged_gather(&inverse->arranged, !transposed, 1, rhs->data, r->data);
    if (!transposed)
        arranged_note_fixed(&inverse->arranged, r->data);
    if (inverse->exact && !transposed) {
        ladder_solve(inverse, false, x = rhs, rhs);
    } else {
        TRY(scratch_vector(&scratch, &x));
        RekryStatus status = inner_solve(inverse, transposed, x, rhs, tolerance, precond);
        if (status == REKRY_NO_MEMORY || status == REKRY_BREAKDOWN)
            inverse_free(inverse); /* it may have lost its factors in a climb */
        TRY(status);
    }
    arranged_scatter(&inverse->arranged, transposed, 1, z->data, x->data);
    if (!transposed) {
        remove_null_part(inverse, z);
        arranged_impose_fixed(&inverse->arranged, z->data);
    }
    return space_take_fault(z->space, REKRY_OK);
}

RekryStatus inverse_apply(Inverse *inverse, Vec *z, const Vec *r, double tolerance,
                          Operator precond)
{
    return apply(inverse, false, z, r, tolerance, precond);
}

RekryStatus inverse_apply_transposed(Inverse *inverse, Vec *z, const Vec *r, double tolerance,
                                     Operator precond)
{
    return apply(inverse, true, z, r, tolerance, precond);
}

double inverse_bytes(const Inverse *inverse)
{
    return arranged_bytes(&inverse->arranged) + incomplete_bytes(&inverse->incomplete) +
           (inverse->rung == MULTIGRID ? multigrid_bytes(&inverse->arranged) : 0) +
           (inverse->rung == COMPLETE ? lu_bytes(&inverse->lu) : 0);
}

void inverse_free(Inverse *inverse)
{
    arranged_free(&inverse->arranged);
    multigrid_free(&inverse->multigrid);
    halo_free(&inverse->halo);
    block_free(&inverse->null_space);
    incomplete_free(&inverse->incomplete);
    lu_free(&inverse->lu);
    deflation_free(&inverse->recycled);
    *inverse = (Inverse){0};
}
