/* One rank makes a mistake in a collective call. All must refuse it, and stay usable. */
#include "tests/mpi/ring.h"

#include <string.h>

static bool is_culprit(void)
{
    return world.rank == world.ranks - 1;
}

static void expect_refusal(const Ring *ring, RekryStatus status, const char *cause)
{
    expect(status == REKRY_BAD_ARGUMENT && (!is_culprit() || strstr(ring_message(ring), cause)),
           "%s, where a refusal for \"%s\" was due: %s", rekry_status_name(status), cause,
           ring_message(ring));
}

static void give_to_solver(Ring *ring, N_Vector good, N_Vector bad, const char *cause)
{
    RekrySolver *solver = ring->solver;
    N_Vector v = is_culprit() ? bad : good;
    expect_refusal(ring, rekry_solver_solve(solver, v), cause);
    expect_refusal(ring, rekry_solver_step_residual(solver, v, ring->f), cause);
    expect_refusal(ring, rekry_solver_set_null_space(solver, 1, &v), cause);
    expect_refusal(ring, rekry_solver_set_trouble_space(solver, 1, &good, &v), cause);
    double error = 0;
    expect_refusal(ring, rekry_solver_check_jv(solver, v, NULL, &error), cause);
    if (!bad) /* elsewhere NULL has a meaning */
        return;
    expect_refusal(ring, rekry_solver_step_fixed_point(solver, good, v), cause);
    expect_refusal(ring, rekry_solver_set_scaling(solver, good, v), cause);
    expect_refusal(ring, rekry_solver_set_bounds(solver, v, NULL), cause);
    expect_refusal(ring, rekry_solver_set_field(solver, "all", v, 0, 0), cause);
}

static void give_to_linear(Ring *ring, N_Vector good, N_Vector bad, const char *cause)
{
    N_Vector v = is_culprit() ? bad : good;
    expect_refusal(ring, rekry_linear_solve(ring->linear, v, ring->f), cause);
    expect_refusal(ring, rekry_linear_solve(ring->linear, ring->f, v), cause);
    expect_refusal(ring, rekry_linear_stabilise(ring->linear, ring_residual, ring, v), cause);
}

static void a_wrong_vector_on_one_rank_is_refused(void **state)
{
    (void)state;
    for (int turn = 0; turn < 2 * PARALLEL_KINDS; turn++) {
        Layout layout = {turn % PARALLEL_KINDS, UNEVEN, RING_LENGTH};
        world_label(layout, "turn %d", turn);
        Ring ring;
        ring_open(&ring, layout, turn < PARALLEL_KINDS ? WITH_JV : LINEAR);
        N_Vector bad[] = {NULL, layout_vector((Layout){WHOLE, UNEVEN, RING_LENGTH}),
                          layout_vector((Layout){layout.kind, UNEVEN, RING_LENGTH + 1}),
                          layout_vector((Layout){layout.kind, LAST_EMPTY, RING_LENGTH})};
        const char *causes[] = {"NULL", "vector type", "entries", "split"};
        for (int k = 0; k < COUNT_OF(bad); k++) {
            if (world.ranks > 1 || strcmp(causes[k], "split") != 0)
                (ring.solver ? give_to_solver : give_to_linear)(&ring, ring.u, bad[k], causes[k]);
            N_VDestroy(bad[k]);
        }
        ring_advance(&ring, 1);
        ring_close(&ring);
    }
}

