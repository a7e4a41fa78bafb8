/* The inner iteration on the arranged matrix. A step of GCRO-DR costs over twice one of GMRES with
 * a short cycle, so it only takes over after a whole stretch of those. Its space then serves every
 * solve until the next update. */
#include "linear/assembled/ladder.h"

#include "core/scratch.h"
#include "linear/krylov/gcrodr.h"
#include "linear/krylov/gmres.h"

#include <float.h>
#include <math.h>

enum {
    SHORT_CYCLE = 12,
    RECYCLING_CYCLE = 24,
    STRETCH = 60,
    MOST_STRETCHES = 40,
    WORK_VECTORS = 2
};

/* In the caller's norm the residual may exceed the tolerance by this slack. Each further round asks
 * for a bounded gain, since rows in wild units could ask for more than rounding allows. */
enum { NORM_ROUNDS = 3 };
static const double norm_slack = 3, deepest_round = 100;

/* A stretch that leaves more than this share of the residual is stuck. */
static const double stuck_share = 0.8;

/* The user's preconditioner is taken to cost a residual call, and at first to need so many steps
 * for each digit. */
static const double hoped_steps = 3;

/* The work of one pass over a vector, in entries of a product for each row. */
static const double pass_time = 0.7;

/* The weight of the latest application in a running mean. */
static const double recency = 0.25;

typedef struct {
    Inverse *inverse;
    bool transposed;
    Operator users;
    Vec *work[WORK_VECTORS];
    Options options; /* the defaults, once recycling needs them */
} Inner;

static void multiply(void *data, Vec *y, const Vec *x)
{
    const Inner *inner = data;
    halo_multiply(&inner->inverse->halo, &inner->inverse->arranged, inner->transposed, y->data,
                  x->data);
}

static void precondition_by_factors(void *data, Vec *z, const Vec *r)
{
    const Inner *inner = data;
    ladder_solve(inner->inverse, inner->transposed, z, r);
}

static void precondition_by_users(void *data, Vec *z, const Vec *r)
{
    const Inner *inner = data;
    const Arranged *arranged = &inner->inverse->arranged;
    arranged_scatter(arranged, !inner->transposed, -1, inner->work[0]->data, r->data);
    operator_apply(inner->users, inner->work[1], inner->work[0]);
    arranged_gather(arranged, inner->transposed, -1, z->data, inner->work[1]->data);
}

static double running_mean(double mean, double latest)
{
    return mean > 0 ? mean + recency * (latest - mean) : latest;
}

/* Of the preconditioner, the product, and the least that a Krylov method adds to them. */
static double step_work(const Inverse *inverse, bool users)
{
    return (users ? inverse->call_cost : inverse->accounts.step) + 2;
}

static bool prefers_users(const Inner *inner)
{
    const Inverse *inverse = inner->inverse;
    const double *rate = inverse->accounts.rate;
    return inner->users.apply && !inverse->exact &&
           rate[0] > (rate[1] > 0 ? rate[1] : hoped_steps * step_work(inverse, true));
}

/* The longest cycle whose V, Z and W, of half that length, fit in the pool. */
static int recycling_cycle(const Inverse *inverse, const System *system)
{
    const DeflationSpace *space = &inverse->recycled;
    double room = system_room(system) + space->w.count + space->z.count + space->c.count;
    return (int)fmin(fmin(RECYCLING_CYCLE, room / 2.5 - 1), system->context->space.length);
}

static RekryStatus recycle(Inner *inner, System *system, int cycle, Vec *x, Vec *r)
{
    Inverse *inverse = inner->inverse;
    if (inner->options.count == 0)
        options_init(&inner->options, rekry_option_at);
    system->unchanged = system->recycle = true;
    RekryStatus status = gcrodr_cycles(&inverse->recycled, system, &inner->options, cycle, x, r);
    if (status != REKRY_OK && status != REKRY_MAX_ITERATIONS)
        deflation_free(&inverse->recycled);
    return status;
}

/* Adds to x, spoils r, and sets the work that it took. */
static RekryStatus run_stretch(Inner *inner, System *system, bool first, Vec *x, Vec *r,
                               double *work)
{
    Inverse *inverse = inner->inverse;
    int cycle = recycling_cycle(inverse, system);
    bool recycles = cycle > SHORT_CYCLE / 2 && (!first || inverse->recycled.w.count > 0);
    if (!recycles) {
        deflation_free(&inverse->recycled);
        cycle =
            (int)fmin(fmax(fmin(SHORT_CYCLE, system_room(system) / 2 - 1), 2), x->space->length);
    }
    RekryStatus status =
        recycles ? recycle(inner, system, cycle, x, r) : gmres_cycles(system, cycle, STRETCH, x, r);
    double steps = system->iterations, rows = x->space->length / inverse->halo.ranks;
    double passes =
        steps * (recycles ? 4 * cycle : fmin(steps, cycle) + 6) + (recycles ? 8 * cycle : 8);
    *work = steps * (step_work(inverse, system->precond.apply == precondition_by_users) - 1) +
            passes * pass_time * rows / inverse->product;
    inverse->iterations += steps;
    return status;
}

