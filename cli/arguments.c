#include "cli/arguments.h"

#include "core/text.h"

#include <stdlib.h>
#include <string.h>

typedef enum { SWITCH, TEXT, LIST, SET, KEY, RESUME } FlagKind;

typedef struct {
    const char *name;
    int commands;
    FlagKind kind;
    size_t member;   /* of Arguments, for a switch, a text or a list */
    const char *key; /* that the flag stands for */
} Flag;

#define MEMBER(name) .member = offsetof(Arguments, name)

static const Flag flags[] = {
    {"--set", RUN | SOLVE | COMPARE, SET, MEMBER(overrides)},
    {"--json", RUN | SOLVE | COMPARE, SWITCH, MEMBER(json)},
    {"--solution", RUN | SOLVE, KEY, .key = "output.solution"},
    {"--history", RUN | SOLVE, KEY, .key = "output.history"},
    {"--report", RUN | SOLVE, KEY, .key = "output.report"},
    {"--jacobian", RUN, KEY, .key = "output.jacobian"},
    {"--checkpoint", RUN, KEY, .key = "output.checkpoint"},
    {"--checkpoint-every", RUN, KEY, .key = "output.checkpoint_every"},
    {"--resume", RUN, RESUME, MEMBER(resume_from)},
    {"--matrix", SOLVE, LIST, MEMBER(matrices)},
    {"--rhs", SOLVE, LIST, MEMBER(right_sides)},
    {"--precond", SOLVE, TEXT, MEMBER(precond)},
    {"--config", SOLVE, TEXT, MEMBER(file)},
    {"--markdown", OPTIONS, SWITCH, MEMBER(markdown)},
    {"--schema", OPTIONS, SWITCH, MEMBER(schema)},
};

typedef struct {
    Arguments *arguments;
    char **next; /* ends at NULL */
    const char *command;
    Message *message;
} Parser;

/* Consumes the next word unless it is a flag. */
static char *take_value(Parser *parser)
{
    const char *word = *parser->next;
    return word && strncmp(word, "--", 2) != 0 ? *parser->next++ : NULL;
}

static char *trim(char *text)
{
    size_t length = strlen(text);
    while (length > 0 && text[length - 1] == ' ')
        text[--length] = '\0';
    return text + strspn(text, " ");
}

static RekryStatus override(Parser *parser, const char *key, char *value)
{
    Setting setting = {.key = (char *)key, .value = *value ? value : NULL};
    return settings_add(&parser->arguments->overrides, setting, parser->message);
}

static RekryStatus parse_assignment(Parser *parser, char *assignment)
{
    char *equals = strchr(assignment, '=');
    REQUIRE(equals && equals > assignment, parser->message, REKRY_BAD_ARGUMENT,
            "--set takes KEY=VALUE, not '%.200s'", assignment);
    *equals = '\0';
    return override(parser, trim(assignment), trim(equals + 1));
}

/* `value` is what followed an '=', or NULL. */
static RekryStatus apply_flag(Parser *parser, const Flag *flag, char *value)
{
    Arguments *arguments = parser->arguments;
    void *member = (char *)arguments + flag->member;
    if (flag->kind == SWITCH) {
        REQUIRE(!value, parser->message, REKRY_BAD_ARGUMENT, "%s takes no value", flag->name);
        *(bool *)member = true;
        return REKRY_OK;
    }
    if (flag->kind == RESUME) { /* a word after it is the run file if that is still to come */
        arguments->resume = true;
        arguments->resume_from = value || !arguments->file ? value : take_value(parser);
        return REKRY_OK;
    }
    value = value ? value : take_value(parser);
    REQUIRE(value && *value, parser->message, REKRY_BAD_ARGUMENT, "%s needs a value", flag->name);
    if (flag->kind == SET)
        return parse_assignment(parser, value);
    if (flag->kind == KEY)
        return override(parser, flag->key, value);
    if (flag->kind == TEXT) {
        const char **text = member;
        REQUIRE(!*text, parser->message, REKRY_BAD_ARGUMENT, "%s is given twice", flag->name);
        *text = value;
        return REKRY_OK;
    }
    for (Words *list = member; value; value = take_value(parser))
        list->items[list->count++] = value;
    return REKRY_OK;
}

