/* Partitioned coupling without a Jacobian. Küttler and Wall, "Fixed-point fluid-structure
 * interaction solvers with dynamic relaxation"; Degroote, Bathe and Vierendeels, "Performance of a
 * new partitioned procedure versus a monolithic procedure in fluid-structure interaction". */
#include "nonlinear/coupling/coupling.h"

#include <math.h>

static const RekryOption relaxation_option = {
    "acceleration.relaxation",
    REKRY_OPTION_REAL,
    "0.05",
    .min = 1e-12,
    .max = 2,
    .help = "The factor on G(u) − u in a step of iqn-ils or aitken that has no history to go by."};
static const RekryOption reuse_option = {
    "acceleration.reuse",
    REKRY_OPTION_INTEGER,
    "auto",
    .words = "auto",
    .min = 0,
    .max = 1000,
    .help =
        "The most secant pairs that iqn-ils keeps from earlier solves. auto is half the depth."};

const RekryOption *const coupling_options[] = {&relaxation_option, &reuse_option, NULL};

enum { USUAL_DEPTH = 60, MAX_BACKTRACKS = 12, MAX_IDLE = 100, MAX_PROBES = 3 };
static const double usual_filter = 1e-3;
static const double divergence = 1e12;

/* A step this small beside its parts has cancelled. */
static const double cancellation = 1e-8;

/* Aitken's factor is in proportion to the cosine between f and Δf. */
static const double least_cosine = 1e-4;

static int depth_of(const Solve *solve)
{
    const Space *space = &solve->context->space;
    const Secants *secants = &solve->experience->secants;
    int room = space_room(space, DOUBLE) + secants_count(secants) + secants->basis.count;
    return acceleration_depth(&solve->context->options, USUAL_DEPTH, 2, room - solve->reserved - 4);
}

static bool is_aitken(const Solve *solve)
{
    return option_is(&solve->context->options, &acceleration_option, "aitken");
}

RekryStatus coupling_begin(Solve *solve, Coupling *coupling)
{
    const Options *options = &solve->context->options;
    *coupling = (Coupling){.mark = INFINITY};
    carried_free(&solve->engine->carried); /* Newton's, which would crowd out the pairs */
    int depth = depth_of(solve);
    int reuse =
        option_is(options, &reuse_option, "auto") ? depth / 2 : option_int(options, &reuse_option);
    TRY(secants_prune(&solve->experience->secants, is_aitken(solve) ? 0 : min_int(reuse, depth),
                      acceleration_filter(options, usual_filter)));
    experience_mark(solve->experience);
    coupling->carried =
        secants_count(&solve->experience->secants) > 0 || solve->experience->habits.relaxation != 0;
    vec_copy(solve->trial.u, solve->guess);
    problem_clip(solve->problem, solve->trial.u);
    return REKRY_OK;
}

static RekryStatus remember(Solve *solve)
{
    Experience *experience = solve->experience;
    int depth = depth_of(solve);
    if (max_int(secants_count(&experience->secants), experience->secants.basis.count) >= depth) {
        TRY(secants_prune(&experience->secants, 3 * depth / 4,
                          acceleration_filter(&solve->context->options, usual_filter)));
        experience->coupling.pairs_before = experience->coupling.rank_before =
            0; /* old and new pairs are mixed now */
    }
    double norm = 0;
    return acceleration_add_pair(solve, &experience->secants, &norm);
}

static void relaxed_step(Solve *solve, Vec *step, double factor)
{
    problem_unweigh(solve->problem, step, solve->point.f);
    vec_scale(step, -factor, step);
}

/* ω ← −ω·f_oldᵀΔf/‖Δf‖². A solve starts from the last factor, up to the initial one. */
static void aitken_step(Solve *solve, const Coupling *coupling, Vec *step)
{
    double initial = option_real(&solve->context->options, &relaxation_option);
    double *factor = &solve->experience->habits.relaxation;
    if (isinf(solve->trial.norm)) {
        *factor = *factor == 0 || coupling->iterations > 1
                      ? initial
                      : copysign(fmin(fabs(*factor), initial), *factor);
    } else {
        vec_sum(step, 1, solve->point.f, -1, solve->trial.f);
        double change = vec_norm(step),
               cosine = vec_dot(solve->trial.f, step) / solve->trial.norm / change;
        *factor *= -cosine * solve->trial.norm / change;
        if (!(fabs(cosine) > least_cosine && change > SECANT_ROUNDING * solve->point.norm &&
              isnormal(*factor))) {
            context_decide(solve->context, "Aitken's factor has collapsed; taking a relaxed step");
            *factor = initial;
        }
    }
    relaxed_step(solve, step, *factor);
}

