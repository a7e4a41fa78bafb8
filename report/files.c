#include "report/files.h"

#include "core/text.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static RekryStatus cannot_write(const char *path, Message *message)
{
    return message_set(message, REKRY_BAD_FILE, "%s: cannot write: %s", path, strerror(errno));
}

/* The absolute path without links, of a file that need not exist in a folder that must. */
static bool resolve(const char *path, char resolved[PATH_MAX])
{
    if (realpath(path, resolved))
        return true;
    if (errno != ENOENT)
        return false;
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    char folder[PATH_MAX];
    text_format(folder, sizeof folder, "%.*s.", (int)(name - path), path);
    if (!realpath(folder, resolved))
        return false;
    size_t length = strlen(resolved);
    errno = ENAMETOOLONG;
    return snprintf(resolved + length, PATH_MAX - length, "/%s", name) < (int)(PATH_MAX - length);
}

/* A pipe or a device cannot be replaced, nor a log that standard output leads to. */
static bool is_stream(const char *path)
{
    struct stat info;
    bool inherited = strncmp(path, "/dev/std", 8) == 0 || strncmp(path, "/dev/fd/", 8) == 0;
    return stat(path, &info) == 0 && !S_ISDIR(info.st_mode) &&
           (inherited || !S_ISREG(info.st_mode));
}

/* mkstemp would ignore the umask, which cannot be read without changing it under other threads. */
static int create_draft(Replacement *replacement)
{
    for (unsigned attempt = 0;; attempt++) {
        text_format(replacement->draft, sizeof replacement->draft, "%s.%lx-%x", replacement->target,
                    (long)getpid(), attempt);
        int descriptor = open(replacement->draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (descriptor >= 0 || errno != EEXIST)
            return descriptor;
    }
}

static bool open_draft(Replacement *replacement, const char *path)
{
    struct stat old;
    if (!resolve(path, replacement->target))
        return false;
    bool exists = stat(replacement->target, &old) == 0;
    errno = EISDIR;
    if (exists && (S_ISDIR(old.st_mode) || access(replacement->target, W_OK) != 0))
        return false;
    int descriptor = create_draft(replacement);
    if (descriptor < 0)
        return false;
    if (exists)
        (void)fchmod(descriptor, old.st_mode & 0777);
    replacement->file = fdopen(descriptor, "w");
    if (!replacement->file) {
        close(descriptor);
        unlink(replacement->draft);
    }
    return replacement->file != NULL;
}

RekryStatus file_begin(Replacement *replacement, const char *path, Message *message)
{
    bool stream = is_stream(path);
    *replacement = (Replacement){.path = path, .file = stream ? fopen(path, "a") : NULL};
    return (stream ? replacement->file != NULL : open_draft(replacement, path))
               ? REKRY_OK
               : cannot_write(path, message);
}

RekryStatus file_end(Replacement *replacement, bool whole, Message *message)
{
    FILE *file = replacement->file;
    bool stream = !*replacement->draft;
    whole = whole && fflush(file) == 0 && !ferror(file) && (stream || fsync(fileno(file)) == 0);
    if (fclose(file) == 0 && whole &&
        (stream || rename(replacement->draft, replacement->target) == 0))
        return REKRY_OK;
    RekryStatus status = cannot_write(replacement->path, message);
    if (!stream)
        unlink(replacement->draft);
    return status;
}

RekryStatus file_check_writable(const char *path, Message *message)
{
    if (is_stream(path))
        return access(path, W_OK) == 0 ? REKRY_OK : cannot_write(path, message);
    Replacement replacement;
    TRY(file_begin(&replacement, path, message));
    (void)file_end(&replacement, false, &(Message){""});
    return REKRY_OK;
}

bool file_is_regular(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 && S_ISREG(info.st_mode);
}

bool file_same(const char *a, const char *b)
{
    struct stat first, second;
    if (stat(a, &first) == 0 && stat(b, &second) == 0)
        return S_ISREG(first.st_mode) && first.st_dev == second.st_dev &&
               first.st_ino == second.st_ino;
    char one[PATH_MAX], other[PATH_MAX];
    return resolve(a, one) && resolve(b, other) && strcmp(one, other) == 0;
}
