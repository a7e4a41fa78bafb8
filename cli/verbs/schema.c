/* The JSON Schema (draft 7) of run files. Each key is defined once, and referred to both by its
 * dotted name and from inside its section. */
#include "cli/job/keys.h"
#include "cli/verbs/reference.h"
#include "core/text.h"
#include "examples/models/models.h"
#include "report/escape.h"

#include <math.h>
#include <string.h>

/* YAML 1.1 tools load 1e-8 as a string. */
static const char number_as_text[] =
    "{\"type\": \"string\", \"pattern\": \"^[-+]?[0-9_]*[.]?[0-9_]*[0-9.]([eEdD][-+]?[0-9]+)?$\"}";

static void print_words(FILE *out, const char *words)
{
    fputs("{\"enum\": [\"", out);
    for (const char *c = words; *c; c++)
        fprintf(out, *c == '|' ? "\", \"" : "%c", *c);
    /* They also load a bare `off` as false. */
    fputs(text_find_word(words, "off") >= 0 ? "\", false]}" : "\"]}", out);
}

static void print_range(FILE *out, const RekryOption *row)
{
    fprintf(out, "{\"type\": \"%s\"", row->type == REKRY_OPTION_INTEGER ? "integer" : "number");
    for (int upper = 0; upper < 2; upper++)
        if (isfinite(upper ? row->max : row->min)) {
            fputs(upper ? ", \"maximum\": " : ", \"minimum\": ", out);
            put_real(out, upper ? row->max : row->min);
        }
    fprintf(out, "}, %s", number_as_text);
}

static void print_choices(FILE *out, const RekryOption *row)
{
    if (row == &run_keys[KEY_NAME]) {
        for (int i = 0; model_at(i); i++)
            fprintf(out, "%s{\"const\": \"%s\"}", i ? ", " : "", model_at(i)->name);
        return;
    }
    if (row == &run_keys[KEY_COMMAND])
        fputs("{\"type\": \"array\", \"minItems\": 1}, ", out);
    if (row_is_text(row))
        fputs("{\"type\": [\"string\", \"null\"]}", out);
    else if (row->type == REKRY_OPTION_BOOLEAN)
        fputs("{\"enum\": [true, false, \"yes\", \"no\", \"on\", \"off\"]}", out);
    else if (row->type != REKRY_OPTION_WORD)
        print_range(out, row);
    if (row->words) {
        fputs(row->type == REKRY_OPTION_WORD ? "" : ", ", out);
        print_words(out, row->words);
    }
}

static void print_definition(FILE *out, const char *name, const RekryOption *row)
{
    fprintf(out, "\"%s\": {\"description\": ", name);
    put_json(out, row->help);
    double number = 0;
    if (row->initial)
        fputs(", \"default\": ", out);
    if (row->initial && text_to_real(row->initial, &number))
        put_real(out, number);
    else if (row->initial)
        fprintf(out, row->type == REKRY_OPTION_BOOLEAN ? "%s" : "\"%s\"", row->initial);
    fputs(", \"anyOf\": [", out);
    print_choices(out, row);
    fputs("]}", out);
}

static void print_reference_to(FILE *out, int indent, const char *name, const char *key, bool first)
{
    fprintf(out, "%s\n%*s\"%s\": {\"$ref\": \"#/definitions/%s\"}", first ? "" : ",", indent, "",
            name, key);
}

static void print_section(FILE *out, int first)
{
    const char *key = key_at(first)->key;
    int length = section_length(key);
    fprintf(out,
            ",\n    \"%.*s\": {\"type\": [\"object\", \"null\"], \"additionalProperties\": false, "
            "\"properties\": {",
            length - 1, key);
    for (int i = first; key_at(i); i++)
        if (same_section(key_at(i)->key, key))
            print_reference_to(out, 6, key_at(i)->key + length, key_at(i)->key, i == first);
    if (key_within(key, "problem"))
        print_reference_to(out, 6, "parameters", PARAMETERS, false);
    fputs("}}", out);
}

static void print_model(FILE *out, const RekryModel *model)
{
    fprintf(out,
            "\n    {\"if\": {\"required\": [\"problem\"], \"properties\": {\"problem\": "
            "{\"required\": [\"name\"], \"properties\": {\"name\": {\"const\": \"%s\"}}}}},\n"
            "     \"then\": {\"properties\": {\"problem\": {\"properties\": {\"parameters\": "
            "{\"additionalProperties\": false, \"properties\": {",
            model->name);
    for (const RekryParameter *known = model->parameters; known && known->name; known++) {
        ParameterRow parameter;
        parameter_row(&parameter, known);
        fputs(known == model->parameters ? "\n       " : ",\n       ", out);
        print_definition(out, known->name, &parameter.row);
    }
    fputs("}}}}}}}", out);
}

void print_schema(FILE *out)
{
    fputs("{\n  \"$schema\": \"http://json-schema.org/draft-07/schema#\",\n"
          "  \"title\": \"Rekry run file\",\n"
          "  \"type\": [\"object\", \"null\"],\n"
          "  \"additionalProperties\": false,\n"
          "  \"patternProperties\": {\"^x-\": {}, \"^problem[.]parameters[.]\": {}},\n"
          "  \"properties\": {",
          out);
    print_reference_to(out, 4, PARAMETERS, PARAMETERS, true);
    for (int i = 0; key_at(i); i++) {
        if (opens_section(i) && section_length(key_at(i)->key) > 0)
            print_section(out, i);
        print_reference_to(out, 4, key_at(i)->key, key_at(i)->key, false);
    }
    fputs("\n  },\n  \"allOf\": [", out);
    for (int i = 0; model_at(i); i++) {
        fputs(i ? "," : "", out);
        print_model(out, model_at(i));
    }
    fputs("\n  ],\n  \"definitions\": {\n    \"" PARAMETERS "\": {\"description\": \"The model's "
          "own keys.\", \"type\": [\"object\", \"null\"]}",
          out);
    for (int i = 0; key_at(i); i++) {
        fputs(",\n    ", out);
        print_definition(out, key_at(i)->key, key_at(i));
    }
    fputs("\n  }\n}\n", out);
}
