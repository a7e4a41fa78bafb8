/* Walks a YAML document, following aliases and merge keys, and lists its leaves by dotted key. */
#include "config/document.h"
#include "config/settings.h"
#include "core/text.h"

#include <string.h>

enum { MOST_VISITS = 2000, LONGEST_VALUE = 4096 };

typedef struct {
    yaml_document_t document;
    const char *path;
    Settings *settings;
    Message *message;
    int visits;
    const yaml_node_t *open[DEEPEST_NESTING]; /* the mappings around the present node */
    int depth;
    char items[LONGEST_LIST];
} Walk;

/* One mapping, with those merged into it. Its keys are Settings without values. */
typedef struct {
    const char *prefix;
    Settings keys;
} Section;

static RekryStatus refuse(Walk *walk, const yaml_node_t *node, const char *cause)
{
    message_set(walk->message, REKRY_BAD_FILE, "%s", cause);
    return message_locate(walk->message, REKRY_BAD_FILE, walk->path, place_of(node->start_mark));
}

static RekryStatus refuse_repeat(Walk *walk, const Setting *again, const Setting *first)
{
    message_set(walk->message, REKRY_BAD_FILE, "repeated key '%s'; it is also on line %d",
                again->key, first->key_place.line);
    return setting_blame_key(again, REKRY_BAD_FILE, walk->message);
}

static yaml_node_t *node_at(Walk *walk, int index)
{
    return yaml_document_get_node(&walk->document, index);
}

static char *text_of(const yaml_node_t *scalar)
{
    return (char *)scalar->data.scalar.value;
}

static bool is_null(const yaml_node_t *node)
{
    if (node->type != YAML_SCALAR_NODE || node->data.scalar.style != YAML_PLAIN_SCALAR_STYLE)
        return false;
    const char *text = text_of(node);
    return !*text || strcmp(text, "~") == 0 || strcmp(text, "null") == 0 ||
           strcmp(text, "Null") == 0 || strcmp(text, "NULL") == 0;
}

static bool is_merge(const yaml_node_t *key)
{
    return key->type == YAML_SCALAR_NODE && strcmp(text_of(key), "<<") == 0;
}

/* Every node passes through here, as often as aliases lead to it. */
static RekryStatus visit(Walk *walk, const yaml_node_t *node)
{
    static const char standard[] = "tag:yaml.org,2002:";
    const char *tag = (const char *)node->tag;
    if (++walk->visits > MOST_VISITS)
        return refuse(walk, node, "more than the limit of 2000 keys and values, aliases expanded");
    if (strncmp(tag, standard, strlen(standard)) != 0 ||
        text_find_word("str|int|float|bool|null|map|seq|merge", tag + strlen(standard)) < 0)
        return refuse(walk, node, "a tag such as !include is not understood; write the value");
    if (node->type != YAML_SCALAR_NODE)
        return REKRY_OK;
    if (node->data.scalar.length > LONGEST_VALUE)
        return refuse(walk, node, "text longer than the limit of 4096 bytes");
    if (strlen(text_of(node)) != node->data.scalar.length)
        return refuse(walk, node, "text holds a NUL character");
    if (strstr(text_of(node), UNDECODED))
        return refuse(walk, node, "text in an unknown encoding; save the file as UTF-8");
    return REKRY_OK;
}

static RekryStatus check_key(Walk *walk, const yaml_node_t *key, const Section *section)
{
    if (key->type != YAML_SCALAR_NODE || key->data.scalar.length == 0)
        return refuse(walk, key, "a key must be a name");
    TRY(visit(walk, key));
    if (strstr(text_of(key), NO_BREAK_SPACE))
        return refuse(walk, key, "a no-break space, as pasted from a web page; use plain spaces");
    if (strlen(section->prefix) + 1 + key->data.scalar.length > LONGEST_KEY)
        return refuse(walk, key, "a key longer than the limit of 200 bytes");
    return REKRY_OK;
}

static RekryStatus walk_mapping(Walk *walk, const yaml_node_t *key, const yaml_node_t *mapping,
                                Section *section);

static RekryStatus walk_section(Walk *walk, const yaml_node_t *key, const yaml_node_t *mapping,
                                const char *prefix)
{
    Section section = {.prefix = prefix};
    RekryStatus status = walk_mapping(walk, key, mapping, &section);
    settings_free(&section.keys);
    return status;
}

