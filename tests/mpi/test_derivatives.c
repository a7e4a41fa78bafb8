/* Continuation, tangents and adjoints on Bratu's problem in one dimension, with a drift. */
#include "tests/mpi/world.h"

#include <rekry/rekry.h>

enum { LENGTH = 60 };

static const double h = 1.0 / (LENGTH + 1);

typedef struct {
    Layout layout;
    double s, drift;
    int calls, failing_call; /* of the residual and the parameter together, on the last rank */
    int failure;
    N_Vector u, other;
    RekrySolver *solver;
} Slab;

static int outcome(Slab *slab)
{
    return ++slab->calls == slab->failing_call && world.rank == world.ranks - 1 ? slab->failure : 0;
}

static int set_parameter(double s, void *user)
{
    ((Slab *)user)->s = s;
    return outcome(user);
}

static double transport(const double *x, int i, double drift)
{
    return 2 * x[i] - (1 + drift) * (i > 0 ? x[i - 1] : 0) -
           (1 - drift) * (i + 1 < LENGTH ? x[i + 1] : 0);
}

static int residual(N_Vector point, N_Vector result, void *user)
{
    Slab *slab = user;
    double u[LENGTH], f[LENGTH];
    gather(slab->layout, point, u);
    for (int i = 0; i < LENGTH; i++)
        f[i] = transport(u, i, slab->drift) - h * h * slab->s * exp(u[i]);
    scatter(slab->layout, f, result);
    return outcome(slab);
}

static void multiply(const Slab *slab, bool transposed, const double *v, N_Vector result)
{
    double u[LENGTH], jv[LENGTH];
    gather(slab->layout, slab->u, u);
    for (int i = 0; i < LENGTH; i++)
        jv[i] = transport(v, i, transposed ? -slab->drift : slab->drift) -
                h * h * slab->s * exp(u[i]) * v[i];
    scatter(slab->layout, jv, result);
}

static int jtv(N_Vector u, N_Vector direction, N_Vector result, void *user)
{
    (void)u;
    double v[LENGTH];
    gather(((Slab *)user)->layout, direction, v);
    multiply(user, true, v, result);
    return 0;
}

static void slab_open(Slab *slab, Layout layout)
{
    *slab = (Slab){layout, .u = layout_vector(layout), .other = layout_vector(layout)};
    expect_status(rekry_solver_create(slab->u, &slab->solver), REKRY_OK, "in creating the solver");
    rekry_solver_set_residual(slab->solver, residual, slab);
    rekry_solver_set_parameter(slab->solver, set_parameter, slab);
    rekry_solver_set(slab->solver, "continuation.folds", "1");
}

static void slab_close(Slab *slab)
{
    rekry_solver_destroy(slab->solver);
    N_VDestroy(slab->u);
    N_VDestroy(slab->other);
}

static void expect_outcome(const Slab *slab, RekryStatus status, RekryStatus wanted)
{
    expect_status(status, wanted, rekry_solver_message(slab->solver));
    expect_same_everywhere(slab->calls, "the calls");
}

static void expect_gradient(Slab *slab, bool adjoint)
{
    double planted[LENGTH], found[LENGTH];
    for (int i = 0; i < LENGTH; i++)
        planted[i] = 2 + sin(i);
    multiply(slab, adjoint, planted, slab->other);
    expect_outcome(slab,
                   (adjoint ? rekry_solver_adjoint : rekry_solver_tangent)(
                       slab->solver, slab->u, slab->other, slab->other),
                   REKRY_OK);
    gather(slab->layout, slab->other, found);
    for (int i = 0; i < LENGTH; i++)
        expect(fabs(found[i] - planted[i]) < 2e-6, "entry %d is %g", i, found[i]);
}

/* The differential equation folds at 3.513831, and the differences at about 1.83·h² below. */
static void the_fold_and_the_gradients_are_right_on_every_vector(void **state)
{
    (void)state;
    for (int turn = 0; turn < PARALLEL_KINDS * SPLITS; turn++) {
        Layout layout = layout_in_turn(turn, LENGTH);
        world_label(layout, "a path");
        if (!world_takes_case())
            continue;
        Slab slab;
        slab_open(&slab, layout);
        double s = 0, fold = 0;
        expect_outcome(&slab, rekry_solver_continue(slab.solver, slab.u, &s, 3, NULL, NULL),
                       REKRY_OK);
        rekry_solver_path_fold(slab.solver, 0, &fold);
        expect(fabs(fold - (3.513831 - 1.83 * h * h)) < 1e-5, "the fold is at %.7f", fold);
        slab.drift = 0.05;
        expect_gradient(&slab, false);
        if (layout.kind != MANY_VECTOR)
            expect_gradient(&slab, true);
        rekry_solver_set_transpose(slab.solver, jtv, NULL, &slab);
        expect_gradient(&slab, true);
        slab_close(&slab);
    }
}

static int stop_on_one_rank(const RekryPathPoint *point, void *user)
{
    (void)user;
    return point->index == 3 && world.rank == 0;
}

static void one_rank_may_fail_or_stop(void **state)
{
    (void)state;
    for (int turn = 0; turn < 48; turn++) {
        Layout layout = {PARALLEL, UNEVEN, LENGTH};
        world_label(layout, "a fault in call %d", 1 + turn / 2);
        if (!world_takes_case())
            continue;
        Slab slab;
        slab_open(&slab, layout);
        double s = 0;
        slab.failure = turn % 2 ? 1 : -1;
        slab.failing_call = turn % 2 ? 3 + turn / 2 : 1 + turn / 2;
        expect_outcome(&slab,
                       rekry_solver_continue(slab.solver, slab.u, &s, 3, stop_on_one_rank, NULL),
                       turn % 2 ? REKRY_STOPPED : REKRY_CALLBACK_FAILED);
        slab.failure = -1;
        slab.failing_call = slab.calls + 1 + turn / 3;
        N_VConst(1, slab.other);
        expect_outcome(&slab, rekry_solver_adjoint(slab.solver, slab.u, slab.other, slab.other),
                       REKRY_CALLBACK_FAILED);
        expect_gradient(&slab, true);
        expect_outcome(&slab, rekry_solver_path_begin(slab.solver, slab.u, 0, 1 + world.rank),
                       world.ranks > 1 ? REKRY_BAD_ARGUMENT : REKRY_CONTINUE);
        slab_close(&slab);
    }
}

int run_derivative_tests(void)
{
    const struct CMUnitTest derivatives[] = {
        cmocka_unit_test(the_fold_and_the_gradients_are_right_on_every_vector),
        cmocka_unit_test(one_rank_may_fail_or_stop)};
    return cmocka_run_group_tests(derivatives, NULL, NULL);
}
