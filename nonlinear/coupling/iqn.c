/* Coupling on a multi-vector inverse Jacobian: iqn-imvj as published, and iqn, the default.
 *
 * The step is −H·H₀·F, where H₀ is the user's approximate inverse or a multiple of the identity,
 * and H is learned. iqn differs in three ways. It keeps trusting what earlier solves have taught,
 * it lets the first pair of a solve rescale G′, and it takes its first step from the predictor. */
#include "nonlinear/coupling/coupling.h"

#include "core/stack.h"
#include "nonlinear/coupling/hidden_entries.h"
#include "nonlinear/coupling/inner_noise.h"
#include "nonlinear/strategy/start.h"

#include <float.h>
#include <math.h>

enum { USUAL_DEPTH = 60, MAX_DEPTH = 250, WORKSPACE = 8 };

/* The doubt that returns with each pair is the square of the filter. A direction with less novelty
 * than that is put down to the nonlinearity of F, and corrects the old pairs. */
static const double usual_filter = 1e-4;

/* The doubt that returns with each solve of iqn: a Jacobian that drifts by 0.3% a time step. */
static const double drift_per_solve = 1e-5;

static CouplingHistory *history_of(const Solve *solve)
{
    return &solve->experience->coupling;
}

static void weigh(Vec *x, const Vec *weight, Pointwise operation)
{
    if (weight)
        vec_pointwise(x, x, operation, weight);
}

/* Brings the Jacobian to the present weights: those of the entries, or else of the fields. */
static RekryStatus follow_weights(Solve *solve)
{
    CouplingHistory *history = history_of(solve);
    if (!history->weight && !history->sizes && !solve->problem->f_weight)
        return REKRY_OK;
    SCRATCH(scratch, &solve->context->space);
    Vec *weight = NULL, *factor = NULL;
    TRY(scratch_vector(&scratch, &weight));
    TRY(scratch_vector(&scratch, &factor));
    vec_fill(weight, 1);
    if (history->sizes)
        weigh(weight, history->sizes, POINTWISE_QUOTIENT);
    else
        problem_weigh(solve->problem, weight);
    if (history->weight) {
        vec_sum(factor, 1, weight, -1, history->weight);
        if (vec_norm(factor) == 0)
            return REKRY_OK;
    }
    vec_copy(factor, weight);
    weigh(factor, history->weight, POINTWISE_QUOTIENT);
    space_release(&history->weight);
    history->weight = scratch_keep(&scratch, weight);
    return multivector_reweigh(&history->jacobian, factor);
}

/* z = H₀·f, without the factor `unit`. */
static void starting_inverse(Solve *solve, Vec *z, const Vec *f)
{
    const Problem *problem = solve->problem;
    if (!history_of(solve)->habits.surrogate)
        vec_copy(z, f);
    else if (context_may_call(solve->context, STAT_PRECONDITIONER_CALLS, z))
        context_check(solve->context, "preconditioner",
                      problem->precond(solve->point.u->nvector, f->nvector, z->nvector,
                                       problem->precond_user),
                      z);
}

/* No rank may go on to apply what one has failed to set up. */
static RekryStatus set_up(Solve *solve, const Vec *f)
{
    const Problem *problem = solve->problem;
    if (!problem->setup)
        return REKRY_OK;
    if (context_may_call(solve->context, STAT_PRECONDITIONER_SETUPS, NULL))
        context_check(solve->context, "set-up",
                      problem->setup(solve->point.u->nvector, f->nvector, problem->precond_user),
                      NULL);
    space_reduce(f->space, &(double){0}, 0);
    return space_take_fault(f->space, REKRY_OK);
}

