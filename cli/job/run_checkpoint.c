/* The checkpoint of a run (docs/command.md). The solver's own checkpoint lies inside it, so one
 * rename replaces the solver's state and the model's together. */
#include "cli/job/simulation.h"
#include "core/archive.h"
#include "core/text.h"
#include "report/files.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { FORMAT_VERSION = 2, FIGURES_IN_VERSION_1 = 8 };

static RekryStatus archive_header(Archive *archive, Message *message)
{
    char magic[8] = "REKRYRUN";
    int version = FORMAT_VERSION;
    archive_bytes(archive, magic, sizeof magic);
    archive_int(archive, &version, INT_MIN, INT_MAX);
    REQUIRE(archive->status == REKRY_OK && memcmp(magic, "REKRYRUN", sizeof magic) == 0, message,
            REKRY_BAD_FILE, "not a checkpoint of 'rekry run'");
    REQUIRE(version >= 1 && version <= FORMAT_VERSION, message, REKRY_BAD_FILE,
            "format version %d is from a newer Rekry, or corrupt; this one reads 1 to %d", version,
            FORMAT_VERSION);
    archive->version = version;
    return REKRY_OK;
}

/* Whether two descriptions differ in nothing but the number after "NAME with steps ". */
static bool same_but_for_steps(const char *a, const char *b, const char *name)
{
    size_t head = strlen(name) + strlen(" with steps ");
    return strlen(a) > head && strncmp(a, b, head) == 0 &&
           strcmp(a + head + strcspn(a + head, ","), b + head + strcspn(b + head, ",")) == 0;
}

/* What a checkpoint and a run must have in common. */
static RekryStatus archive_identity(Archive *archive, const Simulation *simulation,
                                    Message *message)
{
    const RekryProblem *problem = &simulation->protocol.problem;
    char description[sizeof simulation->description];
    uint64_t sizes[] = {problem->size, problem->state_size};
    memcpy(description, simulation->description, sizeof description);
    archive_name(archive, description, sizeof description);
    archive_bytes(archive, sizes, sizeof sizes);
    bool same = strcmp(description, simulation->description) == 0;
    bool alike = same || same_but_for_steps(description, simulation->description,
                                            simulation->job->model->name);
    REQUIRE(same || (alike && problem->open_ended), message, REKRY_BAD_FILE,
            "the checkpoint belongs to another problem: %.400s; this run is %.400s%s", description,
            simulation->description,
            alike ? "; this model's steps may depend on their number" : "");
    REQUIRE(sizes[0] == (uint64_t)problem->size && sizes[1] == problem->state_size, message,
            REKRY_BAD_FILE,
            "the checkpoint belongs to another problem, with %llu unknowns and %llu of state",
            (unsigned long long)sizes[0], (unsigned long long)sizes[1]);
    return REKRY_OK;
}

static void archive_event(Archive *archive, Record *record, int index, int steps)
{
    Event event = archive->reading ? (Event){0} : record->events[index];
    Message text;
    text_format(text.text, sizeof text.text, "%s", archive->reading ? "" : event.text);
    event.text = text.text;
    archive_int(archive, &event.step, 0, steps - 1);
    archive_int(archive, &event.iteration, 0, INT_MAX);
    archive_flag(archive, &event.decision);
    archive_real(archive, &event.residuals);
    archive_real(archive, &event.matvecs);
    archive_real(archive, &event.norm);
    archive_real(archive, &event.tolerance);
    archive_name(archive, text.text, sizeof text.text);
    if (archive->version >= 2)
        archive_real(archive, &event.refreshes);
    if (archive->reading)
        record_add_event(record, &event);
}

/* Only converged steps are ever saved. */
static void archive_progress(Archive *archive, Simulation *simulation)
{
    Protocol *protocol = &simulation->protocol;
    Record *record = &simulation->record;
    size_t bytes = protocol->problem.size * sizeof(double);
    archive_int(archive, &protocol->step, 0, INT_MAX);
    archive_bytes(archive, N_VGetArrayPointer(protocol->solution), bytes);
    archive_bytes(archive, N_VGetArrayPointer(protocol->previous), bytes);
    archive_bytes(archive, protocol->problem.state, protocol->problem.state_size * sizeof(double));
    int figures = archive->version >= 2 ? STEP_FIGURES : FIGURES_IN_VERSION_1;
    if (archive->version >= 2)
        archive_int(archive, &figures, 0, STEP_FIGURES);
    for (int i = 0; archive->status == REKRY_OK && i < protocol->step; i++) {
        Step step = archive->reading ? (Step){REKRY_OK} : record->steps[i];
        archive_bytes(archive, step.figures, figures * sizeof *step.figures);
        if (archive->reading)
            record_add_step(record, &step);
    }
    int events = (int)record->event_count;
    while (events > 0 && record->events[events - 1].step >= protocol->step)
        events--;
    archive_int(archive, &events, 0, INT_MAX);
    for (int i = 0; archive->status == REKRY_OK && i < events; i++)
        archive_event(archive, record, i, protocol->step);
}

