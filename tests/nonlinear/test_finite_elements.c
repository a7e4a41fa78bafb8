/* Stiff finite-element time loops, against plain Newton with a banded LU. Each must be right in
 * every field, for a few calls to each of Newton's steps. An argument picks tests by a pattern. */
#include "tests/support/elements.h"
#include "tests/support/matrices.h"
#include "tests/support/trial_check.h"

/* For each of plain Newton's steps. With no set-ups, the solver has only the residual. */
typedef struct {
    double calls, setups;
} Allowance;

/* Errors are relative to the largest entry of their field. */
static void adopt_root(Trial *t, const double *root, int fields)
{
    double largest[MOST_FIELDS] = {0};
    for (int i = 0; i < t->n; i++)
        largest[i % fields] = fmax(largest[i % fields], fabs(root[i]));
    for (int i = 0; i < t->n; i++) {
        t->root[i] = root[i];
        t->unit[i] = largest[i % fields];
    }
}

static void follow_newton(const ElementProblem *problem, Allowance allowance)
{
    Trial *t = elements_open(problem), *plain = elements_open(problem);
    t->patience = 10000;
    if (allowance.setups > 0)
        trial_use_lu(t);
    int newton_steps = 0;
    for (int step = 1; step <= problem->steps; step++) {
        t->parameter = plain->parameter = (double)step / problem->steps;
        begin_time_step(t);
        begin_time_step(plain);
        newton_steps += trial_newton(plain, plain->u);
        adopt_root(t, plain->u, problem->fields);
        expect_root(t, 1e-4);
    }
    int most_calls = (int)(allowance.calls * newton_steps);
    int most_setups = (int)(allowance.setups * newton_steps);
    print_message("%d calls of %d, %d set-ups of %d\n", t->calls, most_calls, t->setups,
                  most_setups);
    expect(t, t->calls <= most_calls && t->setups <= most_setups);
    trial_close(t);
    trial_close(plain);
}

TEST(cahn_hilliard_from_the_residual)
{
    follow_newton(&cahn_hilliard, (Allowance){10.7, 0});
}

TEST(cahn_hilliard_with_lu)
{
    follow_newton(&cahn_hilliard, (Allowance){5, 0.38});
}

TEST(cantilever_from_the_residual)
{
    follow_newton(&cantilever, (Allowance){38, 0});
}

TEST(cantilever_with_lu)
{
    follow_newton(&cantilever, (Allowance){7.6, 0.57});
}

TEST(electrolyte_from_the_residual)
{
    follow_newton(&electrolyte, (Allowance){5.7, 0});
}

TEST(electrolyte_with_lu)
{
    follow_newton(&electrolyte, (Allowance){5, 0.38});
}

static int refuse_early_pseudo_time(const RekryEvent *event, void *solver)
{
    return event->kind == REKRY_EVENT_DECISION && strstr(event->text, "pseudo-time") &&
           solver_stat(solver, "jacobian.discoveries") == 0;
}

/* The first step is nearly linear, but in SI units unpreconditioned steps can be cut to nothing.
 * Whether they are depends on rounding, so the guess is shaken. */
TEST(the_electrolyte_gets_a_matrix_before_pseudo_time)
{
    uint64_t seed = 1;
    for (int run = 0; run < 60; run++) {
        Trial *t = elements_open(&electrolyte);
        t->parameter = 1.0 / electrolyte.steps;
        begin_time_step(t);
        for (int i = 0; i < t->n; i++)
            t->u[i] *= 1 + 1e-15 * random_real(&seed);
        rekry_solver_set_monitor(t->solver, refuse_early_pseudo_time, t->solver);
        expect(t, trial_solve(t) == REKRY_OK);
        trial_close(t);
    }
}

static double residual_norm(Trial *t)
{
    t->formula(t, t->u, t->out);
    double sum = 0;
    for (int i = 0; i < t->n; i++)
        sum += t->out[i] * t->out[i];
    return sqrt(sum);
}

/* What makes the cantilever a test of the globalisation. */
TEST(a_good_step_raises_the_cantilevers_residual)
{
    Trial *t = elements_open(&cantilever);
    t->parameter = 1.0 / cantilever.steps;
    double before = residual_norm(t);
    trial_newton_step(t, t->u);
    assert_at_most(100 * before, residual_norm(t));
    assert_at_most(trial_newton(t, t->u), 6);
    trial_close(t);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cahn_hilliard_from_the_residual),
        cmocka_unit_test(cahn_hilliard_with_lu),
        cmocka_unit_test(cantilever_from_the_residual),
        cmocka_unit_test(cantilever_with_lu),
        cmocka_unit_test(electrolyte_from_the_residual),
        cmocka_unit_test(electrolyte_with_lu),
        cmocka_unit_test(the_electrolyte_gets_a_matrix_before_pseudo_time),
        cmocka_unit_test(a_good_step_raises_the_cantilevers_residual),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
