#include "core/checkpoint.h"

#include "core/backend.h"
#include "core/parallel.h"
#include "core/sundials_compat.h"
#include "core/text.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char magic[8] = "REKRYCKP";

typedef struct {
    char magic[sizeof magic];
    uint64_t version, kind, ranks, length;
} Header;

/* This rank's part in one save or load. After the header come the ranks' section sizes. */
typedef struct {
    Context *context;
    const char *path;
    CheckpointKind kind;
    ArchiveFn archive;
    void *learned;
    Stats stats;
    int version, rank, ranks;
    bool mixed;            /* the ranks' sections date from different moments */
    uint64_t offset, size; /* of the section, whose checksum follows it */
} Job;

static RekryStatus refuse(const Job *job, RekryStatus status, const char *cause)
{
    return message_set(&job->context->message, status, "%.600s: %s", job->path, cause);
}

static RekryStatus refuse_with_errno(const Job *job)
{
    char cause[128] = "input or output failed";
    if (errno != 0)
        (void)strerror_r(errno, cause, sizeof cause);
    return refuse(job, errno == ENOMEM ? REKRY_NO_MEMORY : REKRY_BAD_FILE, cause);
}

static RekryStatus refuse_archive(const Job *job, const Archive *archive)
{
    if (archive->status == REKRY_UNSUPPORTED)
        return refuse(job, archive->status, "checkpoints need the vector's buffer operations");
    if (archive->status == REKRY_NO_MEMORY)
        return refuse(job, archive->status, "out of memory");
    if (job->mixed)
        return refuse(job, archive->status, "the ranks have read different checkpoints");
    if (archive->reading)
        return refuse(job, archive->status, "the contents are corrupt, or for another vector type");
    return refuse_with_errno(job);
}

static RekryStatus agree(const Job *job, RekryStatus status)
{
    RekryStatus agreed = space_agree(&job->context->space, status);
    return status == REKRY_OK && agreed != REKRY_OK ? refuse(job, agreed, "failed on another rank")
                                                    : agreed;
}

static RekryStatus find_rank(Job *job)
{
    Space *space = &job->context->space;
    Message *message = &job->context->message;
    RekryStatus status =
        job->path ? REKRY_OK : message_set(message, REKRY_BAD_ARGUMENT, "the path is NULL");
    if (job->path && strlen(job->path) >= PATH_MAX)
        status = refuse(job, REKRY_BAD_FILE, "the path is too long");
    TRY(space_concur(space, status, NULL, 0, message));
    job->ranks = 1;
    N_Vector spare = space->spare.nvector;
    if (job->path && space->distributed && !COMPAT_HAS_COMMUNICATOR(spare)) {
        if (!space_ranks_differ(space, checksum_add(0, job->path, strlen(job->path))) &&
            space_has_several_ranks(space))
            return refuse(job, REKRY_UNSUPPORTED,
                          "a vector with no communicator needs another file name on each rank");
    } else if (space->distributed &&
               !(space->splits && parallel_rank(spare, &job->rank, &job->ranks))) {
        return refuse(job, REKRY_UNSUPPORTED,
                      "a parallel checkpoint needs Rekry built with MPI, and a vector with "
                      "N_VDotProdMultiAllReduce");
    }
    job->offset = sizeof(Header) + (uint64_t)job->ranks * sizeof(uint64_t);
    return REKRY_OK;
}

static Archive archive_section(Job *job, FILE *file, bool reading)
{
    Archive archive = archive_open(&job->context->space, file, reading, job->size);
    archive.version = reading ? job->version : archive.version;
    uint64_t bytes = space_local_bytes(archive.space, archive.space->spare.nvector);
    archive_bytes(&archive, &bytes, sizeof bytes);
    archive_stats(&archive, &job->stats);
    if (reading && space_concur(archive.space, archive.status, job->stats.now, STAT_COUNT,
                                &job->context->message) != REKRY_OK) {
        job->mixed = archive.status == REKRY_OK;
        archive.status = REKRY_BAD_FILE;
    }
    job->archive(&archive, job->learned);
    return archive;
}

