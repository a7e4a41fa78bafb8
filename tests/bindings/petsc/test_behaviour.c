/* Tolerances, limits, monitors, reasons, errors and options mean what they do for any SNES. */
#include "tests/bindings/petsc/membrane.h"

#include <string.h>

static void pose(Membrane *membrane, const char *options, Offer offer)
{
    membrane->cubic = 0.05;
    membrane_options(options);
    membrane_create(membrane, 10);
    membrane_pose(membrane, offer);
}

static double true_norm(Membrane membrane, Vec u)
{
    Vec f = NULL;
    PetscReal norm = 0;
    membrane.ceiling = membrane.failing_call = 0;
    CALL(VecDuplicate(u, &f));
    CALL(VecDuplicate(u, &membrane.last_point));
    CALL(membrane_residual(NULL, u, f, &membrane));
    CALL(VecNorm(f, NORM_2, &norm));
    CALL(VecDestroy(&f));
    CALL(VecDestroy(&membrane.last_point));
    return norm;
}

typedef struct {
    Membrane *membrane;
    int lines;
    double first, before_last, last;
} Record;

static PetscErrorCode check_iterate(SNES snes, PetscInt iteration, PetscReal norm, void *data)
{
    Record *record = data;
    Vec u = NULL, f = NULL;
    PetscReal shown = 0;
    PetscCall(SNESGetSolution(snes, &u));
    PetscCall(SNESGetFunction(snes, &f, NULL, NULL));
    PetscCall(VecNorm(f, NORM_2, &shown));
    assert_int_equal(iteration, record->lines++);
    assert_near(shown, norm, 1e-12 * norm);
    assert_near(true_norm(*record->membrane, u), norm, 1e-12 * norm);
    record->first = iteration ? record->first : norm;
    record->before_last = record->last;
    record->last = norm;
    return 0;
}

static void each_ending_has_its_reason(void **state)
{
    (void)state;
    const struct {
        const char *options;
        SNESConvergedReason reason;
        int iterations;   /* or −1 for any number */
        double reduction; /* at least */
    } cases[] = {
        {"", SNES_CONVERGED_FNORM_RELATIVE, -1, 1e-8},
        {"-snes_rtol 1e-12 -snes_stol 0", SNES_CONVERGED_FNORM_RELATIVE, -1, 1e-12},
        {"-snes_rekry_newton_rtol 1e-12 -snes_stol 0", SNES_CONVERGED_FNORM_RELATIVE, -1, 1e-12},
        {"-snes_atol 1e-3", SNES_CONVERGED_FNORM_ABS, -1, 1e-3},
        {"-snes_atol 1e3", SNES_CONVERGED_FNORM_ABS, 0, 1},
        {"-snes_atol 1e3 -snes_force_iteration", SNES_CONVERGED_FNORM_ABS, 1, 1e3},
        {"-snes_rtol 0 -snes_stol 1e-3", SNES_CONVERGED_SNORM_RELATIVE, -1, 1e-3},
        {"-snes_rtol 1e-30", SNES_CONVERGED_SNORM_RELATIVE, -1, 1e-9},
        {"-snes_rtol 1e-30 -snes_stol 0", SNES_DIVERGED_LINE_SEARCH, -1, 1e-13},
        {"-snes_max_it 0", SNES_DIVERGED_MAX_IT, 0, 1},
        {"-snes_max_it 2", SNES_DIVERGED_MAX_IT, 2, 1},
        {"-snes_max_funcs 3", SNES_DIVERGED_FUNCTION_COUNT, -1, 1},
        {"-snes_convergence_test skip -snes_rtol 0.9 -snes_max_it 4", SNES_CONVERGED_ITS, 4, 1},
        {"-snes_divergence_tolerance 1.5 -snes_rekry_newton_globalisation none", SNES_DIVERGED_DTOL,
         1, 1}};
    for (int i = 0; i < 2 * COUNT_OF(cases); i++) {
        Membrane membrane = {0};
        Record record = {&membrane};
        PetscInt iterations = 0, calls = 0, linear = 0, in_ksp = 0;
        PetscReal norm = 0;
        KSP ksp = NULL;
        pose(&membrane, cases[i / 2].options, i % 2 ? MATRIX : GRID);
        CALL(SNESMonitorSet(membrane.snes, check_iterate, &record, NULL));
        SNESConvergedReason reason = membrane_solve(&membrane);
        if (reason != cases[i / 2].reason)
            fail_msg("%s: %s", cases[i / 2].options, SNESConvergedReasons[reason]);
        CALL(SNESGetIterationNumber(membrane.snes, &iterations));
        CALL(SNESGetNumberFunctionEvals(membrane.snes, &calls));
        CALL(SNESGetLinearSolveIterations(membrane.snes, &linear));
        CALL(SNESGetKSP(membrane.snes, &ksp));
        CALL(KSPGetTotalIterations(ksp, &in_ksp));
        CALL(SNESGetFunctionNorm(membrane.snes, &norm));
        assert_int_equal(iterations, record.lines - 1);
        assert_true(cases[i / 2].iterations < 0 || iterations == cases[i / 2].iterations);
        assert_int_equal(calls, membrane.calls);
        assert_true(reason != SNES_DIVERGED_FUNCTION_COUNT || calls <= 4);
        assert_int_equal(linear, in_ksp);
        assert_near(true_norm(membrane, membrane.u), norm, 1e-12 * norm);
        assert_at_most(norm, cases[i / 2].reduction * record.first * (1 + 1e-12));
        membrane_destroy(&membrane);
    }
}

