/* Parallel vectors that do not show all that they are. */
#include "tests/mpi/ring.h"

#include <stdlib.h>
#include <unistd.h>

static Layout disguised(Disguise disguise)
{
    return (Layout){PARALLEL, UNEVEN, RING_LENGTH, disguise};
}

static void each_finds_the_root(void **state)
{
    (void)state;
    const int sets[] = {0, WITH_BOUNDS | WITH_FIELDS | WITH_SCALING, CALLER_OWNED,
                        LINEAR | WITH_PRECONDITIONER | WITH_TROUBLE_SPACE};
    for (Disguise disguise = 1; disguise < DISGUISES; disguise++) {
        for (int k = 0; k < COUNT_OF(sets); k++) {
            Ring ring;
            world_label(disguised(disguise), "disguise %d, features %d", disguise, sets[k]);
            ring_open(&ring, disguised(disguise), sets[k]);
            ring_advance(&ring, 3);
            ring_close(&ring);
        }
    }
}

static void a_fault_on_one_rank_reaches_all(void **state)
{
    (void)state;
    for (Disguise disguise = 1; disguise < DISGUISES; disguise++) {
        for (int turn = 0; turn < 3 * CALLBACKS; turn++) {
            Ring ring;
            int call = turn % CALLBACKS == SETUP ? 1 : 2;
            Fault fault = {turn % 3 ? REFUSE : FAIL, turn % CALLBACKS, turn % world.ranks, call,
                           call};
            world_label(disguised(disguise), "disguise %d, turn %d", disguise, turn);
            ring_open(&ring, disguised(disguise), WITH_JV | WITH_PRECONDITIONER);
            ring_set(&ring, "preset", "plain");
            ring.fault = fault;
            RekryStatus status = ring_solve(&ring);
            if (fault.callback == MONITOR || fault.behaviour == FAIL)
                expect_status(status,
                              fault.callback == MONITOR ? REKRY_STOPPED : REKRY_CALLBACK_FAILED,
                              ring_message(&ring));
            else
                expect(status == REKRY_OK || status == REKRY_REFUSED, "%s", ring_message(&ring));
            ring.fault = (Fault){WORK};
            ring_advance(&ring, 1);
            ring_close(&ring);
        }
    }
}

static long dot_products;
static double (*true_dot)(N_Vector, N_Vector);

static double counted_dot(N_Vector x, N_Vector y)
{
    dot_products++;
    return true_dot(x, y);
}

/* Step j of GMRES takes j + 2 dot products with its new vector, and as many with the one before. */
static void hiding_costs_no_reduction_in_an_iteration(void **state)
{
    (void)state;
    Ring ring;
    world_label(disguised(ONLY_REQUIRED), "counting");
    ring_open(&ring, disguised(ONLY_REQUIRED), LINEAR);
    ring_set(&ring, "linear.method", "gmres");
    ring_set(&ring, "linear.recycle", "false");
    ring_advance(&ring, 1);
    long counts[2];
    for (int steps = 3; steps <= 4; steps++) {
        rekry_linear_set_real(ring.linear, "linear.max_iterations", steps);
        long before = world.allreduces;
        expect_status(ring_solve(&ring), REKRY_MAX_ITERATIONS, ring_message(&ring));
        counts[steps - 3] = world.allreduces - before;
    }
    expect(counts[1] - counts[0] == 2 * (3 + 2), "%ld reductions", counts[1] - counts[0]);
    ring_close(&ring);
}

static void a_replaced_dot_product_is_the_one_used(void **state)
{
    (void)state;
    for (Kind kind = PARALLEL; kind <= PLUS_X; kind++) {
        Ring ring;
        ring_open(&ring, (Layout){kind, UNEVEN, RING_LENGTH}, 0);
        world_label(ring.layout, "replaced");
        rekry_solver_destroy(ring.solver);
        true_dot = ring.u->ops->nvdotprod;
        ring.u->ops->nvdotprod = counted_dot;
        expect_status(rekry_solver_create(ring.u, &ring.solver), REKRY_OK, "in creating it");
        rekry_solver_set_residual(ring.solver, ring_residual, &ring);
        dot_products = 0;
        ring_advance(&ring, 1);
        expect((double)dot_products >= ring_stat(&ring, "residuals"), "only %ld calls",
               dot_products);
        ring_close(&ring);
    }
}

static void with_no_communicator_each_rank_has_its_own_file(void **state)
{
    (void)state;
    for (Disguise disguise = NO_COMMUNICATOR; disguise <= GLOBAL_DOT; disguise++) {
        char path[] = "disguise-XXXXXX";
        Ring ring;
        world_label(disguised(disguise), "disguise %d, checkpoint", disguise);
        ring_open(&ring, disguised(disguise), 0);
        ring_advance(&ring, 3);
        if (world.ranks > 1)
            expect_status(rekry_solver_save(ring.solver, "disguise-shared"), REKRY_UNSUPPORTED,
                          ring_message(&ring));
        expect(close(mkstemp(path)) == 0, "no file");
        expect_status(rekry_solver_save(ring.solver, path), REKRY_OK, ring_message(&ring));
        expect_status(rekry_solver_load(ring.solver, path), REKRY_OK, ring_message(&ring));
        unlink(path);
        ring_advance(&ring, 1);
        ring_close(&ring);
    }
}

int run_disguise_tests(void)
{
    const struct CMUnitTest disguises[] = {
        cmocka_unit_test(each_finds_the_root), cmocka_unit_test(a_fault_on_one_rank_reaches_all),
        cmocka_unit_test(hiding_costs_no_reduction_in_an_iteration),
        cmocka_unit_test(a_replaced_dot_product_is_the_one_used),
        cmocka_unit_test(with_no_communicator_each_rank_has_its_own_file)};
    return cmocka_run_group_tests(disguises, NULL, NULL);
}
