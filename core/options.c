#include "core/options.h"

#include "core/suggest.h"
#include "core/text.h"

#include <assert.h>
#include <math.h>
#include <string.h>

const RekryOption preset_option = {
    "preset", REKRY_OPTION_WORD, "auto", .words = "auto|plain",
    .help = "Defaults for all other keys. plain is textbook Newton-GMRES, with nothing carried, "
            "predicted or accelerated."};

static int find_key(const Options *options, const char *key)
{
    for (int i = 0; i < options->count; i++)
        if (strcmp(options->rows[i]->key, key) == 0)
            return i;
    return -1;
}

static const OptionValue *value_of(const Options *options, const RekryOption *row)
{
    int i = 0;
    while (i < options->count - 1 && options->rows[i] != row)
        i++;
    assert(options->rows[i] == row);
    return &options->values[i];
}

static bool accepts_number(const RekryOption *row, double number)
{
    if (row->type == REKRY_OPTION_BOOLEAN)
        return number == 0 || number == 1;
    return row->type != REKRY_OPTION_WORD && number >= row->min && number <= row->max &&
           (row->type == REKRY_OPTION_REAL || number == floor(number));
}

static bool parse(const RekryOption *row, const char *text, OptionValue *value)
{
    *value = (OptionValue){.word = text_find_word(row->words, text)};
    if (value->word >= 0)
        return true;
    bool flag = false;
    if (row->type == REKRY_OPTION_BOOLEAN && text_to_boolean(text, &flag)) {
        value->number = flag;
        return true;
    }
    /* YAML tools rewrite a bare `off` as `false`. */
    if (row->type == REKRY_OPTION_WORD && text_to_boolean(text, &flag) && !flag)
        value->word = text_find_word(row->words, "off");
    return value->word >= 0 ||
           (text_to_real(text, &value->number) && accepts_number(row, value->number));
}

static RekryStatus refuse_value(const RekryOption *row, const char *text, Message *message)
{
    char wanted[256] = "true or false";
    if (row->type == REKRY_OPTION_WORD)
        text_format(wanted, sizeof wanted, "one of %s", row->words);
    else if (row->type != REKRY_OPTION_BOOLEAN)
        text_format(wanted, sizeof wanted, "a %snumber from %.10g to %.10g%s%s",
                    row->type == REKRY_OPTION_INTEGER ? "whole " : "", row->min, row->max,
                    row->words ? ", or " : "", row->words ? row->words : "");
    bool comma = row->type == REKRY_OPTION_REAL && strchr(text, ',');
    return message_set(message, REKRY_BAD_OPTION, "%s must be %s, not '%.200s'%s", row->key, wanted,
                       text, comma ? " (write a decimal point, not a comma)" : "");
}

static void apply_preset(Options *options)
{
    bool plain =
        value_of(options, &preset_option)->given && option_is(options, &preset_option, "plain");
    for (int i = 0; i < options->count; i++) {
        const RekryOption *row = options->rows[i];
        if (!options->values[i].given)
            parse(row, plain && row->plain ? row->plain : row->initial, &options->values[i]);
    }
}

void options_init(Options *options, const RekryOption *(*row_at)(int index))
{
    *options = (Options){0};
    for (; row_at(options->count); options->count++) {
        assert(options->count < MAX_OPTIONS);
        options->rows[options->count] = row_at(options->count);
    }
    apply_preset(options);
}

RekryStatus options_set(Options *options, const char *key, const char *text, Message *message)
{
    REQUIRE(key && text, message, REKRY_BAD_ARGUMENT, "an option's key or value is NULL");
    int i = find_key(options, key);
    if (i < 0) {
        suggest_keys(message, key, options->rows, options->count);
        return message_set(message, REKRY_BAD_OPTION, "unknown option '%.200s'; %s", key,
                           message->text);
    }
    OptionValue value;
    if (!parse(options->rows[i], text, &value))
        return refuse_value(options->rows[i], text, message);
    value.given = true;
    options->values[i] = value;
    if (options->rows[i] == &preset_option)
        apply_preset(options);
    return REKRY_OK;
}

RekryStatus options_set_real(Options *options, const char *key, double value, Message *message)
{
    int i = key ? find_key(options, key) : -1;
    if (i >= 0 && accepts_number(options->rows[i], value)) {
        options->values[i] = (OptionValue){.word = -1, .number = value, .given = true};
        return REKRY_OK;
    }
    char text[32];
    text_from_real(text, sizeof text, value);
    return options_set(options, key, text, message);
}

RekryStatus options_get(const Options *options, const char *key, char *text, size_t size)
{
    if (!key || !text)
        return REKRY_BAD_ARGUMENT;
    int i = find_key(options, key);
    if (i < 0)
        return REKRY_BAD_OPTION;
    const OptionValue *value = &options->values[i];
    char found[32];
    if (value->word >= 0) {
        const char *word = options->rows[i]->words;
        for (int skipped = 0; skipped < value->word; skipped++)
            word = strchr(word, '|') + 1;
        text_format(found, sizeof found, "%.*s", (int)strcspn(word, "|"), word);
    } else if (options->rows[i]->type == REKRY_OPTION_BOOLEAN) {
        text_format(found, sizeof found, "%s", value->number != 0 ? "true" : "false");
    } else {
        text_from_real(found, sizeof found, value->number);
    }
    if (strlen(found) >= size)
        return REKRY_BAD_ARGUMENT;
    memcpy(text, found, strlen(found) + 1);
    return REKRY_OK;
}

double option_real(const Options *options, const RekryOption *row)
{
    return value_of(options, row)->number;
}

int option_int(const Options *options, const RekryOption *row)
{
    return (int)value_of(options, row)->number;
}

bool option_flag(const Options *options, const RekryOption *row)
{
    return value_of(options, row)->number != 0;
}

bool option_given(const Options *options, const RekryOption *row)
{
    return value_of(options, row)->given;
}

int option_word(const Options *options, const RekryOption *row)
{
    return value_of(options, row)->word;
}

bool option_is(const Options *options, const RekryOption *row, const char *word)
{
    int position = text_find_word(row->words, word);
    assert(position >= 0);
    return option_word(options, row) == position;
}

const RekryOption *option_table_at(const RekryOption *const *table, int *index)
{
    for (; table && *table; table++)
        if ((*index)-- == 0)
            return *table;
    return NULL;
}
