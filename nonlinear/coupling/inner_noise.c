#include "nonlinear/coupling/inner_noise.h"

#include <float.h>
#include <math.h>

/* The share of the best residual by which F must miss the straight line. It must also miss by this
 * many times what curvature on the scale of u could explain. */
static const double least_miss = 0.25, curvature_margin = 30;

/* Over ‖u‖. A larger residual is not noise, and a smaller one is left to the test for rounding. */
static const double loudest = 1e-2, quietest = 1e-13;

enum { IDLE_BEFORE_PROBE = 5 };

static double size_of_u(const Solve *solve)
{
    return vec_weighted_norm(solve->point.u, solve->problem->f_scale);
}

double inner_noise_level(const Solve *solve)
{
    const Options *options = &solve->context->options;
    double told = option_given(options, &noise_option) ? option_real(options, &noise_option) : 0;
    return fmax(solve->experience->coupling.habits.noise, told);
}

bool inner_noise_drowns_pair(const Solve *solve)
{
    double level = solve->experience->coupling.habits.noise;
    return level > 0 &&
           fmax(solve->point.true_norm, solve->trial.true_norm) < 10 * level * size_of_u(solve);
}

bool inner_noise_is_likely(const Solve *solve, const Coupling *coupling)
{
    if (coupling->idle == 0 || coupling->verifying || coupling->iterations < coupling->noise_due ||
        !(solve->point.norm > solve->trial.norm))
        return false;
    double relative = solve->best_norm / size_of_u(solve);
    if (relative < quietest || relative > loudest ||
        coupling->step_length > loudest * problem_length(solve->problem, solve->point.u))
        return false;
    return coupling->idle >= IDLE_BEFORE_PROBE || least_miss * relative <= inner_noise_level(solve);
}

RekryStatus inner_noise_place_probe(Solve *solve)
{
    Vec **expected = &solve->experience->coupling.expected;
    TRY(space_acquire(&solve->context->space, DOUBLE, expected));
    vec_sum(*expected, 0.5, solve->trial.f, 0.5, solve->point.f);
    vec_sum(solve->trial.u, 0.5, solve->trial.u, 0.5, solve->point.u);
    return REKRY_OK;
}

/* The true norm of the probe's residual minus the one expected. */
static double measure_miss(Solve *solve)
{
    Vec **expected = &solve->experience->coupling.expected, *miss = solve->trial.f;
    vec_add(miss, -1, *expected);
    space_release(expected);
    if (isinf(solve->trial.norm))
        return 0;
    problem_unweigh(solve->problem, miss, miss);
    return vec_weighted_norm(miss, solve->problem->f_scale);
}

RekryStatus inner_noise_judge(Solve *solve, Coupling *coupling)
{
    CouplingHistory *history = &solve->experience->coupling;
    coupling->noise_due = coupling->iterations + IDLE_BEFORE_PROBE * ++coupling->noise_probes;
    double miss = measure_miss(solve), known = inner_noise_level(solve);
    double level = miss / sqrt(1.5) / size_of_u(solve); /* all three evaluations are noisy */
    double stride = coupling->step_length / problem_length(solve->problem, solve->point.u);
    if (!(miss > least_miss * solve->best_norm && level > curvature_margin * stride * stride &&
          level <= loudest)) {
        history->habits.noise /= 10;
        return REKRY_CONTINUE;
    }
    history->habits.noise = level;
    if (known > level / 100) {
        solve->at_rounding = true;
        history->cause = CAUSE_NOISE;
        return REKRY_STAGNATED;
    }
    context_decide(solve->context, "the map seems to be noisy");
    coupling->noise_due = coupling->patience = 0;
    TRY(coupling_history_rewind(history, &solve->experience->secants)); /* it has learned noise */
    history->habits.noise = level;
    return REKRY_CONTINUE;
}
