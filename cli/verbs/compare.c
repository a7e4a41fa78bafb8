/* rekry compare: the user's problem under each of the main methods. */
#include "cli/job/simulation.h"
#include "cli/output/display.h"
#include "cli/verbs/reference.h"
#include "core/text.h"
#include "report/escape.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A method is given up once it has cost this many times the best so far. */
enum { PATIENCE = 20 };

enum { MOST_CONTENDERS = 32 };

typedef struct {
    char name[32];
    int order;
    Options options;
    RekryStatus status;
    int steps; /* that converged */
    double calls, seconds, counts[STEP_COUNTS];
} Result;

typedef struct {
    Job job;
    Simulation simulation;
    double budget;
    Result results[MOST_CONTENDERS];
    int count;
} Contest;

/* Products by differences are among the residuals already; the model's own Jv is not. */
static double calls_so_far(const Simulation *simulation)
{
    const Record *record = &simulation->record;
    return record_stat(record, "residuals") +
           (simulation->protocol.problem.jv ? record_stat(record, "matvecs") : 0);
}

static int over_budget(const RekryEvent *event, void *user)
{
    (void)event;
    const Contest *contest = user;
    return calls_so_far(&contest->simulation) > contest->budget;
}

/* Each word of these options makes a contender, so a new method takes part by itself. */
static bool chooses_method(const char *key)
{
    return text_find_word("preset|linear.method|nested.keep|acceleration.method", key) >= 0;
}

/* Returns the new contender's options. */
static Options *enter(Contest *contest, const Options *shared, const char *prefix, const char *name)
{
    assert(contest->count < MOST_CONTENDERS);
    Result *result = &contest->results[contest->count];
    *result = (Result){.order = contest->count++, .options = *shared};
    text_format(result->name, sizeof result->name, "%s%s", prefix, name);
    return &result->options;
}

static RekryStatus enter_words(Contest *contest, const RekryOption *row, const Options *shared,
                               Message *message)
{
    for (const char *next = row->words; *next; next += strspn(next, "|")) {
        char word[24];
        text_format(word, sizeof word, "%.*s", (int)strcspn(next, "|"), next);
        next += strcspn(next, "|");
        if (row != &preset_option && text_find_word("auto|none|off", word) >= 0)
            continue;
        const char *prefix = key_within(row->key, "nested") ? "nested-" : "";
        TRY(options_set(enter(contest, shared, prefix, word), row->key, word, message));
    }
    return REKRY_OK;
}

/* The default runs a second time, with the search for a sparse Jacobian turned the other way. */
static RekryStatus enter_probing(Contest *contest, const Options *shared, Message *message)
{
    char word[16] = "";
    options_get(shared, "jacobian.probe", word, sizeof word);
    bool probes = strcmp(word, "off") != 0;
    return options_set(enter(contest, shared, probes ? "no-" : "", "probing"), "jacobian.probe",
                       probes ? "off" : "auto", message);
}

/* The user's own choice of method runs too. All other keys apply to every contender. */
static RekryStatus enter_methods(Contest *contest, Message *message)
{
    const Settings *settings = &contest->job.settings;
    Options shared;
    options_init(&shared, rekry_option_at);
    for (int i = 0; i < settings->count; i++)
        if (chooses_method(settings->items[i].key))
            contest->count = 1;
        else
            TRY(settings_apply(&(Settings){&settings->items[i], 1}, &shared, message));
    contest->results[0] = (Result){"as given", .options = contest->job.options};
    for (int i = 0; i < shared.count; i++)
        if (chooses_method(shared.rows[i]->key))
            TRY(enter_words(contest, shared.rows[i], &shared, message));
    return enter_probing(contest, &shared, message);
}

static RekryStatus run_method(Contest *contest, Result *result, Display display, Message *message)
{
    Simulation *simulation = &contest->simulation;
    TRY(simulation_create(simulation, &contest->job, &result->options, message));
    rekry_solver_set_monitor(simulation->solver, over_budget, contest);
    RekryStatus status = REKRY_OK; /* an error here, too, is only this method's loss */
    while (status == REKRY_OK && simulation_goes_on(simulation)) {
        status = simulation_step(simulation, message);
        display_bar(&display, result->name, &simulation->record);
    }
    display_clear(&display);
    result->status = status == REKRY_OK ? simulation->record.status : status;
    result->steps = simulation->protocol.step;
    result->calls = calls_so_far(simulation);
    result->seconds = display_seconds(&display);
    for (int i = 0; i < STEP_COUNTS; i++)
        result->counts[i] = record_stat(&simulation->record, figure_names[i]);
    if (result->status == REKRY_OK)
        contest->budget = fmin(contest->budget, PATIENCE * result->calls);
    return REKRY_OK;
}

