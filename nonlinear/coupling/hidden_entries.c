#include "nonlinear/coupling/hidden_entries.h"

#include <float.h>
#include <math.h>
#include <stdint.h>

/* Solves for which measured terms are believed. */
enum { TERMS_LIFE = 32 };

/* Each round of this many iterates that do not pass starts with two probes. More steps settle
 * entries that are merely small, as in a tail, and weights by entry would slow those down. So
 * weights wait for the end of the second round, or of a first one without headway. */
enum { ROUND = 5 };

/* An entry may be this many times less converged than newton.rtol asks of the norm. */
static const double slack = 100;

/* An equation's terms are those at the root only if its residual is below this share of them. */
static const double near_root = 1e-2;

/* How far the entries may outgrow their sizes before new weights are worth their cost. */
static const double tolerated_growth = 10;

/* An unknown whose terms cancel is uncertain in proportion to them, and so are the equations that
 * it enters. A second probe finds those, by moving each unknown by this share of its terms too. A
 * larger share would let a stiff equation excuse itself. */
static const double passed_on = 1e-3;

/* What each entry of F may be of its size. */
static double strictness(const Solve *solve)
{
    return fmax(slack * option_real(&solve->context->options, &rtol_option), 64 * DBL_EPSILON);
}

/* Relative. Noise in F adds 1/this of itself to the terms, and so excuses itself amply. */
static double probe_size(const Solve *solve)
{
    return fmax(strictness(solve) / 1000, 1024 * DBL_EPSILON);
}

static double root_mean_square(const Vec *x)
{
    return vec_norm(x) / sqrt(x->space->length);
}

static void add_magnitude(Vec *sum, double factor, const Vec *x, Vec *work)
{
    vec_abs(work, x);
    vec_add(sum, factor, work);
}

/* The entries of a named field share their units, so each counts as large as their mean. */
static void add_field_sizes(const Solve *solve, Vec *sizes, Vec *work)
{
    const Problem *problem = solve->problem;
    for (int i = 0; i < problem->field_count && !problem->f_scale; i++) {
        const Vec *mask = problem->fields[i].mask;
        vec_pointwise(work, solve->point.u, POINTWISE_PRODUCT, mask);
        vec_add(sizes, vec_norm(work) / vec_norm(mask), mask);
    }
}

/* Where G is exactly zero, as where a contact is open, an entry has no size of its own and takes
 * the mean. */
static RekryStatus add_mean_where_zero(const Solve *solve, Vec *sizes, Vec *work)
{
    SCRATCH(scratch, sizes->space);
    Vec *rounding = NULL, *gap = NULL;
    TRY(scratch_vector(&scratch, &rounding));
    TRY(scratch_vector(&scratch, &gap));
    vec_fill(rounding, DBL_MIN);
    add_magnitude(rounding, 4 * DBL_EPSILON, solve->point.u, work);
    problem_unweigh(solve->problem, gap, solve->point.f);
    vec_add(gap, -1, solve->point.u);
    vec_abs(gap, gap);
    vec_sum(gap, 1, rounding, -1, gap);
    add_magnitude(gap, 1, gap, work); /* twice the positive part */
    vec_pointwise(gap, gap, POINTWISE_QUOTIENT, rounding);
    vec_add(sizes, root_mean_square(solve->point.u) / 2, gap);
    return REKRY_OK;
}

/* The size of each equation, with the terms times `weight`. A share of the guess is counted, since
 * nothing else gives a scale to an entry whose root is zero. */
static RekryStatus size_up(const Solve *solve, const Coupling *coupling, double weight, Vec *sizes,
                           Vec *work)
{
    double tolerance = strictness(solve);
    vec_fill(sizes, DBL_MIN);
    add_magnitude(sizes, coupling->leapt ? 8 * DBL_EPSILON / tolerance : 1, solve->point.u, work);
    add_magnitude(sizes, fmax(tolerance, 1e-6), solve->guess, work);
    if (!coupling->leapt)
        add_field_sizes(solve, sizes, work);
    if (weight > 0)
        vec_add(sizes, weight, solve->experience->coupling.terms);
    return add_mean_where_zero(solve, sizes, work);
}

