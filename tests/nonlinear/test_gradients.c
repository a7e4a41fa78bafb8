/* Tangents and adjoints against exact Jacobians: an answer is planted, and the right-hand side is
 * made from it. Every answer that is given must be within its own estimate. */
#include "examples/models/models.h"
#include "examples/models/protocol.h"
#include "tests/support/check.h"
#include "tests/support/equations.h"
#include "tests/support/matrices.h"

#include <nvector/nvector_serial.h>
#include <stdlib.h>
#include <string.h>

enum { PLANTED = 3 };

/* Smooth, rough, and in one entry. */
static double planted(int which, long i, long n)
{
    uint64_t seed = (uint64_t)i;
    return which == 0   ? 2 + sin(5.0 * (double)i / (double)n)
           : which == 1 ? random_real(&seed)
                        : i == n / 3;
}

/* Takes the adjoints of the right-hand sides g, and checks them and their costs. */
static void check_adjoints(const char *name, RekrySolver *solver, N_Vector u, N_Vector *g)
{
    for (int k = 0; k < PLANTED; k++) {
        if (rekry_solver_adjoint(solver, u, g[k], g[k]) != REKRY_OK)
            fail_msg("%s: %s", name, rekry_solver_message(solver));
        double error = 0, size = 0;
        for (long i = 0, n = NV_LENGTH_S(u); i < n; i++) {
            error = hypot(error, NV_Ith_S(g[k], i) - planted(k, i, n));
            size = hypot(size, planted(k, i, n));
        }
        print_message("%s: error %.1e, estimate %.1e, %.0f calls\n", name, error / size,
                      solver_stat(solver, "gradient.error"), solver_stat(solver, "last.residuals"));
        assert_at_most(error / size, 1e-6);
        assert_at_most(error / size, 3 * solver_stat(solver, "gradient.error"));
        assert_at_most(solver_stat(solver, "last.residuals"), k == 0 ? 250 : 10);
    }
}

/* cavity is quadratic, so a central difference of any length is exact. So is one of bratu, once the
 * difference of its exponential has been replaced by the derivative. */
static void exact_right_hand_sides(Protocol *protocol, N_Vector *g)
{
    long n = protocol->problem.size;
    double *u = NV_DATA_S(protocol->solution), *ahead = NV_DATA_S(protocol->f);
    double *behind = NV_DATA_S(protocol->trial), h = 1 / (sqrt((double)n) + 1);
    bool bratu = strcmp(protocol->model->name, "bratu") == 0;
    for (long j = 0; j < n; j++) {
        double kept = u[j];
        u[j] = kept + 1;
        protocol_residual(protocol, protocol->solution, protocol->f);
        u[j] = kept - 1;
        protocol_residual(protocol, protocol->solution, protocol->trial);
        u[j] = kept;
        ahead[j] += bratu * 2 * h * h * 6.7 * exp(kept) * (sinh(1) - 1);
        for (int k = 0; k < PLANTED; k++)
            NV_Ith_S(g[k], j) = 0;
        for (long i = 0; i < n; i++)
            for (int k = 0; k < PLANTED && ahead[i] != behind[i]; k++)
                NV_Ith_S(g[k], j) += planted(k, i, n) * (ahead[i] - behind[i]) / 2;
    }
}

