/* The plug-in finds known roots, with whatever the program offers. */
#include "tests/bindings/petsc/membrane.h"

static void find_root(Membrane *membrane, const char *options, Offer offer, int size)
{
    membrane_options(options);
    membrane_create(membrane, size);
    membrane_pose(membrane, offer);
    assert_true(membrane_solve(membrane) > 0);
    assert_at_most(distance_between(membrane->u, membrane->root), 1e-6);
    if (offer != LOCAL_FORM)
        assert_true(distance_between(membrane->u, membrane->last_point) == 0);
}

static int calls_of(const char *options, Offer offer)
{
    Membrane membrane = {.cubic = 0.05};
    find_root(&membrane, options, offer, 33);
    membrane_destroy(&membrane);
    return membrane.calls;
}

static void uses_what_the_program_offers(void **state)
{
    (void)state;
    const char *matrix = "Jacobian: the program's matrix", *differences = "Jacobian: differences";
    const char *pc = "the PC below, under", *pattern = "program's pattern", *probes = "by probing";
    const struct {
        Offer offer;
        const char *options, *products, *preconditioner;
    } cases[] = {{BARE, "", differences, probes},
                 {BARE, "-snes_mf", differences, probes},
                 {GRID, "", differences, pattern},
                 {GRID, "-snes_mf", differences, pattern},
                 {GRID, "-pc_type asm", differences, pc},
                 {LOCAL_FORM, "", differences, pattern},
                 {LOCAL_FORM, "-snes_mf_operator -pc_type redundant", differences, pc},
                 {MATRIX, "", matrix, pc},
                 {MATRIX, "-pc_type none", matrix, pattern},
                 {MATRIX, "-pc_type mg -pc_mg_levels 2 -pc_mg_galerkin", matrix, pc},
                 {MATRIX, "-snes_lag_jacobian 2 -snes_lag_preconditioner -2", matrix, pc},
                 {MATRIX, "-snes_mf_operator", differences, pc},
                 {MATRIX, "-snes_fd_color", differences, pattern}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Membrane membrane = {.cubic = 0.05};
        find_root(&membrane, cases[i].options, cases[i].offer, 9);
        if (!view_contains(membrane.snes, cases[i].products) ||
            !view_contains(membrane.snes, cases[i].preconditioner))
            fail_msg("case %d, %s", i, cases[i].options);
        assert_int_equal(rekry_statistic(membrane.snes, "preconditioner_calls") > 0,
                         cases[i].preconditioner == pc);
        membrane_destroy(&membrane);
    }
}

static void needs_few_calls_beside_newton(void **state)
{
    (void)state;
    assert_at_most(calls_of("", GRID),
                   2 * calls_of("-snes_type newtonls -snes_fd_color -snes_lag_jacobian 3", GRID));
    assert_at_most(calls_of("-pc_type redundant", MATRIX),
                   calls_of("-snes_type newtonls -pc_type redundant -snes_mf_operator", MATRIX));
}

static void subtracts_the_right_hand_side_once(void **state)
{
    (void)state;
    for (Offer offer = GRID; offer <= MATRIX; offer += MATRIX - GRID) {
        Membrane membrane = {.cubic = 0.05, .homogeneous = true};
        find_root(&membrane, "-pc_type asm", offer, 8);
        membrane_destroy(&membrane);
    }
}

static void leaves_the_null_space_alone(void **state)
{
    (void)state;
    const char *options[] = {"-pc_type sor", "-snes_fd_color"};
    for (int i = 0; i < COUNT_OF(options); i++) {
        Membrane membrane = {.cubic = 0};
        MatNullSpace constants = NULL;
        PetscScalar sum = 0;
        membrane_options(options[i]);
        membrane_create(&membrane, 10);
        CALL(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
        CALL(MatSetNullSpace(membrane.matrix, constants));
        CALL(MatNullSpaceDestroy(&constants));
        membrane_pose(&membrane, MATRIX);
        assert_true(membrane_solve(&membrane) > 0);
        CALL(VecSum(membrane.root, &sum));
        CALL(VecShift(membrane.root, 0.4 - sum / 100));
        assert_at_most(distance_between(membrane.u, membrane.root), 1e-6);
        membrane_destroy(&membrane);
    }
}

static Vec between_bounds(const char *options, Offer offer)
{
    Membrane membrane = {.cubic = 0.05};
    Vec lower = NULL, upper = NULL, answer = NULL;
    membrane_options(options);
    membrane_create(&membrane, 12);
    membrane_pose(&membrane, offer);
    CALL(VecDuplicate(membrane.u, &lower));
    CALL(VecDuplicate(membrane.u, &upper));
    CALL(VecSet(lower, 0.8));
    CALL(VecSet(upper, 1.2));
    CALL(SNESVISetVariableBounds(membrane.snes, lower, upper));
    assert_true(membrane_solve(&membrane) > 0);
    CALL(VecDuplicate(membrane.u, &answer));
    CALL(VecCopy(membrane.u, answer));
    CALL(VecDestroy(&lower));
    CALL(VecDestroy(&upper));
    membrane_destroy(&membrane);
    return answer;
}

static void bounds_give_the_answer_of_the_active_set_method(void **state)
{
    (void)state;
    Vec wanted = between_bounds("-snes_type vinewtonrsls -snes_rtol 1e-12", MATRIX);
    PetscReal lowest = 0, highest = 0;
    CALL(VecMin(wanted, NULL, &lowest));
    CALL(VecMax(wanted, NULL, &highest));
    assert_true(lowest == 0.8 && highest == 1.2);
    for (Offer offer = GRID; offer <= MATRIX; offer++) {
        Vec answer = between_bounds("", offer);
        assert_at_most(distance_between(answer, wanted), 1e-6);
        CALL(VecDestroy(&answer));
    }
    CALL(VecDestroy(&wanted));
}

static void survives_a_reset_and_another_size(void **state)
{
    (void)state;
    Membrane first = {.cubic = 0.05};
    find_root(&first, "", GRID, 6);
    Membrane second = {.cubic = 0.2, .snes = first.snes};
    CALL(PetscObjectReference((PetscObject)first.snes));
    CALL(SNESReset(first.snes));
    find_root(&second, "", MATRIX, 11);
    membrane_destroy(&first);
    assert_true(second.assemblies > 0);

    CALL(SNESSetType(second.snes, SNESNRICHARDSON));
    CALL(SNESReset(second.snes));
    membrane_destroy(&second);
}

int run_answer_tests(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(uses_what_the_program_offers),
        cmocka_unit_test(needs_few_calls_beside_newton),
        cmocka_unit_test(subtracts_the_right_hand_side_once),
        cmocka_unit_test(leaves_the_null_space_alone),
        cmocka_unit_test(bounds_give_the_answer_of_the_active_set_method),
        cmocka_unit_test(survives_a_reset_and_another_size)};
    return cmocka_run_group_tests_name("answers", tests, NULL, NULL);
}