static int by_rank(const void *first, const void *second)
{
    const Result *a = first, *b = second;
    if (a->steps != b->steps)
        return b->steps - a->steps;
    return a->calls != b->calls ? (a->calls > b->calls ? 1 : -1) : a->order - b->order;
}

static const char *verdict(const Result *result)
{
    if (result->status == REKRY_STOPPED)
        return "given_up";
    return result->status == REKRY_OK ? "converged" : rekry_status_name(result->status);
}

/* Nests the keys that were given, with `newline` after each line. */
static void print_yaml(FILE *out, const Options *options, const char *newline)
{
    for (int first = RUN_KEYS; key_at(first); first++) {
        bool opened = false;
        for (int i = first; opens_section(first) && key_at(i); i++) {
            const char *key = key_at(i)->key;
            if (!same_section(key, key_at(first)->key) || !option_given(options, key_at(i)))
                continue;
            int length = section_length(key);
            if (length > 0 && !opened)
                fprintf(out, "%.*s:%s", length - 1, key, newline);
            opened = true;
            char value[32];
            options_get(options, key, value, sizeof value);
            fprintf(out, "%s%s: %s%s", length ? "  " : "", key + length, value, newline);
        }
    }
}

static void print_table(FILE *out, const Contest *contest)
{
    const Result *best = contest->results;
    put_plain(out, contest->job.model->name);
    fprintf(out, ": %.0f steps, ranked by calls of the model\n\n", contest->job.numbers[KEY_STEPS]);
    fputs("rank  method           calls  ratio  Newton   linear  seconds  outcome\n", out);
    for (const Result *result = best; result < best + contest->count; result++) {
        bool converged = result->status == REKRY_OK;
        char ratio[32] = "-";
        if (converged)
            text_format(ratio, sizeof ratio, "%.2f", result->calls / best->calls);
        fprintf(out, "%4d  %-12s %9.0f %6s %7.0f %8.0f %8.2f  %s", (int)(result - best) + 1,
                result->name, result->calls, ratio, result->counts[STEP_NEWTON_ITERATIONS],
                result->counts[STEP_LINEAR_ITERATIONS], result->seconds, verdict(result));
        fprintf(out, converged ? "\n" : " in step %d\n", result->steps + 1);
    }
    if (best->status == REKRY_OK) {
        fprintf(out, "\n# The solver's keys for the winner, %s:\n", best->name);
        print_yaml(out, &best->options, "\n");
    } else {
        fputs("\nNo method converged. 'rekry run' on this file tells why.\n", out);
    }
}

static void print_json(FILE *out, const Contest *contest)
{
    const Result *best = contest->results;
    fprintf(out, "{\n  \"converged\": %s,\n", best->status == REKRY_OK ? "true" : "false");
    if (best->status == REKRY_OK) {
        fprintf(out, "  \"winner\": \"%s\",\n  \"yaml\": \"", best->name);
        print_yaml(out, &best->options, "\\n");
        fputs("\",\n", out);
    }
    fputs("  \"methods\": [", out);
    for (const Result *result = best; result < best + contest->count; result++) {
        fprintf(out,
                "%s\n    {\"name\": \"%s\", \"outcome\": \"%s\", \"steps\": %d, \"calls\": %.0f, "
                "\"seconds\": %.3f",
                result == best ? "" : ",", result->name, verdict(result), result->steps,
                result->calls, result->seconds);
        for (int i = 0; i < STEP_COUNTS; i++)
            fprintf(out, ", \"%s\": %.0f", figure_names[i], result->counts[i]);
        fputc('}', out);
    }
    fputs("\n  ]\n}\n", out);
}

static RekryStatus execute(Contest *contest, const Arguments *arguments, Outcome *outcome)
{
    Message *message = &outcome->message;
    TRY(job_read(&contest->job, arguments, message));
    REQUIRE(!job_follows_path(&contest->job), message, REKRY_BAD_OPTION,
            "'rekry compare' ranks methods on a time loop; remove problem.continue_to");
    TRY(enter_methods(contest, message));
    for (int i = 0; i < contest->count; i++) {
        RekryStatus status =
            run_method(contest, &contest->results[i], display_create(arguments, outcome), message);
        simulation_destroy(&contest->simulation);
        TRY(status);
    }
    qsort(contest->results, contest->count, sizeof *contest->results, by_rank);
    (arguments->json ? print_json : print_table)(outcome->out, contest);
    outcome->printed = true;
    outcome->converged = contest->results[0].status == REKRY_OK;
    return REKRY_OK;
}

RekryStatus command_compare(const Arguments *arguments, Outcome *outcome)
{
    Contest contest = {.budget = INFINITY};
    RekryStatus status = execute(&contest, arguments, outcome);
    job_free(&contest.job);
    return status;
}