/* Leaves the setting without items unless they are all plain text, and fit. */
static void list_items(Walk *walk, const yaml_node_t *list, Setting *setting)
{
    size_t size = 0;
    for (const yaml_node_item_t *at = list->data.sequence.items.start;
         at < list->data.sequence.items.top; at++) {
        const yaml_node_t *item = node_at(walk, *at);
        if (item->type != YAML_SCALAR_NODE || item->data.scalar.length >= LONGEST_LIST - size ||
            strlen(text_of(item)) != item->data.scalar.length || strstr(text_of(item), UNDECODED))
            return;
        size = stpcpy(walk->items + size, text_of(item)) + 1 - walk->items;
    }
    setting->items = size ? walk->items : NULL;
    setting->items_size = size;
}

static RekryStatus walk_value(Walk *walk, const yaml_node_t *key, const yaml_node_t *value,
                              Setting setting)
{
    if (value->type == YAML_MAPPING_NODE &&
        value->data.mapping.pairs.start < value->data.mapping.pairs.top)
        return walk_section(walk, key, value, setting.key);
    TRY(visit(walk, value));
    setting.value_place = place_of(value->start_mark);
    setting.list = value->type == YAML_SEQUENCE_NODE;
    if (setting.list)
        list_items(walk, value, &setting);
    if (value->type == YAML_SCALAR_NODE && !is_null(value))
        setting.value = text_of(value);
    if (strncmp(setting.key, "x-", 2) == 0) /* the user's own, to hold anchors and notes */
        return REKRY_OK;
    const Setting *first = settings_find(walk->settings, setting.key);
    return first ? refuse_repeat(walk, &setting, first)
                 : settings_add(walk->settings, setting, walk->message);
}

/* The first `inherited` keys of the section come from mappings that override this one. */
static RekryStatus walk_pair(Walk *walk, const yaml_node_pair_t *pair, Section *section,
                             int inherited)
{
    const yaml_node_t *key = node_at(walk, pair->key);
    TRY(check_key(walk, key, section));
    char name[LONGEST_KEY + 1];
    text_format(name, sizeof name, "%s%s%s", section->prefix, *section->prefix ? "." : "",
                text_of(key));
    Setting setting = {.key = name, .path = walk->path, .key_place = place_of(key->start_mark)};
    const Setting *first = settings_find(&section->keys, name);
    if (first && first - section->keys.items >= inherited)
        return refuse_repeat(walk, &setting, first);
    bool overridden = first != NULL;
    TRY(settings_add(&section->keys, setting, walk->message));
    return overridden || is_merge(key) ? REKRY_OK
                                       : walk_value(walk, key, node_at(walk, pair->value), setting);
}

static RekryStatus walk_merge(Walk *walk, const yaml_node_t *key, const yaml_node_t *value,
                              Section *section)
{
    if (value->type != YAML_SEQUENCE_NODE)
        return walk_mapping(walk, key, value, section);
    const yaml_node_item_t *item = value->data.sequence.items.start;
    for (; item < value->data.sequence.items.top; item++)
        TRY(walk_mapping(walk, key, node_at(walk, *item), section));
    return REKRY_OK;
}

/* A mapping's own keys override merged ones, and an earlier merge overrides a later. */
static RekryStatus walk_mapping(Walk *walk, const yaml_node_t *key, const yaml_node_t *mapping,
                                Section *section)
{
    if (mapping->type != YAML_MAPPING_NODE)
        return refuse(walk, key, "expected lines of 'key: value', with a space after the colon");
    TRY(visit(walk, mapping));
    for (int i = 0; i < walk->depth; i++)
        if (walk->open[i] == mapping)
            return refuse(walk, key, "an alias cycle: this section would contain itself");
    if (walk->depth == DEEPEST_NESTING)
        return refuse(walk, key, "aliases nested deeper than the limit of 32");
    walk->open[walk->depth++] = mapping;

    const yaml_node_pair_t *start = mapping->data.mapping.pairs.start;
    const yaml_node_pair_t *end = mapping->data.mapping.pairs.top;
    int inherited = section->keys.count;
    for (const yaml_node_pair_t *pair = start; pair < end; pair++)
        TRY(walk_pair(walk, pair, section, inherited));
    for (const yaml_node_pair_t *pair = start; pair < end; pair++)
        if (is_merge(node_at(walk, pair->key)))
            TRY(walk_merge(walk, node_at(walk, pair->key), node_at(walk, pair->value), section));
    walk->depth--;
    return REKRY_OK;
}

RekryStatus settings_read(Settings *settings, const char *path, Message *message)
{
    Walk walk = {.path = path, .settings = settings, .message = message};
    TRY(document_read(&walk.document, path, message));
    const yaml_node_t *root = yaml_document_get_root_node(&walk.document);
    RekryStatus status = root && !is_null(root) ? walk_section(&walk, root, root, "") : REKRY_OK;
    yaml_document_delete(&walk.document);
    return status;
}
