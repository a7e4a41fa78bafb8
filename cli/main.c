/* The rekry command. */
#include "cli/arguments.h"
#include "cli/verbs/reference.h"
#include "report/escape.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

enum { CONVERGED = 0, NOT_CONVERGED = 1, BAD_INPUT = 2 };

static const char usage[] =
    "Usage: rekry run FILE.yaml [FLAG]...           run a time loop\n"
    "       rekry solve --matrix FILE... [FLAG]...  solve a sequence of linear systems\n"
    "       rekry compare FILE.yaml [FLAG]...       rank the main methods on a time loop\n"
    "       rekry options [--markdown | --schema]   list every key and built-in model\n"
    "       rekry --help | --version\n"
    "\n"
    "run, solve and compare:\n"
    "  --set KEY=VALUE        override a key of the YAML file; may be repeated\n"
    "  --json                 print one JSON object and nothing else\n"
    "run and solve:\n"
    "  --solution FILE        write the solution as a Matrix Market array\n"
    "  --history FILE         write the convergence history as CSV\n"
    "  --report FILE          write a self-contained HTML page about the run\n"
    "run:\n"
    "  --jacobian FILE        write the sparse Jacobian that the solver found, as Matrix Market\n"
    "  --checkpoint FILE      where checkpoints go (default: FILE.checkpoint, beside FILE.yaml)\n"
    "  --checkpoint-every N   save every N steps, as well as on SIGINT and SIGTERM\n"
    "  --resume [FILE]        go on from the checkpoint\n"
    "solve:\n"
    "  --matrix FILE...       Matrix Market files: one for all right-hand sides, or one for each\n"
    "  --rhs FILE...          each column is a right-hand side (default: A times a vector of "
    "ones)\n"
    "  --precond NAME         none (default), jacobi or ilu0\n"
    "  --config FILE.yaml     the solver's options\n"
    "\n"
    "Exit status: 0 converged, 1 not converged, 2 bad input.\n";

/* Whatever a plug-in prints goes to standard error, so that it cannot spoil the JSON. */
static FILE *reserve_standard_output(void)
{
    FILE *out = fdopen(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0), "w");
    if (!out)
        return stdout;
    dup2(STDERR_FILENO, STDOUT_FILENO);
    return out;
}

static RekryStatus dispatch(const Arguments *arguments, Outcome *outcome)
{
    if (arguments->json && arguments->command)
        outcome->out = reserve_standard_output();
    if (arguments->command == RUN)
        return command_run(arguments, outcome);
    if (arguments->command == SOLVE)
        return command_solve(arguments, outcome);
    if (arguments->command == COMPARE)
        return command_compare(arguments, outcome);

    if (arguments->help)
        fputs(usage, outcome->out);
    else if (arguments->version)
        fprintf(outcome->out, "rekry %s\n", rekry_version());
    else if (arguments->schema)
        print_schema(outcome->out);
    else
        print_reference(outcome->out, arguments->markdown);
    outcome->converged = true;
    return REKRY_OK;
}

static void print_error(const Outcome *outcome, bool json)
{
    fputs("rekry: ", stderr);
    put_plain(stderr, outcome->message.text);
    fputc('\n', stderr);
    if (json && !outcome->printed) {
        fputs("{\"converged\": false, \"error\": ", outcome->out);
        put_json(outcome->out, outcome->message.text);
        fputs(", \"steps\": [], \"stats\": {}}\n", outcome->out);
    }
}

int main(int argc, char **argv)
{
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is then a write error like any other */
    Arguments arguments;
    Outcome outcome = {.out = stdout};
    RekryStatus status = arguments_parse(&arguments, argc, argv, &outcome.message);
    if (status == REKRY_OK)
        status = dispatch(&arguments, &outcome);
    if ((fflush(outcome.out) != 0 || ferror(outcome.out)) && status == REKRY_OK)
        status = message_set(&outcome.message, REKRY_BAD_FILE, "cannot write standard output: %s",
                             strerror(errno));
    if (status != REKRY_OK)
        print_error(&outcome, arguments.json);
    arguments_free(&arguments);
    if (status != REKRY_OK)
        return BAD_INPUT;
    if (outcome.signal) { /* so that a calling script stops too */
        signal(outcome.signal, SIG_DFL);
        raise(outcome.signal);
    }
    return outcome.converged ? CONVERGED : NOT_CONVERGED;
}