static RekryStatus measure(Job *job)
{
    Archive archive = archive_section(job, NULL, false);
    TRY(agree(job, archive.status == REKRY_OK ? REKRY_OK : refuse_archive(job, &archive)));
    job->size = archive.size;
    double *sizes = calloc((size_t)job->ranks + 1, sizeof *sizes);
    RekryStatus status =
        agree(job, sizes ? REKRY_OK : refuse(job, REKRY_NO_MEMORY, "out of memory"));
    if (sizes && status == REKRY_OK) {
        sizes[job->rank] = (double)job->size;
        space_reduce(&job->context->space, sizes, job->ranks);
        status = space_take_fault(&job->context->space, status);
        for (int rank = 0; rank < job->rank; rank++)
            job->offset += (uint64_t)sizes[rank] + sizeof(uint64_t);
    }
    free(sizes);
    return status == REKRY_NO_MEMORY ? refuse(job, status, "out of memory") : status;
}

static bool write_at(FILE *file, uint64_t offset, const void *bytes, size_t count)
{
    return fseeko(file, (off_t)offset, SEEK_SET) == 0 && fwrite(bytes, 1, count, file) == count;
}

static RekryStatus write_share(Job *job, FILE *file)
{
    Header header = {"", CHECKPOINT_VERSION, job->kind, (uint64_t)job->ranks,
                     (uint64_t)job->context->space.length};
    memcpy(header.magic, magic, sizeof magic);
    uint64_t size_offset = sizeof header + (uint64_t)job->rank * sizeof job->size;
    if ((job->rank == 0 && !write_at(file, 0, &header, sizeof header)) ||
        !write_at(file, size_offset, &job->size, sizeof job->size) ||
        fseeko(file, (off_t)job->offset, SEEK_SET) != 0)
        return refuse_with_errno(job);
    Archive archive = archive_section(job, file, false);
    if (archive.status != REKRY_OK)
        return refuse_archive(job, &archive);
    if (!write_at(file, job->offset + job->size, &archive.checksum, sizeof archive.checksum) ||
        fflush(file) != 0 || fsync(fileno(file)) != 0)
        return refuse_with_errno(job);
    return REKRY_OK;
}

/* Rank 0 creates the file before the others open it. */
static RekryStatus write_draft(Job *job, const char *draft)
{
    FILE *file = job->rank == 0 ? fopen(draft, "wb") : NULL;
    RekryStatus status = agree(job, file || job->rank > 0 ? REKRY_OK : refuse_with_errno(job));
    if (status == REKRY_OK && job->rank > 0)
        file = fopen(draft, "r+b");
    if (status == REKRY_OK)
        status = file ? write_share(job, file) : refuse_with_errno(job);
    if (file && fclose(file) != 0 && status == REKRY_OK)
        status = refuse_with_errno(job);
    return agree(job, status);
}

/* Makes the rename last through a power cut, where the file system can. */
static void sync_directory(char *path)
{
    char *slash = strrchr(path, '/');
    if (slash)
        slash[1] = '\0';
    int directory = open(slash ? path : ".", O_RDONLY);
    if (directory >= 0) {
        (void)fsync(directory);
        (void)close(directory);
    }
}

RekryStatus checkpoint_save(Context *context, const char *path, CheckpointKind kind,
                            ArchiveFn archive, void *learned)
{
    Job job = {context, path, kind, archive, learned, .stats = context->stats};
    job.stats.now[STAT_REDUCTIONS] = context->space.reductions;
    TRY(find_rank(&job));
    char draft[PATH_MAX + sizeof ".partial"];
    text_format(draft, sizeof draft, "%s.partial", path);
    if (strlen(draft) + 1 == sizeof draft)
        return refuse(&job, REKRY_BAD_FILE, "the path is too long");
    struct stat existing;
    bool special = stat(path, &existing) == 0 && !S_ISREG(existing.st_mode);
    TRY(agree(&job, special ? refuse(&job, REKRY_BAD_FILE, "not a regular file") : REKRY_OK));
    TRY(measure(&job));

    errno = 0;
    RekryStatus status = write_draft(&job, draft);
    if (job.rank == 0 && status == REKRY_OK && rename(draft, path) != 0)
        status = refuse_with_errno(&job);
    if (job.rank == 0 && status == REKRY_OK)
        sync_directory(draft);
    else if (job.rank == 0)
        (void)unlink(draft);
    status = agree(&job, status);
    context->space.reductions = job.stats.now[STAT_REDUCTIONS]; /* as if it had never saved */
    return status;
}

