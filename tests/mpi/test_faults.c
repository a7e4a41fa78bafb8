/* A callback misbehaves on one rank only. ring_solve checks that the ranks still agree. */
#include "tests/mpi/ring.h"

#include <limits.h>
#include <string.h>

enum { FIRST_CALLS = 4 };

static bool has_struck(const Ring *ring)
{
    return ring->calls[ring->fault.callback] >= ring->fault.first;
}

static bool is_fitting(const Ring *ring, RekryStatus status)
{
    Fault fault = ring->fault;
    if (!has_struck(ring))
        return status == REKRY_OK;
    if (fault.callback == MONITOR) /* the wish may come with the last iterate */
        return ring->calls[MONITOR] <= fault.first + 1 &&
               (status == REKRY_STOPPED || status == REKRY_OK);
    if (fault.behaviour == FAIL && !(ring->features & CALLER_OWNED))
        return status == REKRY_CALLBACK_FAILED && ring->calls[fault.callback] <= fault.first + 1 &&
               strstr(ring_message(ring),
                      world.rank == fault.rank ? "returned -1" : "another rank");
    return status == REKRY_OK ||
           status == (fault.behaviour == GIVE_NAN ? REKRY_NOT_FINITE : REKRY_REFUSED);
}

/* The failing rank takes turns, except that one with no entries can give no NaN. */
static void strike(Ring *ring, const char *name, Fault fault)
{
    fault.rank = (fault.first + (int)fault.callback) % world.ranks;
    while (fault.behaviour == GIVE_NAN &&
           layout_start(ring->layout, fault.rank) == layout_start(ring->layout, fault.rank + 1))
        fault.rank = (fault.rank + 1) % world.ranks;
    world_label(ring->layout, "%s, features %d: callback %d does %d on rank %d in calls %d to %d",
                name, ring->features, fault.callback, fault.behaviour, fault.rank, fault.first,
                fault.last);
    ring->fault = fault;
    RekryStatus status = ring_solve(ring);
    expect(is_fitting(ring, status), "%s after %d calls: %s", rekry_status_name(status),
           ring->calls[fault.callback], ring_message(ring));
    ring->fault = (Fault){WORK};
}

/* One solver takes all the blows, so each solve also shows that the last left it usable. */
static void strike_in_every_way(Ring *ring, const char *name, Callback callback)
{
    const Behaviour ways[] = {FAIL, REFUSE, GIVE_NAN};
    int count = callback == MONITOR ? 1 : callback == SETUP ? 2 : 3;
    for (int way = 0; way < count; way++) {
        for (int call = 1; call <= (callback == SETUP ? 2 : FIRST_CALLS); call++)
            strike(ring, name, (Fault){ways[way], callback, .first = call, .last = call});
        if (ways[way] != FAIL)
            strike(ring, name, (Fault){ways[way], callback, .first = 2, .last = INT_MAX});
    }
    ring_advance(ring, 1);
}

/* `callbacks` has a bit for each one to strike. */
static void sweep(int turn, int features, const char *key, const char *word, int callbacks)
{
    Layout layout = layout_in_turn(turn, RING_LENGTH);
    world_label(layout, "%d %s %s", features, key, word);
    if (!world_takes_case())
        return;
    Ring ring;
    ring_open(&ring, layout, features);
    ring_set(&ring, key, word);
    ring_set(&ring, "newton.rtol", "1e-2");
    ring_set(&ring, "linear.rtol", "1e-4");
    ring_set(&ring, "preconditioner.lag", "1");
    for (Callback callback = 0; callback < CALLBACKS; callback++)
        if (callbacks & 1 << callback)
            strike_in_every_way(&ring, word, callback);
    ring_close(&ring);
}

static void faults_under_newton(void **state)
{
    (void)state;
    Word word;
    for (int i = 0; option_word_at("linear.method", i, word); i++) {
        sweep(i, WITH_JV | WITH_PRECONDITIONER, "linear.method", word, ~(1 << RESIDUAL));
        sweep(i + 4, 0, "linear.method", word, 1 << RESIDUAL);
    }
}

static void faults_under_each_globalisation_and_acceleration(void **state)
{
    (void)state;
    const char *keys[] = {"newton.globalisation", "acceleration.method"};
    Word word;
    for (int k = 0; k < COUNT_OF(keys); k++)
        for (int i = 1; option_word_at(keys[k], i, word); i++)
            sweep(i + 4 * k, WITH_JV | WITH_PRECONDITIONER, keys[k], word,
                  1 << RESIDUAL | 1 << MONITOR);
    sweep(0, WITH_BOUNDS | WITH_FIELDS | WITH_SCALING, "newton.differences", "central",
          1 << RESIDUAL);
}