static void check_model(const char *name)
{
    SUNContext context = test_context_create();
    Protocol protocol;
    RekrySolver *solvers[2] = {0};
    assert_int_equal(protocol_create(&protocol, model_find(name), NULL, 0, context), REKRY_OK);
    for (int i = 0; i < 2; i++) {
        assert_int_equal(rekry_solver_create(protocol.solution, &solvers[i]), REKRY_OK);
        assert_int_equal(protocol_attach(&protocol, solvers[i]), REKRY_OK);
    }
    assert_int_equal(protocol_run(&protocol, protocol_solve_with_rekry, solvers[0]), REKRY_OK);
    N_Vector *g = N_VCloneVectorArray(2 * PLANTED, protocol.solution);
    exact_right_hand_sides(&protocol, g);
    for (int k = 0; k < PLANTED; k++)
        N_VScale(1, g[k], g[PLANTED + k]);

    /* ⟨g, J⁻¹b⟩ = ⟨λ, b⟩ checks a tangent against the same exact Jacobian. */
    for (int turn = 0; turn < 2; turn++) {
        double expected = 0;
        for (long i = 0, n = protocol.problem.size; i < n; i++) {
            NV_Ith_S(protocol.f, i) = 1 + turn * cos((double)i);
            expected += planted(0, i, n) * NV_Ith_S(protocol.f, i);
        }
        assert_int_equal(
            rekry_solver_tangent(solvers[0], protocol.solution, protocol.f, protocol.f), REKRY_OK);
        assert_near(N_VDotProd(g[0], protocol.f) / expected, 1, 1e-6);
        print_message("%s: tangent in %.0f calls\n", name,
                      solver_stat(solvers[0], "last.residuals"));
        assert_at_most(solver_stat(solvers[0], "last.residuals"), turn ? 10 : 250);
    }
    check_adjoints(name, solvers[0], protocol.solution, g);
    check_adjoints("the same, by a new solver", solvers[1], protocol.solution, g + PLANTED);
    N_VDestroyVectorArray(g, 2 * PLANTED);
    rekry_solver_destroy(solvers[0]);
    rekry_solver_destroy(solvers[1]);
    protocol_destroy(&protocol);
    SUNContext_Free(&context);
}

static void bratu_and_cavity_have_their_exact_gradients(void **state)
{
    (void)state;
    check_model("bratu");
    check_model("cavity");
}

/* Upwind transport, and a link from each unknown to a distant one that does not link back. */
enum { NETWORK = 5000 };

static long link_of(long i)
{
    return (37 * i * i + 11) % NETWORK;
}

static int network(N_Vector point, N_Vector f, void *user)
{
    (void)user;
    const double *u = NV_DATA_S(point);
    for (long i = 0; i < NETWORK; i++)
        NV_Ith_S(f, i) = u[i] * u[i] - 0.7 * (i ? u[i - 1] * u[i - 1] : 1) -
                         0.3 * sin(u[link_of(i)]) - 0.2 - 0.1 * sin((double)i);
    return 0;
}

static void a_non_symmetric_pattern_has_its_exact_gradient(void **state)
{
    (void)state;
    SUNContext context = test_context_create();
    N_Vector point = N_VNew_Serial(NETWORK, context), *g = N_VCloneVectorArray(PLANTED, point);
    RekrySolver *solver = NULL;
    assert_int_equal(rekry_solver_create(point, &solver), REKRY_OK);
    rekry_solver_set_residual(solver, network, NULL);
    N_VConst(1, point);
    assert_int_equal(rekry_solver_solve(solver, point), REKRY_OK);
    const double *u = NV_DATA_S(point);
    for (int k = 0; k < PLANTED; k++) {
        N_VConst(0, g[k]);
        for (long i = 0; i < NETWORK; i++) {
            double lambda = planted(k, i, NETWORK), *out = NV_DATA_S(g[k]);
            out[i] += 2 * u[i] * lambda;
            out[link_of(i)] -= 0.3 * cos(u[link_of(i)]) * lambda;
            if (i > 0)
                out[i - 1] -= 1.4 * u[i - 1] * lambda;
        }
    }
    check_adjoints("network", solver, point, g);
    rekry_solver_destroy(solver);
    N_VDestroyVectorArray(g, PLANTED);
    N_VDestroy(point);
    SUNContext_Free(&context);
}

/* The rest is on small equations, where J = f_unit∘(A + g′)/u_unit is known column by column. */
static void exact_product(Equations *e, bool transposed, const double *in, double *out)
{
    Equations *linear = malloc(sizeof *linear);
    assert_non_null(linear);
    *linear = *e;
    linear->reaction = NULL;
    fill(linear->b, e->n, 0);
    fill(out, e->n, 0);
    double unit[MAX_UNKNOWNS] = {0}, column[MAX_UNKNOWNS], slope = 0;
    for (int j = 0; j < e->n; j++) {
        unit[j] = 1;
        equations_residual(linear, unit, column);
        unit[j] = 0;
        if (e->reaction)
            e->reaction(e->u[j] / e->u_unit[j], &slope);
        column[j] += e->f_unit[j] * slope / e->u_unit[j];
        for (int i = 0; i < e->n; i++)
            out[transposed ? j : i] += column[i] * in[transposed ? i : j];
    }
    free(linear);
}

static double jtv_error;

