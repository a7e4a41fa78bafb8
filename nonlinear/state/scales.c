#include "nonlinear/state/scales.h"

#include <float.h>
#include <math.h>

/* Unknowns in one unit have sizes that run down from the largest without a gap, through zeros and
 * tails that matter only beside the rest. Unknowns in another unit lie beyond a gap. So the sizes
 * are parted into groups at each empty level, and no member is sized below a share of its group. A
 * few unknowns make no tail, and each keeps its own size. */
static const double level_height = 16, tail_share = 0.03;
enum { FEWEST_IN_TAIL = 32 };

static const double stray_share = 0.02;

/* Beyond any choice of units: what is this far below the largest is a tail. */
static const double widest_span = 1e-50;

/* An unknown whose root is zero is known to no more than the rounding of its guess. */
static const double guess_share = 1e-12;

enum { SQUARINGS = 6 }; /* so that one level parts the marks by more than the widest span */

/* Marks the entries of x above `level` with about 1, and those below with about 0, and counts them.
 * `work` gets 1 − marks. The marks are x⁶⁴/(x⁶⁴ + level⁶⁴), formed so that nothing overflows. */
static double mark_from(Vec *marks, const Vec *x, double level, Vec *work)
{
    Vec *sum = &x->space->spare;
    vec_fill(work, level);
    vec_copy(marks, x);
    for (int squarings = 0; squarings <= SQUARINGS; squarings++) {
        vec_sum(sum, 1, marks, 1, work);
        vec_pointwise(marks, marks, POINTWISE_QUOTIENT, sum);
        vec_pointwise(work, work, POINTWISE_QUOTIENT, sum);
        if (squarings < SQUARINGS) {
            vec_pointwise(marks, marks, POINTWISE_PRODUCT, marks);
            vec_pointwise(work, work, POINTWISE_PRODUCT, work);
        }
    }
    return vec_dot(marks, marks);
}

/* Marks the group of the largest entries, and counts it. */
static double mark_top_group(Vec *marks, const Vec *x, double level, double lowest, Vec *work)
{
    double members = 0, above = 0;
    while (level > lowest && (above < 0.5 || members > above + 0.5)) {
        above = members;
        level /= level_height;
        members = mark_from(marks, x, level, work);
    }
    return members;
}

/* Raises the sizes where `mask` is 1 to their groups' floors. A zero, whose unit is unknown, joins
 * the smallest group, so that it can hide no other unknown. With `fewest`, it joins the largest,
 * and a group of fewer joins the one above it. */
static RekryStatus size_by_groups(Vec *size, const Vec *mask, double fewest, int *groups)
{
    SCRATCH(scratch, size->space);
    Vec *rest = NULL, *marks = NULL, *work = NULL;
    TRY(scratch_vector(&scratch, &work));
    TRY(scratch_vector(&scratch, &rest));
    TRY(scratch_vector(&scratch, &marks));
    vec_pointwise(rest, size, POINTWISE_PRODUCT, mask);
    double norm = vec_norm(rest), lowest = fmax(widest_span * norm, 1e-290), smallest = 0,
           largest = 0;
    while (norm > lowest) {
        double members = mark_top_group(marks, rest, norm, lowest, work);
        double typical = norm / vec_dot(rest, marks) * norm; /* the mean, weighted by size */
        bool stray = members < fewest && smallest > 0;
        smallest = stray ? smallest : tail_share * typical;
        largest = fmax(largest, smallest);
        *groups += !stray;
        vec_pointwise(rest, rest, POINTWISE_PRODUCT, work);
        vec_scale(marks, stray || members >= FEWEST_IN_TAIL ? smallest : 0, marks);
        vec_pointwise(size, size, POINTWISE_MAX, marks);
        norm = vec_norm(rest);
    }
    mark_from(marks, size, lowest, work);
    vec_pointwise(marks, work, POINTWISE_PRODUCT, mask);
    vec_scale(marks, fewest > 0 ? largest : smallest, marks);
    vec_pointwise(size, size, POINTWISE_MAX, marks);
    return REKRY_OK;
}

static RekryStatus size_unknowns(Solve *solve, Vec *size, const Vec *u, double fewest, int *groups)
{
    const Problem *problem = solve->problem;
    Vec *unnamed = solve->trial.u;
    solve->trial.norm = INFINITY;
    vec_abs(size, u);
    vec_abs(unnamed, solve->guess);
    vec_add(size, guess_share, unnamed);
    if (problem->u_scale)
        vec_pointwise(size, size, POINTWISE_PRODUCT, problem->u_scale);
    vec_fill(unnamed, 1);
    for (int i = 0; i < problem->field_count; i++) {
        TRY(size_by_groups(size, problem->fields[i].mask, fewest, groups));
        vec_add(unnamed, -1, problem->fields[i].mask);
    }
    TRY(size_by_groups(size, unnamed, fewest, groups));
    if (problem->u_scale)
        vec_pointwise(size, size, POINTWISE_QUOTIENT, problem->u_scale);
    return REKRY_OK;
}

