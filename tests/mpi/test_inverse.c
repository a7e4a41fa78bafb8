/* The inverse of a matrix whose rows are spread over the ranks, against the whole matrix. */
#include "linear/assembled/inverse.h"
#include "tests/mpi/world.h"
#include "tests/support/grids.h"

#include <rekry/rekry.h>
#include <string.h>

typedef struct {
    Layout layout;
    Sparse whole, rows;
    InverseRequest request;
    Inverse inverse;
    Context context;
    Vec *r, *z;
    double *b, *x; /* all their entries */
} Spread;

static void spread_open(Spread *s, Sparse whole, Split split)
{
    Layout layout = {split == LAST_EMPTY ? PLUS_X : PARALLEL, split, whole.rows};
    int first = layout_start(layout, world.rank), n = layout_start(layout, world.rank + 1) - first;
    *s = (Spread){layout, whole, .request = {&s->rows, .max_bytes = INFINITY, .call_cost = 20}};
    s->rows = (Sparse){n,
                       whole.rows,
                       calloc((size_t)n + 1, sizeof(size_t)),
                       whole.column + whole.start[first],
                       whole.value + whole.start[first],
                       1};
    must(s->rows.start, "allocate");
    for (int i = 0; i <= n; i++)
        s->rows.start[i] = whole.start[first + i] - whole.start[first];
    N_Vector like = layout_vector(layout);
    must(context_init(&s->context, like) == REKRY_OK &&
             space_acquire(&s->context.space, DOUBLE, &s->r) == REKRY_OK &&
             space_acquire(&s->context.space, DOUBLE, &s->z) == REKRY_OK,
         "make a context");
    N_VDestroy(like);
    s->b = zeros((size_t)whole.rows);
    s->x = zeros((size_t)whole.rows);
    world_label(layout, "a matrix of %d rows", whole.rows);
}

static void spread_close(Spread *s)
{
    inverse_free(&s->inverse);
    space_release(&s->r);
    space_release(&s->z);
    space_free(&s->context.space);
    sparse_free(&s->whole);
    free(s->rows.start);
    free(s->b);
    free(s->x);
}

static void expect_update(Spread *s, RekryStatus wanted)
{
    expect_status(inverse_update(&s->inverse, &s->context, &s->request), wanted, "the update");
    expect_same_everywhere(s->inverse.update_cost, "the cost of an update");
}

/* b += factor·A·x, or the same with the transpose. */
static void add_image(Spread *s, bool transposed, double factor)
{
    const Sparse *a = &s->whole;
    for (int i = 0; i < a->rows; i++)
        for (size_t k = a->start[i]; k < a->start[i + 1]; k++)
            s->b[transposed ? a->column[k] : i] +=
                factor * a->value[k] * s->x[transposed ? i : a->column[k]];
}

static void expect_solution(Spread *s, bool transposed, uint64_t seed)
{
    int n = s->whole.rows;
    rhs_fill(s->x, n, seed);
    memset(s->b, 0, (size_t)n * sizeof *s->b);
    add_image(s, transposed, 1);
    double norm = array_norm(s->b, n);
    scatter(s->layout, s->b, s->r->nvector);
    expect_status((transposed ? inverse_apply_transposed : inverse_apply)(&s->inverse, s->z, s->r,
                                                                          1e-12, (Operator){0}),
                  REKRY_OK, "the solve");
    gather(s->layout, s->z->nvector, s->x);
    add_image(s, transposed, -1);
    expect(array_norm(s->b, n) <= 1e-9 * norm, "the residual is %g on rung %d",
           array_norm(s->b, n) / norm, s->inverse.rung);
    expect_same_everywhere(s->inverse.apply_cost, "the cost of a solve");
}

static void inverse_solves_both_ways_on_any_split(void **state)
{
    (void)state;
    Sparse matrices[] = {make_diffusion((Diffusion){3, 8, .wind = 0.5}),
                         make_diffusion((Diffusion){2, 12, .insulated = true}),
                         make_diffusion((Diffusion){1, 2}),
                         make_shuffled(make_diffusion((Diffusion){2, 4, .mass = 1}), false, 0, 1),
                         make_bordered(make_diffusion((Diffusion){2, 12}), 1),
                         make_stokes(2, 8)};
    for (int k = 0; k < COUNT_OF(matrices); k++) {
        Spread s;
        spread_open(&s, matrices[k], (Split)((k + world.ranks) % SPLITS));
        expect_update(&s, REKRY_OK);
        expect_solution(&s, false, 1);
        expect_update(&s, REKRY_OK);
        expect_solution(&s, true, 2);
        expect(world.ranks == 1 || !s.inverse.exact, "blocks are not exact");
        spread_close(&s);
    }
}

static void expect_same_bits_after_reading(Spread *s)
{
    FILE *file = tmpfile();
    Archive out = archive_open(&s->context.space, file, false, 0);
    inverse_archive(&out, &s->inverse);
    expect_solution(s, true, 9);
    double square = array_dot(s->x, s->x, s->whole.rows),
           residual = array_norm(s->b, s->whole.rows);
    inverse_free(&s->inverse);
    rewind(file);
    Archive in = archive_open(out.space, file, true, out.size);
    inverse_archive(&in, &s->inverse);
    expect_status(in.status, REKRY_OK, "reading");
    expect_status(inverse_rebuild(&s->inverse, &s->context, &s->request), REKRY_OK, "rebuilding");
    expect_solution(s, true, 9);
    expect(array_dot(s->x, s->x, s->whole.rows) == square &&
               array_norm(s->b, s->whole.rows) == residual,
           "the bits differ");
    must(fclose(file) == 0, "close a file");
}