/* Teaches the Jacobian a pair in the user's units. du is spoilt. */
static RekryStatus teach(Solve *solve, Vec *du, const Vec *df, SecantPair pair)
{
    CouplingHistory *history = history_of(solve);
    CouplingHabits *habits = &history->habits;
    SCRATCH(scratch, du->space);
    Vec *start = NULL;
    TRY(scratch_vector(&scratch, &start));
    starting_inverse(solve, start, df);
    weigh(du, history->weight, POINTWISE_PRODUCT);
    weigh(start, history->weight, POINTWISE_PRODUCT);
    double measured = vec_norm(du) / vec_norm(start);
    if (!isnormal(measured))
        return space_take_fault(du->space, REKRY_OK);
    if (habits->unit == 0)
        habits->unit =
            solve->problem->fixed_point && !habits->surrogate ? 1 : relaxation_unit(measured);
    vec_scale(start, habits->unit, start);
    vec_add(du, -1, start);
    pair.input = start;
    pair.output = du;
    pair.noise *= habits->unit;
    pair.may_rescale &= habits->unit == 1 && !habits->surrogate;
    return multivector_learn(&history->jacobian, pair);
}

static double filter_drift(const Solve *solve)
{
    return pow(acceleration_filter(&solve->context->options, usual_filter), 2);
}

static RekryStatus make_room(Solve *solve, const Coupling *coupling, int columns)
{
    Multivector *jacobian = &history_of(solve)->jacobian;
    int capacity = coupling->capacity;
    if (multivector_rank(jacobian) + columns <= capacity ||
        solve->context->space.length <= capacity)
        return REKRY_OK;
    return multivector_compress(jacobian, 3 * capacity / 4 - 1);
}

static RekryStatus learn(Solve *solve, Coupling *coupling)
{
    CouplingHistory *history = history_of(solve);
    TRY(make_room(solve, coupling, 2));
    SCRATCH(scratch, &solve->context->space);
    Vec *du = NULL, *df = NULL;
    TRY(scratch_vector(&scratch, &du));
    TRY(scratch_vector(&scratch, &df));
    vec_sum(du, 1, solve->trial.u, -1, solve->point.u);
    vec_sum(df, 1, solve->trial.f, -1, solve->point.f);
    if (!coupling->verifying && vec_norm(df) < SECANT_ROUNDING * solve->point.norm)
        return REKRY_OK;
    problem_unweigh(solve->problem, df, df);

    bool first = coupling->iterations == 2, trusting = coupling->method == &iqn;
    double size = vec_weighted_norm(solve->point.u, history->weight);
    return teach(solve, du, df,
                 (SecantPair){.rounding = DBL_EPSILON * size,
                              .noise = inner_noise_level(solve) * size,
                              .drift = !first     ? filter_drift(solve)
                                       : trusting ? fmax(drift_per_solve, filter_drift(solve))
                                                  : 1,
                              .may_rescale = first && trusting});
}

/* Takes over the pairs that iqn-ils has left, as in a checkpoint. */
static RekryStatus adopt_secants(Solve *solve, int capacity)
{
    Secants *secants = &solve->experience->secants;
    if (secants_count(secants) > 0 && !history_of(solve)->habits.surrogate) {
        TRY(secants_prune(secants, capacity / 4, usual_filter));
        TRY(follow_weights(solve));
        SCRATCH(scratch, &solve->context->space);
        Vec *df = NULL;
        TRY(scratch_vector(&scratch, &df));
        for (int j = 0; j < secants_count(secants); j++) {
            span_add(df, 0, 1, block_span(&secants->basis), &AT(secants->images, 0, j));
            problem_unweigh(solve->problem, df, df);
            TRY(teach(solve, secants->steps.columns[j], df,
                      (SecantPair){.drift = filter_drift(solve)}));
        }
        chords_abandon(&history_of(solve)->jacobian.chords);
    }
    secants_free(secants);
    return REKRY_OK;
}