static double relative_residual(const Solve *solve, const Vec *sizes, Vec *work)
{
    problem_unweigh(solve->problem, work, solve->point.f);
    vec_pointwise(work, work, POINTWISE_QUOTIENT, sizes);
    double relative = root_mean_square(work);
    return relative <= DBL_MAX ? relative : DBL_MAX;
}

/* Measured terms shrink with u, so that those of a larger state excuse nothing. */
static double weight_of_terms(const Solve *solve)
{
    const CouplingHistory *history = &solve->experience->coupling;
    if (!history->terms || history->habits.terms_norm == 0 ||
        history->habits.terms_age > TERMS_LIFE)
        return 0;
    return fmin(vec_norm(solve->point.u) / history->habits.terms_norm, 1);
}

static bool has_terms(const Solve *solve)
{
    return weight_of_terms(solve) > 0 && vec_norm(solve->experience->coupling.terms) > 0;
}

/* Whether the last step has taken u far from the guess at one stroke. */
static bool has_leapt(const Solve *solve, const Coupling *coupling)
{
    double length = problem_length(solve->problem, solve->point.u);
    return coupling->step_length > length / 2 &&
           length > 2 * problem_length(solve->problem, solve->guess);
}

RekryStatus hidden_entries_measure(Solve *solve, Coupling *coupling, double *excess)
{
    const Options *options = &solve->context->options;
    *excess = 0;
    if (!option_flag(options, &verify_option) || strictness(solve) >= 1 ||
        option_real(options, &rtol_option) == 0 ||
        solve->point.true_norm < option_real(options, &atol_option))
        return REKRY_OK;
    SCRATCH(scratch, &solve->context->space);
    Vec *sizes = NULL, *work = NULL;
    TRY(scratch_vector(&scratch, &sizes));
    TRY(scratch_vector(&scratch, &work));
    coupling->leapt |= has_leapt(solve, coupling);
    TRY(size_up(solve, coupling, weight_of_terms(solve), sizes, work));
    *excess = fmin(relative_residual(solve, sizes, work) / strictness(solve), DBL_MAX);
    if (coupling->leapt && solve->point.norm == 0 && !has_terms(solve))
        *excess = DBL_MAX; /* u may be so large that it absorbs F */
    return space_take_fault(work->space, REKRY_OK);
}

/* Signs with no symmetry, where the entries can be reached. Elsewhere those of F must do. */
static void scatter_signs(const Solve *solve, Vec *signs, Vec *work)
{
    double *entries = signs->data;
    uint64_t state = 1;
    for (size_t i = 0; signs->space->host && i < signs->space->local_length; i++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        entries[i] = (state >> 63 ? -1 : 1) * (0.5 + ldexp((double)(state >> 43 & 0xfffff), -20));
    }
    if (signs->space->host)
        return;
    vec_fill(work, DBL_MIN);
    add_magnitude(work, 1, solve->point.f, signs);
    vec_pointwise(signs, solve->point.f, POINTWISE_QUOTIENT, work);
}

void hidden_entries_place_probe(Solve *solve, const Coupling *coupling)
{
    const CouplingHistory *history = &solve->experience->coupling;
    Vec *probe = solve->trial.u, *reach = solve->trial.f;
    scatter_signs(solve, probe, reach);
    vec_abs(reach, solve->point.u);
    if (coupling->vetoes % ROUND == 2)
        vec_add(reach, passed_on, history->terms);
    vec_pointwise(probe, probe, POINTWISE_PRODUCT, reach);
    vec_sum(probe, probe_size(solve), probe, 1, solve->point.u);
    problem_clip(solve->problem, probe);
}