static int jtv(N_Vector u, N_Vector v, N_Vector result, void *user)
{
    (void)u;
    Equations *e = user;
    double in[MAX_UNKNOWNS], out[MAX_UNKNOWNS];
    vector_read(v, in);
    exact_product(e, true, in, out);
    out[e->n / 2] += jtv_error * in[e->n / 2];
    vector_write(result, out);
    e->products++;
    return 0;
}

/* Returns the status. An answer must be within `tolerance`, and a refusal must write none. */
static RekryStatus differentiate(Equations *e, bool adjoint, int which, double tolerance)
{
    double answer[MAX_UNKNOWNS], given[MAX_UNKNOWNS], found[MAX_UNKNOWNS], error = 0, size = 0;
    for (int i = 0; i < e->n; i++)
        answer[i] = planted(which, i, e->n) * (adjoint ? 1 / e->f_unit[i] : e->u_unit[i]);
    exact_product(e, adjoint, answer, given);
    vector_write(e->vector, e->u);
    vector_write(e->other, given);
    RekryStatus status = (adjoint ? rekry_solver_adjoint
                                  : rekry_solver_tangent)(e->solver, e->vector, e->other, e->other);
    vector_read(e->other, found);
    for (int i = 0; i < e->n; i++) {
        error = hypot(error, (found[i] - answer[i]) * (adjoint ? e->f_unit[i] : 1 / e->u_unit[i]));
        size = hypot(size, planted(which, i, e->n));
    }
    if (status != REKRY_OK)
        assert_memory_equal(found, given, e->n * sizeof *found);
    else if (!(error <= tolerance * size))
        fail_msg("%s, n = %d: off by %.1e: %s", e->settings, e->n, error / size,
                 rekry_solver_message(e->solver));
    return status;
}

static void succeed(Equations *e, bool adjoint, double tolerance)
{
    for (int which = 0; which < PLANTED; which++)
        if (differentiate(e, adjoint, which, tolerance) != REKRY_OK)
            fail_msg("%s, n = %d: %s", e->settings, e->n, rekry_solver_message(e->solver));
}

static void succeed_both_ways(Equations *e, double tolerance)
{
    succeed(e, false, tolerance);
    succeed(e, true, tolerance);
    succeed(e, false, tolerance);
    assert_int_equal(e->trespasses, 0);
    equations_close(e);
}

static void refuse(Equations *e, bool adjoint, RekryStatus status, const char *words)
{
    assert_int_equal(differentiate(e, adjoint, 0, 0), status);
    if (!strstr(rekry_solver_message(e->solver), words))
        fail_msg("'%s' lacks '%s'", rekry_solver_message(e->solver), words);
}

static double dense_part[MAX_UNKNOWNS * MAX_UNKNOWNS];

static Equations *open_transport(VectorKind kind, int n, const char *settings, bool dense)
{
    Equations *e = equations_open(kind, n, settings);
    uint64_t seed = 7;
    e->width = n == 144 ? 12 : n;
    e->diffusion = 1;
    e->convection = 2;
    e->reaction = exponential;
    e->dense = dense ? dense_part : NULL;
    for (int i = 0; dense && i < n * n; i++)
        dense_part[i] = random_real(&seed) / sqrt(n);
    for (int i = 0; i < n; i++)
        e->u[i] = random_real(&seed);
    return e;
}

static void every_set_up_gives_the_exact_answers(void **state)
{
    (void)state;
    const char *settings[] = {"",
                              "+jv ",
                              "+jacobi ",
                              "+map ",
                              "jacobian.probe=always",
                              "linear.method=gcrodr",
                              "+jv gradient.trust_products=true"};
    for (int i = 0; i < COUNT_OF(settings); i++)
        for (int shape = 0; shape < 4; shape++)
            succeed_both_ways(open_transport(i ? SERIAL : OPENMP, (int[]){1, 7, 144, 60}[shape],
                                             settings[i], shape == 3),
                              1e-6);
}

static void units_change_nothing(void **state)
{
    (void)state;
    for (int i = 0; i < 20; i++) {
        Equations *e = open_transport(SERIAL, i % 2 ? 144 : 8, "", false);
        for (int j = 0; j < e->n; j++) {
            double unit = i < 4 ? 1e20 : i < 8 ? 1e-20 : j % 2 ? 1e-8 : 1e4;
            *(i & 2 ? &e->u_unit[j] : &e->f_unit[j]) = unit;
            e->u[j] *= e->u_unit[j];
        }
        if (i >= 12)
            rekry_solver_set_transpose(e->solver, jtv, NULL, e);
        if (i >= 16)
            succeed(e, true, 1e-6);
        succeed_both_ways(e, 1e-6);
    }
}

