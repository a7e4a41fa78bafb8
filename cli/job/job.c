#include "cli/job/job.h"

#include "cli/program/program.h"
#include "core/suggest.h"
#include "core/text.h"

#include <string.h>

static void append_name(char *list, size_t size, const char *name)
{
    size_t length = strlen(list);
    text_format(list + length, size - length, "%s%s", length ? ", " : "", name);
}

static RekryStatus find_builtin(Job *job, const Setting *name, Message *message)
{
    TRY(setting_require_value(name, message));
    char names[512] = "";
    for (int i = 0; model_at(i); i++) {
        if (text_find_word(model_at(i)->name, name->value) == 0)
            job->model = model_at(i);
        append_name(names, sizeof names, model_at(i)->name);
    }
    if (job->model)
        return REKRY_OK;
    message_set(message, REKRY_BAD_OPTION, "unknown model '%.200s'; the built-in ones are %s",
                name->value, names);
    return setting_blame_value(name, REKRY_BAD_OPTION, message);
}

/* The one setting that says where the model comes from. The command line overrides the file. */
static RekryStatus find_source(const Settings *settings, const Setting **source, RunKey *kind,
                               Message *message)
{
    for (int i = 0; i < settings->count; i++)
        for (RunKey key = KEY_NAME; key <= KEY_COMMAND; key++) {
            const Setting *setting = &settings->items[i];
            if (strcmp(setting->key, run_keys[key].key) != 0)
                continue;
            if (*source && key != *kind && setting->path == (*source)->path) {
                message_set(message, REKRY_BAD_OPTION, "give %s or %s, not both", (*source)->key,
                            setting->key);
                return setting_blame_key(setting, REKRY_BAD_OPTION, message);
            }
            *source = setting;
            *kind = key;
        }
    return REKRY_OK;
}

static RekryStatus find_model(Job *job, const char *file, Message *message)
{
    const Setting *source = NULL;
    RunKey kind = KEY_NAME;
    TRY(find_source(&job->settings, &source, &kind, message));
    REQUIRE(
        source, message, REKRY_BAD_OPTION,
        "%s: a run file needs problem.name or problem.plugin, problem.python or problem.command",
        file);
    if (kind == KEY_NAME)
        return find_builtin(job, source, message);
    job->model = &job->loaded;
    job->apart = kind != KEY_PLUGIN;
    if (kind != KEY_COMMAND) {
        TRY(setting_require_value(source, message));
        TRY(key_path(kind, &job->settings, job->source, message));
    }
    if (job->apart)
        return program_load(source, &job->settings, job->numbers[KEY_TIMEOUT], &job->loaded,
                            message);
    RekryStatus status = plugin_load(job->source, &job->loaded, message);
    return status == REKRY_OK ? status : setting_blame_value(source, status, message);
}

/* A run file's keys and the solver's, so that either can be suggested for a mistake in the other.
 */
static RekryStatus check_key(const Setting *setting, const Options *options, Message *message)
{
    static const RekryOption parameters = {PARAMETERS};
    const char *key = setting->key;
    const RekryOption *rows[MAX_OPTIONS + RUN_KEYS + 1] = {&parameters};
    int count = 1 + RUN_KEYS + options->count;
    for (int i = 1; i < count; i++)
        rows[i] = i <= RUN_KEYS ? &run_keys[i - 1] : options->rows[i - 1 - RUN_KEYS];
    bool own = key_within(key, "problem") || key_within(key, "output");
    if (own && (!strchr(key, '.') || strcmp(key, PARAMETERS) == 0) &&
        (setting->value || setting->list)) {
        message_set(message, REKRY_BAD_OPTION, "%s is a section, which holds lines of 'key: value'",
                    key);
        return setting_blame_key(setting, REKRY_BAD_OPTION, message);
    }
    for (int i = 0; i < count; i++)
        if (key_within(rows[i]->key, key) || key_within(key, PARAMETERS))
            return REKRY_OK;
    suggest_keys(message, key, rows, count);
    message_set(message, REKRY_BAD_OPTION, "unknown %s '%.200s'; %s", own ? "key" : "option", key,
                message->text);
    return setting_blame_key(setting, REKRY_BAD_OPTION, message);
}

static RekryStatus check_parameter(const RekryModel *model, const Setting *setting,
                                   Message *message)
{
    if (!key_within(setting->key, PARAMETERS) || strcmp(setting->key, PARAMETERS) == 0)
        return REKRY_OK;
    const char *name = setting->key + strlen(PARAMETERS ".");
    if (model_parameter_index(model, name) >= 0)
        return REKRY_OK;
    char names[512] = "";
    for (const RekryParameter *known = model->parameters; known && known->name; known++)
        append_name(names, sizeof names, known->name);
    message_set(message, REKRY_BAD_OPTION, "the model %s has no parameter '%.200s'; it has %s",
                model->name, name, *names ? names : "none");
    return setting_blame_key(setting, REKRY_BAD_OPTION, message);
}

static RekryStatus read_parameters(Job *job, Message *message)
{
    for (int i = 0; i < job->settings.count; i++)
        TRY(check_parameter(job->model, &job->settings.items[i], message));
    int count = model_defaults(job->model, job->parameters);
    for (int i = 0; i < count; i++) {
        ParameterRow parameter;
        parameter_row(&parameter, &job->model->parameters[i]);
        if (parameter.row.type != PARAMETER_TEXT)
            TRY(row_number(&parameter.row, &job->settings, &job->parameters[i], message));
    }
    return REKRY_OK;
}

RekryStatus job_read(Job *job, const Arguments *arguments, Message *message)
{
    *job = (Job){0};
    const Settings *settings = &job->settings;
    TRY(arguments_settings(arguments, &job->settings, message));
    options_init(&job->options, rekry_option_at);
    for (int i = 0; i < settings->count; i++)
        TRY(check_key(&settings->items[i], &job->options, message));
    TRY(settings_apply(settings, &job->options, message));
    for (int key = 0; key < RUN_KEYS; key++)
        if (!row_is_text(&run_keys[key]))
            TRY(row_number(&run_keys[key], settings, &job->numbers[key], message));
    TRY(find_model(job, arguments->file, message));
    TRY(read_parameters(job, message));
    if (job->numbers[KEY_STEPS] == 0)
        job->numbers[KEY_STEPS] = job->model->steps > 0 ? job->model->steps : 1;
    return outputs_read(&job->outputs, settings, message);
}

void job_free(Job *job)
{
    program_unload();
    settings_free(&job->settings);
}
