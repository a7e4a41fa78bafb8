/* Checkpoints of both kinds of solver. */
#include "core/archive.h"
#include "tests/support/subject_check.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STEPS = 12, VERSION_OFFSET = 8, LARGEST_FILE = 1 << 16 };

static const char good[] = "good.checkpoint", bad[] = "bad.checkpoint";
static const char draft[] = "good.checkpoint.partial";

static const Setup kinds[] = {{WITH_PRECOND, SERIAL, "linear.method=gcrodr linear.restart=4"},
                              {NONLINEAR, SERIAL, "linear.restart=4 model.rank=4"}};

typedef struct {
    size_t size;
    unsigned char bytes[LARGEST_FILE];
} Contents;

static void read_file(Contents *contents, const char *path)
{
    FILE *file = fopen(path, "rb");
    must(file, path);
    contents->size = fread(contents->bytes, 1, LARGEST_FILE, file);
    must(fclose(file) == 0 && contents->size < LARGEST_FILE, path);
}

static void write_file(const Contents *contents, size_t size, const char *path)
{
    unlink(path);
    FILE *file = fopen(path, "wb");
    must(file && fwrite(contents->bytes, 1, size, file) == size && fclose(file) == 0, path);
}

/* Takes both through these steps, and compares the solutions and totals after each. */
static void assert_in_step(Subject *a, Subject *b, int first, int end)
{
    for (int step = first; step < end; step++) {
        solve_steps(a, step, step + 1);
        solve_steps(b, step, step + 1);
        assert_memory_equal(a->x, b->x, sizeof a->x);
        for (int i = 0; rekry_stat_at(i); i++) {
            const RekryStat *stat = rekry_stat_at(i);
            if (stat->counter && subject_stat(a, stat->name) != subject_stat(b, stat->name))
                fail_msg("%s differs at step %d", stat->name, step);
        }
    }
}

static void a_run_resumed_at_every_step_gives_the_same_bits(void **state)
{
    Subject steady, resumed;
    start_subject(&steady, *state, 0);
    start_subject(&resumed, *state, 0);
    for (int step = 0; step < STEPS; step++) {
        expect(&resumed, subject_save(&resumed, good) == REKRY_OK);
        expect(&resumed, subject_create(&resumed) == REKRY_OK);
        solve_steps(&resumed, 40, 40 + step % 2); /* a load must also replace what is there */
        expect(&resumed, subject_load(&resumed, good) == REKRY_OK);
        assert_in_step(&steady, &resumed, step, step + 1);
    }
    subject_close(&steady);
    subject_close(&resumed);
}

static void assert_refused(Subject *subject, const char *path, const char *cause)
{
    expect(subject, subject_load(subject, path) == REKRY_BAD_FILE);
    expect(subject,
           strstr(subject_message(subject), path) && strstr(subject_message(subject), cause));
}

static void save_another_size(const Setup *setup, const char *path)
{
    Rig *rig = rig_open(SERIAL, SUBJECT_ORDER + 1, "");
    RekrySolver *solver = NULL;
    assert_int_equal(rekry_solver_create(rig->x_vector, &solver), REKRY_OK);
    assert_int_equal(setup->features & NONLINEAR ? rekry_solver_save(solver, path)
                                                 : rekry_linear_save(rig->linear, path),
                     REKRY_OK);
    rekry_solver_destroy(solver);
    rig_close(rig);
}

static void a_bad_file_is_refused_and_changes_nothing(void **state)
{
    static Contents file;
    Subject subject, twin, other;
    start_subject(&subject, *state, 2);
    expect(&subject, subject_save(&subject, good) == REKRY_OK);
    solve_steps(&subject, 2, 4);
    read_file(&file, good);
    for (size_t at = 0; at < file.size; at += at < 128 || at + 32 > file.size ? 1 : 13) {
        write_file(&file, at, bad);
        assert_refused(&subject, bad, "cut short");
        file.bytes[at] ^= 1U << at % 8;
        write_file(&file, file.size, bad);
        assert_refused(&subject, bad, at < VERSION_OFFSET ? "not a Rekry checkpoint" : "");
        file.bytes[at] ^= 1U << at % 8;
    }
    write_file(&file, file.size + 1, bad);
    assert_refused(&subject, bad, "corrupt");
    file.bytes[VERSION_OFFSET]++;
    write_file(&file, file.size, bad);
    assert_refused(&subject, bad, "newer");
    save_another_size(*state, bad);
    assert_refused(&subject, bad, "size 17, not 16");
    start_subject(&other, &kinds[*state == &kinds[0]], 1);
    expect(&other, subject_save(&other, bad) == REKRY_OK);
    assert_refused(&subject, bad, "other kind");
    assert_refused(&subject, "missing", "No such file");
    assert_refused(&subject, ".", "directory");
    expect(&subject, subject_load(&subject, NULL) == REKRY_BAD_ARGUMENT);

    start_subject(&twin, *state, 4);
    assert_in_step(&twin, &subject, 4, 7);
    subject_close(&subject);
    subject_close(&twin);
    subject_close(&other);
}

/* Saves in a child whose files cannot pass `limit` bytes. The write then fails, or kills it. */
static void save_on_a_full_disk(Subject *subject, rlim_t limit, bool killed)
{
    pid_t child = fork();
    if (child == 0) {
        (void)signal(SIGXFSZ, killed ? SIG_DFL : SIG_IGN);
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){limit, limit});
        _exit(subject_save(subject, good) != REKRY_BAD_FILE ||
              !strstr(subject_message(subject), "too large") || access(draft, F_OK) == 0);
    }
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(killed ? WIFSIGNALED(status) : WIFEXITED(status) && WEXITSTATUS(status) == 0);
}