RekryStatus hidden_entries_judge(Solve *solve)
{
    CouplingHistory *history = &solve->experience->coupling;
    if (!history->terms)
        TRY(space_acquire(&solve->context->space, DOUBLE, &history->terms));
    Vec *terms = history->terms, *work = solve->trial.f;
    vec_fill(terms, 0);
    if (isfinite(solve->trial.norm)) {
        vec_add(work, -1, solve->point.f);
        add_magnitude(terms, 1 / probe_size(solve), work, work);
        add_magnitude(terms, -1 / near_root, solve->point.f, work);
        add_magnitude(terms, 1, terms, work); /* twice the positive part */
        problem_unweigh(solve->problem, terms, terms);
        vec_scale(terms, 0.5, terms);
    }
    history->habits.terms_norm = vec_norm(solve->point.u);
    history->habits.terms_age = 0;
    return REKRY_CONTINUE;
}

/* Makes sizes fit to weigh by. An entry of size zero takes the mean. Those that the norm sees well
 * enough keep equal weights, which suit a smooth field best. */
static void level_sizes(Vec *sizes, Vec *work)
{
    double mean = root_mean_square(sizes);
    vec_fill(work, DBL_MIN);
    vec_pointwise(work, work, POINTWISE_QUOTIENT, sizes);
    vec_sum(sizes, slack, sizes, mean, work);
    vec_fill(work, mean);
    vec_pointwise(sizes, sizes, POINTWISE_MIN, work);
}

RekryStatus hidden_entries_respond(Solve *solve, Coupling *coupling, bool *probe)
{
    CouplingHistory *history = &solve->experience->coupling;
    int turn = ++coupling->vetoes % ROUND;
    *probe = turn == 1 || turn == 2;
    if (turn != 0 || (coupling->vetoes == ROUND && coupling->idle < ROUND - 1))
        return REKRY_OK;
    SCRATCH(scratch, &solve->context->space);
    Vec *sizes = NULL, *work = NULL;
    TRY(scratch_vector(&scratch, &sizes));
    TRY(scratch_vector(&scratch, &work));
    TRY(size_up(solve, coupling, 1, sizes, work));
    problem_unweigh(solve->problem, work, solve->point.f);
    add_magnitude(sizes, 1, work, work);
    level_sizes(sizes, work);
    if (history->sizes && relative_residual(solve, sizes, work) <=
                              tolerated_growth * relative_residual(solve, history->sizes, work))
        return REKRY_OK;
    context_decide(solve->context, "weighing each entry by its own size");
    space_release(&history->sizes);
    history->sizes = scratch_keep(&scratch, sizes);
    return REKRY_OK;
}

RekryStatus hidden_entries_begin(Solve *solve, Coupling *coupling)
{
    Vec **sizes = &solve->experience->coupling.sizes;
    if (!*sizes && (coupling->carried || solve->problem->f_weight))
        return REKRY_OK;
    SCRATCH(scratch, &solve->context->space);
    Vec *now = NULL, *work = NULL;
    TRY(scratch_vector(&scratch, &now));
    TRY(scratch_vector(&scratch, &work));
    vec_fill(now, DBL_MIN);
    add_magnitude(now, 1, solve->point.u, work);
    problem_unweigh(solve->problem, work, solve->point.f);
    add_magnitude(now, 1, work, work);
    if (*sizes) {
        vec_pointwise(work, now, POINTWISE_QUOTIENT, *sizes);
        vec_add(*sizes, root_mean_square(work) > tolerated_growth, now);
        return REKRY_OK;
    }
    level_sizes(now, work);
    vec_fill(work, root_mean_square(now));
    vec_pointwise(work, work, POINTWISE_QUOTIENT, now);
    coupling->uneven = root_mean_square(work) > tolerated_growth;
    *sizes = coupling->by_entry ? scratch_keep(&scratch, now) : NULL;
    return REKRY_OK;
}
