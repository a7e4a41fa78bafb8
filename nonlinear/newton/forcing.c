/* How far to solve each linear system: Eisenstat and Walker, "Choosing the forcing terms in an
 * inexact Newton method", and a rule that knows the tolerance. */
#include "nonlinear/newton/newton.h"

#include <math.h>

static const RekryOption forcing_option = {
    "newton.forcing",
    REKRY_OPTION_WORD,
    "auto",
    .plain = "ew2",
    .words = "auto|ew1|ew2|constant",
    .help = "The rule for η in ‖F + J·s‖ ≤ η‖F‖. auto solves as far as the measured nonlinearity "
            "makes worthwhile."};
static const RekryOption eta_option = {
    "newton.eta", REKRY_OPTION_REAL,
    "0.1",        .min = 0,
    .max = 0.99,  .help = "The constant forcing term, and the first one of ew1 and ew2."};

static const RekryOption oversolve_option = {
    "newton.oversolve", REKRY_OPTION_BOOLEAN, "false",
    .help = "Meet the forcing term even where the nonlinear tolerance needs less."};

const RekryOption *const forcing_options[] = {&forcing_option, &eta_option, &oversolve_option,
                                              NULL};

static const double largest_eta = 0.9;

/* The linear residual aims at this share of the nonlinear tolerance. */
static const double tolerance_share = 0.8;

/* Their safeguard stops η from falling fast while it is still large. */
static double safeguarded(double eta, double least)
{
    return least > 0.1 ? fmax(eta, least) : eta;
}

static double choice_1(const Newton *newton)
{
    double golden_ratio = (1 + sqrt(5)) / 2;
    double mismatch = fabs(newton->solve->point.norm - newton->linear_norm);
    return safeguarded(mismatch / newton->norm_before, pow(newton->eta, golden_ratio));
}

static double choice_2(const Newton *newton)
{
    double gamma = 0.9, ratio = newton->solve->point.norm / newton->norm_before;
    return safeguarded(gamma * ratio * ratio, gamma * newton->eta * newton->eta);
}

/* Solving past what the nonlinearity will undo is wasted, and where steps gain little that is
 * nearly all. But a second Newton step is wasted too, so a solve that would stop just short of the
 * `final` η goes on to it. */
static double adaptive(const Newton *newton, double final)
{
    const double least = 0.01, just_short = 10;
    const double most = 0.2, loosest = 0.8;
    double ratio = newton->steps ? newton->solve->point.norm / newton->norm_before : 0;
    if (newton->anchor.u) /* what the anchor's residual held is still there, beneath the rise */
        return least * newton->anchor.norm / newton->solve->point.norm;
    if (newton->damped && ratio > 0.5)
        return loosest;
    if (newton->eta > most && ratio > newton->eta / 2) /* from there it tightens by degrees */
        return pow(newton->eta, 1.3);
    double curvature =
        newton->steps ? newton->curvature : newton->solve->experience->habits.curvature;
    double eta = fmin(fmax(curvature * newton->solve->point.norm / 2, least), most);
    return eta < just_short * final ? final : eta;
}

double forcing_term(Newton *newton)
{
    const Solve *solve = newton->solve;
    const Options *options = &solve->context->options;
    double final = tolerance_share * solve_target(solve) / solve->point.norm;
    final = option_flag(options, &oversolve_option) ? 0 : final;
    double eta = option_real(options, &eta_option);
    if (option_is(options, &forcing_option, "auto"))
        eta = adaptive(newton, final);
    else if (newton->steps > 0 && !option_is(options, &forcing_option, "constant"))
        eta = fmin(option_is(options, &forcing_option, "ew1") ? choice_1(newton) : choice_2(newton),
                   largest_eta);
    /* Differences are no more accurate than this. */
    double least = solve->problem->jv ? 1e-14 : sqrt(solve_noise(solve));
    return fmax(eta, fmax(final, least));
}

/* The linear and nonlinear parts of the new residual are taken as orthogonal, and one that is
 * hidden beneath the other as a tenth of it. The first step of a solve foretells the next solve's.
 */
void forcing_observe(Newton *newton)
{
    double norm = newton->solve->point.norm, linear = newton->linear_norm;
    double nonlinear = sqrt(fmax(norm * norm - linear * linear, linear * linear / 100));
    double reach = newton->fraction * newton->norm_before;
    newton->curvature = nonlinear / reach / reach;
    if (newton->steps == 1)
        newton->solve->experience->habits.curvature = newton->curvature;
}