static void roots_at_zero_or_on_a_bound_have_gradients(void **state)
{
    (void)state;
    for (int i = 0; i < 8; i++) {
        Equations *e = open_transport(SERIAL, i % 2 ? 144 : 8, "", false);
        for (int j = 0; j < e->n; j++)
            e->u[j] = i < 2   ? 0
                      : i < 4 ? 1e-12 * e->u[j]
                      : i < 6 ? e->u[j] * (j % 2 ? 1e-17 : 1)
                              : fmax(e->u[j], -0.5);
        if (i >= 6) {
            fill(e->lower, e->n, -0.5);
            equations_bound(e);
            succeed(e, false, 1e-6);
            solver_set_all(e->solver, "gradient.rtol=1e-4"); /* the matrix is from just inside */
        }
        succeed_both_ways(e, i >= 6 ? 1e-4 : 1e-6);
    }
}

static void an_approximate_jv_does_not_reach_the_answer(void **state)
{
    (void)state;
    Equations *e = open_transport(SERIAL, 144, "+jv ", false);
    fill(e->jv_error, e->n, 0.1);
    succeed_both_ways(e, 1e-6);
}

static void a_change_of_f_at_the_same_u_is_noticed(void **state)
{
    (void)state;
    Equations *e = open_transport(SERIAL, 144, "", false);
    succeed(e, true, 1e-6);
    e->convection *= 1.0001;
    succeed(e, true, 1e-6);
    e->dense = dense_part; /* one new entry, and then a full row */
    fill(dense_part, e->n * e->n, 0);
    dense_part[5 * e->n + 77] = 1e-3;
    succeed(e, true, 1e-6);
    fill(dense_part + e->n, e->n, 0.01);
    succeed_both_ways(e, 1e-6);
}

static void a_large_dense_adjoint_needs_the_transpose(void **state)
{
    (void)state;
    Equations *e = open_transport(SERIAL, 300, "gradient.max_dense=299", true);
    refuse(e, true, REKRY_UNSUPPORTED, "the Jacobian is dense");
    assert_at_most(e->residuals, 10);
    succeed(e, false, 1e-6);
    solver_set_all(e->solver, "gradient.max_dense=300");
    succeed(e, true, 1e-6);
    assert_at_most(solver_stat(e->solver, "last.residuals"), 10);
    equations_close(e);

    for (VectorKind kind = SERIAL; kind < VECTOR_KINDS; kind++) {
        e = open_transport(kind, 40, "jacobian.probe=off", true);
        refuse(e, true, REKRY_UNSUPPORTED, "rekry_solver_set_transpose");
        assert_int_equal(rekry_solver_set_transpose(e->solver, jtv, NULL, e), REKRY_OK);
        succeed(e, true, 1e-6);
        assert_at_most(solver_stat(e->solver, "last.residuals"), 10);
        succeed_both_ways(e, 1e-6);
    }
}

static void the_transposed_solves_recycle(void **state)
{
    (void)state;
    Equations *e = open_transport(SERIAL, 60, "", true);
    e->diffusion = 300;
    rekry_solver_set_transpose(e->solver, jtv, NULL, e);
    assert_int_equal(differentiate(e, true, 1, 1e-6), REKRY_OK);
    int first = e->products;
    assert_int_equal(differentiate(e, true, 0, 1e-6), REKRY_OK);
    assert_at_most(e->products - first, first / 2.0);
    equations_close(e);
}

static void a_wrong_transpose_is_caught(void **state)
{
    (void)state;
    Equations *e = open_transport(SERIAL, 50, "jacobian.probe=always", false);
    rekry_solver_set_transpose(e->solver, jtv, NULL, e);
    succeed(e, false, 1e-6);
    succeed(e, true, 1e-6);
    jtv_error = 1e-3;
    refuse(e, true, REKRY_STAGNATED, "Jᵀv does not agree");
    jtv_error = 0;
    equations_close(e);
}

static double kink(double x, double *slope)
{
    *slope = x > 0 ? 4 : 1;
    return *slope * x;
}

