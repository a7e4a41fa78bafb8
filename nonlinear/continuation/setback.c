#include "nonlinear/continuation/setback.h"

#include "nonlinear/continuation/corrector.h"
#include "nonlinear/gradient/linearised.h"
#include "nonlinear/state/scales.h"

/* After more failures in a row than this, noise in F is measured. */
enum { NOISE_TRIES = 2 };

static RekryStatus return_to_point(Tracer *tracer)
{
    TRY(tracer_try(tracer, tracer->path->here.at));
    solve_swap(tracer->solve);
    tracer->s = tracer->path->here.at.s;
    return REKRY_OK;
}

static RekryStatus review_noise(Tracer *tracer, bool *changed)
{
    tracer->path->noise_reviewed = true;
    TRY(return_to_point(tracer));
    RekryStatus status = noise_review(tracer->solve, changed);
    return status_is_fatal(status) ? status : REKRY_OK;
}

/* Steps collapse before a turn that larger units hide. */
static RekryStatus review_scales(Tracer *tracer)
{
    Path *path = tracer->path;
    Solve *solve = tracer->solve;
    path->rescaled = true;
    context_decide(solve->context, "going on with each equation and unknown at its own scale");
    TRY(return_to_point(tracer));
    SCRATCH(scratch, &solve->context->space);
    Vec *work = NULL;
    TRY(scratch_vector(&scratch, &work));
    TRY(tracer_size_unknowns(tracer, solve->point.u, work));
    TRY(linearised_adopt_scales(solve, work));
    vec_fill(path->curvature.u, path->curvature.s = 0);
    tracer_remeasure(tracer);
    if (path->point.index == 0 || path->point.kind == REKRY_POINT_FOLD)
        return REKRY_OK;
    Pair tangent = {work};
    pair_copy(&tangent, path->here.tangent);
    TRY(correct_tangent(tracer, &tangent));
    if (tracer_headway(tracer, tangent) > 0)
        pair_copy(&path->here.tangent, tangent);
    return REKRY_OK;
}

bool setback_allows_retry(const Tracer *tracer, RekryStatus status)
{
    const Solve *solve = tracer->solve;
    return status_allows_retry(status) &&
           solve->context->stats.now[STAT_RESIDUALS] < solve->problem->residual_limit;
}

RekryStatus setback_review(Tracer *tracer, bool scales_too, bool *noisier)
{
    const Path *path = tracer->path;
    *noisier = false;
    if (!path->noise_reviewed)
        TRY(review_noise(tracer, noisier));
    return scales_too && !path->rescaled && !*noisier ? review_scales(tracer) : REKRY_OK;
}

RekryStatus setback_recover(Tracer *tracer, RekryStatus status, int tries, bool very_short,
                            double *factor)
{
    Context *context = tracer->solve->context;
    if (!setback_allows_retry(tracer, status))
        return status;
    Setback setback = is_bad_point(status) ? SETBACK_DOMAIN : tracer->setback;
    context_count(context, STAT_BACKTRACKS);
    context_decide(context, "shortening the step along the path");
    bool suspect = very_short || setback == SETBACK_HIDDEN_ROWS, noisier = false;
    status = REKRY_OK;
    if (setback != SETBACK_DOMAIN && (suspect || tries >= NOISE_TRIES))
        status = setback_review(tracer, suspect, &noisier);
    tracer->setback = setback;
    *factor = noisier ? ldexp(1, tries) : tries < NOISE_TRIES ? 0.5 : 0.25;
    return setback_allows_retry(tracer, status) ? REKRY_OK : status;
}

const char *setback_explain(const Tracer *tracer, RekryStatus status)
{
    if (!setback_allows_retry(tracer, status))
        return "one point took more calls than newton.max_residuals";
    if (tracer->setback == SETBACK_DOMAIN)
        return "just beyond, a callback refuses or gives NaN or infinity";
    if (problem_is_bounded(tracer->solve->problem))
        return "no root was found just beyond, so the path may leave the bounds here";
    switch (tracer->setback) {
    case SETBACK_LINEAR_SOLVE:
        return "the linear solves fail, so branches may cross here; otherwise give a "
               "preconditioner, or raise newton.max_linear_iterations";
    case SETBACK_BEND:
        return "the path turns too sharply to follow, as where F has a kink or branches cross";
    default:
        return "Newton's method fails however short the step, so the path may end here; if F has "
               "noise, raise newton.rtol or newton.atol, and check Jv if you gave one";
    }
}