static void faults_in_linear_solves(void **state)
{
    (void)state;
    const int callbacks = 1 << JV | 1 << PRECONDITIONER | 1 << MONITOR;
    Word word;
    for (int i = 0; option_word_at("linear.method", i, word); i++)
        sweep(i, LINEAR | WITH_PRECONDITIONER, "linear.method", word, callbacks);
    sweep(1, LINEAR | WITH_PRECONDITIONER, "linear.side", "left", callbacks);
    sweep(2, LINEAR | WITH_PRECONDITIONER, "linear.inner", "2", callbacks);
    sweep(3, LINEAR | STABILISED, "preset", "auto", 1 << RESIDUAL | 1 << MONITOR);
}

static void faults_in_a_caller_owned_loop(void **state)
{
    (void)state;
    sweep(0, CALLER_OWNED, "acceleration.method", "iqn-ils", 1 << RESIDUAL | 1 << MONITOR);
    sweep(1, CALLER_OWNED | WITH_PRECONDITIONER, "newton.last_call", "answer",
          1 << RESIDUAL | 1 << MONITOR);
    sweep(2, AS_FIXED_POINT | WITH_PRECONDITIONER, "acceleration.method", "iqn",
          1 << SETUP | 1 << PRECONDITIONER);
    sweep(4, CALLER_OWNED | AS_FIXED_POINT, "acceleration.method", "aitken",
          1 << RESIDUAL | 1 << MONITOR);
}

/* No reduction follows the last event, but its fault must not reach the next solve. */
static void a_fault_at_the_last_call_stays_in_its_solve(void **state)
{
    (void)state;
    const int sets[] = {0, LINEAR, CALLER_OWNED};
    for (int k = 0; k < COUNT_OF(sets); k++) {
        Ring probe, ring;
        ring_open(&probe, layout_in_turn(k, RING_LENGTH), sets[k]);
        ring_advance(&probe, 1);
        ring_open(&ring, probe.layout, sets[k]);
        strike(&ring, "last call",
               (Fault){FAIL, MONITOR, .first = probe.calls[MONITOR], .last = INT_MAX});
        expect(has_struck(&ring), "the monitor was called less often");
        ring_advance(&ring, 1);
        ring_close(&probe);
        ring_close(&ring);
    }
}

static N_Vector (*true_clone)(N_Vector);
static int clones_left;

static N_Vector scarce_clone(N_Vector like)
{
    return clones_left-- == 0 ? NULL : true_clone(like);
}

static void one_rank_runs_out_of_vectors(void **state)
{
    (void)state;
    for (int allowed = 0; allowed < 14; allowed++) {
        Ring ring;
        ring_open(&ring, (Layout){PARALLEL, UNEVEN, RING_LENGTH}, 0);
        world_label(ring.layout, "clone %d fails", allowed);
        rekry_solver_destroy(ring.solver);
        true_clone = ring.u->ops->nvclone;
        ring.u->ops->nvclone = scarce_clone;
        clones_left = world.rank == allowed % world.ranks ? allowed : INT_MAX;
        RekryStatus status = rekry_solver_create(ring.u, &ring.solver);
        expect_status(status, allowed == 0 ? REKRY_NO_MEMORY : REKRY_OK, "in creating the solver");
        if (ring.solver) {
            rekry_solver_set_residual(ring.solver, ring_residual, &ring);
            ring_set(&ring, "linear.precision", "double");
            expect_status(ring_solve(&ring), REKRY_NO_MEMORY, ring_message(&ring));
            ring_advance(&ring, 1);
        }
        ring_close(&ring);
    }
}

int run_fault_tests(void)
{
    const struct CMUnitTest faults[] = {
        cmocka_unit_test(faults_under_newton),
        cmocka_unit_test(faults_under_each_globalisation_and_acceleration),
        cmocka_unit_test(faults_in_linear_solves),
        cmocka_unit_test(faults_in_a_caller_owned_loop),
        cmocka_unit_test(a_fault_at_the_last_call_stays_in_its_solve),
        cmocka_unit_test(one_rank_runs_out_of_vectors)};
    return cmocka_run_group_tests(faults, NULL, NULL);
}