static RekryStatus check_header(Job *job, FILE *file)
{
    Message *message = &job->context->message;
    Header header = {0};
    size_t read = fread(&header, 1, sizeof header, file);
    if (ferror(file))
        return refuse_with_errno(job);
    if (memcmp(header.magic, magic, read < sizeof magic ? read : sizeof magic) != 0)
        return refuse(job, REKRY_BAD_FILE, "not a Rekry checkpoint");
    if (read < sizeof header)
        return refuse(job, REKRY_BAD_FILE, "the checkpoint is cut short");
    REQUIRE(
        header.version >= 1 && header.version <= CHECKPOINT_VERSION, message, REKRY_BAD_FILE,
        "%.600s: format version %.0f is from a newer Rekry, or corrupt; this one reads up to %d",
        job->path, (double)header.version, CHECKPOINT_VERSION);
    job->version = (int)header.version;
    if (header.kind != job->kind)
        return refuse(job, REKRY_BAD_FILE, "the checkpoint is from the other kind of solver");
    REQUIRE((double)header.length == job->context->space.length, message, REKRY_BAD_FILE,
            "%.600s: the checkpoint is for vectors of size %.0f, not %.0f", job->path,
            (double)header.length, job->context->space.length);
    REQUIRE(header.ranks == (uint64_t)job->ranks, message, REKRY_BAD_FILE,
            "%.600s: the checkpoint is for %.0f ranks, not %d", job->path, (double)header.ranks,
            job->ranks);
    return REKRY_OK;
}

static RekryStatus locate_section(Job *job, FILE *file)
{
    struct stat facts;
    if (fstat(fileno(file), &facts) != 0)
        return refuse_with_errno(job);
    uint64_t end = job->offset, file_size = (uint64_t)facts.st_size;
    for (int rank = 0; rank < job->ranks; rank++) {
        uint64_t size = 0;
        if (fread(&size, sizeof size, 1, file) != 1 || size > file_size)
            return refuse(job, REKRY_BAD_FILE, "the checkpoint is cut short or corrupt");
        if (rank == job->rank) {
            job->offset = end;
            job->size = size;
        }
        end += size + sizeof(uint64_t);
    }
    if (end != file_size)
        return refuse(job, REKRY_BAD_FILE, "the checkpoint is cut short or corrupt");
    return fseeko(file, (off_t)job->offset, SEEK_SET) == 0 ? REKRY_OK : refuse_with_errno(job);
}

/* Nothing is parsed until every rank has checked its section. */
static RekryStatus verify(Job *job, FILE *file)
{
    TRY(check_header(job, file));
    TRY(locate_section(job, file));
    Archive archive = archive_open(&job->context->space, file, true, job->size);
    uint64_t bytes = 0, checksum = 0;
    archive_bytes(&archive, &bytes, sizeof bytes);
    char chunk[BUFSIZ];
    for (uint64_t left; archive.status == REKRY_OK && (left = job->size - archive.size) > 0;)
        archive_bytes(&archive, chunk, left < sizeof chunk ? left : sizeof chunk);
    if (archive.status != REKRY_OK || fread(&checksum, sizeof checksum, 1, file) != 1 ||
        checksum != archive.checksum)
        return refuse(job, REKRY_BAD_FILE, "the checkpoint is corrupt: its checksum is wrong");
    if (bytes != space_local_bytes(archive.space, archive.space->spare.nvector))
        return refuse(job, REKRY_BAD_FILE, "the checkpoint's vectors are split in another way");
    return fseeko(file, (off_t)job->offset, SEEK_SET) == 0 ? REKRY_OK : refuse_with_errno(job);
}

RekryStatus checkpoint_load(Context *context, const char *path, CheckpointKind kind,
                            ArchiveFn archive, void *learned)
{
    Job job = {context, path, kind, archive, .learned = learned};
    TRY(find_rank(&job));
    errno = 0;
    FILE *file = fopen(path, "rb");
    RekryStatus status = agree(&job, file ? verify(&job, file) : refuse_with_errno(&job));
    if (status == REKRY_OK) {
        Archive read = archive_section(&job, file, true);
        archive_require(&read, read.size == job.size);
        bool sound = archive_agree(&read) || read.blameless;
        status = agree(&job, sound ? REKRY_OK : refuse_archive(&job, &read));
    }
    if (file)
        (void)fclose(file);
    if (status == REKRY_OK) {
        context->stats = job.stats;
        context->space.reductions = job.stats.now[STAT_REDUCTIONS];
    }
    return status;
}
