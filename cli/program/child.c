#include "cli/program/child.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <omp.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

enum { GLANCE_MILLISECONDS = 100, LEAVE_SECONDS = 10 };

/* Its own process group keeps a terminal's Ctrl-C from it, so that the step can be finished. */
static _Noreturn void become(char *const *arguments, const char *folder, int input, int output)
{
    setpgid(0, 0);
#ifdef __linux__
    prctl(PR_SET_PDEATHSIG, SIGKILL);
#endif
    signal(SIGXFSZ, SIG_DFL);
    if (dup2(input, STDIN_FILENO) >= 0 && dup2(output, STDOUT_FILENO) >= 0 && chdir(folder) == 0)
        execvp(arguments[0], arguments);
    dprintf(output, "error cannot start %.200s: %s\n", arguments[0], strerror(errno));
    _exit(127);
}

RekryStatus child_start(Child *child, char *const *arguments, const char *folder, double limit,
                        Message *message)
{
    int ends[4] = {-1, -1, -1, -1};
    bool piped = pipe(ends) == 0 && pipe(ends + 2) == 0;
    for (int i = 0; piped && i < 4; i++)
        fcntl(ends[i], F_SETFD, FD_CLOEXEC);
    pid_t pid = piped ? fork() : -1;
    if (pid == 0)
        become(arguments, folder, ends[0], ends[3]);
    int error = errno;
    for (int i = 0; i < 4; i++)
        if (ends[i] >= 0 && (pid < 0 || i == 0 || i == 3))
            close(ends[i]);
    REQUIRE(pid > 0, message, REKRY_CALLBACK_FAILED, "cannot start %.200s: %s", arguments[0],
            strerror(error));
    setpgid(pid, pid);
    fcntl(ends[1], F_SETFL, O_NONBLOCK);
    *child = (Child){pid, .to = ends[1], .from = ends[2], .limit = limit, .message = message};
    return REKRY_OK;
}

static bool has_ended(Child *child, double patience)
{
    for (double until = omp_get_wtime() + patience; !child->ended; poll(NULL, 0, 2)) {
        child->ended = waitpid(child->pid, &child->how, WNOHANG) != 0;
        if (child->ended || omp_get_wtime() >= until)
            break;
    }
    return child->ended;
}

void child_stop(Child *child, bool patiently)
{
    if (!child->pid)
        return;
    close(child->to);
    if (!patiently || !has_ended(child, fmax(LEAVE_SECONDS, child->limit)))
        kill(-child->pid, SIGKILL);
    if (!child->ended)
        waitpid(child->pid, NULL, 0);
    close(child->from);
    child->pid = 0;
}

void child_begin(Child *child)
{
    child->deadline = child->limit > 0 ? omp_get_wtime() + child->limit : INFINITY;
}

static RekryStatus explain_silence(Child *child)
{
    Message *message = child->message;
    REQUIRE(has_ended(child, 1), message, REKRY_CALLBACK_FAILED, "the program closed its output");
    REQUIRE(!WIFSIGNALED(child->how), message, REKRY_CALLBACK_FAILED,
            "the program was killed by signal %d (%s)", WTERMSIG(child->how),
            strsignal(WTERMSIG(child->how)));
    return message_set(message, REKRY_CALLBACK_FAILED, "the program ended with status %d",
                       WEXITSTATUS(child->how));
}

/* The pipes can outlive the program in its own children, so it is looked at too. */
static RekryStatus await(Child *child, struct pollfd *pipes, int count)
{
    for (;;) {
        REQUIRE(omp_get_wtime() < child->deadline, child->message, REKRY_CALLBACK_FAILED,
                "the program gave no answer within problem.timeout, %g s", child->limit);
        bool ended = child->ended;
        if (poll(pipes, count, GLANCE_MILLISECONDS) > 0)
            return REKRY_OK;
        if (ended)
            return explain_silence(child);
        (void)has_ended(child, 0);
    }
}

static ssize_t write_without_signal(int descriptor, const void *bytes, size_t count)
{
    void (*before)(int) = signal(SIGPIPE, SIG_IGN);
    ssize_t written = write(descriptor, bytes, count);
    signal(SIGPIPE, before);
    return written;
}

RekryStatus child_write(Child *child, const void *bytes, size_t count, bool *whole)
{
    for (size_t done = 0; *whole && done < count;) {
        struct pollfd pipes[] = {{child->to, POLLOUT}, {child->from, POLLIN}};
        TRY(await(child, pipes, 2));
        ssize_t written = write_without_signal(child->to, (const char *)bytes + done, count - done);
        if (written > 0)
            done += written;
        else
            *whole = !pipes[1].revents && !(pipes[0].revents & (POLLERR | POLLHUP));
    }
    return REKRY_OK;
}

static bool refill(Child *child)
{
    ssize_t count = read(child->from, child->buffer, sizeof child->buffer);
    child->at = 0;
    child->filled = count > 0 ? count : 0;
    return count > 0;
}

RekryStatus child_read(Child *child, void *bytes, size_t count)
{
    for (size_t done = 0; done < count;) {
        if (child->at == child->filled) {
            TRY(await(child, &(struct pollfd){child->from, POLLIN}, 1));
            if (!refill(child))
                return explain_silence(child);
        }
        size_t held = child->filled - child->at, part = held < count - done ? held : count - done;
        memcpy((char *)bytes + done, child->buffer + child->at, part);
        child->at += part;
        done += part;
    }
    return REKRY_OK;
}

bool child_has_more(Child *child)
{
    if (child->at == child->filled && poll(&(struct pollfd){child->from, POLLIN}, 1, 0) > 0)
        (void)refill(child);
    while (child->at < child->filled && isspace((unsigned char)child->buffer[child->at]))
        child->at++;
    return child->at < child->filled;
}