static void what_f_cannot_tell_is_refused(void **state)
{
    (void)state;
    for (int n = 8; n <= 144; n += 136) {
        Equations *e = open_transport(SERIAL, n, "+jv ", false);
        e->noise = 1e-6;
        refuse(e, true, REKRY_STAGNATED, "noise");
        refuse(e, false, REKRY_STAGNATED, "noise");
        solver_set_all(e->solver, "gradient.trust_products=true");
        succeed_both_ways(e, 1e-6);

        e = open_transport(SERIAL, n, "gradient.rtol=1e-3", false);
        e->noise = 1e-9;
        succeed_both_ways(e, 1e-3);

        e = open_transport(SERIAL, n, "", false);
        e->reaction = kink;
        e->u[3] = 0;
        refuse(e, true, REKRY_STAGNATED, "kink");
        refuse(e, false, REKRY_STAGNATED, "kink");
        e->u[3] = 1e-3;
        succeed_both_ways(e, 1e-6);
    }
}

static double weak_rate;

static double weak(double x, double *slope)
{
    *slope = weak_rate * (1 + x * x);
    return weak_rate * (x + x * x * x / 3);
}

/* As J comes near to singular, answers must turn into refusals, with no wrong one in between. */
static void no_wrong_answer_is_given_on_the_way_to_a_singular_jacobian(void **state)
{
    (void)state;
    int answered = 0, refused = 0;
    for (int i = 0; i < 90; i++) {
        Equations *e =
            open_transport(SERIAL, i % 3 ? 144 : 20, i % 3 == 2 ? "jacobian.probe=off" : "", false);
        e->insulated = true;
        e->reaction = weak;
        weak_rate = pow(10, -i / 6.0);
        for (int k = 0; k < 2 * PLANTED - (i % 3 == 2) * PLANTED; k++)
            ++*(differentiate(e, k / PLANTED, k % PLANTED, 2e-6) == REKRY_OK ? &answered
                                                                             : &refused);
        equations_close(e);
    }
    assert_true(answered > 80 && refused > 80);
}

static int fail_late(Equations *e, const double *u, double *f)
{
    (void)u;
    (void)f;
    return e->residuals == (int)e->first_norm ? -3 : 0;
}

static void failures_and_bad_arguments_are_named(void **state)
{
    (void)state;
    for (int call = 1; call < 12; call++) {
        Equations *e = open_transport(SERIAL, 144, "", false);
        e->tamper = fail_late;
        e->first_norm = call;
        refuse(e, call % 4, REKRY_CALLBACK_FAILED, "the residual callback returned -3");
        succeed_both_ways(e, 1e-6);
    }
    Equations *e = open_transport(SERIAL, 9, "", false);
    assert_int_equal(rekry_solver_adjoint(NULL, e->vector, e->other, e->other), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_solver_adjoint(e->solver, e->vector, NULL, e->other),
                     REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_solver_set_transpose(e->solver, NULL, jtv, e), REKRY_BAD_ARGUMENT);
    assert_int_equal(rekry_solver_adjoint(e->solver, e->vector, e->other, e->other), REKRY_OK);
    assert_true(N_VMaxNorm(e->other) == 0);
    N_VConst(NAN, e->other);
    assert_int_equal(rekry_solver_tangent(e->solver, e->vector, e->other, e->other),
                     REKRY_NOT_FINITE);
    assert_non_null(strstr(rekry_solver_message(e->solver), "b is NaN"));
    equations_close(e);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bratu_and_cavity_have_their_exact_gradients),
        cmocka_unit_test(a_non_symmetric_pattern_has_its_exact_gradient),
        cmocka_unit_test(every_set_up_gives_the_exact_answers),
        cmocka_unit_test(units_change_nothing),
        cmocka_unit_test(roots_at_zero_or_on_a_bound_have_gradients),
        cmocka_unit_test(an_approximate_jv_does_not_reach_the_answer),
        cmocka_unit_test(a_change_of_f_at_the_same_u_is_noticed),
        cmocka_unit_test(a_large_dense_adjoint_needs_the_transpose),
        cmocka_unit_test(the_transposed_solves_recycle),
        cmocka_unit_test(a_wrong_transpose_is_caught),
        cmocka_unit_test(what_f_cannot_tell_is_refused),
        cmocka_unit_test(no_wrong_answer_is_given_on_the_way_to_a_singular_jacobian),
        cmocka_unit_test(failures_and_bad_arguments_are_named)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