static RekryStatus parse_flag(Parser *parser, char *word)
{
    char *value = strchr(word, '=');
    if (value)
        *value++ = '\0';
    const char *nearest = "--help";
    for (const Flag *flag = flags; flag < flags + sizeof flags / sizeof *flags; flag++) {
        if (!(flag->commands & parser->arguments->command))
            continue;
        if (strcmp(word, flag->name) == 0)
            return apply_flag(parser, flag, value);
        if (text_distance(word, flag->name) <= 3 &&
            text_distance(word, flag->name) < text_distance(word, nearest))
            nearest = flag->name;
    }
    return message_set(parser->message, REKRY_BAD_ARGUMENT,
                       "'rekry %s' has no flag '%.200s'; try %s", parser->command, word, nearest);
}

static RekryStatus parse_words(Parser *parser)
{
    Arguments *arguments = parser->arguments;
    bool takes_file = arguments->command & (RUN | COMPARE);
    while (*parser->next) {
        char *word = *parser->next++;
        if (*word == '-') {
            TRY(parse_flag(parser, word));
            continue;
        }
        REQUIRE(takes_file && !arguments->file, parser->message, REKRY_BAD_ARGUMENT,
                "unexpected argument '%.200s'; try --help", word);
        arguments->file = word;
    }
    REQUIRE(!takes_file || arguments->file, parser->message, REKRY_BAD_ARGUMENT,
            "'rekry %s' needs a run file, FILE.yaml", parser->command);
    REQUIRE(arguments->command != SOLVE || arguments->matrices.count > 0, parser->message,
            REKRY_BAD_ARGUMENT, "'rekry solve' needs --matrix FILE");
    REQUIRE(!arguments->markdown || !arguments->schema, parser->message, REKRY_BAD_ARGUMENT,
            "give --markdown or --schema, not both");
    return REKRY_OK;
}

RekryStatus arguments_parse(Arguments *arguments, int argc, char **argv, Message *message)
{
    *arguments = (Arguments){.help = argc > 1 && strcmp(argv[1], "help") == 0};
    for (int i = 1; i < argc; i++) {
        arguments->help |= strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0;
        arguments->version |= strcmp(argv[i], "--version") == 0;
        arguments->json |= strcmp(argv[i], "--json") == 0; /* known even if an error comes first */
    }
    if (arguments->help || arguments->version)
        return REKRY_OK;
    int command = argc > 1 ? text_find_word("run|solve|compare|options", argv[1]) : -1;
    REQUIRE(argc > 1, message, REKRY_BAD_ARGUMENT, "no command given; try 'rekry --help'");
    REQUIRE(command >= 0, message, REKRY_BAD_ARGUMENT,
            "unknown command '%.200s'; the commands are run, solve, compare and options", argv[1]);
    arguments->command = 1 << command;
    arguments->matrices.items = calloc(argc, sizeof(const char *));
    arguments->right_sides.items = calloc(argc, sizeof(const char *));
    REQUIRE(arguments->matrices.items && arguments->right_sides.items, message, REKRY_NO_MEMORY,
            "out of memory");
    return parse_words(&(Parser){arguments, argv + 2, argv[1], message});
}

void arguments_free(Arguments *arguments)
{
    settings_free(&arguments->overrides);
    free(arguments->matrices.items);
    free(arguments->right_sides.items);
}

RekryStatus arguments_settings(const Arguments *arguments, Settings *settings, Message *message)
{
    if (arguments->file)
        TRY(settings_read(settings, arguments->file, message));
    for (int i = 0; i < arguments->overrides.count; i++)
        TRY(settings_add(settings, arguments->overrides.items[i], message));
    return REKRY_OK;
}
