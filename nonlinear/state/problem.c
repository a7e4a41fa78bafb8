#include "nonlinear/state/problem.h"

#include "core/scratch.h"

#include <math.h>
#include <string.h>

void problem_free(Problem *problem)
{
    Vec **owned[] = {&problem->u_scale, &problem->f_scale,  &problem->lower,
                     &problem->upper,   &problem->u_weight, &problem->f_weight};
    for (size_t i = 0; i < sizeof owned / sizeof owned[0]; i++)
        space_release(owned[i]);
    for (int i = 0; i < problem->field_count; i++)
        space_release(&problem->fields[i].mask);
}

/* Copies a caller's vector, unless it is NULL, into the scratch. */
static RekryStatus copy_in(Context *context, Scratch *scratch, N_Vector vector, const char *name,
                           Vec **copy)
{
    TRY(space_concur(&context->space, REKRY_OK, &(double){vector != NULL}, 1, &context->message));
    if (!vector)
        return REKRY_OK;
    Vec view;
    TRY(space_wrap(&context->space, vector, name, &view, &context->message));
    REQUIRE(scratch_vector(scratch, copy) == REKRY_OK, &context->message, REKRY_NO_MEMORY,
            "out of memory");
    vec_copy(*copy, &view);
    return REKRY_OK;
}

static void replace(Vec **owned, Scratch *scratch, Vec *copy)
{
    space_release(owned);
    *owned = scratch_keep(scratch, copy);
}

/* Whether no entry is negative, infinite or NaN. `work` is spoilt. */
static bool is_nonnegative(const Vec *x, Vec *work)
{
    vec_abs(work, x);
    vec_add(work, -1, x);
    return vec_norm(work) == 0;
}

static RekryStatus copy_scale(Context *context, Scratch *scratch, N_Vector scale, const char *name,
                              Vec **copy)
{
    Vec *work = NULL;
    TRY(copy_in(context, scratch, scale, name, copy));
    TRY(copy_in(context, scratch, scale, name, &work));
    if (!scale)
        return REKRY_OK;
    vec_pointwise(work, work, POINTWISE_QUOTIENT, *copy); /* NaN where an entry is zero */
    REQUIRE(isfinite(vec_norm(work)) && is_nonnegative(*copy, work), &context->message,
            REKRY_BAD_ARGUMENT, "every entry of %s must be positive and finite", name);
    return REKRY_OK;
}

RekryStatus problem_set_scaling(Problem *problem, N_Vector u_scale, N_Vector f_scale)
{
    SCRATCH(scratch, &problem->context->space);
    Vec *for_u = NULL, *for_f = NULL;
    TRY(copy_scale(problem->context, &scratch, u_scale, "u_scale", &for_u));
    TRY(copy_scale(problem->context, &scratch, f_scale, "f_scale", &for_f));
    replace(&problem->u_scale, &scratch, for_u);
    replace(&problem->f_scale, &scratch, for_f);
    return REKRY_OK;
}

/* Infinite bounds become huge ones, on vectors whose entries can be compared directly. */
static RekryStatus copy_bound(Context *context, Scratch *scratch, N_Vector bound, double side,
                              Vec **copy)
{
    const char *name = side < 0 ? "the lower bound" : "the upper bound";
    Vec *work = NULL;
    TRY(copy_in(context, scratch, bound, name, copy));
    TRY(copy_in(context, scratch, bound, name, &work));
    if (!bound)
        return REKRY_OK;
    vec_fill(work, side * 1e305);
    if (context->space.host)
        vec_pointwise(*copy, *copy, side < 0 ? POINTWISE_MAX : POINTWISE_MIN, work);
    vec_scale(work, 0, *copy);
    vec_pointwise(work, work, POINTWISE_PRODUCT, *copy);
    REQUIRE(vec_norm(work) == 0, &context->message, REKRY_BAD_ARGUMENT,
            "%s has an entry that is NaN or infinite; use %g where there is no bound", name,
            side * 1e300);
    return REKRY_OK;
}