static void a_wrong_value_on_one_rank_is_refused(void **state)
{
    (void)state;
    Ring ring;
    ring_open(&ring, (Layout){world.ranks % PARALLEL_KINDS, UNEVEN, RING_LENGTH}, WITH_JV);
    world_label(ring.layout, "wrong values");
    RekrySolver *solver = ring.solver;
    N_Vector ones = ring.u, v = ring.f;
    bool wrong = is_culprit();
    double error = 0;
    N_VConst(wrong ? -1 : 1, v);
    expect_refusal(&ring, rekry_solver_set_scaling(solver, v, NULL), "positive");
    expect_refusal(&ring, rekry_solver_set_bounds(solver, ones, v), "above");
    expect_refusal(&ring, rekry_solver_set_field(solver, "all", v, 0, 0), "only 0 and 1");
    expect_refusal(&ring, rekry_solver_set_field(solver, "all", ones, wrong ? -1 : 0, 0), "rtol");
    expect_refusal(&ring, rekry_solver_set_field(solver, wrong ? NULL : "all", ones, 0, 0), "name");
    expect_refusal(&ring, rekry_solver_set_null_space(solver, wrong ? -1 : 1, &ones), "list");
    expect_refusal(&ring, rekry_solver_step_residual(solver, ones, wrong ? ones : v),
                   "same vector");
    expect_refusal(&ring, rekry_solver_check_jv(solver, ones, NULL, wrong ? NULL : &error),
                   "place");
    expect_refusal(&ring, rekry_solver_save(solver, wrong ? NULL : "never-written"), "NULL");
    expect_refusal(&ring, rekry_solver_load(solver, wrong ? NULL : "never-written"), "NULL");
    N_VConst(wrong ? NAN : 1, v);
    expect_status(rekry_solver_solve(solver, v), REKRY_NOT_FINITE, ring_message(&ring));
    ring_advance(&ring, 1);
    ring_close(&ring);
}

/* Each rank's call would be good if the others made it too. */
static void ranks_that_differ_are_refused(void **state)
{
    (void)state;
    if (world.ranks == 1)
        skip();
    Ring ring;
    ring_open(&ring, layout_in_turn(0, RING_LENGTH), WITH_JV);
    world_label(ring.layout, "differences");
    RekrySolver *solver = ring.solver;
    N_Vector ones = ring.u;
    bool odd = is_culprit();
    const char *cause = "the ranks differ";
    expect_refusal(&ring, rekry_solver_set_scaling(solver, odd ? NULL : ones, NULL), cause);
    expect_refusal(&ring, rekry_solver_set_bounds(solver, NULL, odd ? NULL : ones), cause);
    expect_refusal(&ring, rekry_solver_set_null_space(solver, !odd, &ones), cause);
    expect_refusal(&ring, rekry_solver_set_field(solver, odd ? "p" : "q", ones, 0, 0), cause);
    expect_refusal(&ring, rekry_solver_set_field(solver, "p", ones, 0, odd), cause);
    expect_refusal(
        &ring,
        (odd ? rekry_solver_step_residual : rekry_solver_step_fixed_point)(solver, ones, ring.f),
        cause);

    ring_set(&ring, "newton.rtol", odd ? "1e-6" : "1e-7");
    expect_refusal(&ring, rekry_solver_solve(solver, ring.u), cause);
    ring_set(&ring, "newton.rtol", "1e-7");
    ring_set(&ring, "kernels", odd ? "portable" : "auto");
    ring_advance(&ring, 2);

    if (odd)
        rekry_solver_reset(solver);
    expect_refusal(&ring, rekry_solver_solve(solver, ring.u), cause);
    rekry_solver_reset(solver);
    if (odd)
        rekry_solver_set_jv(solver, NULL, NULL);
    expect_refusal(&ring, rekry_solver_solve(solver, ring.u), cause);
    rekry_solver_set_jv(solver, NULL, NULL);
    ring_advance(&ring, 1);
    ring_close(&ring);
}

int run_argument_tests(void)
{
    const struct CMUnitTest arguments[] = {cmocka_unit_test(a_wrong_vector_on_one_rank_is_refused),
                                           cmocka_unit_test(a_wrong_value_on_one_rank_is_refused),
                                           cmocka_unit_test(ranks_that_differ_are_refused)};
    return cmocka_run_group_tests(arguments, NULL, NULL);
}
