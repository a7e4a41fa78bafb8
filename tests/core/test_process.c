/* Hosts with ordinary habits: floating-point traps, forks, small stacks and threads of their own.
 * Each case runs in a child process, which may crash or hang, and uses the public interface alone.
 */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for feenableexcept */
#include "tests/support/check.h"

#include <fenv.h>
#include <omp.h>
#include <pthread.h>
#include <rekry/array.h>
#include <rekry/report.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    TRAPS = FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO,
    SMALL = 12,
    THREADED = 200,
    PATIENCE = 300
};

/* The sanitizers enlarge every frame. */
#ifdef __SANITIZE_ADDRESS__
enum { SMALL_STACK = 1024 * 1024 };
#else
enum { SMALL_STACK = 128 * 1024 };
#endif

#define ENSURE(condition)                                                                          \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            (void)fprintf(stderr, "line %d: %s\n", __LINE__, #condition);                          \
            _exit(1);                                                                              \
        }                                                                                          \
    } while (0)

static void in_a_child(void (*body)(void))
{
    (void)fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        (void)signal(SIGFPE, SIG_DFL); /* cmocka catches these */
        (void)signal(SIGSEGV, SIG_DFL);
        alarm(PATIENCE);
        body();
        _exit(0);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

#define HOST_TEST(name)                                                                            \
    static void name##_body(void);                                                                 \
    static void name(void **state)                                                                 \
    {                                                                                              \
        (void)state;                                                                               \
        in_a_child(name##_body);                                                                   \
    }                                                                                              \
    static void name##_body(void)

/* shift·u − Δu + u³ − b on a square, with b such that the root is known. */
typedef struct {
    int side;
    double shift;
    double *root, *b, *u;
    RekrySolver *solver;
    int traps, rounding, threads; /* what callbacks must find */
} Plate;

static void expect_the_hosts_modes(const Plate *plate)
{
    ENSURE(fegetexcept() == plate->traps && fegetround() == plate->rounding);
    ENSURE(omp_get_max_threads() == plate->threads);
}

static int residual(const double *u, double *f, void *user)
{
    const Plate *plate = user;
    expect_the_hosts_modes(plate);
    int side = plate->side, n = side * side;
    for (int i = 0; i < n; i++) {
        if (!isless(fabs(u[i]), 1e30))
            return 1;
    }
    for (int i = 0; i < n; i++) {
        double around = (i % side ? u[i - 1] : 0) + ((i + 1) % side ? u[i + 1] : 0) +
                        (i >= side ? u[i - side] : 0) + (i + side < n ? u[i + side] : 0);
        f[i] = (4 + plate->shift + u[i] * u[i]) * u[i] - around - plate->b[i];
    }
    return 0;
}

static int monitor(const RekryEvent *event, void *plate)
{
    (void)event;
    expect_the_hosts_modes(plate);
    return 0;
}

static int set_up(const double *u, const double *f, void *plate)
{
    (void)u, (void)f;
    expect_the_hosts_modes(plate);
    return 0;
}

static int precondition(const double *u, const double *r, double *z, void *user)
{
    (void)u;
    const Plate *plate = user;
    expect_the_hosts_modes(plate);
    for (int i = 0; i < plate->side * plate->side; i++)
        z[i] = r[i] / 4;
    return 0;
}

static Plate *plate_open(int side, double shift)
{
    size_t n = (size_t)side * (size_t)side;
    Plate *plate = calloc(1, sizeof *plate + 3 * n * sizeof(double));
    ENSURE(plate);
    double *arrays = (double *)(plate + 1);
    *plate = (Plate){side,           shift,
                     arrays,         arrays + n,
                     arrays + 2 * n, .traps = fegetexcept(),
                     fegetround(),   omp_get_max_threads()};
    ENSURE(rekry_array_create(n, &plate->solver) == REKRY_OK);
    ENSURE(rekry_array_set_residual(plate->solver, residual, plate) == REKRY_OK);
    ENSURE(rekry_solver_set_monitor(plate->solver, monitor, plate) == REKRY_OK);
    return plate;
}

static void plate_close(Plate *plate)
{
    rekry_solver_destroy(plate->solver);
    free(plate);
}

/* Solves this many steps, and returns a digest of the last solution's bits. */
static uint64_t plate_solve(Plate *plate, int steps)
{
    int n = plate->side * plate->side;
    uint64_t digest = 0;
    for (int step = 0; step < steps; step++) {
        for (int i = 0; i < n; i++) {
            plate->root[i] = (1 + sin(0.3 * step + 7.0 * i / n + i % plate->side)) / 8;
            plate->b[i] = 0;
        }
        double *f = malloc((size_t)n * sizeof *f);
        ENSURE(f && residual(plate->root, f, plate) == 0);
        for (int i = 0; i < n; i++)
            plate->b[i] = f[i];
        free(f);
        RekryStatus status = rekry_array_solve(plate->solver, plate->u);
        if (status != REKRY_OK)
            (void)fprintf(stderr, "%s\n", rekry_solver_message(plate->solver));
        ENSURE(status == REKRY_OK);
        expect_the_hosts_modes(plate);
    }
    for (int i = 0; i < n; i++) {
        ENSURE(fabs(plate->u[i] - plate->root[i]) < 1e-4);
        uint64_t bits;
        memcpy(&bits, &plate->u[i], sizeof bits);
        digest = digest * 1099511628211U ^ bits;
    }
    return digest;
}

/* On default options: an easy problem that needs no sparse Jacobian, and a hard one that finds it.
 */
static uint64_t solve_in_threads(void)
{
    uint64_t digest = 0;
    for (int hard = 0; hard < 2; hard++) {
        Plate *plate = plate_open(THREADED, hard ? 0 : 40);
        digest ^= plate_solve(plate, 2);
        double entries = 0;
        rekry_solver_stat(plate->solver, "jacobian.entries", &entries);
        ENSURE(!hard || entries > 0);
        plate_close(plate);
    }
    return digest;
}

/* Each word of each option that chooses among methods. */
static void solve_by_every_method(void)
{
    static const char *const keys[] = {
        "preset",      "linear.method",  "newton.globalisation", "acceleration.method",
        "nested.keep", "jacobian.probe", "newton.undo"};
    for (int row = 0; rekry_option_at(row); row++) {
        const RekryOption *option = rekry_option_at(row);
        bool chosen = false;
        for (int k = 0; k < COUNT_OF(keys); k++)
            chosen |= strcmp(option->key, keys[k]) == 0;
        char words[256], *rest = words;
        (void)snprintf(words, sizeof words, "%s", chosen ? option->words : "");
        for (char *word; chosen && (word = strsep(&rest, "|"));) {
            Plate *plate = plate_open(SMALL, 4);
            ENSURE(rekry_solver_set(plate->solver, option->key, word) == REKRY_OK);
            if (row % 2)
                rekry_array_set_preconditioner(plate->solver, set_up, precondition, plate);
            plate_solve(plate, 4);
            plate_close(plate);
        }
    }
}

static int set_shift(double shift, void *user)
{
    Plate *plate = user;
    expect_the_hosts_modes(plate);
    plate->shift = shift;
    return 0;
}

static int see_point(const RekryPathPoint *point, void *plate)
{
    (void)point;
    expect_the_hosts_modes(plate);
    return 0;
}

/* A path, derivatives, a checkpoint and a report. J is symmetric, so Jᵀλ = b is J·x = b. */
static void go_beyond_solving(void)
{
    enum { SIDE = 30, N = SIDE * SIDE };
    char path[] = "process-XXXXXX";
    Plate *plate = plate_open(SIDE, 0);
    RekrySolver *solver = plate->solver;
    double shift = 0, *x = calloc(2 * (size_t)N, sizeof *x), *lambda = x + N;
    ENSURE(x && close(mkstemp(path)) == 0 && rekry_solver_record(solver) == REKRY_OK);
    plate_solve(plate, 2);
    ENSURE(rekry_solver_set_parameter(solver, set_shift, plate) == REKRY_OK);
    ENSURE(rekry_array_continue(solver, plate->u, &shift, 0.1, see_point, plate) == REKRY_OK);
    ENSURE(rekry_array_tangent(solver, plate->u, plate->root, x) == REKRY_OK);
    ENSURE(rekry_array_adjoint(solver, plate->u, plate->root, lambda) == REKRY_OK);
    ENSURE(shift == 0.1 && fabs(x[N / 2] / lambda[N / 2] - 1) < 1e-3);
    ENSURE(rekry_solver_write_report(solver, path, "Plate", plate->u, SIDE, SIDE) == REKRY_OK);
    ENSURE(rekry_solver_save(solver, path) == REKRY_OK);
    ENSURE(rekry_solver_load(solver, path) == REKRY_OK && unlink(path) == 0);
    plate_solve(plate, 1);
    plate_close(plate);
    free(x);
}

HOST_TEST(callbacks_run_under_the_hosts_traps)
{
    feenableexcept(TRAPS);
    solve_by_every_method();
    go_beyond_solving();
    solve_in_threads();
}

/* A shift of the unknowns, on which GMRES fills its whole cycle. */
enum { LONGEST_CYCLE = 1200 };

static int rotate(const double *x, double *y, void *size)
{
    int n = *(int *)size;
    for (int i = 0; i < n; i++)
        y[(i + 1) % n] = x[i];
    return 0;
}

static void solve_in_a_long_cycle(const char *method, int n, int restart)
{
    RekryLinear *linear;
    double *b = calloc(2 * (size_t)n, sizeof *b), *x = b + n;
    ENSURE(b && rekry_array_linear_create((size_t)n, &linear) == REKRY_OK);
    ENSURE(rekry_linear_set(linear, "linear.method", method) == REKRY_OK);
    ENSURE(rekry_linear_set_real(linear, "linear.restart", restart) == REKRY_OK);
    rekry_array_linear_set_operator(linear, rotate, &n);
    b[0] = 1;
    ENSURE(rekry_array_linear_solve(linear, b, x) == REKRY_OK && fabs(x[n - 1] - 1) < 1e-6);
    rekry_linear_destroy(linear);
    free(b);
}

/* Squares of b overflow, in the workers too. The host has started those with its traps
 * on, or finds them so when the library has started them. */
static void overflow_in_workers(bool started_by_host)
{
    feenableexcept(TRAPS);
    int trapping = 0;
    if (started_by_host) {
#pragma omp parallel
        ENSURE(fegetexcept() == TRAPS);
    }
    RekryLinear *linear;
    int n = THREADED * THREADED;
    double *b = calloc(2 * (size_t)n, sizeof *b), *x = b + n;
    ENSURE(b && rekry_array_linear_create((size_t)n, &linear) == REKRY_OK);
    rekry_array_linear_set_operator(linear, rotate, &n);
    for (int i = 0; i < n; i++)
        b[i] = 1e200;
    ENSURE(rekry_array_linear_solve(linear, b, x) == REKRY_OK && fabs(x[0] / 1e200 - 1) < 1e-8);
#pragma omp parallel num_threads(2) reduction(+ : trapping)
    trapping += fegetexcept() == TRAPS;
    ENSURE(trapping == 2);
}

HOST_TEST(the_hosts_workers_do_not_trap_in_the_library)
{
    overflow_in_workers(true);
}

HOST_TEST(workers_started_by_the_library_trap_for_the_host)
{
    overflow_in_workers(false);
}

static int copy(const double *x, double *y, void *user)
{
    memcpy(y, x, sizeof(double[3]));
    if (user)
        feraiseexcept(FE_UNDERFLOW);
    return 0;
}

static void call_everything(RekrySolver *solver, RekryLinear *linear)
{
    double huge[] = {1e300, -1e300, 1e-310}, odd[] = {1, NAN, INFINITY}, number = 0;
    double u[] = {1e300, 3, 0.1}, x[] = {0, 0, 0};
    char text[64];
    int count = 0;
    ENSURE(rekry_solver_set(solver, "newton.rtol", "1e999") == REKRY_BAD_OPTION);
    ENSURE(rekry_solver_set_real(solver, "newton.rtol", NAN) == REKRY_BAD_OPTION);
    ENSURE(rekry_linear_set(linear, "linear.rtol", "1e-9") == REKRY_OK);
    ENSURE(rekry_linear_set_real(linear, "linear.restart", 2.5) == REKRY_BAD_OPTION);
    ENSURE(rekry_linear_get(linear, "linear.rtol", text, sizeof text) == REKRY_OK);
    ENSURE(rekry_array_set_scaling(solver, odd, NULL) == REKRY_BAD_ARGUMENT);
    ENSURE(rekry_array_set_bounds(solver, odd, NULL) == REKRY_BAD_ARGUMENT);
    ENSURE(rekry_array_set_field(solver, "f", odd, NAN, 0) == REKRY_BAD_ARGUMENT);
    ENSURE(rekry_array_set_null_space(solver, 1, odd) == REKRY_BAD_ARGUMENT);
    ENSURE(rekry_array_linear_set_trouble_space(linear, 1, huge, NULL) == REKRY_OK);
    ENSURE(rekry_array_solve(solver, u) >= REKRY_OK);
    ENSURE(rekry_solver_reject(solver) == REKRY_OK);
    ENSURE(rekry_array_step_residual(solver, x, huge) == REKRY_CONTINUE);
    ENSURE(rekry_solver_reset(solver) == REKRY_OK);
    ENSURE(rekry_array_linear_solve(linear, odd, x) == REKRY_NOT_FINITE);
    ENSURE(rekry_array_linear_solve(linear, huge, (double[3]){0}) == REKRY_OK);
    ENSURE(rekry_linear_ritz_values(linear, 3, u, x, &count) == REKRY_OK);
    ENSURE(rekry_linear_stat(linear, "last.matvecs", &number) == REKRY_OK);
    ENSURE(rekry_array_linear_deflated_preconditioner(huge, x, linear) == REKRY_OK);
    ENSURE(rekry_array_linear_stabilise(linear, copy, NULL, huge) == REKRY_OK);
}

HOST_TEST(the_host_sees_only_its_own_flags)
{
    RekrySolver *solver;
    RekryLinear *linear;
    feclearexcept(FE_ALL_EXCEPT);
    feraiseexcept(FE_DIVBYZERO);
    ENSURE(rekry_array_create(3, &solver) == REKRY_OK);
    ENSURE(rekry_array_linear_create(3, &linear) == REKRY_OK);
    rekry_array_set_residual(solver, copy, NULL);
    rekry_array_linear_set_operator(linear, copy, NULL);
    call_everything(solver, linear);
    ENSURE(fetestexcept(FE_ALL_EXCEPT) == FE_DIVBYZERO);

    rekry_array_linear_set_operator(linear, copy, linear);
    ENSURE(rekry_array_linear_solve(linear, (double[]){1, 2, 3}, (double[3]){0}) == REKRY_OK);
    ENSURE(fetestexcept(FE_ALL_EXCEPT) == (FE_DIVBYZERO | FE_UNDERFLOW));
}

HOST_TEST(the_host_keeps_its_rounding)
{
    fesetround(FE_TOWARDZERO);
    solve_by_every_method();
}

static uint64_t parents_digest;

static void repeat_the_parents_solve(void)
{
    alarm(PATIENCE / 10);
    ENSURE(solve_in_threads() == parents_digest);
}

HOST_TEST(the_child_of_a_fork_gets_the_same_bits)
{
    parents_digest = solve_in_threads();
    in_a_child(repeat_the_parents_solve);
}

static void *solve_everything(void *unused)
{
    solve_by_every_method();
    solve_in_threads();
    go_beyond_solving();
    solve_in_a_long_cycle("gmres", LONGEST_CYCLE, LONGEST_CYCLE);
    solve_in_a_long_cycle("gcrodr", 200, 210);
    solve_in_a_long_cycle("auto", 200, 210);
    return unused;
}

HOST_TEST(a_small_stack_is_enough)
{
    pthread_attr_t attributes;
    pthread_t thread;
    ENSURE(pthread_attr_init(&attributes) == 0);
    ENSURE(pthread_attr_setstacksize(&attributes, SMALL_STACK) == 0);
    ENSURE(pthread_attr_setguardsize(&attributes, 1 << 20) == 0); /* no frame steps over it */
    ENSURE(pthread_create(&thread, &attributes, solve_everything, NULL) == 0);
    ENSURE(pthread_join(thread, NULL) == 0);
}

HOST_TEST(small_stacks_are_enough_for_the_workers)
{
    ENSURE(getenv("OMP_STACKSIZE")); /* which the harder cases above run under too */
    plate_solve(plate_open(THREADED, 40), 1);
}

__attribute__((weak)) int openblas_get_num_threads(void);
__attribute__((weak)) void openblas_set_num_threads(int count);

/* The dense matrices here are large enough for OpenBLAS to use threads, if it were let. */
static uint64_t solve_beside_a_blas_of(int threads)
{
    omp_set_num_threads(threads);
    if (openblas_set_num_threads)
        openblas_set_num_threads(threads);
    Plate *plate = plate_open(40, 0);
    ENSURE(rekry_solver_set(plate->solver, "linear.method", "gcrodr") == REKRY_OK);
    ENSURE(rekry_solver_set(plate->solver, "linear.restart", "130") == REKRY_OK);
    ENSURE(rekry_solver_set(plate->solver, "linear.deflate", "100") == REKRY_OK);
    uint64_t digest = plate_solve(plate, 2);
    ENSURE(!openblas_get_num_threads || openblas_get_num_threads() == threads);
    plate_close(plate);
    return digest;
}

HOST_TEST(the_threads_of_the_blas_change_no_bit)
{
    ENSURE(solve_beside_a_blas_of(1) == solve_beside_a_blas_of(3));
}

int main(int argc, char **argv)
{
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(callbacks_run_under_the_hosts_traps),
        cmocka_unit_test(the_hosts_workers_do_not_trap_in_the_library),
        cmocka_unit_test(workers_started_by_the_library_trap_for_the_host),
        cmocka_unit_test(the_host_sees_only_its_own_flags),
        cmocka_unit_test(the_host_keeps_its_rounding),
        cmocka_unit_test(the_child_of_a_fork_gets_the_same_bits),
        cmocka_unit_test(a_small_stack_is_enough),
        cmocka_unit_test(small_stacks_are_enough_for_the_workers),
        cmocka_unit_test(the_threads_of_the_blas_change_no_bit)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
