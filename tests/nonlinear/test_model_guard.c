/* An inverse model that stalls the solve that it is learning from. */
#include "tests/support/variants.h"

enum { POINTS = 100 };

/* A step of fourth-order diffusion on a ring, as two fields in units far apart. The model magnifies
 * the errors of its differences. */
static void ring(int n, const double *u, double *f)
{
    const double *w = u + n / 2;
    for (int i = 0; i < POINTS; i++) {
        int left = (i + POINTS - 1) % POINTS, right = (i + 1) % POINTS;
        f[i] = (u[i] - (30 <= i && i < 60)) / 1e-6 - 1e6 * (w[left] - 2 * w[i] + w[right]);
        f[POINTS + i] = w[i] + 10 * (u[left] - 2 * u[i] + u[right]);
    }
}

static Equations *open_ring(const char *settings)
{
    Equations *e = equations_open(SERIAL, 2 * POINTS, settings);
    solver_set_all(e->solver, "jacobian.probe=off");
    e->formula = ring;
    return e;
}

/* Returns the calls. */
static int solve_pulse(Equations *e)
{
    int before = e->residuals;
    for (int i = 0; i < e->n; i++)
        e->u[i] = 30 <= i && i < 60;
    expect(e, equations_solve(e) == REKRY_OK && equations_norm(e) <= 1e-8 * e->first_norm);
    return e->residuals - before;
}

static void a_stall_is_caught_within_the_solve(void **state)
{
    (void)state;
    Equations *e = open_ring(""), *bare = open_ring("model.rank=0");
    expect(e, solve_pulse(e) <= 2 * solve_pulse(bare));
    expect(e, solver_stat(e->solver, "model.drops") == 1);
    expect(e, solver_stat(e->solver, "retries") == 0);
    equations_close(e);
    equations_close(bare);
}

/* Rests of 1, 2, 4 and 8 solves leave room for four stalls in sixteen. */
static void a_stall_is_remembered(void **state)
{
    (void)state;
    Equations *e = open_ring("predictor.depth=0");
    Equations *bare = open_ring("predictor.depth=0 model.rank=0");
    for (int solve = 0; solve < 16; solve++) {
        solve_pulse(e);
        solve_pulse(bare);
    }
    expect(e, solver_stat(e->solver, "model.drops") <= 4);
    expect(e, e->residuals <= 1.1 * bare->residuals);
    equations_close(e);
    equations_close(bare);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_stall_is_caught_within_the_solve),
                                       cmocka_unit_test(a_stall_is_remembered)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
