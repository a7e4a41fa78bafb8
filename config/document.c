#include "config/document.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_TOKENS = 10000 };

typedef struct {
    const char *path;
    Message *message;
    Source source;
    yaml_parser_t parser;
    yaml_document_t *document;
} Loader;

Place place_of(yaml_mark_t mark)
{
    return (Place){(int)mark.line + 1, (int)mark.column + 1};
}

RekryStatus message_locate(Message *message, RekryStatus status, const char *path, Place place)
{
    return message_set(message, status, "%s:%d:%d: %s", path, place.line, place.column,
                       message->text);
}

static RekryStatus refuse(Loader *loader, Place place)
{
    return message_locate(loader->message, REKRY_BAD_FILE, loader->path, place);
}

static const char *advice(const char *problem)
{
    if (strstr(problem, "mapping values") || strstr(problem, "expected ':'"))
        return "; write 'key: value', with a space after each colon, and line the keys up";
    if (strstr(problem, "expected key") || strstr(problem, "expected <document start>"))
        return "; check that the keys of a section are indented alike";
    if (strstr(problem, "escape") || strstr(problem, "hexdecimal"))
        return "; put a path with backslashes in single quotes";
    return "";
}

static RekryStatus explain_failure(Loader *loader)
{
    const yaml_parser_t *parser = &loader->parser;
    Message *message = loader->message;
    REQUIRE(parser->problem, message, REKRY_NO_MEMORY, "%s: out of memory", loader->path);
    if (parser->error == YAML_READER_ERROR) {
        message_set(message, REKRY_BAD_FILE, "%s (character code %d); is this a text file?",
                    parser->problem, parser->problem_value);
        return refuse(loader, source_place(&loader->source, parser->problem_offset));
    }
    Place place = place_of(parser->problem_mark);
    const char *at = source_at(&loader->source, place);
    if (strncmp(at, "```", 3) == 0)
        message_set(message, REKRY_BAD_FILE, "a Markdown fence is not YAML; delete this line");
    else if (*at == '\t')
        message_set(message, REKRY_BAD_FILE, "a tab cannot indent YAML; use spaces");
    else if (parser->context)
        message_set(message, REKRY_BAD_FILE, "%s (line %d) %s%s", parser->context,
                    place_of(parser->context_mark).line, parser->problem, advice(parser->problem));
    else
        message_set(message, REKRY_BAD_FILE, "%s%s", parser->problem, advice(parser->problem));
    const char *odd = strstr(loader->source.text, NO_BREAK_SPACE);
    if (odd)
        message_set(message, REKRY_BAD_FILE, "%s (line %d has a no-break space)", message->text,
                    source_place(&loader->source, (size_t)(odd - loader->source.text)).line);
    return refuse(loader, place);
}

/* libyaml takes quadratic time over nesting, anchors and directives, so count them beforehand. */
static RekryStatus check_limits(Loader *loader)
{
    for (int count = 1, depth = 0;; count++) {
        yaml_token_t token;
        if (!yaml_parser_scan(&loader->parser, &token))
            return explain_failure(loader);
        yaml_token_type_t type = token.type;
        Place place = place_of(token.start_mark);
        yaml_token_delete(&token);
        if (type == YAML_STREAM_END_TOKEN)
            return REKRY_OK;
        depth += type == YAML_BLOCK_MAPPING_START_TOKEN || type == YAML_FLOW_MAPPING_START_TOKEN ||
                 type == YAML_BLOCK_SEQUENCE_START_TOKEN || type == YAML_FLOW_SEQUENCE_START_TOKEN;
        depth -=
            depth > 0 && (type == YAML_BLOCK_END_TOKEN || type == YAML_FLOW_MAPPING_END_TOKEN ||
                          type == YAML_FLOW_SEQUENCE_END_TOKEN);
        if (depth > DEEPEST_NESTING)
            message_set(loader->message, REKRY_BAD_FILE, "nested deeper than the limit of %d",
                        DEEPEST_NESTING);
        else if (count > MOST_TOKENS)
            message_set(loader->message, REKRY_BAD_FILE, "longer than the limit of %d YAML tokens",
                        MOST_TOKENS);
        else
            continue;
        return refuse(loader, place);
    }
}

/* A closing "---" starts a document with nothing in it, which does no harm. */
static RekryStatus check_rest_is_empty(Loader *loader)
{
    for (bool more = true; more;) {
        yaml_document_t next;
        if (!yaml_parser_load(&loader->parser, &next))
            return explain_failure(loader);
        const yaml_node_t *root = yaml_document_get_root_node(&next);
        more = root != NULL;
        bool filled = root && (root->type != YAML_SCALAR_NODE || root->data.scalar.length > 0);
        Place place = place_of(next.start_mark);
        yaml_document_delete(&next);
        if (filled) {
            message_set(loader->message, REKRY_BAD_FILE,
                        "a second document starts here; a file holds only one");
            return refuse(loader, place);
        }
    }
    return REKRY_OK;
}

static RekryStatus load(Loader *loader)
{
    if (!yaml_parser_load(&loader->parser, loader->document))
        return explain_failure(loader);
    RekryStatus status = check_rest_is_empty(loader);
    if (status != REKRY_OK)
        yaml_document_delete(loader->document);
    return status;
}

static RekryStatus parse(Loader *loader, RekryStatus (*pass)(Loader *))
{
    REQUIRE(yaml_parser_initialize(&loader->parser), loader->message, REKRY_NO_MEMORY,
            "%s: out of memory", loader->path);
    yaml_parser_set_input_string(&loader->parser, (const unsigned char *)loader->source.text,
                                 loader->source.length);
    RekryStatus status = pass(loader);
    yaml_parser_delete(&loader->parser);
    return status;
}

RekryStatus document_read(yaml_document_t *document, const char *path, Message *message)
{
    Loader loader = {.path = path, .message = message, .document = document};
    TRY(source_read(&loader.source, path, message));
    RekryStatus status = parse(&loader, check_limits);
    if (status == REKRY_OK)
        status = parse(&loader, load);
    free(loader.source.text);
    return status;
}
