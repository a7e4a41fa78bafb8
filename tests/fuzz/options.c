/* Any bytes, as a YAML file or as KEY=VALUE, set options within their ranges or change none. */
#include "config/settings.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

/* A value that was accepted is accepted again as it is printed. */
static void check_options(Options *options, RekryStatus status)
{
    for (int i = 0; i < options->count; i++) {
        if (!options->values[i].given)
            continue;
        char value[32];
        Message message;
        CHECK(status == REKRY_OK);
        CHECK(options_get(options, options->rows[i]->key, value, sizeof value) == REKRY_OK);
        CHECK(options_set(options, options->rows[i]->key, value, &message) == REKRY_OK);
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
    check_options(&options, status);

    char *key = strndup((const char *)data, size), *equals = key ? strchr(key, '=') : NULL;
    if (equals) {
        *equals = '\0';
        options = defaults;
        check_options(&options, options_set(&options, key, equals + 1, &message));
    }
    free(key);
    return 0;
}
