#include "config/settings.h"

#include "config/document.h"

#include <stdlib.h>
#include <string.h>

RekryStatus settings_add(Settings *settings, Setting setting, Message *message)
{
    int count = settings->count;
    if ((count & (count - 1)) == 0) { /* full at each power of two */
        Setting *items = realloc(settings->items, (count ? 2 * count : 1) * sizeof *items);
        REQUIRE(items, message, REKRY_NO_MEMORY, "out of memory");
        settings->items = items;
    }
    Setting *copy = &settings->items[settings->count++];
    *copy = setting;
    copy->key = strdup(setting.key);
    copy->value = setting.value ? strdup(setting.value) : NULL;
    copy->items = setting.items ? malloc(setting.items_size) : NULL;
    if (copy->items)
        memcpy(copy->items, setting.items, setting.items_size);
    REQUIRE(copy->key && !copy->value == !setting.value && !copy->items == !setting.items, message,
            REKRY_NO_MEMORY, "out of memory");
    return REKRY_OK;
}

void settings_free(Settings *settings)
{
    for (int i = 0; i < settings->count; i++) {
        free(settings->items[i].key);
        free(settings->items[i].value);
        free(settings->items[i].items);
    }
    free(settings->items);
    *settings = (Settings){0};
}

const Setting *settings_find(const Settings *settings, const char *key)
{
    for (int i = settings->count - 1; i >= 0; i--)
        if (strcmp(settings->items[i].key, key) == 0)
            return &settings->items[i];
    return NULL;
}

bool key_within(const char *key, const char *section)
{
    size_t length = strlen(section);
    return strncmp(key, section, length) == 0 && (key[length] == '.' || !key[length]);
}

RekryStatus setting_blame_key(const Setting *setting, RekryStatus status, Message *message)
{
    return setting->path ? message_locate(message, status, setting->path, setting->key_place)
                         : status;
}

RekryStatus setting_blame_value(const Setting *setting, RekryStatus status, Message *message)
{
    return setting->path ? message_locate(message, status, setting->path, setting->value_place)
                         : status;
}

RekryStatus setting_require_value(const Setting *setting, Message *message)
{
    if (setting->value)
        return REKRY_OK;
    message_set(message, REKRY_BAD_OPTION, "%s %s", setting->key,
                setting->list ? "takes one value, not a list" : "has no value");
    return setting_blame_key(setting, REKRY_BAD_OPTION, message);
}

/* The option named `key`, or else the first in a section of that name, or else NULL. */
static const RekryOption *find_row(const Options *options, const char *key)
{
    const RekryOption *inside = NULL;
    for (int i = 0; i < options->count; i++) {
        if (strcmp(options->rows[i]->key, key) == 0)
            return options->rows[i];
        if (!inside && key_within(options->rows[i]->key, key))
            inside = options->rows[i];
    }
    return inside;
}

static RekryStatus apply(const Setting *setting, Options *options, Message *message)
{
    const RekryOption *row = find_row(options, setting->key);
    if (!row) /* the setter names the nearest key */
        return setting_blame_key(setting, options_set(options, setting->key, "", message), message);
    if (strcmp(row->key, setting->key) != 0) {
        if (!setting->value && !setting->list)
            return REKRY_OK;
        message_set(message, REKRY_BAD_OPTION,
                    "%s is a section, with keys such as %s (in YAML 'key: value', with a space "
                    "after the colon and no dash before)",
                    setting->key, row->key);
        return setting_blame_value(setting, REKRY_BAD_OPTION, message);
    }
    TRY(setting_require_value(setting, message));
    RekryStatus status = options_set(options, setting->key, setting->value, message);
    return status == REKRY_OK ? status : setting_blame_value(setting, status, message);
}

RekryStatus settings_apply(const Settings *settings, Options *options, Message *message)
{
    Options draft = *options;
    for (int i = 0; i < settings->count; i++) {
        const Setting *setting = &settings->items[i];
        if (!key_within(setting->key, "problem") && !key_within(setting->key, "output"))
            TRY(apply(setting, &draft, message));
    }
    *options = draft;
    return REKRY_OK;
}
