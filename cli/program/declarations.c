#include "cli/program/declarations.h"

#include "core/text.h"

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Where the value of a key goes. One of the three is set. */
typedef struct {
    const char *key;
    double *count;
    bool *flag;
    const char **text;
} Slot;

static char *decode(char *text)
{
    char *out = text;
    for (const char *in = text; *in; out++) {
        bool coded =
            in[0] == '%' && isxdigit((unsigned char)in[1]) && isxdigit((unsigned char)in[2]);
        *out = (char)(coded ? strtol((char[]){in[1], in[2], '\0'}, NULL, 16) : *in);
        in += coded ? 3 : 1;
    }
    *out = '\0';
    return text;
}

/* Cuts a word into its key, which stays in `word`, and its value. A bare key means true. */
static const char *split(char *word)
{
    char *equals = strchr(word, '=');
    if (equals)
        *equals = '\0';
    decode(word);
    return equals ? decode(equals + 1) : "true";
}

static RekryStatus fill_slot(const Slot *slot, const char *key, const char *value, Message *message)
{
    while (slot->key && strcmp(slot->key, key) != 0)
        slot++;
    REQUIRE(slot->key, message, REKRY_CALLBACK_FAILED,
            "the program declares '%.60s', which is unknown", key);
    if (slot->text)
        *slot->text = value;
    REQUIRE(!slot->flag || text_to_boolean(value, slot->flag), message, REKRY_CALLBACK_FAILED,
            "the program's %s must be true or false, not '%.60s'", key, value);
    double *count = slot->count;
    REQUIRE(!count || (text_to_real(value, count) && *count >= 0 && *count <= INT_MAX &&
                       *count == floor(*count)),
            message, REKRY_CALLBACK_FAILED,
            "the program's %s must be a whole number from 0 to %d, not '%.60s'", key, INT_MAX,
            value);
    return REKRY_OK;
}

static RekryStatus read_text(RekryParameter *parameter, const Settings *settings, Message *message)
{
    char key[LONGEST_KEY + 1];
    text_format(key, sizeof key, PARAMETERS ".%s", parameter->name);
    const Setting *setting = settings_find(settings, key);
    if (!setting)
        return REKRY_OK;
    parameter->words = setting->value;
    return setting_require_value(setting, message);
}

static RekryStatus add_parameter(Declarations *declared, char *key, const char *value,
                                 const Settings *settings, Message *message)
{
    int index = 0;
    while (declared->parameters[index].name)
        index++;
    char *name = strchr(key, '.');
    *name++ = '\0';
    int type = text_find_word("word|boolean|integer|real|text", key);
    REQUIRE(index < MODEL_MAX_PARAMETERS, message, REKRY_CALLBACK_FAILED,
            "the program declares more than %d parameters", MODEL_MAX_PARAMETERS);
    RekryParameter *parameter = &declared->parameters[index];
    double most = type == REKRY_OPTION_INTEGER ? 0x1p53 : DBL_MAX;
    *parameter = (RekryParameter){name, type, 0, -most, most, value};
    if (type == PARAMETER_TEXT)
        return read_text(parameter, settings, message);
    bool flag = false, valid = type == REKRY_OPTION_WORD;
    if (type == REKRY_OPTION_BOOLEAN && (valid = text_to_boolean(value, &flag)))
        parameter->initial = flag;
    if (type == REKRY_OPTION_INTEGER)
        valid = text_to_real(value, &parameter->initial) &&
                parameter->initial == floor(parameter->initial);
    if (type == REKRY_OPTION_REAL) /* infinity is a usual default for a limit */
        valid = dialogue_number(value, &parameter->initial);
    REQUIRE(valid, message, REKRY_CALLBACK_FAILED,
            "the program declares %.60s.%.60s=%.60s, which is no type with its default", key, name,
            value);
    return REKRY_OK;
}