static void inverse_turns_to_multigrid_and_resumes(void **state)
{
    (void)state;
    Spread s;
    spread_open(&s, make_diffusion((Diffusion){2, 100, .wind = 0.001, .decades = 2, .patch = 5}),
                (Split)(world.ranks % SPLITS));
    expect_update(&s, REKRY_OK);
    expect_solution(&s, false, 1);
    expect_solution(&s, false, 2);
    double before = s.inverse.iterations;
    expect_solution(&s, true, 3);
#ifdef HAS_HYPRE
    expect(world.ranks == 1 || s.inverse.rung == MULTIGRID, "the rung is %d", s.inverse.rung);
    expect(s.inverse.iterations - before <= 50, "%g iterations", s.inverse.iterations - before);
#endif
    expect(s.inverse.iterations > before, "a transposed solve always iterates");
    expect_same_bits_after_reading(&s);
    spread_close(&s);
}

static void refuse_on_last_rank(void *data, Vec *z, const Vec *r)
{
    (void)data;
    vec_copy(z, r);
    if (world.rank == world.ranks - 1)
        space_raise(z->space, REKRY_REFUSED);
}

static void inverse_fails_on_all_ranks_or_none(void **state)
{
    (void)state;
    Spread s;
    spread_open(&s, make_diffusion((Diffusion){3, 20}), UNEVEN);
    double value = s.whole.value[0];
    s.whole.value[0] = NAN; /* which is in one rank's rows */
    expect_update(&s, REKRY_BREAKDOWN);
    s.whole.value[0] = value;
    s.request.max_bytes = world.rank == world.ranks - 1 ? 100 : INFINITY;
    expect_update(&s, REKRY_NO_MEMORY);
    s.request.max_bytes = INFINITY;
    s.request.call_cost = 0;
    expect_update(&s, REKRY_OK);
    expect_solution(&s, false, 1);
    rhs_fill(s.r->data, s.rows.rows, 5);
    expect_status(inverse_apply(&s.inverse, s.z, s.r, 1e-6, (Operator){refuse_on_last_rank}),
                  REKRY_REFUSED, "the user's preconditioner");
    expect_solution(&s, false, 2);
    spread_close(&s);
}

/* Backward Euler for ∂u/∂t = Δ(u + u³/3) + a source that moves. */
typedef struct {
    Layout layout;
    Sparse laplacian;
    double *u, *potential, *known;
} Conduction;

static int conduct(N_Vector u, N_Vector f, void *data)
{
    Conduction *c = data;
    gather(c->layout, u, c->u);
    for (int i = 0; i < c->layout.length; i++)
        c->potential[i] = c->u[i] * (1 + c->u[i] * c->u[i] / 3);
    double *image = c->known + c->layout.length;
    sparse_multiply(&c->laplacian, c->potential, image);
    for (int i = 0; i < c->layout.length; i++)
        image[i] = c->u[i] + 10 * image[i] - c->known[i];
    scatter(c->layout, image, f);
    return 0;
}

/* Returns the residual calls, and the norm of the last u. */
static double march(Kind kind, double *norm)
{
    enum { SIDE = 20, N = SIDE * SIDE * SIDE, STEPS = 10 };
    double *arrays = zeros(4 * (size_t)N), calls = 0, entries = 0;
    Conduction c = {{kind, UNEVEN, N},
                    make_diffusion((Diffusion){3, SIDE}),
                    arrays,
                    arrays + N,
                    arrays + N + N};
    N_Vector u = layout_vector(c.layout);
    RekrySolver *solver = NULL;
    must(rekry_solver_create(u, &solver) == REKRY_OK, "create a solver");
    rekry_solver_set_residual(solver, conduct, &c);
    for (int step = 0; step < STEPS; step++) {
        for (int i = 0; i < N; i++)
            c.known[i] = c.u[i] + 0.3 * (1 + sin(0.3 * (step + i % SIDE)));
        expect_status(rekry_solver_solve(solver, u), REKRY_OK, rekry_solver_message(solver));
        gather(c.layout, u, c.u);
    }
    *norm = array_norm(c.u, N);
    rekry_solver_stat(solver, "residuals", &calls);
    rekry_solver_stat(solver, "jacobian.entries", &entries);
    expect(entries >= 6 * N, "the matrix has %g entries", entries);
    rekry_solver_destroy(solver);
    N_VDestroy(u);
    sparse_free(&c.laplacian);
    free(arrays);
    return calls;
}

static void inverse_keeps_the_calls_of_one_rank(void **state)
{
    (void)state;
    double whole_norm = 0, norm = 0, whole = march(WHOLE, &whole_norm),
           calls = march(PARALLEL, &norm);
    expect(calls <= 1.3 * whole, "%g calls, against %g on one rank", calls, whole);
    expect(fabs(norm - whole_norm) <= 1e-6 * whole_norm, "‖u‖ is %g, not %g", norm, whole_norm);
}

int run_inverse_tests(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(inverse_solves_both_ways_on_any_split),
                                       cmocka_unit_test(inverse_turns_to_multigrid_and_resumes),
                                       cmocka_unit_test(inverse_keeps_the_calls_of_one_rank),
                                       cmocka_unit_test(inverse_fails_on_all_ranks_or_none)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