static void a_failed_write_leaves_the_last_good_file(void **state)
{
    static Contents before, after;
    Subject subject;
    start_subject(&subject, *state, 1);
    expect(&subject, subject_save(&subject, good) == REKRY_OK);
    read_file(&before, good);
    solve_steps(&subject, 1, 4);
    expect(&subject, subject_save(&subject, bad) == REKRY_OK);
    read_file(&after, bad);
    const rlim_t limits[] = {0, 20, after.size / 2, after.size - 1};
    for (int i = 0; i < 2 * COUNT_OF(limits); i++) {
        save_on_a_full_disk(&subject, limits[i / 2], i % 2);
        read_file(&after, good);
        assert_int_equal(after.size, before.size);
        assert_memory_equal(after.bytes, before.bytes, before.size);
    }
    expect(&subject, subject_save(&subject, "missing/file") == REKRY_BAD_FILE &&
                         strstr(subject_message(&subject), "No such file"));
    expect(&subject, subject_save(&subject, ".") == REKRY_BAD_FILE);
    expect(&subject, subject_save(&subject, good) == REKRY_OK && access(draft, F_OK) != 0);
    subject_close(&subject);
}

static void a_vector_without_buffer_operations_is_refused(void **state)
{
    Setup setup = *(const Setup *)*state;
    setup.kind = MINIMAL;
    Subject subject;
    start_subject(&subject, &setup, 3);
    unlink(bad);
    expect(&subject, subject_save(&subject, bad) == REKRY_UNSUPPORTED && access(bad, F_OK) != 0);
    solve_steps(&subject, 3, 4);
    subject_close(&subject);
}

enum { FIXTURE_STEPS = 5 };

/* Each part that is archived appears in one of these. */
static const struct {
    const char *name;
    Setup setup;
    int since; /* the first version that has it, if that is not 1 */
} fixtures[] = {
    {"linear", {WITH_PRECOND, SERIAL, "linear.method=gcrodr linear.restart=6 nested.keep=all"}},
    {"dfpi", {WITH_PRECOND, SERIAL, "linear.method=dfpi dfpi.recruitment=boostconv"}},
    {"solver", {NONLINEAR}},
    {"coupling", {NONLINEAR | FIXED_POINT}},
    {"matrix", {NONLINEAR, SERIAL, "jacobian.probe=always"}, 2},
    {"linear-matrix", {0, SERIAL, "jacobian.probe=always"}, 2}};

static const char *fixture_path(int index, int version)
{
    static char path[4096];
    const char *folder = getenv("REKRY_FIXTURES");
    must(folder, "REKRY_FIXTURES is not set");
    (void)snprintf(path, sizeof path, "%s/%s-version-%d.checkpoint", folder, fixtures[index].name,
                   version);
    return path;
}

static int write_fixtures(void)
{
    for (int i = 0; i < COUNT_OF(fixtures); i++) {
        Subject subject;
        start_subject(&subject, &fixtures[i].setup, FIXTURE_STEPS);
        must(subject_save(&subject, fixture_path(i, CHECKPOINT_VERSION)) == REKRY_OK,
             subject_message(&subject));
        subject_close(&subject);
    }
    return 0;
}

static void files_of_every_version_still_load(void **state)
{
    (void)state;
    for (int k = 0; k < CHECKPOINT_VERSION * COUNT_OF(fixtures); k++) {
        int i = k % COUNT_OF(fixtures), version = 1 + k / COUNT_OF(fixtures);
        if (version < fixtures[i].since)
            continue;
        Subject subject, cold;
        start_subject(&subject, &fixtures[i].setup, 0);
        start_subject(&cold, &fixtures[i].setup, 0);
        expect(&subject, subject_load(&subject, fixture_path(i, version)) == REKRY_OK);
        expect(&subject, subject_stat(&subject, "solves") == FIXTURE_STEPS);
        solve_steps(&subject, FIXTURE_STEPS, FIXTURE_STEPS + 1);
        solve_steps(&cold, FIXTURE_STEPS, FIXTURE_STEPS + 1);
        const char *cost = !subject.linear                              ? "last.residuals"
                           : subject_stat(&cold, "jacobian.probes") > 0 ? "last.matvecs"
                                                                        : "last.linear_iterations";
        expect(&subject, subject_stat(&subject, cost) < subject_stat(&cold, cost));
        subject_close(&subject);
        subject_close(&cold);
    }
}

#define ON_BOTH_KINDS(test)                                                                        \
    cmocka_unit_test_prestate(test, (void *)&kinds[0]),                                            \
        cmocka_unit_test_prestate(test, (void *)&kinds[1])

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--write-fixtures") == 0)
        return write_fixtures();
    char folder[] = "checkpoints-XXXXXX";
    must(mkdtemp(folder) && chdir(folder) == 0, folder);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(files_of_every_version_still_load),
        ON_BOTH_KINDS(a_bad_file_is_refused_and_changes_nothing),
        ON_BOTH_KINDS(a_failed_write_leaves_the_last_good_file),
        ON_BOTH_KINDS(a_vector_without_buffer_operations_is_refused)};
    int failed = RUN_ON_EVERY_SETUP(a_run_resumed_at_every_step_gives_the_same_bits) +
                 cmocka_run_group_tests(tests, NULL, NULL);
    unlink(good);
    unlink(bad);
    return failed + (chdir("..") != 0 || rmdir(folder) != 0);
}