RekryStatus declarations_read_model(Declarations *declared, const Settings *settings,
                                    Message *message)
{
    const Slot slots[] = {{"name", .text = &declared->name},
                          {"continuation", .text = &declared->continuation},
                          {"steps", &declared->steps},
                          {"binary", .flag = &declared->binary},
                          {0}};
    char *rest = declared->description;
    for (char *word; (word = strtok_r(rest, " ", &rest));) {
        const char *value = split(word);
        TRY(strchr(word, '.') ? add_parameter(declared, word, value, settings, message)
                              : fill_slot(slots, word, value, message));
    }
    return REKRY_OK;
}

/* "field.NAME" or "field.NAME=RTOL,ATOL". */
static RekryStatus add_field(RekryField *fields, const char *name, const char *value,
                             Message *message)
{
    int index = 0;
    while (fields[index].name)
        index++;
    REQUIRE(index < MOST_FIELDS, message, REKRY_CALLBACK_FAILED,
            "the program declares more than %d fields", MOST_FIELDS);
    char *comma = NULL;
    fields[index] = (RekryField){name, .rtol = strtod(value, &comma)};
    REQUIRE(strcmp(value, "true") == 0 ||
                (*comma == ',' && text_to_real(comma + 1, &fields[index].atol)),
            message, REKRY_CALLBACK_FAILED,
            "the tolerances of the field %.60s must be RTOL,ATOL, not '%.60s'", name, value);
    return REKRY_OK;
}

RekryStatus declarations_read_problem(Declarations *declared, Message *message)
{
    Instance *problem = &declared->problem;
    *problem = (Instance){0};
    const Slot slots[] = {{"size", &problem->size},
                          {"state", &problem->state},
                          {"columns", &problem->columns},
                          {"rows", &problem->rows},
                          {"fixed_point", .flag = &problem->fixed_point},
                          {"open_ended", .flag = &problem->open_ended},
                          {"jv", .flag = &problem->jv},
                          {"setup", .flag = &problem->setup},
                          {"preconditioner", .flag = &problem->preconditioner},
                          {0}};
    char *rest = declared->instance;
    for (char *word; (word = strtok_r(rest, " ", &rest));) {
        const char *value = split(word);
        TRY(strncmp(word, "field.", strlen("field.")) == 0
                ? add_field(problem->fields, word + strlen("field."), value, message)
                : fill_slot(slots, word, value, message));
    }
    REQUIRE(problem->size > 0, message, REKRY_CALLBACK_FAILED,
            "the program's answer to create needs size=N");
    return REKRY_OK;
}

static void put_encoded(FILE *out, const char *text)
{
    for (const unsigned char *c = (const unsigned char *)text; *c; c++)
        fprintf(out, *c <= ' ' || *c == '%' || *c == '=' ? "%%%02X" : "%c", *c);
}

RekryStatus declarations_write_create(const Declarations *declared, const double *values, int steps,
                                      char request[LONGEST_TEXT], Message *message)
{
    FILE *out = fmemopen(request, LONGEST_TEXT, "w");
    REQUIRE(out, message, REKRY_NO_MEMORY, "out of memory");
    fprintf(out, "create steps=%d", steps);
    for (int i = 0; declared->parameters[i].name; i++) {
        char value[LONGEST_TEXT];
        parameter_text(value, sizeof value, &declared->parameters[i], values[i]);
        if (declared->parameters[i].type == REKRY_OPTION_INTEGER)
            text_format(value, sizeof value, "%.0f", values[i]);
        fputc(' ', out);
        put_encoded(out, declared->parameters[i].name);
        fputc('=', out);
        put_encoded(out, value);
    }
    bool fits = ftell(out) < LONGEST_TEXT - 1 && !ferror(out);
    REQUIRE(fclose(out) == 0 && fits, message, REKRY_BAD_OPTION,
            "the parameters are longer than %d bytes", LONGEST_TEXT);
    return REKRY_OK;
}