RekryStatus problem_set_bounds(Problem *problem, N_Vector lower, N_Vector upper)
{
    Context *context = problem->context;
    SCRATCH(scratch, &context->space);
    Vec *low = NULL, *high = NULL, *gap = NULL, *work = NULL;
    TRY(copy_bound(context, &scratch, lower, -1, &low));
    TRY(copy_bound(context, &scratch, upper, 1, &high));
    if (low && high) {
        TRY(copy_in(context, &scratch, upper, "the upper bound", &gap));
        TRY(copy_in(context, &scratch, upper, "the upper bound", &work));
        vec_sum(gap, 1, high, -1, low);
        REQUIRE(is_nonnegative(gap, work), &context->message, REKRY_BAD_ARGUMENT,
                "a lower bound is above its upper bound");
    }
    replace(&problem->lower, &scratch, low);
    replace(&problem->upper, &scratch, high);
    return REKRY_OK;
}

static RekryStatus check_field(const char *name, N_Vector mask, double rtol, double atol,
                               Message *message)
{
    REQUIRE(name && *name && strlen(name) < FIELD_NAME_SIZE && mask, message, REKRY_BAD_ARGUMENT,
            "a field needs a mask, and a name of 1 to %d bytes", FIELD_NAME_SIZE - 1);
    REQUIRE(rtol >= 0 && rtol <= 1 && atol >= 0 && isfinite(atol), message, REKRY_BAD_ARGUMENT,
            "field '%s' needs 0 ≤ rtol ≤ 1 and a finite atol ≥ 0", name);
    return REKRY_OK;
}

RekryStatus problem_set_field(Problem *problem, const char *name, N_Vector mask, double rtol,
                              double atol)
{
    Message *message = &problem->context->message;
    double settings[2 + FIELD_NAME_SIZE] = {rtol, atol};
    for (int i = 0; name && i < FIELD_NAME_SIZE && name[i]; i++)
        settings[2 + i] = name[i];
    RekryStatus checked = check_field(name, mask, rtol, atol, message);
    TRY(space_concur(&problem->context->space, checked, settings, 2 + FIELD_NAME_SIZE, message));
    TRY(checked);
    SCRATCH(scratch, &problem->context->space);
    Vec *copy = NULL, *work = NULL;
    TRY(copy_in(problem->context, &scratch, mask, "the mask", &copy));
    TRY(copy_in(problem->context, &scratch, mask, "the mask", &work));
    vec_pointwise(work, work, POINTWISE_PRODUCT, copy);
    vec_add(work, -1, copy);
    REQUIRE(vec_norm(work) == 0 && vec_norm(copy) > 0, message, REKRY_BAD_ARGUMENT,
            "the mask of field '%s' must hold only 0 and 1, and some 1", name);

    int index = problem->field_count;
    for (int i = 0; i < problem->field_count; i++) {
        const Field *other = &problem->fields[i];
        index = strcmp(other->name, name) == 0 ? i : index;
        REQUIRE(index == i || vec_dot(other->mask, copy) == 0, message, REKRY_BAD_ARGUMENT,
                "field '%s' overlaps field '%s'", name, other->name);
    }
    REQUIRE(index < MAX_FIELDS, message, REKRY_BAD_ARGUMENT, "there can be at most %d fields",
            MAX_FIELDS);
    Field *field = &problem->fields[index];
    memmove(field->name, name, strlen(name) + 1);
    replace(&field->mask, &scratch, copy);
    field->rtol = rtol;
    field->atol = atol;
    field->size_rtol = 0;
    problem->field_count = max_int(problem->field_count, index + 1);
    return REKRY_OK;
}

RekryStatus problem_set_field_size_rtol(Problem *problem, const char *name, double rtol)
{
    Message *message = &problem->context->message;
    int index = -1;
    for (int i = 0; name && i < problem->field_count; i++)
        index = strcmp(problem->fields[i].name, name) == 0 ? i : index;
    bool in_range = rtol >= 0 && rtol <= 1;
    TRY(space_concur(&problem->context->space, REKRY_OK, (double[]){index, in_range ? rtol : -1}, 2,
                     message));
    REQUIRE(index >= 0, message, REKRY_BAD_ARGUMENT,
            "there is no field '%.64s'; name it first, with set_field", name ? name : "");
    REQUIRE(in_range, message, REKRY_BAD_ARGUMENT, "field '%s' needs 0 ≤ rtol ≤ 1", name);
    problem->fields[index].size_rtol = rtol;
    return REKRY_OK;
}

