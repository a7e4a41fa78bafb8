#include "nonlinear/gradient/accurate_matrix.h"

#include <math.h>

/* Up to this size, differencing whole costs no more than finding a pattern. */
enum { FEW_COLUMNS = 24 };

static void evaluate(void *solve, Vec *f, const Vec *u)
{
    problem_residual(((Solve *)solve)->problem, f, u);
}

static void multiply(void *data, Vec *jv, const Vec *v)
{
    const Solve *solve = data;
    problem_jv(solve->problem, jv, solve->point.u, v);
}

static ProbeSite site_of(Solve *solve, bool products)
{
    const Problem *problem = solve->problem;
    Context *context = solve->context;
    bool noisy =
        solve->experience->habits.noise > 0 || option_given(&context->options, &noise_option);
    return (ProbeSite){context,
                       {products ? multiply : evaluate, solve},
                       products,
                       solve->point.u,
                       solve_unweighted(solve, solve->point.f),
                       problem->lower,
                       problem->upper,
                       .weight = problem->reweighed ? problem->u_weight : problem->u_scale,
                       .noise = noisy && !products ? solve_noise(solve) : 0,
                       .max_calls = INFINITY,
                       .max_bytes = space_outside_limit(&context->space) * sizeof(double) *
                                    context->space.length};
}

static RekryStatus difference_whole(Approximation *matrix, const ProbeSite *site,
                                    AccurateRequest *request)
{
    request->too_dense = site->context->space.length > fmax(request->most_dense, FEW_COLUMNS);
    if (request->too_dense)
        return REKRY_UNSUPPORTED;
    request->whole = true;
    context_decide(site->context, "differencing the whole Jacobian");
    TRY(probe_whole(site, &matrix->probed));
    matrix->assembled = false;
    return REKRY_OK;
}

static RekryStatus find_pattern(Engine *engine, const ProbeSite *site, AccurateRequest *request)
{
    Context *context = site->context;
    Approximation *matrix = &engine->matrix;
    if (engine->given.pattern.start && !request->whole)
        return approximation_adopt(matrix, &context->space, &engine->given);
    if (matrix->state == MATRIX_UNSEEN && context->space.length > FEW_COLUMNS) {
        TRY(probe_survey(site, &matrix->probed, &matrix->survey));
        matrix->state = MATRIX_SURVEYED;
    }
    context_count(context, STAT_JACOBIAN_DISCOVERIES);
    if (request->whole || !matrix->survey.sparse)
        return difference_whole(matrix, site, request);
    context_decide(context, "discovering the sparse Jacobian");
    RekryStatus status = probe_discover(site, &matrix->probed);
    return status == REKRY_STAGNATED ? difference_whole(matrix, site, request) : status;
}

static RekryStatus probe(Engine *engine, const ProbeSite *site, AccurateRequest *request)
{
    Approximation *matrix = &engine->matrix;
    if (!approximation_can_refresh(matrix) || request->whole)
        TRY(find_pattern(engine, site, request));
    matrix->state = MATRIX_SHELVED; /* any factors are no longer this matrix's */
    context_count(site->context, STAT_JACOBIAN_REFRESHES);
    context_decide(site->context, "making the sparse Jacobian accurate");
    return probe_accurate(site, &matrix->probed, &request->misfit);
}

RekryStatus accurate_matrix_make(Solve *solve, AccurateRequest *request)
{
    Engine *engine = solve->engine;
    double *counts = solve->context->stats.now;
    Stat calls = request->products ? STAT_MATVECS : STAT_RESIDUALS;
    double before = counts[calls];
    Occasion occasion = {site_of(solve, request->products), &engine->given,
                         block_span(&engine->null_space), .urgent = true};
    RekryStatus status = probe(engine, &occasion.site, request);
    counts[STAT_JACOBIAN_PROBES] += counts[calls] - before;
    TRY(status);
    carried_free(&engine->carried); /* it was learned under another preconditioner */
    solve->matrix_iteration = solve->iteration;
    Approximation *matrix = &engine->matrix;
    matrix->state = MATRIX_IN_USE;
    matrix->ledger = (Ledger){.fresh = 1};
    matrix->bare_pace = 0; /* it was not bought for speed, so it need not pay */
    TRY(approximation_factorise(matrix, &occasion, NULL));
    return approximation_in_use(matrix) ? REKRY_OK : REKRY_BREAKDOWN;
}
