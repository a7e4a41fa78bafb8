/* rekry run: a time loop with checkpoints, or a continuation. */
#include "cli/job/continuation.h"
#include "cli/output/display.h"
#include "cli/program/program.h"
#include "core/text.h"
#include "report/files.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

typedef struct {
    const Arguments *arguments;
    Job job;
    Simulation simulation;
    bool wants_checkpoints; /* even if no signal comes */
    bool owns_checkpoint;   /* the file there is this run's, so it may be replaced */
    int saved_step;
} Run;

static volatile sig_atomic_t caught;

/* A second signal ends the process at once, unless it is an echo: `timeout` sends two. */
static void catch_signal(int number)
{
    static const char note[] = "\nrekry: stopping after this step; signal again to quit at once\n";
    static time_t first;
    if (caught && time(NULL) > first + 1) {
        signal(number, SIG_DFL);
        raise(number);
    } else if (!caught) {
        caught = number;
        first = time(NULL);
        (void)!write(STDERR_FILENO, note, sizeof note - 1);
    }
}

static void watch_signals(void)
{
    struct sigaction action = {.sa_handler = catch_signal, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

static void name_checkpoint(char path[PATH_MAX], const char *run_file)
{
    const char *dot = strrchr(run_file, '.');
    size_t stem =
        dot && text_find_word(".yaml|.yml", dot) >= 0 ? (size_t)(dot - run_file) : strlen(run_file);
    text_format(path, PATH_MAX, "%.*s.checkpoint", (int)stem, run_file);
}

/* A run that asks for no checkpoints may lie in a folder that is read-only. */
static RekryStatus prepare_outputs(Run *run, Message *message)
{
    Outputs *outputs = &run->job.outputs;
    char *checkpoint = outputs->paths[CHECKPOINT_FILE];
    const char *file = run->arguments->file, *resume_from = run->arguments->resume_from;
    run->wants_checkpoints = *checkpoint || run->job.numbers[KEY_CHECKPOINT_EVERY] > 0;
    if (!run->wants_checkpoints)
        TRY(outputs_check(outputs, message));
    if (!*checkpoint && resume_from)
        text_format(checkpoint, PATH_MAX, "%s", resume_from);
    else if (!*checkpoint)
        name_checkpoint(checkpoint, file);
    if (run->wants_checkpoints)
        TRY(outputs_check(outputs, message));
    TRY(outputs_spare(outputs, file, message));
    TRY(outputs_spare(outputs, run->job.source, message));
    TRY(program_spare(outputs, message));
    if (!run->arguments->resume)
        return REKRY_OK;
    Outputs others = *outputs;
    *others.paths[CHECKPOINT_FILE] = '\0';
    run->owns_checkpoint = !resume_from || file_same(resume_from, checkpoint);
    return outputs_spare(&others, resume_from ? resume_from : checkpoint, message);
}

/* Another run's checkpoint may be a week's work, and --resume is easily forgotten. */
static RekryStatus save(Run *run, Message *message)
{
    const char *path = run->job.outputs.paths[CHECKPOINT_FILE];
    if (!run->owns_checkpoint && file_is_regular(path)) {
        char kept[PATH_MAX + 4];
        text_format(kept, sizeof kept, "%s.old", path);
        REQUIRE(rename(path, kept) == 0, message, REKRY_BAD_FILE, "%s: cannot rename to %s: %s",
                path, kept, strerror(errno));
    }
    run->owns_checkpoint = true;
    run->saved_step = run->simulation.protocol.step;
    return simulation_save(&run->simulation, path, message);
}

/* The state of a model in another process is held here as its last step left it, so the steps so
 * far outlive that process. */
static RekryStatus save_from_failure(Run *run, Message *message)
{
    Record *record = &run->simulation.record;
    if (!run->job.apart || record->status != REKRY_CALLBACK_FAILED ||
        run->simulation.protocol.step == 0)
        return REKRY_OK;
    bool kept = run->simulation.protocol.step == run->saved_step || save(run, message) == REKRY_OK;
    message_set(&record->message, record->status, "%.700s; %s%s", record->message.text,
                kept ? "--resume goes on from " : "",
                kept ? run->job.outputs.paths[CHECKPOINT_FILE] : message->text);
    return REKRY_OK;
}

static RekryStatus take_steps(Run *run, Display *display, Message *message)
{
    Simulation *simulation = &run->simulation;
    const Protocol *protocol = &simulation->protocol;
    Record *record = &simulation->record;
    int every = (int)run->job.numbers[KEY_CHECKPOINT_EVERY];
    while (simulation_goes_on(simulation)) {
        TRY(simulation_step(simulation, message));
        if (simulation->solved)
            display_step(display, record);
        if (record->status != REKRY_OK)
            return save_from_failure(run, message);
        bool last = protocol->step == protocol->steps, stop = caught && !last;
        if (stop || (last && run->wants_checkpoints) || (every && protocol->step % every == 0))
            TRY(save(run, message));
        if (stop) {
            display->outcome->signal = caught;
            record->status = message_set(&record->message, REKRY_STOPPED,
                                         "interrupted after step %d; --resume goes on from %s",
                                         protocol->step, run->job.outputs.paths[CHECKPOINT_FILE]);
        }
    }
    return REKRY_OK;
}

static RekryStatus follow_path(Run *run, Display *display, Message *message)
{
    Record *record = &run->simulation.record;
    RekryStatus status = REKRY_CONTINUE;
    while (status == REKRY_CONTINUE && !caught) {
        status = continuation_step(&run->simulation, message);
        if (status >= 0)
            display_point(display, record);
    }
    if (status != REKRY_CONTINUE)
        return status;
    display->outcome->signal = caught;
    record->status = message_set(&record->message, REKRY_STOPPED, "interrupted after %zu points",
                                 record->point_count);
    return REKRY_OK;
}

static RekryStatus execute(Run *run, Outcome *outcome)
{
    const Arguments *arguments = run->arguments;
    Message *message = &outcome->message;
    Simulation *simulation = &run->simulation;
    Record *record = &simulation->record;
    TRY(job_read(&run->job, arguments, message));
    TRY(continuation_check(&run->job, arguments->resume, message));
    TRY(prepare_outputs(run, message));
    TRY(simulation_create(simulation, &run->job, &run->job.options, message));
    const char *checkpoint = run->job.outputs.paths[CHECKPOINT_FILE];
    if (arguments->resume)
        TRY(simulation_load(simulation,
                            arguments->resume_from ? arguments->resume_from : checkpoint, message));
    run->saved_step = run->owns_checkpoint ? simulation->protocol.step : 0;

    watch_signals();
    Display display = display_create(arguments, outcome);
    if (!job_follows_path(&run->job))
        display_heading(&display, record);
    RekryStatus status =
        (job_follows_path(&run->job) ? follow_path : take_steps)(run, &display, message);
    if (status != REKRY_OK && record->step_count == 0)
        return status;
    if (status != REKRY_OK) /* the steps so far are still worth writing */
        record->status = message_set(&record->message, status, "%s", message->text);
    simulation_finish(simulation);
    display_results(&display, record);
    TRY(outputs_write(&run->job.outputs, record, message));
    return status;
}

RekryStatus command_run(const Arguments *arguments, Outcome *outcome)
{
    Run run = {.arguments = arguments};
    RekryStatus status = execute(&run, outcome);
    simulation_destroy(&run.simulation);
    job_free(&run.job);
    return status;
}