void problem_clip(const Problem *problem, Vec *u)
{
    if (problem->lower)
        vec_pointwise(u, u, POINTWISE_MAX, problem->lower);
    if (problem->upper)
        vec_pointwise(u, u, POINTWISE_MIN, problem->upper);
}

void problem_residual(Problem *problem, Vec *f, const Vec *u)
{
    if (problem->context->stats.now[STAT_RESIDUALS] >= problem->residual_limit)
        space_halt(&problem->context->space, REKRY_MAX_ITERATIONS);
    if (!context_may_call(problem->context, STAT_RESIDUALS, f))
        return;
    context_check(problem->context, "residual",
                  problem->residual(u->nvector, f->nvector, problem->residual_user), f);
    if (problem->last_point)
        vec_copy(problem->last_point, u);
    if (problem->fixed_point)
        vec_sum(f, 1, u, -1, f);
}

void problem_jv(const Problem *problem, Vec *jv, const Vec *u, const Vec *v)
{
    if (context_may_call(problem->context, STAT_MATVECS, jv))
        context_check(problem->context, "Jv",
                      problem->jv(u->nvector, v->nvector, jv->nvector, problem->jv_user), jv);
}

void problem_field_norms(const Problem *problem, const Vec *x, Vec *work, double *norms)
{
    Vec *masks[MAX_FIELDS];
    for (int i = 0; i < problem->field_count; i++)
        masks[i] = problem->fields[i].mask;
    vec_pointwise(work, x, POINTWISE_PRODUCT, x);
    span_dots(norms, (Span){masks, problem->field_count}, work);
    for (int i = 0; i < problem->field_count; i++)
        norms[i] = sqrt(norms[i]);
}

bool problem_worst_entry(const Vec *x, size_t *entry)
{
    const double *values = x->data;
    *entry = 0;
    for (size_t i = 1; i < x->space->local_length; i++)
        *entry = fabs(values[i]) > fabs(values[*entry]) ? i : *entry;
    return x->space->local_length > 0;
}

const char *problem_worst_field(const Problem *problem, Vec *x)
{
    double norms[MAX_FIELDS] = {0};
    int field = 0;
    problem_field_norms(problem, x, x, norms);
    for (int i = 1; i < problem->field_count; i++)
        field = norms[i] > norms[field] ? i : field;
    return norms[field] > 0 ? problem->fields[field].name : NULL;
}

static void measure_field_sizes(const Problem *problem, Point *point, Vec *work)
{
    bool needed = false;
    for (int i = 0; i < problem->field_count; i++)
        needed = needed || problem->fields[i].size_rtol > 0;
    if (!needed)
        return;
    vec_sum(work, 1, point->u, problem->fixed_point ? -1 : 0, point->f);
    if (problem->f_scale)
        vec_pointwise(work, work, POINTWISE_PRODUCT, problem->f_scale);
    problem_field_norms(problem, work, work, point->field_sizes);
}

RekryStatus problem_measure(Problem *problem, Point *point)
{
    Space *space = &problem->context->space;
    point->norm = INFINITY;
    bool as_the_user_weighs = problem->field_count == 0 && !problem->reweighed;
    if (!as_the_user_weighs) {
        SCRATCH(scratch, space);
        Vec *scaled = NULL;
        TRY(scratch_vector(&scratch, &scaled));
        vec_copy(scaled, point->f);
        if (problem->f_scale)
            vec_pointwise(scaled, scaled, POINTWISE_PRODUCT, problem->f_scale);
        point->true_norm = vec_norm(scaled);
        problem_field_norms(problem, scaled, scaled, point->field_norms);
        measure_field_sizes(problem, point, scaled);
    }
    problem_weigh(problem, point->f);
    double norm = vec_norm(point->f);
    point->true_norm = as_the_user_weighs ? norm : point->true_norm;
    if (!isfinite(norm) || !isfinite(point->true_norm))
        return space_take_fault(space, REKRY_NOT_FINITE);
    point->norm = norm;
    return REKRY_OK;
}

void problem_weigh(const Problem *problem, Vec *f)
{
    if (problem->f_weight)
        vec_pointwise(f, f, POINTWISE_PRODUCT, problem->f_weight);
}

void problem_unweigh(const Problem *problem, Vec *plain, const Vec *f)
{
    if (problem->f_weight)
        vec_pointwise(plain, f, POINTWISE_QUOTIENT, problem->f_weight);
    else
        vec_copy(plain, f);
}
