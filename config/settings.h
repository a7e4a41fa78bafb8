/* A YAML file as a flat list of dotted keys and their values. */
#ifndef CONFIG_SETTINGS_H
#define CONFIG_SETTINGS_H

#include "config/source.h"
#include "core/options.h"

enum { LONGEST_KEY = 200, LONGEST_LIST = 4096 };

typedef struct {
    char *key;
    char *value; /* NULL if the key has none, as in an empty section, or has a list */
    bool list;
    char *items; /* of a list of texts that fits LONGEST_LIST, each ending in a NUL; or NULL */
    size_t items_size;
    const char *path; /* of the file, or NULL if it came from none */
    Place key_place, value_place;
} Setting;

typedef struct {
    Setting *items;
    int count;
} Settings;

/* Fills an empty list, which must be freed even after a failure. `path` must outlive it. */
RekryStatus settings_read(Settings *settings, const char *path, Message *message);
void settings_free(Settings *settings);

/* Appends a setting, with copies of its strings. */
RekryStatus settings_add(Settings *settings, Setting setting, Message *message);

/* The last setting of `key`, or NULL. */
const Setting *settings_find(const Settings *settings, const char *key);

/* Whether `key` is `section` or lies inside it. */
bool key_within(const char *key, const char *section);

/* Refuses a setting that has no value, or a list. */
RekryStatus setting_require_value(const Setting *setting, Message *message);

/* Puts the place of the setting's key or value before the message, and returns `status`. */
RekryStatus setting_blame_key(const Setting *setting, RekryStatus status, Message *message);
RekryStatus setting_blame_value(const Setting *setting, RekryStatus status, Message *message);

/* Sets all of the solver's options in the list, or none. Passes over problem.* and output.*. */
RekryStatus settings_apply(const Settings *settings, Options *options, Message *message);

#endif
