/* The iteration that all coupling methods share: one evaluation in, and the next point out. */
#include "nonlinear/coupling/coupling.h"

#include "nonlinear/coupling/hidden_entries.h"
#include "nonlinear/coupling/inner_noise.h"

#include <math.h>

enum { MAX_BACKTRACKS = 12, MAX_IDLE = 100, MAX_ROUNDING_PROBES = 3 };
static const double divergence = 1e12;

RekryStatus coupling_begin(Solve *solve, Coupling *coupling, const Coupler *method)
{
    *coupling = (Coupling){method, .mark = INFINITY};
    carried_free(&solve->engine->carried); /* Newton's, which would crowd out the pairs */
    TRY(method->begin(solve, coupling));
    experience_mark(solve->experience);
    TRY(coupling_history_open(&solve->experience->coupling));
    vec_copy(solve->trial.u, solve->guess);
    problem_clip(solve->problem, solve->trial.u);
    return REKRY_OK;
}

static RekryStatus propose(Solve *solve, Coupling *coupling)
{
    SCRATCH(scratch, &solve->context->space);
    Vec *step = NULL;
    TRY(scratch_vector(&scratch, &step));
    TRY(coupling->method->step(solve, coupling, step));
    engine_remove_null_part(solve->engine, step);
    coupling->step_length = problem_length(solve->problem, step);
    if (!isfinite(coupling->step_length))
        return space_take_fault(step->space, REKRY_DIVERGED);
    vec_sum(solve->trial.u, 1, solve->point.u, 1, step);
    problem_clip(solve->problem, solve->trial.u);
    coupling->trial = TRIAL_STEP;
    return REKRY_CONTINUE;
}

/* The retreat quickens, in case the step was wrong by many orders of magnitude. */
static RekryStatus retreat(Solve *solve, Coupling *coupling, RekryStatus outcome)
{
    if (coupling->iterations == 0 || ++coupling->backtracks > MAX_BACKTRACKS)
        return outcome;
    context_count(solve->context, STAT_BACKTRACKS);
    coupling->idle++;
    double share = ldexp(1, -2 * coupling->backtracks);
    solve->experience->habits.relaxation *= share;
    vec_add(solve->trial.u, -1, solve->point.u);
    vec_scale(solve->trial.u, share, solve->trial.u);
    if (rounding_hides(solve, solve->trial.u))
        return outcome;
    vec_add(solve->trial.u, 1, solve->point.u);
    problem_clip(solve->problem, solve->trial.u);
    return REKRY_CONTINUE;
}

static void count_headway(Coupling *coupling, double norm)
{
    coupling->idle = norm < coupling->mark ? 0 : coupling->idle + 1;
    coupling->mark = coupling->idle == 0 ? 0.9 * norm : coupling->mark;
}

/* The iterate's norm is small enough. Returns REKRY_OK if its entries are too. */
static RekryStatus verify(Solve *solve, Coupling *coupling)
{
    double excess = 0;
    TRY(hidden_entries_measure(solve, coupling, &excess));
    if (excess <= 1)
        return REKRY_OK;
    if (!coupling->verifying) {
        context_decide(solve->context, "the norm is small enough, but some entries are not");
        solve->experience->coupling.cause = CAUSE_HIDDEN_ENTRIES;
        coupling->verifying = true;
        coupling->mark = INFINITY;
    }
    if (solve->best_excess <= 1) /* only an iterate about as good may take its place */
        solve->best_excess = 2;
    count_headway(coupling, excess);
    return REKRY_CONTINUE;
}

static RekryStatus check_limits(const Solve *solve, const Coupling *coupling)
{
    if (coupling->spent >= option_int(&solve->context->options, &max_iterations_option))
        return REKRY_MAX_ITERATIONS;
    bool misled = coupling->patience > 0 && coupling->iterations > coupling->patience;
    return misled || coupling->idle > MAX_IDLE ? REKRY_STAGNATED : REKRY_CONTINUE;
}

