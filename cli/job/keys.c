#include "cli/job/keys.h"

#include "core/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

const RekryOption run_keys[RUN_KEYS] = {
    {"problem.name", .help = "A built-in model."},
    {"problem.plugin", .help = "A shared library that defines a model, in place of a name."},
    {"problem.python", .help = "A Python file that defines the class Model, in place of a name."},
    {"problem.command",
     .help = "A program that computes the model, and its arguments, in place of a name."},
    {"problem.timeout", REKRY_OPTION_REAL, "0", .min = 0, .max = 1e9,
     .help =
         "The seconds that a program or a Python model may take over one answer; 0 is no limit."},
    {"problem.steps", REKRY_OPTION_INTEGER, .min = 1, .max = 1e9,
     .help = "The number of steps. The default is the model's own."},
    {"problem.reduction", REKRY_OPTION_REAL, "1e-6", .min = 0, .max = 1,
     .help = "A step is done when its residual norm is this fraction of that at the last step's "
             "solution. If newton.rtol or newton.atol is given, they decide instead."},
    {"problem.extrapolate", REKRY_OPTION_BOOLEAN, "true",
     .help = "Guess along the line through the last two solutions, rather than the last one."},
    {"problem.continue_from", REKRY_OPTION_REAL, "0", .min = -1e300, .max = 1e300,
     .help = "The value of the model's parameter at which a continuation starts."},
    {"problem.continue_to", REKRY_OPTION_REAL, .min = -1e300, .max = 1e300,
     .help = "Follow the solutions through folds until the model's parameter has this value, in "
             "place of the time loop."},
    {"output.solution", .help = "A Matrix Market file for the last converged step's solution."},
    {"output.history", .help = "A CSV file with a row for each iterate."},
    {"output.report", .help = "A self-contained HTML page about the run."},
    {"output.path", .help = "A CSV file with a row for each point of a continuation."},
    {"output.jacobian",
     .help = "A Matrix Market file for the sparse Jacobian, as it was last probed."},
    {"output.checkpoint",
     .help = "The checkpoint's file. The default is the run file's name, ending in .checkpoint."},
    {"output.checkpoint_every", REKRY_OPTION_INTEGER, "0", .min = 0, .max = 1e9,
     .help = "Steps between checkpoints. With 0 there is one on SIGINT or SIGTERM, and one at the "
             "end if output.checkpoint is given."},
};

bool row_is_text(const RekryOption *row)
{
    return row->type == REKRY_OPTION_WORD && !row->words;
}

void parameter_text(char *text, size_t size, const RekryParameter *parameter, double value)
{
    const char *word = parameter->type == REKRY_OPTION_WORD ? parameter->words : NULL;
    for (int i = 0; word && i < value && strchr(word, '|'); i++)
        word = strchr(word, '|') + 1;
    if (parameter->type == PARAMETER_TEXT)
        text_format(text, size, "%s", parameter->words);
    else if (word)
        text_format(text, size, "%.*s", (int)strcspn(word, "|"), word);
    else if (parameter->type == REKRY_OPTION_BOOLEAN)
        text_format(text, size, "%s", value != 0 ? "true" : "false");
    else
        text_from_real(text, size, value);
}

void parameter_row(ParameterRow *row, const RekryParameter *parameter)
{
    bool word = parameter->type == REKRY_OPTION_WORD;
    text_format(row->key, sizeof row->key, PARAMETERS ".%s", parameter->name);
    parameter_text(row->initial, sizeof row->initial, parameter, parameter->initial);
    text_format(row->words, sizeof row->words, "%s", word ? parameter->words : "");
    for (char *c = row->words; *c; c++)
        *c = (char)(*c == ' ' ? '-' : tolower((unsigned char)*c));
    row->row = (RekryOption){.key = row->key,
                             .type = parameter->type,
                             .initial = row->initial,
                             .words = word ? row->words : NULL,
                             .min = parameter->min,
                             .max = parameter->max,
                             .help = parameter->help ? parameter->help : ""};
}

RekryStatus row_number(const RekryOption *row, const Settings *settings, double *value,
                       Message *message)
{
    Options one = {.count = 1, .rows = {row}};
    if (row->initial && row->type != REKRY_OPTION_WORD &&
        options_set(&one, row->key, row->initial, message) == REKRY_OK)
        *value = option_real(&one, row);
    for (int i = 0; i < settings->count; i++) {
        const Setting *setting = &settings->items[i];
        if (strcmp(setting->key, row->key) != 0)
            continue;
        TRY(setting_require_value(setting, message));
        if (options_set(&one, row->key, setting->value, message) != REKRY_OK)
            return setting_blame_value(setting, REKRY_BAD_OPTION, message);
        *value = row->type == REKRY_OPTION_WORD ? option_word(&one, row) : option_real(&one, row);
    }
    return REKRY_OK;
}

RekryStatus key_path(RunKey key, const Settings *settings, char path[PATH_MAX], Message *message)
{
    const Setting *setting = settings_find(settings, run_keys[key].key);
    *path = '\0';
    if (!setting || (!setting->list && (!setting->value || !*setting->value)))
        return REKRY_OK;
    TRY(setting_require_value(setting, message));
    bool flag = false;
    if (text_to_boolean(setting->value, &flag)) {
        message_set(message, REKRY_BAD_OPTION, "%s takes a file's name, not '%s'", setting->key,
                    setting->value);
        return setting_blame_value(setting, REKRY_BAD_OPTION, message);
    }
    const char *slash =
        setting->path && *setting->value != '/' ? strrchr(setting->path, '/') : NULL;
    int length = snprintf(path, PATH_MAX, "%.*s%s", slash ? (int)(slash - setting->path) + 1 : 0,
                          slash ? setting->path : "", setting->value);
    REQUIRE(length < PATH_MAX, message, REKRY_BAD_OPTION, "%s is too long a path", setting->key);
    return REKRY_OK;
}
