/* Relaxed fixed-point steps, and Aitken's factor for them. Küttler and Wall, "Fixed-point
 * fluid-structure interaction solvers with dynamic relaxation". */
#include "nonlinear/coupling/coupling.h"

#include <math.h>

const RekryOption relaxation_option = {
    "acceleration.relaxation",
    REKRY_OPTION_REAL,
    "0.05",
    .min = 1e-12,
    .max = 2,
    .help = "The factor on G(u) − u in a coupling step that has no history to go by."};

/* A step this small beside its parts has cancelled. */
static const double cancellation = 1e-8;

/* Aitken's factor is in proportion to the cosine between f and Δf. */
static const double least_cosine = 1e-4;

double relaxation_factor(const Solve *solve)
{
    return option_real(&solve->context->options, &relaxation_option);
}

void relaxation_step(const Solve *solve, Vec *step, double factor)
{
    problem_unweigh(solve->problem, step, solve->point.f);
    vec_scale(step, -factor, step);
}

void relaxation_if_cancelled(Solve *solve, Vec *step, double part)
{
    if (problem_length(solve->problem, step) > cancellation * part)
        return;
    context_decide(solve->context, "the quasi-Newton step has cancelled; taking a relaxed one");
    relaxation_step(solve, step, relaxation_factor(solve));
}

static RekryStatus aitken_begin(Solve *solve, Coupling *coupling)
{
    Experience *experience = solve->experience;
    secants_free(&experience->secants);
    multivector_free(&experience->coupling.jacobian);
    coupling->carried = experience->habits.relaxation != 0;
    return REKRY_OK;
}

/* ω ← −ω·f_oldᵀΔf/‖Δf‖². A solve starts from the last factor, up to the initial one. */
static RekryStatus aitken_step(Solve *solve, Coupling *coupling, Vec *step)
{
    double initial = relaxation_factor(solve);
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
    relaxation_step(solve, step, *factor);
    return REKRY_OK;
}

const Coupler aitken = {"aitken", aitken_begin, .step = aitken_step};