static PetscErrorCode below(SNES snes, PetscInt iteration, PetscReal size, PetscReal step,
                            PetscReal norm, SNESConvergedReason *reason, void *limit)
{
    (void)snes, (void)iteration, (void)size, (void)step;
    *reason = norm < *(double *)limit ? SNES_CONVERGED_FNORM_ABS : SNES_CONVERGED_ITERATING;
    return 0;
}

static void the_programs_own_test_decides(void **state)
{
    (void)state;
    double limits[] = {1e-2, 1e-12};
    for (int i = 0; i < COUNT_OF(limits); i++) {
        Membrane membrane = {0};
        Record record = {&membrane};
        pose(&membrane, "-snes_rtol 1e-7", GRID);
        CALL(SNESMonitorSet(membrane.snes, check_iterate, &record, NULL));
        CALL(SNESSetConvergenceTest(membrane.snes, below, &limits[i], NULL));
        assert_int_equal(membrane_solve(&membrane), SNES_CONVERGED_FNORM_ABS);
        assert_at_most(true_norm(membrane, membrane.u), limits[i]);
        assert_at_most(limits[i], record.before_last);
        membrane_destroy(&membrane);
    }
}

static void a_domain_error_on_one_rank_shortens_the_step(void **state)
{
    (void)state;
    Membrane membrane = {.ceiling = 1.9};
    pose(&membrane, "", MATRIX);
    assert_true(membrane_solve(&membrane) > 0);
    assert_true(membrane.refusals > 0);
    assert_at_most(distance_between(membrane.u, membrane.root), 1e-6);
    CALL(VecSet(membrane.u, 2));
    assert_int_equal(membrane_solve(&membrane), SNES_DIVERGED_FUNCTION_DOMAIN);
    CALL(VecSet(membrane.u, -1e200));
    assert_int_equal(membrane_solve(&membrane), -4); /* not finite; PETSc has renamed it */
    membrane_destroy(&membrane);
}

static PetscErrorCode refuse_jacobian(SNES snes, Vec u, Mat operator, Mat matrix, void *data)
{
    PetscCall(membrane_jacobian(snes, u, operator, matrix, data));
    return SNESSetJacobianDomainError(snes);
}