/* The fixed-point step on what the pairs leave unexplained. That presumes F in the units of u, so
 * the pairs' own scale is used where it is far from that. */
static double remainder_factor(const Solve *solve, Vec *work)
{
    const Secants *secants = &solve->experience->secants;
    if (solve->problem->fixed_point)
        return 1;
    vec_copy(work, block_last(&secants->steps));
    problem_weigh(solve->problem, work);
    double measured = vec_norm(work);
    return measured > 1e-6 && measured < 1e6 ? 1 : measured;
}

static RekryStatus quasi_newton_step(Solve *solve, Vec *step)
{
    const Options *options = &solve->context->options;
    const Secants *secants = &solve->experience->secants;
    if (secants_count(secants) > 0) {
        SCRATCH(scratch, step->space);
        Vec *remainder = NULL;
        TRY(scratch_vector(&scratch, &remainder));
        double weights[secants_count(secants)];
        TRY(secants_fit(secants, solve->point.f, acceleration_filter(options, usual_filter),
                        weights, remainder, NULL));
        double factor = remainder_factor(solve, step);
        problem_unweigh(solve->problem, remainder, remainder);
        span_add(step, 0, 1, block_span(&secants->steps), weights);
        double explained = problem_length(solve->problem, step);
        vec_add(step, -factor, remainder);
        if (problem_length(solve->problem, step) > cancellation * explained)
            return REKRY_OK;
        context_decide(solve->context, "the quasi-Newton step has cancelled; taking a relaxed one");
    }
    relaxed_step(solve, step, option_real(options, &relaxation_option));
    return REKRY_OK;
}

static RekryStatus propose(Solve *solve, Coupling *coupling)
{
    SCRATCH(scratch, &solve->context->space);
    Vec *step = NULL;
    TRY(scratch_vector(&scratch, &step));
    if (is_aitken(solve))
        aitken_step(solve, coupling, step);
    else
        TRY(quasi_newton_step(solve, step));
    engine_remove_null_part(solve->engine, step);
    coupling->step_length = problem_length(solve->problem, step);
    if (!isfinite(coupling->step_length))
        return space_take_fault(step->space, REKRY_DIVERGED);
    vec_sum(solve->trial.u, 1, solve->point.u, 1, step);
    problem_clip(solve->problem, solve->trial.u);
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

static RekryStatus accept(Solve *solve, Coupling *coupling)
{
    bool first = coupling->iterations++ == 0;
    if (first)
        solve_set_tolerance(solve, solve->trial.true_norm);
    else
        acceleration_count(solve);
    if (!first && !is_aitken(solve))
        TRY(remember(solve));
    RekryStatus status = solve_accept(solve, first              ? "guess"
                                             : is_aitken(solve) ? "aitken"
                                                                : "iqn-ils");
    if (status != REKRY_CONTINUE)
        return status;
    TRY(weights_update(solve, false));
    coupling->backtracks = 0;
    coupling->idle = solve->point.true_norm < coupling->mark ? 0 : coupling->idle + 1;
    coupling->mark = coupling->idle == 0 ? 0.9 * solve->point.true_norm : coupling->mark;
    if (coupling->iterations > option_int(&solve->context->options, &max_iterations_option))
        return REKRY_MAX_ITERATIONS;
    return coupling->idle > MAX_IDLE ? REKRY_STAGNATED : REKRY_CONTINUE;
}

RekryStatus coupling_advance(Solve *solve, Coupling *coupling, RekryStatus outcome)
{
    if (outcome != REKRY_OK && !is_bad_point(outcome))
        return outcome;
    if (coupling->probing) {
        coupling->probing = false;
        RekryStatus verdict = rounding_judge(solve);
        return verdict == REKRY_CONTINUE ? propose(solve, coupling) : verdict;
    }
    if (outcome == REKRY_OK && solve->trial.true_norm > divergence * solve->first_norm)
        outcome = REKRY_DIVERGED;
    if (outcome != REKRY_OK)
        return retreat(solve, coupling, outcome);
    RekryStatus status = accept(solve, coupling);
    if (status != REKRY_CONTINUE)
        return status;
    bool stuck = coupling->idle > 0 && coupling->idle >= 4 * coupling->probes &&
                 coupling->probes < MAX_PROBES &&
                 rounding_is_likely(solve, 1e3 * coupling->step_length);
    if (!stuck)
        return propose(solve, coupling);
    coupling->probes++;
    coupling->probing = true;
    rounding_place_probe(solve);
    return REKRY_CONTINUE;
}