static RekryStatus begin(Solve *solve, Coupling *coupling)
{
    Context *context = solve->context;
    CouplingHabits *habits = &history_of(solve)->habits;
    Multivector *jacobian = &history_of(solve)->jacobian;
    const Secants *secants = &solve->experience->secants;
    if (habits->surrogate != (solve->problem->precond != NULL))
        multivector_free(jacobian);
    if (multivector_rank(jacobian) == 0)
        *habits = (CouplingHabits){
            .noise = habits->noise, .rest = habits->rest, .surrogate = solve->problem->precond};
    int room = space_room(&context->space, DOUBLE) + multivector_rank(jacobian) +
               secants_count(secants) + secants->basis.count - WORKSPACE;
    int capacity = coupling->capacity =
        2 * min_int(acceleration_depth(&context->options, USUAL_DEPTH, 2, room - 2), MAX_DEPTH) + 2;
    TRY(adopt_secants(solve, capacity));

    double decades = 0;
    int depth = coupling->method == &iqn ? min_int(start_depth(solve), capacity / 8) : 0;
    TRY(chords_commit(&jacobian->chords, jacobian->marked.core, depth, &decades));
    context->stats.now[STAT_PREDICTED_DECADES] += decades;
    /* Room is made now, so that a usual solve only appends, and can be taken back exactly. */
    TRY(make_room(solve, coupling, max_int(capacity / 8, 2)));

    coupling->carried = multivector_rank(jacobian) > 0;
    if (habits->has_converged) /* history that costs more than none is not worth having */
        coupling->patience = max_int(3 * habits->cold_iterations / 2 + 3, LEAST_PATIENCE);
    return REKRY_OK;
}

/* z += what the chords add to H·f. The guard is that this be no longer than H·f itself. */
static RekryStatus predict(Solve *solve, Coupling *coupling, Vec *z, const Vec *f)
{
    const Multivector *jacobian = &history_of(solve)->jacobian;
    int rank = multivector_rank(jacobian), used = 0;
    LOCAL_ARRAY(double, along, rank);
    LOCAL_ARRAY(double, addition, rank);
    span_dots(along, block_span(&jacobian->basis), f);
    TRY(chords_predict(&jacobian->chords, jacobian->now.core, along, vec_norm(z), addition, &used));
    coupling->predicted = used > 0;
    if (used > 0) {
        span_add(z, 1, 1, block_span(&jacobian->basis), addition);
        context_count(solve->context, STAT_PREDICTIONS);
    }
    return REKRY_OK;
}

/* Nothing is known of G yet, so the first step goes no further than the guess is long. */
static double first_factor(const Solve *solve, const Coupling *coupling, double length)
{
    if (history_of(solve)->habits.surrogate)
        return 1;
    double reach = problem_length(solve->problem, solve->point.u);
    return fmin(relaxation_factor(solve),
                coupling->iterations == 1 && reach > 0 ? reach / length : INFINITY);
}

static RekryStatus take_step(Solve *solve, Coupling *coupling, Vec *step)
{
    CouplingHistory *history = history_of(solve);
    SCRATCH(scratch, step->space);
    Vec *f = NULL;
    TRY(scratch_vector(&scratch, &f));
    problem_unweigh(solve->problem, f, solve->point.f);
    if (coupling->iterations == 1) {
        TRY(set_up(solve, f));
        TRY(hidden_entries_begin(solve, coupling));
    }
    TRY(follow_weights(solve));
    starting_inverse(solve, step, f);
    double start = problem_length(solve->problem, step);
    if (!isfinite(start))
        return space_take_fault(step->space, REKRY_NOT_FINITE);
    if (multivector_rank(&history->jacobian) == 0) {
        vec_scale(step, -first_factor(solve, coupling, start), step);
        return REKRY_OK;
    }

    vec_scale(step, -history->habits.unit, step);
    weigh(step, history->weight, POINTWISE_PRODUCT);
    vec_copy(f, step);
    multivector_apply(&history->jacobian, step, f);
    if (coupling->iterations == 1 && coupling->method == &iqn)
        TRY(predict(solve, coupling, step, f));
    weigh(step, history->weight, POINTWISE_QUOTIENT);
    relaxation_if_cancelled(solve, step, history->habits.unit * start);
    return REKRY_OK;
}

const Coupler iqn = {"iqn", begin, learn, take_step};
const Coupler iqn_imvj = {"iqn-imvj", begin, learn, take_step};
