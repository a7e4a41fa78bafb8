#include "bench/workloads/request.h"
#include "bench/workloads/records.h"
#include "examples/models/models.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static _Noreturn void refuse(const char *problem, const char *word)
{
    fprintf(stderr, "%s: %s\n", problem, word);
    exit(2);
}

int explain_usage(const char *usage, const char *argument)
{
    if (strcmp(argument, "--help") == 0) {
        fputs(usage, stdout);
        return 0;
    }
    fprintf(stderr, "unknown or incomplete argument: %s\n%s", argument, usage);
    return 2;
}

double read_number(const char *word, double min, double max)
{
    char *end;
    double value = strtod(word, &end);
    if (end == word || *end || !(value >= min && value <= max)) {
        fprintf(stderr, "expected a number from %g to %g: %s\n", min, max, word);
        exit(2);
    }
    return value;
}

static void add_setting(Setup *setup, const char *setting)
{
    size_t used = strlen(setup->settings), room = sizeof setup->settings - used;
    if ((size_t)snprintf(setup->settings + used, room, " %s", setting) >= room)
        refuse("too many settings", setting);
}

static void add_model(Request *request, const RekryModel *model)
{
    for (int i = 0; i < request->model_count; i++)
        if (request->models[i] == model)
            return;
    request->models[request->model_count++] = model;
}

int request_read(Request *request, char *const *words)
{
    if (strcmp(words[0], "--shuffle") == 0) {
        request->shuffled = 1;
        return 1;
    }
    if (words[1] && strcmp(words[0], "--set") == 0) {
        const char *equals = strchr(words[1], '=');
        if (!equals || equals == words[1] || !equals[1] || strchr(words[1], ' '))
            refuse("--set takes KEY=VALUE", words[1]);
        add_setting(&request->rekry, words[1]);
        return 2;
    }
    if (words[1] && words[2] && strcmp(words[0], "--parameter") == 0) {
        request->parameter = words[1];
        request->value = words[2];
        return 3;
    }
    if (words[1] && strcmp(words[0], "--only") == 0) {
        if (!model_find(words[1]))
            refuse("no such workload", words[1]);
        add_model(request, model_find(words[1]));
        return 2;
    }
    return 0;
}

void request_complete(Request *request)
{
    request->rekry.driver = &rekry_driver;
    if (request->model_count == 0)
        for (int i = 0; model_at(i); i++)
            if (peer_record(model_at(i))->workload &&
                (peer_record(model_at(i))->best_calls == 0) == request->unseen)
                add_model(request, model_at(i));
    Workload trial = workload_of(model_at(0));
    trial.budget = 0;
    Result result = run_forked(trial, &request->rekry);
    if (result.status == REKRY_BAD_OPTION)
        refuse("--set", result.note);
}

Workload request_workload(const Request *request, int index)
{
    Workload workload = workload_of(request->models[index]);
    workload.shuffled = request->shuffled;
    workload.parameter = request->parameter;
    if (request->parameter) {
        int at = model_parameter_index(workload.model, request->parameter);
        if (at < 0)
            refuse("a workload lacks the parameter", request->parameter);
        const RekryParameter *parameter = &workload.model->parameters[at];
        workload.value = read_number(request->value, parameter->min, parameter->max);
    }
    return workload;
}

Result request_run(Request *request, Workload workload, const char *extra)
{
    Setup setup = {.driver = &rekry_driver};
    add_setting(&setup, extra);
    add_setting(&setup, request->rekry.settings);
    Result result = run_forked(workload, &setup);
    if (result.status != REKRY_OK) {
        request->failures++;
        fprintf(stderr, "%s%s: failed at step %d after %ld calls: %s\n", workload.model->name,
                setup.settings, result.steps, result.calls, result.note);
    }
    return result;
}

double calls_of(const Result *result)
{
    return result->status == REKRY_OK ? (double)result->calls : NAN;
}

double seconds_of(const Result *result)
{
    return result->status == REKRY_OK ? result->seconds : NAN;
}

double mean_add(Mean *mean, double value)
{
    mean->log_sum += log(value);
    mean->count++;
    return value;
}

double geometric_mean(Mean mean)
{
    return mean.count ? exp(mean.log_sum / mean.count) : 0;
}

void table_begin(const char *heading, const char *explanation, const char *titles)
{
    printf("\n## %s\n\n%s\n\n| %s |\n|:--|", heading, explanation, titles);
    for (const char *bar = strchr(titles, '|'); bar; bar = strchr(bar + 1, '|'))
        printf("--:|");
    row_end();
}

void row_begin(const char *name)
{
    printf("| %-10s |", name);
}

void cell_text(const char *text)
{
    printf(" %6s |", text);
}

void cell_number(double value, int decimals)
{
    if (isnan(value))
        cell_text("failed");
    else
        printf(" %6.*f |", decimals, value);
}

void cell_ratio(Mean *mean, double rival, double rekry)
{
    rival > 0 ? cell_number(mean_add(mean, rival / rekry), 2) : cell_text("");
}

void row_end(void)
{
    printf("\n");
    fflush(stdout);
}

void row_of_means(const char *name, const char *layout, const Mean *means)
{
    row_begin(name);
    for (; *layout; means += *layout++ == 'm')
        *layout == 'm' && means->count ? cell_number(geometric_mean(*means), 2) : cell_text("");
    row_end();
}
