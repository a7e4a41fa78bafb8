/* A matrix from the user, in rows that are spread over the ranks. */
#include "tests/mpi/world.h"
#include "tests/support/stencil.h"

#include <rekry/rekry.h>
#include <string.h>

typedef struct {
    Layout layout;
    int first, rows;
    int64_t start[CELLS + 1], columns[POINTS * CELLS];
    bool refuses;
} Part;

static int residual(N_Vector u, N_Vector f, void *user)
{
    const Part *part = user;
    double all[CELLS], values[CELLS];
    gather(part->layout, u, all);
    for (int i = 0; i < CELLS; i++)
        values[i] = stencil_residual(i, all, 0);
    scatter(part->layout, values, f);
    return 0;
}

static int assemble(N_Vector u, double *values, void *user)
{
    const Part *part = user;
    double all[CELLS];
    gather(part->layout, u, all);
    for (int i = 0; i < part->rows; i++)
        for (int64_t k = part->start[i]; k < part->start[i + 1]; k++)
            values[k] = stencil_derivative(part->first + i, part->columns[k], all);
    return part->refuses;
}

static void expect_jacobian(RekrySolver *solver, const Part *part, const double *u)
{
    static int64_t start[CELLS + 1], columns[POINTS * CELLS];
    static double values[POINTS * CELLS];
    int64_t count = 0;
    expect_status(rekry_solver_jacobian(solver, COUNT_OF(values), start, columns, values, &count),
                  REKRY_OK, rekry_solver_message(solver));
    expect(count == part->start[part->rows], "%ld entries", (long)count);
    double error = 0;
    for (int i = 0; i < part->rows; i++)
        for (int64_t k = start[i]; k < start[i + 1]; k++)
            error += fabs(values[k] - stencil_derivative(part->first + i, columns[k], u));
    expect(error <= 1e-5 * (double)count, "the entries are off by %g in all", error);
}

static void expect_refusal_of_a_row(RekrySolver *solver, Part *part)
{
    int64_t *spoilt = part->rows > 0 && part->first == 0 ? &part->columns[part->start[1]] : NULL;
    if (spoilt)
        *spoilt += CELLS;
    RekryStatus status = rekry_solver_set_jacobian(solver, part->start, part->columns, NULL, NULL);
    expect(status == REKRY_BAD_ARGUMENT && strstr(rekry_solver_message(solver), "row 1 "), "%s",
           rekry_solver_message(solver));
    if (spoilt)
        *spoilt -= CELLS;
}

static void a_given_matrix_is_used_and_read_out(void **state)
{
    (void)state;
    static Part part;
    for (int turn = 0; turn < 3 * SPLITS; turn++) {
        Layout layout = {PARALLEL, turn % SPLITS, CELLS};
        bool assembles = turn >= SPLITS, refused = turn >= 2 * SPLITS;
        world_label(layout, "turn %d", turn);
        int first = layout_start(layout, world.rank);
        part = (Part){layout, first, layout_start(layout, world.rank + 1) - first,
                      .refuses = refused && world.rank == 0};
        stencil_pattern(first, part.rows, part.start, part.columns);
        double all[CELLS];
        N_Vector u = layout_vector(layout);
        RekrySolver *solver = NULL;
        expect_status(rekry_solver_create(u, &solver), REKRY_OK, "");
        rekry_solver_set_residual(solver, residual, &part);
        for (int i = 0; i < CELLS; i++)
            all[i] = 1 + i % 7;
        scatter(layout, all, u);
        rekry_solver_set_scaling(solver, u, NULL);
        for (int i = 0; i < CELLS; i++)
            all[i] = stencil_root(i, 0) + 1e-4;
        scatter(layout, all, u);

        expect_refusal_of_a_row(solver, &part);
        expect_status(rekry_solver_set_jacobian(solver, part.start, part.columns,
                                                assembles ? assemble : NULL, &part),
                      REKRY_OK, rekry_solver_message(solver));
        expect_status(rekry_solver_solve(solver, u), REKRY_OK, rekry_solver_message(solver));
        double discoveries = 1, probes = 0;
        rekry_solver_stat(solver, "jacobian.discoveries", &discoveries);
        rekry_solver_stat(solver, "jacobian.probes", &probes);
        expect(discoveries == 0 && (probes == 0) == (assembles && !refused), "%g probes", probes);
        expect_jacobian(solver, &part, all);
        rekry_solver_destroy(solver);
        N_VDestroy(u);
    }
}

int run_given_tests(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_given_matrix_is_used_and_read_out)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
