/* RekrySolver: continuation. */
#include "nonlinear/interface/rekry_solver.h"

#include <math.h>
#include <string.h>

RekryStatus rekry_solver_set_parameter(RekrySolver *solver, RekryParameterFn set, void *user)
{
    TRY(solver_admit(solver));
    solver->path.set = set;
    solver->path.user = user;
    return REKRY_OK;
}

const RekryPathPoint *rekry_solver_path_point(const RekrySolver *solver)
{
    return solver && path_has_begun(&solver->path) ? &solver->path.point : NULL;
}

RekryStatus rekry_solver_path_fold(const RekrySolver *solver, int index, double *s)
{
    if (!solver || !s || index < 0 || index >= solver->path.point.folds)
        return REKRY_BAD_ARGUMENT;
    *s = AT(solver->path.folds, index, 0);
    return REKRY_OK;
}

static RekryStatus check_arguments(RekrySolver *solver, N_Vector u, double s, double target,
                                   Vec *view)
{
    Message *message = &solver->context.message;
    REQUIRE(solver->problem.residual, message, REKRY_BAD_ARGUMENT,
            "there is no residual; call rekry_solver_set_residual first");
    REQUIRE(solver->path.set, message, REKRY_BAD_ARGUMENT,
            "there is no parameter; call rekry_solver_set_parameter first");
    REQUIRE(isfinite(s) && !isnan(target), message, REKRY_BAD_ARGUMENT,
            "a path needs a finite s to start from, and a target that is not NaN");
    return space_view(&solver->context.space, u, "u", view, message);
}

static RekryStatus admit(RekrySolver *solver, N_Vector u, double s, double target, Vec *view)
{
    TRY(solver_admit(solver));
    Context *context = &solver->context;
    RekryStatus checked = check_arguments(solver, u, s, target, view);
    TRY(context_concur(context, checked, problem_traits(&solver->problem)));
    TRY(checked);
    double settings[] = {s, isinf(target) ? 0 : target, isinf(target) ? copysign(1, target) : 0};
    return space_concur(&context->space, REKRY_OK, settings, 3, &context->message);
}

static RekryStatus announce(RekrySolver *solver, double target)
{
    const RekryPathPoint *point = &solver->path.point;
    bool arrived = path_has_arrived(&solver->path, &solver->context.options, target);
    return message_set(&solver->context.message, arrived ? REKRY_OK : REKRY_CONTINUE,
                       "the path %s s = %.10g, at point %d, with %d fold%s so far: ‖F‖ = %.3g",
                       arrived                           ? "has reached"
                       : point->kind == REKRY_POINT_FOLD ? "has a fold at"
                                                         : "goes on from",
                       point->parameter, point->index, point->folds, point->folds == 1 ? "" : "s",
                       point->norm);
}

static RekryStatus set_first_parameter(RekrySolver *solver, double s)
{
    Context *context = &solver->context;
    context->failed_callback = NULL;
    context->busy = true;
    path_set_parameter(&solver->path, context, s);
    RekryStatus status = space_agree(&context->space, context->space.raised);
    if (status == REKRY_REFUSED)
        message_set(&context->message, status, "the parameter callback refused s = %.10g", s);
    return context_end_solve(context, status);
}

/* Whatever has happened, u and the user's parameter are left at the path's point. */
static RekryStatus leave_at_point(RekrySolver *solver, Vec *u, RekryStatus status)
{
    Context *context = &solver->context;
    const Path *path = &solver->path;
    RekryStatus fault = space_take_fault(&context->space, status);
    status = status < 0 ? status : fault;
    if (status == REKRY_NO_MEMORY)
        solver_forget(solver);
    vec_copy(u, path->here.at.u);
    path_set_parameter(path, context, path->point.parameter);
    context->stats.now[STAT_RESIDUAL_NORM] = path->point.norm;
    solver_count_carried(solver);
    return status;
}

/* A start that cannot be sharpened still serves. The last solve's statistics include this. */
static RekryStatus sharpen_start(RekrySolver *solver, Vec *u)
{
    Context *context = &solver->context;
    Path *path = &solver->path;
    Stats first = context->stats;
    context_begin_solve(context);
    RekryStatus status = leave_at_point(solver, u, path_sharpen_start(path, &solver->solve));
    status = context_end_solve(context, status_is_fatal(status) ? status : REKRY_OK);
    memcpy(context->stats.before, first.before, sizeof first.before);
    if (status != REKRY_OK)
        path_free(path);
    return status;
}

RekryStatus rekry_solver_path_begin(RekrySolver *solver, N_Vector u, double s, double target)
{
    LIBRARY_MODES;
    Vec view;
    TRY(admit(solver, u, s, target, &view));
    Message *message = &solver->context.message;
    path_free(&solver->path);
    TRY(set_first_parameter(solver, s));
    RekryStatus status = rekry_solver_solve(solver, u);
    REQUIRE(status == REKRY_OK, message, status, "no root to start from at s = %.10g: %s", s,
            message->text);
    status = path_begin(&solver->path, &solver->context, (Pair){&view, s}, target);
    REQUIRE(status == REKRY_OK, message, status, "out of memory for a path");
    if (solver->path.point.norm > 0)
        TRY(sharpen_start(solver, &view));
    return announce(solver, target);
}

RekryStatus rekry_solver_path_next(RekrySolver *solver, N_Vector u, double target)
{
    LIBRARY_MODES;
    Vec view;
    TRY(admit(solver, u, 0, target, &view));
    Context *context = &solver->context;
    Path *path = &solver->path;
    REQUIRE(path_has_begun(path), &context->message, REKRY_BAD_ARGUMENT,
            "there is no path; call rekry_solver_path_begin first");
    context_begin_solve(context);
    const char *cause = NULL;
    RekryStatus status = path_advance(path, &solver->solve, target, &cause);
    status = leave_at_point(solver, &view, status);
    message_set(&context->message, status, "the path ends at s = %.10g, at point %d: %s",
                path->point.parameter, path->point.index, cause);
    TRY(context_end_solve(context, status));
    return announce(solver, target);
}

/* The monitor's wish to stop is one rank's, so all are asked. */
static RekryStatus show(RekrySolver *solver, RekryStatus status, RekryPathFn monitor, void *user)
{
    if (status != REKRY_OK && status != REKRY_CONTINUE)
        return status;
    Message *message = &solver->context.message, said = *message;
    bool stops = monitor && IN_HOST_MODES(monitor(&solver->path.point, user)) != 0;
    *message = said;
    stops = space_agree(&solver->context.space, stops ? REKRY_STOPPED : REKRY_OK) != REKRY_OK;
    REQUIRE(!stops || status == REKRY_OK, message, REKRY_STOPPED,
            "stopped by the monitor at s = %.10g", solver->path.point.parameter);
    return status;
}

RekryStatus rekry_solver_continue(RekrySolver *solver, N_Vector u, double *s, double target,
                                  RekryPathFn monitor, void *user)
{
    LIBRARY_MODES;
    TRY(solver_admit(solver));
    Stats *stats = &solver->context.stats;
    RekryStatus status = rekry_solver_path_begin(solver, u, s ? *s : NAN, target);
    if (!s || (status != REKRY_OK && status != REKRY_CONTINUE))
        return status;
    Stats first = *stats;
    while ((status = show(solver, status, monitor, user)) == REKRY_CONTINUE) {
        status = rekry_solver_path_next(solver, u, target);
        *s = solver->path.point.parameter;
    }
    memcpy(stats->before, first.before, sizeof first.before); /* "last." is the whole path's */
    return status;
}