/* Keeps a stretch's correction d only if it lowers the true residual r. Returns ‖r‖. */
static double accept_if_better(Inner *inner, Vec *x, Vec *r, double norm, const Vec *d, Vec *spare)
{
    multiply(inner, spare, d);
    vec_sum(spare, 1, r, -1, spare);
    double lower = vec_norm(spare);
    if (!(lower < norm))
        return norm;
    vec_add(x, 1, d);
    vec_copy(r, spare);
    return lower;
}

static RekryStatus iterate(Inner *inner, Vec *x, Vec *r, double norm, double goal, double *total)
{
    Inverse *inverse = inner->inverse;
    SCRATCH(scratch, x->space);
    Vec *d = NULL, *rest = NULL;
    TRY(scratch_vector(&scratch, &d));
    TRY(scratch_vector(&scratch, &rest));
    for (int stretch = 0; norm > goal && stretch < MOST_STRETCHES; stretch++) {
        bool users = prefers_users(inner);
        for (int i = 0; users && i < WORK_VECTORS && !inner->work[WORK_VECTORS - 1]; i++)
            TRY(scratch_vector(&scratch, &inner->work[i]));
        System system = {inverse->context,
                         {multiply, inner},
                         {users ? precondition_by_users : precondition_by_factors, inner},
                         .flexible = true,
                         .tolerance = goal,
                         .norm = norm,
                         .max_iterations = STRETCH,
                         .inner = true};
        double work = 0, before = norm;
        vec_fill(d, 0);
        vec_copy(rest, r);
        RekryStatus status = run_stretch(inner, &system, stretch == 0, d, rest, &work);
        if (status_is_fatal(status) || status == REKRY_REFUSED)
            return status;
        if (status == REKRY_OK && goal > FLT_EPSILON * norm) { /* the recurrence can be trusted */
            vec_add(x, 1, d);
            norm = system.norm;
        } else {
            norm = accept_if_better(inner, x, r, norm, d, rest);
        }
        TRY(space_take_fault(x->space, REKRY_OK));

        double digits = log10(before / fmax(norm, DBL_EPSILON * before));
        double *rate = &inverse->accounts.rate[users];
        *rate = running_mean(*rate, system.iterations * step_work(inverse, users) /
                                        fmax(digits, -log10(stuck_share) / 10));
        *total += work;
        bool stuck = norm > goal && norm > stuck_share * before;
        bool rounding = stuck && status == REKRY_OK; /* only the true residual has stopped */
        Rung rung = inverse->rung;
        TRY(ladder_review(inverse, work, digits, stuck && stretch > 0 && !users && !rounding));
        if (rounding ||
            (stuck && stretch > 0 && rung == inverse->rung && users == prefers_users(inner)))
            break;
    }
    return REKRY_OK;
}

static double unscaled_norm(const Inverse *inverse, Vec *work, const Vec *r)
{
    vec_pointwise(work, r, POINTWISE_QUOTIENT, &(Vec){r->space, .data = inverse->arranged.scale});
    return vec_norm(work);
}

/* The rows are equilibrated, but the caller measures them as they were. A few rows of small scale
 * can then meet the tolerance for all, and the outer iteration gains nothing from the correction.
 */
static RekryStatus iterate_in_both_norms(Inner *inner, Vec *x, Vec *r, double norm,
                                         double tolerance, double *total)
{
    const Inverse *inverse = inner->inverse;
    if (inner->transposed || !inverse->uneven)
        return iterate(inner, x, r, norm, tolerance * norm, total);
    SCRATCH(scratch, x->space);
    Vec *rhs = NULL;
    TRY(scratch_vector(&scratch, &rhs));
    double wanted = tolerance * unscaled_norm(inverse, rhs, r), goal = tolerance * norm;
    vec_copy(rhs, r);
    for (int round = 0; round < NORM_ROUNDS; round++) {
        TRY(iterate(inner, x, r, norm, goal, total));
        multiply(inner, r, x);
        vec_sum(r, 1, rhs, -1, r);
        *total += 1;
        norm = vec_norm(r);
        double excess = unscaled_norm(inverse, &x->space->spare, r) / wanted;
        if (!(excess > norm_slack && norm <= 2 * goal))
            break;
        goal = norm / fmin(excess, deepest_round);
    }
    return REKRY_OK;
}

RekryStatus inner_solve(Inverse *inverse, bool transposed, Vec *x, Vec *r, double tolerance,
                        Operator precond)
{
    double norm = vec_norm(r), work = 0;
    if (!isfinite(norm))
        return space_take_fault(x->space, REKRY_NOT_FINITE);
    if (transposed != inverse->transposed) {
        inverse->transposed = transposed;
        deflation_free(&inverse->recycled);
        if (inverse->rung == MULTIGRID)
            TRY(ladder_restore(inverse));
    }
    Inner inner = {inverse, transposed, precond};
    vec_fill(x, 0);
    TRY(iterate_in_both_norms(&inner, x, r, norm, fmin(fmax(tolerance, DBL_EPSILON), 0.5), &work));
    if (!inverse->exact && norm > 0)
        inverse->apply_cost = running_mean(inverse->apply_cost, work);
    return REKRY_OK;
}