/* Reads up to the archive's limit, and writes a copy if asked. */
static void read_rest(Archive *archive, FILE *copy)
{
    char chunk[BUFSIZ];
    while (archive->status == REKRY_OK && archive->size < archive->limit) {
        uint64_t left = archive->limit - archive->size;
        size_t count = left < sizeof chunk ? left : sizeof chunk;
        archive_bytes(archive, chunk, count);
        if (copy && archive->status == REKRY_OK)
            (void)fwrite(chunk, 1, count, copy);
    }
}

/* `solver` holds the solver's own checkpoint. */
static RekryStatus save(Simulation *simulation, FILE *solver, const char *path, Message *message)
{
    Replacement output;
    TRY(file_begin(&output, path, message));
    Archive archive = archive_open(NULL, output.file, false, 0);
    (void)archive_header(&archive, message);
    (void)archive_identity(&archive, simulation, message);
    archive_progress(&archive, simulation);
    char chunk[BUFSIZ];
    for (size_t count; (count = fread(chunk, 1, sizeof chunk, solver)) > 0;)
        archive_bytes(&archive, chunk, count);
    (void)fwrite(&archive.checksum, sizeof archive.checksum, 1, output.file);
    return file_end(&output, archive.status == REKRY_OK && !ferror(solver), message);
}

RekryStatus simulation_save(Simulation *simulation, const char *path, Message *message)
{
    char part[PATH_MAX + 32];
    text_format(part, sizeof part, "%s.solver-%ld", path, (long)getpid());
    RekryStatus status = rekry_solver_save(simulation->solver, part);
    REQUIRE(status == REKRY_OK, message, status, "cannot write the checkpoint: %s",
            rekry_solver_message(simulation->solver));
    FILE *solver = fopen(part, "rb");
    unlink(part);
    REQUIRE(solver, message, REKRY_BAD_FILE, "%s: cannot read: %s", part, strerror(errno));
    status = save(simulation, solver, path, message);
    (void)fclose(solver);
    return status;
}

static RekryStatus verify(Archive archive, Message *message)
{
    uint64_t checksum = 0;
    TRY(archive_header(&archive, message));
    read_rest(&archive, NULL);
    REQUIRE(archive.status == REKRY_OK && fread(&checksum, sizeof checksum, 1, archive.file) == 1 &&
                checksum == archive.checksum,
            message, REKRY_BAD_FILE, "the checkpoint is cut short or corrupt");
    rewind(archive.file);
    return REKRY_OK;
}

static RekryStatus load_solver(Archive *archive, RekrySolver *solver, Message *message)
{
    FILE *part = tmpfile();
    REQUIRE(part, message, REKRY_BAD_FILE, "cannot make a temporary file: %s", strerror(errno));
    read_rest(archive, part);
    char name[32];
    text_format(name, sizeof name, "/dev/fd/%d", fileno(part));
    RekryStatus status = REKRY_OK;
    if (ferror(part) || fseek(part, 0, SEEK_SET) != 0)
        status = message_set(message, REKRY_BAD_FILE, "cannot write a temporary file: %s",
                             strerror(errno));
    else if (rekry_solver_load(solver, name) != REKRY_OK)
        status = message_set(message, REKRY_BAD_FILE, "the solver's part, %s",
                             rekry_solver_message(solver));
    (void)fclose(part);
    return status;
}

static RekryStatus load(Simulation *simulation, FILE *file, Message *message)
{
    struct stat info;
    REQUIRE(fstat(fileno(file), &info) == 0 && S_ISREG(info.st_mode), message, REKRY_BAD_FILE,
            "not a regular file");
    uint64_t size = info.st_size, trailer = sizeof(uint64_t);
    Archive archive = archive_open(NULL, file, true, size > trailer ? size - trailer : 0);
    TRY(verify(archive, message));
    TRY(archive_header(&archive, message));
    TRY(archive_identity(&archive, simulation, message));
    archive_progress(&archive, simulation);
    REQUIRE(!simulation->record.out_of_memory, message, REKRY_NO_MEMORY, "out of memory");
    REQUIRE(archive.status == REKRY_OK, message, REKRY_BAD_FILE, "the checkpoint is corrupt");
    REQUIRE(simulation->protocol.step <= simulation->protocol.steps, message, REKRY_BAD_FILE,
            "the checkpoint is after step %d, beyond problem.steps", simulation->protocol.step);
    return load_solver(&archive, simulation->solver, message);
}

RekryStatus simulation_load(Simulation *simulation, const char *path, Message *message)
{
    FILE *file = fopen(path, "rb");
    REQUIRE(file, message, REKRY_BAD_FILE, "%s: cannot resume: %s", path, strerror(errno));
    RekryStatus status = load(simulation, file, message);
    (void)fclose(file);
    REQUIRE(status == REKRY_OK, message, status, "%s: %s", path, message->text);
    return REKRY_OK;
}
