/* Any bytes, as a YAML file or as KEY=VALUE, set options within their ranges or change none. */
#include "config/settings.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

static void check_options(const Options *options, const Options *before, RekryStatus status)
{
    for (int i = 0; i < options->count; i++) {
        const char *key = options->rows[i]->key;
        char value[32], old[32];
        Options copy = *options;
        Message message;
        CHECK(options_get(options, key, value, sizeof value) == REKRY_OK);
        if (option_given(options, options->rows[i]))
            CHECK(options_set(&copy, key, value, &message) == REKRY_OK);
        CHECK(options_get(before, key, old, sizeof old) == REKRY_OK);
        CHECK(status == REKRY_OK || strcmp(value, old) == 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static Options defaults;
    if (defaults.count == 0)
        options_init(&defaults, rekry_option_at);
    const char *path = fuzz_file(data, size);
    Options options = defaults;
    Settings settings = {0};
    Message message = {0};
    RekryStatus status = settings_read(&settings, path, &message);
    if (status == REKRY_OK)
        status = settings_apply(&settings, &options, &message);
    settings_free(&settings);
    CHECK(status == REKRY_OK || strstr(message.text, path));
    check_options(&options, &defaults, status);

    char *key = strndup((const char *)data, size), *equals = key ? strchr(key, '=') : NULL;
    if (equals) {
        *equals = '\0';
        options = defaults;
        check_options(&options, &defaults, options_set(&options, key, equals + 1, &message));
    }
    free(key);
    return 0;
}
