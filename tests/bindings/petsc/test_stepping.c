/* Under a TS the plug-in gives the answers of PETSc's Newton, step for step. */
#include "tests/bindings/petsc/membrane.h"

typedef struct {
    Membrane membrane;
    TS ts;
    double longest_step; /* a longer one is outside the domain, once the solve has moved */
} Stepper;

static PetscErrorCode implicit_function(TS ts, PetscReal t, Vec u, Vec rate, Vec f, void *data)
{
    (void)t;
    Stepper *stepper = data;
    SNES snes = NULL;
    PetscReal step = 0, speed = 0;
    PetscCall(TSGetSNES(ts, &snes));
    PetscCall(TSGetTimeStep(ts, &step));
    PetscCall(VecNorm(rate, NORM_2, &speed));
    PetscCall(membrane_residual(snes, u, f, &stepper->membrane));
    if (stepper->longest_step > 0 && step > stepper->longest_step && speed > 0)
        PetscCall(SNESSetFunctionDomainError(snes));
    return VecAXPY(f, 1, rate);
}

static PetscErrorCode implicit_jacobian(TS ts, PetscReal t, Vec u, Vec rate, PetscReal shift,
                                        Mat operator, Mat matrix, void *data)
{
    (void)ts, (void)t, (void)rate;
    PetscCall(membrane_jacobian(NULL, u, operator, matrix, &((Stepper *)data)->membrane));
    return MatShift(matrix, shift);
}

static void integrate(Stepper *stepper, const char *method, const char *solver, Offer offer,
                      int size)
{
    Membrane *membrane = &stepper->membrane;
    membrane->cubic = 0.05;
    membrane_options("-ts_dt 0.25 -ts_max_time 3 -ts_exact_final_time matchstep -snes_rtol 1e-10");
    CALL(PetscOptionsInsertString(NULL, method));
    CALL(PetscOptionsInsertString(NULL, solver));
    membrane_create(membrane, size);
    if (!stepper->ts)
        CALL(TSCreate(PETSC_COMM_WORLD, &stepper->ts));
    TS ts = stepper->ts;
    CALL(TSSetDM(ts, membrane->dm));
    CALL(TSSetIFunction(ts, NULL, implicit_function, stepper));
    if (offer == MATRIX)
        CALL(TSSetIJacobian(ts, membrane->matrix, membrane->matrix, implicit_jacobian, stepper));
    CALL(TSSetTime(ts, 0));
    CALL(TSSetStepNumber(ts, 0));
    CALL(TSSetFromOptions(ts));
    CALL(TSSolve(ts, membrane->u));
}

static void finish(Stepper *stepper)
{
    CALL(TSDestroy(&stepper->ts));
    membrane_destroy(&stepper->membrane);
}

static SNES snes_of(const Stepper *stepper)
{
    SNES snes = NULL;
    CALL(TSGetSNES(stepper->ts, &snes));
    return snes;
}

static PetscInt rejections_of(const Stepper *stepper)
{
    PetscInt count = 0;
    CALL(TSGetStepRejections(stepper->ts, &count));
    return count;
}

static void each_method_gives_newtons_answer(void **state)
{
    (void)state;
    const char *methods[][2] = {
        {"-ts_type beuler", "-snes_type newtonls"},
        {"-ts_type alpha -ts_alpha_radius 0.5", "-snes_type newtonls"},
        {"-ts_type bdf -ts_dt 2 -ts_rtol 1e-3", "-snes_type newtonls"},
        {"-ts_type arkimex -ts_dt 3", "-snes_type newtonls"},
        {"-ts_type rosw -ts_adapt_type none -ksp_rtol 1e-12", "-snes_type ksponly"}};
    for (int i = 0; i < 2 * COUNT_OF(methods); i++) {
        Stepper theirs = {0}, ours = {0};
        Offer offer = i % 2 ? MATRIX : GRID;
        integrate(&theirs, methods[i / 2][0], methods[i / 2][1], offer, 8);
        integrate(&ours, methods[i / 2][0], "", offer, 8);
        assert_at_most(distance_between(ours.membrane.u, theirs.membrane.u), 1e-7);
        assert_int_equal(rejections_of(&ours), rejections_of(&theirs));
        finish(&theirs);
        finish(&ours);
    }
}

static PetscErrorCode refuse_one_step(TSAdapt adapt, TS ts, PetscReal t, Vec u, PetscBool *accept)
{
    (void)adapt, (void)t;
    PetscInt step = 0, rejections = 0;
    PetscCall(TSGetStepNumber(ts, &step));
    PetscCall(TSGetStepRejections(ts, &rejections));
    *accept = step != 6 || rejections > 0;
    return *accept ? 0 : VecSet(u, 0);
}

/* The step is repeated at the same length, so the history is as regular as without the rejection,
 * provided that the rejected solve has left it. */
static void a_rejected_step_is_taken_back(void **state)
{
    (void)state;
    Stepper smooth = {0}, broken = {0};
    TSAdapt adapt = NULL;
    const char *method =
        "-ts_type beuler -ts_adapt_scale_solve_failed 1 -snes_rekry_newton_undo all";
    integrate(&smooth, method, "", BARE, 8);
    CALL(TSCreate(PETSC_COMM_WORLD, &broken.ts));
    CALL(TSSetType(broken.ts, TSBEULER));
    CALL(TSGetAdapt(broken.ts, &adapt));
    CALL(TSAdaptSetCheckStage(adapt, refuse_one_step));
    integrate(&broken, method, "", BARE, 8);
    assert_int_equal(rejections_of(&broken), 1);
    assert_true(distance_between(broken.membrane.u, smooth.membrane.u) == 0);
    finish(&smooth);
    finish(&broken);
}

static void a_hopeless_step_fails_quickly(void **state)
{
    (void)state;
    const char *method = "-ts_type beuler -ts_max_snes_failures -1 -ts_dt 2 -ts_adapt_type none";
    Stepper theirs = {.longest_step = 0.2}, ours = theirs, easy = {0};
    integrate(&theirs, method, "-snes_type newtonls", MATRIX, 8);
    integrate(&ours, method, "", MATRIX, 8);
    integrate(&easy, method, "-ts_dt 0.125", MATRIX, 8);
    assert_int_equal(rejections_of(&ours), 2);
    assert_at_most(distance_between(ours.membrane.u, theirs.membrane.u), 1e-7);
    assert_at_most(ours.membrane.calls, easy.membrane.calls + 2 * 50);
    assert_true(view_contains(snes_of(&ours), "newton.effort: quick"));
    finish(&theirs);
    finish(&ours);
    finish(&easy);
}

static void a_reset_allows_another_size(void **state)
{
    (void)state;
    Stepper reused = {0}, fresh = {0};
    integrate(&reused, "-ts_type beuler", "", GRID, 5);
    Membrane first = reused.membrane;
    CALL(TSReset(reused.ts));
    integrate(&reused, "-ts_type beuler", "", GRID, 9);
    integrate(&fresh, "-ts_type beuler", "", GRID, 9);
    assert_true(distance_between(reused.membrane.u, fresh.membrane.u) == 0);
    membrane_destroy(&first);
    finish(&reused);
    finish(&fresh);
}

int run_stepping_tests(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_method_gives_newtons_answer),
                                       cmocka_unit_test(a_rejected_step_is_taken_back),
                                       cmocka_unit_test(a_hopeless_step_fails_quickly),
                                       cmocka_unit_test(a_reset_allows_another_size)};
    return cmocka_run_group_tests_name("stepping", tests, NULL, NULL);
}