RekryStatus scales_of_unknowns(Solve *solve, Vec *size)
{
    return size_unknowns(solve, size, solve->point.u, 0, &(int){0});
}

RekryStatus scales_for_differences(Solve *solve, Vec *size)
{
    return size_unknowns(solve, size, solve->point.u, stray_share * size->space->length, &(int){0});
}

RekryStatus scales_are_mixed(Solve *solve, bool *mixed)
{
    SCRATCH(scratch, &solve->context->space);
    Vec *size = NULL;
    int groups = 0;
    TRY(scratch_vector(&scratch, &size));
    TRY(size_unknowns(solve, size, solve->guess, stray_share * size->space->length, &groups));
    *mixed = groups > max_int(solve->problem->field_count, 1);
    return REKRY_OK;
}

/* Steele, Lea and Flood, "Fast splittable pseudorandom number generators". */
static void fill_at_random(Vec *v, uint64_t state)
{
    double *x = v->data;
    for (size_t i = 0; i < v->space->local_length; i++) {
        uint64_t z = state += 0x9e3779b97f4a7c15U;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
        z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
        x[i] = (double)(z >> 11) * 0x1p-52 - 1;
    }
}

/* v ← v/(|v| + softness) */
static void squash(Vec *v, double softness, Vec *work)
{
    vec_abs(work, v);
    vec_fill(&v->space->spare, softness);
    vec_add(work, 1, &v->space->spare);
    vec_pointwise(v, v, POINTWISE_QUOTIENT, work);
}

/* Entries that cannot be written one by one are stirred from u and f, by Chebyshev's chaotic map.
 */
static void fill_by_chaos(const Solve *solve, Vec *v, int stirs, Vec *work)
{
    double root = sqrt(v->space->length);
    vec_sum(v, root / (vec_norm(solve->point.u) + DBL_MIN), solve->point.u,
            root / (solve->point.norm + DBL_MIN), solve->point.f);
    squash(v, 0.7, work);
    vec_fill(work, 1);
    for (int i = 0; i < stirs; i++) {
        vec_pointwise(v, v, POINTWISE_PRODUCT, v);
        vec_sum(v, 1.99, v, -1, work);
    }
}

void scales_random_direction(Solve *solve, Vec *v, const Vec *size, Vec *work)
{
    int draw = solve->draws++;
    if (v->space->host)
        fill_at_random(v, (uint64_t)draw << 40);
    else
        fill_by_chaos(solve, v, 24 + draw % 16, work);
    Vec *sign = solve->trial.f;
    vec_copy(sign, v);
    squash(sign, DBL_MIN, work);
    vec_sum(v, 0.5, v, 0.5, sign);
    vec_pointwise(v, v, POINTWISE_PRODUCT, size);
}

RekryStatus scales_probe(Solve *solve, const Vec *size, Vec *terms)
{
    double step = fmin(10 * sqrt(solve_noise(solve)), 0.01);
    SCRATCH(scratch, size->space);
    Vec *work = NULL, *change = solve->trial.f;
    TRY(scratch_vector(&scratch, &work));
    scales_random_direction(solve, solve->trial.u, size, work);
    vec_sum(solve->trial.u, step, solve->trial.u, 1, solve->point.u);
    RekryStatus status = solve_try(solve);
    context_count(solve->context, STAT_CHECKS);
    solve->trial.norm = INFINITY;
    if (status != REKRY_OK && !is_bad_point(status))
        return status;
    if (status == REKRY_OK)
        vec_sum(change, 1 / step, change, -1 / step, solve->point.f);
    const Vec *parts[] = {solve->point.f, change};
    for (int i = 0; i < 1 + (status == REKRY_OK); i++) {
        vec_abs(work, parts[i]);
        problem_unweigh(solve->problem, work, work);
        vec_pointwise(terms, terms, POINTWISE_MAX, work);
    }
    return REKRY_OK;
}

RekryStatus scales_invert(Vec *out, const Vec *x)
{
    double typical = vec_norm(x) / sqrt(x->space->length);
    SCRATCH(scratch, x->space);
    Vec *tiny = NULL, *is_zero = NULL;
    TRY(scratch_vector(&scratch, &tiny));
    TRY(scratch_vector(&scratch, &is_zero));
    vec_fill(tiny, DBL_MIN);
    vec_sum(is_zero, 1, x, 1, tiny);
    vec_pointwise(is_zero, tiny, POINTWISE_QUOTIENT, is_zero);
    vec_sum(out, 1, x, typical > 0 ? typical : 1, is_zero);
    vec_fill(tiny, 1);
    vec_pointwise(tiny, tiny, POINTWISE_QUOTIENT, out);
    vec_copy(out, tiny);
    return REKRY_OK;
}
