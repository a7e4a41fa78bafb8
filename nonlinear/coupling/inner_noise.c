#include "nonlinear/coupling/inner_noise.h"

#include <float.h>
#include <math.h>

/* In shares of the best residual: what a smooth F would change by, and what counts as noise. */
static const double smooth_change = 0.05, noisy_change = 0.25;

/* Over ‖u‖. A larger residual is not noise, and a smaller one is left to the test for rounding. */
static const double loudest = 1e-2, quietest = 1e-13;

enum { IDLE_BEFORE_PROBE = 5 };

static double size_of_u(const Solve *solve)
{
    return vec_weighted_norm(solve->point.u, solve->problem->f_scale);
}

/* The true norm of the trial point's residual minus the iterate's, which spoils the former. */
static double change_in_f(Solve *solve)
{
    Vec *change = solve->trial.f;
    vec_add(change, -1, solve->point.f);
    problem_unweigh(solve->problem, change, change);
    return vec_weighted_norm(change, solve->problem->f_scale);
}

double inner_noise_level(const Solve *solve)
{
    const Options *options = &solve->context->options;
    double told = option_given(options, &noise_option) ? option_real(options, &noise_option) : 0;
    return fmax(solve->experience->coupling.habits.noise, told);
}

bool inner_noise_is_likely(const Solve *solve, const Coupling *coupling)
{
    if (coupling->idle == 0 || coupling->verifying || coupling->iterations < coupling->noise_due ||
        isinf(solve->trial.norm))
        return false;
    double relative = solve->best_norm / size_of_u(solve);
    if (relative < quietest)
        return false;
    return relative <= inner_noise_level(solve) / noisy_change ||
           (coupling->idle >= IDLE_BEFORE_PROBE && relative <= loudest);
}

void inner_noise_place_probe(Solve *solve)
{
    double share = smooth_change * fmin(solve->best_norm / change_in_f(solve), 1);
    vec_sum(solve->trial.u, share, solve->trial.u, 1 - share, solve->point.u);
    problem_clip(solve->problem, solve->trial.u);
}

RekryStatus inner_noise_judge(Solve *solve, Coupling *coupling)
{
    CouplingHistory *history = &solve->experience->coupling;
    coupling->noise_due = coupling->iterations + IDLE_BEFORE_PROBE * ++coupling->noise_probes;
    if (isinf(solve->trial.norm))
        return REKRY_CONTINUE;
    double change = change_in_f(solve), expected = inner_noise_level(solve);
    double level = change / sqrt(2) / size_of_u(solve); /* both evaluations are noisy */
    if (!(change > noisy_change * solve->best_norm && level <= loudest)) {
        history->habits.noise = fmin(history->habits.noise, level);
        return REKRY_CONTINUE;
    }
    history->habits.noise = level;
    if (expected > level / 10) {
        solve->at_rounding = true;
        history->cause = CAUSE_NOISE;
        return REKRY_STAGNATED;
    }
    context_decide(solve->context, "the map seems to be noisy");
    coupling->noise_due = 0;
    coupling->patience = 0;
    TRY(multivector_rewind(&history->jacobian)); /* it has been learning the noise */
    return REKRY_CONTINUE;
}
