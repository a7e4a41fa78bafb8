#include "cli/job/job.h"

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

static RekryStatus find_model(Job *job, const char *file, Message *message)
{
    const Setting *name = settings_find(&job->settings, run_keys[KEY_NAME].key);
    const Setting *plugin = settings_find(&job->settings, run_keys[KEY_PLUGIN].key);
    REQUIRE(name || plugin, message, REKRY_BAD_OPTION,
            "%s: a run file needs problem.name or problem.plugin", file);
    if (name && plugin && name->path == plugin->path) {
        message_set(message, REKRY_BAD_OPTION, "give problem.name or problem.plugin, not both");
        return setting_blame_key(plugin, REKRY_BAD_OPTION, message);
    }
    if (!plugin || (name && name > plugin)) /* the command line overrides the file */
        return find_builtin(job, name, message);
    TRY(setting_require_value(plugin, message));
    TRY(key_path(KEY_PLUGIN, &job->settings, job->plugin, message));
    job->model = &job->loaded;
    RekryStatus status = plugin_load(job->plugin, &job->loaded, message);
    return status == REKRY_OK ? status : setting_blame_value(plugin, status, message);
}

static RekryStatus check_key(const Setting *setting, Message *message)
{
    const char *key = setting->key, *nearest = PARAMETERS;
    if (!key_within(key, "problem") && !key_within(key, "output"))
        return REKRY_OK;
    for (const RekryOption *row = run_keys; row < run_keys + RUN_KEYS; row++)
        if (text_distance(key, row->key) < text_distance(key, nearest) || !strcmp(key, row->key))
            nearest = row->key;
    if (!strchr(key, '.') || strcmp(key, PARAMETERS) == 0) {
        if (!setting->value && !setting->list)
            return REKRY_OK;
        message_set(message, REKRY_BAD_OPTION, "%s is a section, which holds lines of 'key: value'",
                    key);
    } else if (strcmp(key, nearest) == 0 || key_within(key, PARAMETERS)) {
        return REKRY_OK;
    } else {
        message_set(message, REKRY_BAD_OPTION, "unknown key '%.200s'; did you mean '%s'?", key,
                    nearest);
    }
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
    TRY(settings_apply(settings, &job->options, message));
    for (int i = 0; i < settings->count; i++)
        TRY(check_key(&settings->items[i], message));
    TRY(find_model(job, arguments->file, message));
    TRY(read_parameters(job, message));
    job->numbers[KEY_STEPS] = job->model->steps > 0 ? job->model->steps : 1;
    for (int key = 0; key < RUN_KEYS; key++)
        if (!row_is_text(&run_keys[key]))
            TRY(row_number(&run_keys[key], settings, &job->numbers[key], message));
    return outputs_read(&job->outputs, settings, message);
}

void job_free(Job *job)
{
    settings_free(&job->settings);
}