static void a_bad_matrix_is_named_as_the_cause(void **state)
{
    (void)state;
    Membrane membrane = {0};
    pose(&membrane, "-pc_type bjacobi -sub_pc_type lu -sub_pc_factor_zeropivot 100", MATRIX);
    assert_int_equal(membrane_solve(&membrane), SNES_DIVERGED_LINEAR_SOLVE);
    CALL(SNESSetJacobian(membrane.snes, NULL, NULL, refuse_jacobian, &membrane));
    assert_int_equal(membrane_solve(&membrane), SNES_DIVERGED_JACOBIAN_DOMAIN);
    membrane_destroy(&membrane);
}

static PetscErrorCode keep_message(MPI_Comm comm, int line, const char *function, const char *file,
                                   PetscErrorCode error, PetscErrorType type, const char *message,
                                   void *kept)
{
    (void)comm, (void)line, (void)function, (void)file;
    if (type == PETSC_ERROR_INITIAL)
        (void)PetscStrncpy(kept, message, 1024);
    return error;
}

static void an_error_in_a_callback_comes_back_as_it_is(void **state)
{
    (void)state;
    char message[1024] = "";
    Membrane membrane = {.failing_call = 4};
    pose(&membrane, "", GRID);
    CALL(PetscPushErrorHandler(keep_message, message));
    assert_int_equal(SNESSolve(membrane.snes, NULL, membrane.u), PETSC_ERR_USER);
    CALL(PetscPopErrorHandler());
    assert_string_equal(message, "the residual fails");
    assert_int_equal(membrane.calls, 4);
    assert_true(membrane_solve(&membrane) > 0);
    assert_at_most(distance_between(membrane.u, membrane.root), 1e-6);
    membrane_destroy(&membrane);
}

static void keys_come_from_a_file_and_the_database(void **state)
{
    (void)state;
    Membrane membrane = {0};
    pose(&membrane,
         "-snes_rekry_yaml " KEYS_FILE " -snes_rekry_linear_method bicgstab "
         "-snes_rekry_newton.forcing ew1 -snes_rekry_newton_oversolve",
         MATRIX);
    assert_true(membrane_solve(&membrane) > 0);
    const char *lines[] = {"linear.method: bicgstab", "newton.forcing: ew1", "predictor.depth: 3",
                           "newton.oversolve: true", "relative=1e-09"};
    for (int i = 0; i < COUNT_OF(lines); i++)
        assert_true(view_contains(membrane.snes, lines[i]));
    membrane_destroy(&membrane);
}

static void a_bad_key_is_refused_with_its_cause(void **state)
{
    (void)state;
    const char *cases[][2] = {{"-snes_rekry_newton_forcin ew1", "did you mean 'newton.forcing'"},
                              {"-snes_rekry_memory 2", "-snes_rekry_memory: "},
                              {"-snes_rekry_yaml no-such-file.yaml", "no-such-file.yaml"}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        char message[1024] = "";
        SNES snes = NULL;
        membrane_options(cases[i][0]);
        CALL(SNESCreate(PETSC_COMM_WORLD, &snes));
        CALL(PetscPushErrorHandler(keep_message, message));
        assert_int_equal(SNESSetFromOptions(snes), PETSC_ERR_ARG_WRONG);
        CALL(PetscPopErrorHandler());
        assert_non_null(strstr(message, cases[i][1]));
        CALL(SNESDestroy(&snes));
    }
}

int run_behaviour_tests(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_ending_has_its_reason),
        cmocka_unit_test(the_programs_own_test_decides),
        cmocka_unit_test(a_domain_error_on_one_rank_shortens_the_step),
        cmocka_unit_test(a_bad_matrix_is_named_as_the_cause),
        cmocka_unit_test(an_error_in_a_callback_comes_back_as_it_is),
        cmocka_unit_test(keys_come_from_a_file_and_the_database),
        cmocka_unit_test(a_bad_key_is_refused_with_its_cause)};
    return cmocka_run_group_tests_name("behaviour", tests, NULL, NULL);
}