/* Writes a probe if the iterate raises a question, and otherwise the method's next point. */
static RekryStatus go_on(Solve *solve, Coupling *coupling, bool entries_hidden)
{
    bool needs_terms = false;
    if (entries_hidden)
        TRY(hidden_entries_respond(solve, coupling, &needs_terms));
    if (entries_hidden && !needs_terms)
        return propose(solve, coupling);
    if (needs_terms) {
        coupling->trial = TRIAL_TERMS;
        hidden_entries_place_probe(solve, coupling);
    } else if (coupling->idle > 0 && coupling->idle >= 4 * coupling->rounding_probes &&
               coupling->rounding_probes < MAX_ROUNDING_PROBES &&
               rounding_is_likely(solve, 1e3 * coupling->step_length)) {
        coupling->rounding_probes++;
        coupling->trial = TRIAL_ROUNDING;
        rounding_place_probe(solve);
    } else if (inner_noise_is_likely(solve, coupling)) {
        coupling->trial = TRIAL_NOISE;
        TRY(inner_noise_place_probe(solve));
    } else {
        return propose(solve, coupling);
    }
    return REKRY_CONTINUE;
}

static RekryStatus take_step(Solve *solve, Coupling *coupling)
{
    bool first = coupling->iterations++ == 0;
    if (first) {
        solve_set_tolerance(solve, solve->trial.true_norm);
    } else {
        coupling->spent++;
        acceleration_count(solve);
        if (coupling->method->learn)
            TRY(coupling->method->learn(solve, coupling));
    }
    const char *kind =
        coupling->iterations == 2 && coupling->predicted ? "prediction" : coupling->method->name;
    RekryStatus status = solve_accept(solve, first ? "guess" : kind);
    bool norm_is_met = status == REKRY_OK;
    status = norm_is_met ? verify(solve, coupling) : status;
    if (status != REKRY_CONTINUE)
        return status;
    TRY(weights_update(solve, false));
    coupling->backtracks = 0;
    if (!norm_is_met)
        count_headway(coupling, coupling->verifying ? INFINITY : solve->point.true_norm);
    status = check_limits(solve, coupling);
    return status == REKRY_CONTINUE ? go_on(solve, coupling, norm_is_met) : status;
}

/* A guess that is a root to rounding in its large entries may be none in its small ones. The norm
 * has then done what it can, and its tolerance gives way. */
static RekryStatus judge_rounding(Solve *solve, Coupling *coupling)
{
    RekryStatus status = rounding_judge(solve);
    status = status == REKRY_OK ? verify(solve, coupling) : status;
    if (status == REKRY_CONTINUE && solve->at_rounding) {
        solve->at_rounding = false;
        solve->tolerance = 4 * solve->point.true_norm;
    }
    return status;
}

static RekryStatus take_probe(Solve *solve, Coupling *coupling)
{
    RekryStatus status = coupling->trial == TRIAL_ROUNDING ? judge_rounding(solve, coupling)
                         : coupling->trial == TRIAL_NOISE  ? inner_noise_judge(solve, coupling)
                                                           : hidden_entries_judge(solve);
    solve->trial.norm = INFINITY; /* it is not the iterate before */
    coupling->spent++;
    status = status == REKRY_CONTINUE ? check_limits(solve, coupling) : status;
    return status == REKRY_CONTINUE ? propose(solve, coupling) : status;
}

RekryStatus coupling_advance(Solve *solve, Coupling *coupling, RekryStatus outcome)
{
    if (outcome != REKRY_OK && !is_bad_point(outcome))
        return outcome;
    if (coupling->trial != TRIAL_STEP)
        return take_probe(solve, coupling);
    if (outcome == REKRY_OK && solve->trial.true_norm > divergence * solve->first_norm)
        outcome = REKRY_DIVERGED;
    return outcome == REKRY_OK ? take_step(solve, coupling) : retreat(solve, coupling, outcome);
}
