/* The checkpoint of a run (docs/command.md). The solver's own checkpoint lies inside it, so one
 * rename replaces the solver's state and the model's together. */
#include "cli/formats/files.h"
#include "cli/job/simulation.h"
#include "core/archive.h"
#include "core/text.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { FORMAT_VERSION = 1 };
static const char magic[8] = "REKRYRUN";

/* What a checkpoint and a run must have in common. */
typedef struct {
    char description[sizeof((Simulation *)NULL)->description];
    uint64_t size, state_size;
} Identity;

static Identity identify(const Simulation *simulation)
{
    const RekryProblem *problem = &simulation->protocol.problem;
    Identity identity = {"", problem->size, problem->state_size};
    memcpy(identity.description, simulation->description, sizeof identity.description);
    return identity;
}

static void archive_identity(Archive *archive, Identity *identity)
{
    archive_name(archive, identity->description, sizeof identity->description);
    archive_bytes(archive, &identity->size, sizeof identity->size);
    archive_bytes(archive, &identity->state_size, sizeof identity->state_size);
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
    if (archive->reading)
        record_add_event(record, &event);
}

/* Only converged steps are ever saved. */
static void archive_progress(Archive *archive, Simulation *simulation)
{
    Protocol *protocol = &simulation->protocol;
    Record *record = &simulation->record;
    size_t bytes = protocol->problem.size * sizeof(double);
    archive_int(archive, &protocol->step, 0, protocol->steps);
    archive_bytes(archive, N_VGetArrayPointer(protocol->solution), bytes);
    archive_bytes(archive, N_VGetArrayPointer(protocol->previous), bytes);
    archive_bytes(archive, protocol->problem.state, protocol->problem.state_size * sizeof(double));
    for (int i = 0; archive->status == REKRY_OK && i < protocol->step; i++) {
        Step step = archive->reading ? (Step){REKRY_OK} : record->steps[i];
        archive_bytes(archive, step.figures, sizeof step.figures);
        if (archive->reading)
            record_add_step(record, &step);
    }
    int events = (int)record->event_count;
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

typedef struct {
    Simulation *simulation;
    FILE *solver; /* its own checkpoint */
} Contents;

static bool write_contents(FILE *out, const void *data)
{
    const Contents *contents = data;
    Archive archive = archive_open(NULL, out, false, 0);
    Identity identity = identify(contents->simulation);
    archive_bytes(&archive, (char *)magic, sizeof magic);
    archive_int(&archive, &(int){FORMAT_VERSION}, 0, INT_MAX);
    archive_identity(&archive, &identity);
    archive_progress(&archive, contents->simulation);
    char chunk[BUFSIZ];
    for (size_t count; (count = fread(chunk, 1, sizeof chunk, contents->solver)) > 0;)
        archive_bytes(&archive, chunk, count);
    (void)fwrite(&archive.checksum, sizeof archive.checksum, 1, out);
    return archive.status == REKRY_OK && !ferror(contents->solver);
}

RekryStatus simulation_save(Simulation *simulation, const char *path, Message *message)
{
    char part[PATH_MAX + 32];
    text_format(part, sizeof part, "%s.solver-%ld", path, (long)getpid());
    RekryStatus status = rekry_solver_save(simulation->solver, part);
    REQUIRE(status == REKRY_OK, message, status, "cannot write the checkpoint: %s",
            rekry_solver_message(simulation->solver));
    Contents contents = {simulation, fopen(part, "rb")};
    unlink(part);
    REQUIRE(contents.solver, message, REKRY_BAD_FILE, "%s: cannot read: %s", part, strerror(errno));
    status = file_write(path, write_contents, &contents, message);
    (void)fclose(contents.solver);
    return status;
}

static RekryStatus read_header(Archive *archive, Message *message)
{
    char found[sizeof magic] = "";
    int version = 0;
    archive_bytes(archive, found, sizeof found);
    archive_int(archive, &version, INT_MIN, INT_MAX);
    REQUIRE(archive->status == REKRY_OK && memcmp(found, magic, sizeof magic) == 0, message,
            REKRY_BAD_FILE, "not a checkpoint of 'rekry run'");
    REQUIRE(version == FORMAT_VERSION, message, REKRY_BAD_FILE,
            "format version %d is from a newer Rekry, or corrupt; this one reads %d", version,
            FORMAT_VERSION);
    return REKRY_OK;
}

static RekryStatus verify(Archive archive, Message *message)
{
    uint64_t checksum = 0;
    TRY(read_header(&archive, message));
    read_rest(&archive, NULL);
    REQUIRE(archive.status == REKRY_OK && fread(&checksum, sizeof checksum, 1, archive.file) == 1 &&
                checksum == archive.checksum,
            message, REKRY_BAD_FILE, "the checkpoint is cut short or corrupt");
    rewind(archive.file);
    return REKRY_OK;
}

static RekryStatus check_identity(Archive *archive, const Simulation *simulation, Message *message)
{
    Identity own = identify(simulation), saved = {0};
    archive_identity(archive, &saved);
    REQUIRE(strcmp(saved.description, own.description) == 0, message, REKRY_BAD_FILE,
            "the checkpoint belongs to another problem: %.400s; this run is %.400s",
            saved.description, own.description);
    REQUIRE(saved.size == own.size && saved.state_size == own.state_size, message, REKRY_BAD_FILE,
            "the checkpoint belongs to another problem, with %llu unknowns and %llu of state",
            (unsigned long long)saved.size, (unsigned long long)saved.state_size);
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
    TRY(read_header(&archive, message));
    TRY(check_identity(&archive, simulation, message));
    archive_progress(&archive, simulation);
    REQUIRE(!simulation->record.out_of_memory, message, REKRY_NO_MEMORY, "out of memory");
    REQUIRE(archive.status == REKRY_OK, message, REKRY_BAD_FILE, "the checkpoint is corrupt");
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
