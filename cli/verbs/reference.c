#include "cli/verbs/reference.h"

#include "cli/job/keys.h"
#include "core/text.h"
#include "examples/models/models.h"

#include <string.h>

enum { PAGE_WIDTH = 80, INDENT = 6 };

const RekryOption *key_at(int index)
{
    return index < RUN_KEYS ? &run_keys[index] : rekry_option_at(index - RUN_KEYS);
}

int section_length(const char *key)
{
    const char *dot = strchr(key, '.');
    return dot ? (int)(dot - key) + 1 : 0;
}

bool same_section(const char *key, const char *other)
{
    return section_length(key) == section_length(other) &&
           strncmp(key, other, section_length(key)) == 0;
}

bool opens_section(int index)
{
    for (int i = 0; i < index; i++)
        if (same_section(key_at(i)->key, key_at(index)->key))
            return false;
    return true;
}

static void print_values(FILE *out, const RekryOption *row, const char *quote)
{
    const char *words = row->type == REKRY_OPTION_BOOLEAN ? "true|false" : row->words;
    if (row_is_text(row))
        fputs(row == &run_keys[KEY_NAME]      ? "a name"
              : row == &run_keys[KEY_COMMAND] ? "a list"
                                              : "a path",
              out);
    for (const char *word = words; word; word = strchr(word, '|') ? strchr(word, '|') + 1 : NULL)
        fprintf(out, "%s%s%.*s%s", word == words ? "" : ", ", quote, (int)strcspn(word, "|"), word,
                quote);
    if (row->type != REKRY_OPTION_INTEGER && row->type != REKRY_OPTION_REAL)
        return;
    fprintf(out, "%s%s from %g", words ? ", or " : "",
            row->type == REKRY_OPTION_INTEGER ? "an integer" : "a number", row->min);
    if (row->max < 1e300)
        fprintf(out, " to %g", row->max);
}

static void print_wrapped(FILE *out, const char *text)
{
    for (int column = 0; *text; text += strspn(text, " ")) {
        int length = (int)strcspn(text, " ");
        if (column == 0 || column + 1 + length > PAGE_WIDTH) {
            fprintf(out, "\n%*s", INDENT - 1, "");
            column = INDENT - 1;
        }
        column += fprintf(out, " %.*s", length, text);
        text += length;
    }
    fputc('\n', out);
}

static void print_last_cell(FILE *out, const char *text)
{
    for (fputs(" | ", out); *text; text++)
        fprintf(out, "%s%c", strchr("|*<", *text) ? "\\" : "", *text);
    fputs(" |\n", out);
}

static void print_row(FILE *out, const RekryOption *row, const char *name, bool markdown)
{
    fprintf(out, markdown ? "| `%s` | " : "  %s: ", name);
    print_values(out, row, markdown ? "`" : "");
    fputs(markdown ? " |" : "", out);
    if (row->initial)
        fprintf(out, markdown ? " `%s`" : "; default %s", row->initial);
    if (row->plain)
        fprintf(out, markdown ? " (plain: `%s`)" : " (plain: %s)", row->plain);
    (markdown ? print_last_cell : print_wrapped)(out, row->help);
}

static const char table_head[] = "| Key | Values | Default | Meaning |\n|---|---|---|---|\n";

static void print_section(FILE *out, int first, bool markdown)
{
    const char *key = key_at(first)->key;
    int length = section_length(key);
    fprintf(out, "\n%s%.*s\n", markdown ? "## " : "", length ? length - 1 : INT_MAX,
            length ? key : "General");
    if (markdown)
        fprintf(out, "\n%s", table_head);
    for (int i = first; key_at(i); i++)
        if (same_section(key_at(i)->key, key))
            print_row(out, key_at(i), key_at(i)->key, markdown);
}

static void print_model(FILE *out, const RekryModel *model, bool markdown)
{
    fprintf(out, markdown ? "\n### %s\n\n%s (%d steps)\n\n%s" : "\nmodel %s: %s (%d steps)\n%s",
            model->name, model->description, model->steps, markdown ? table_head : "");
    for (const RekryParameter *known = model->parameters; known && known->name; known++) {
        ParameterRow parameter;
        parameter_row(&parameter, known);
        print_row(out, &parameter.row, markdown ? known->name : parameter.key, markdown);
    }
}

static void print_statistics(FILE *out)
{
    fputs("\n## Statistics\n\nA total counts over the solver's life, and `last.NAME` is its share "
          "from the last solve.\n\n| Name | Kind | Meaning |\n|---|---|---|\n",
          out);
    for (int i = 0; rekry_stat_at(i); i++) {
        const RekryStat *stat = rekry_stat_at(i);
        fprintf(out, "| `%s` | %s", stat->name, stat->counter ? "total" : "gauge");
        print_last_cell(out, stat->help);
    }
}

void print_reference(FILE *out, bool markdown)
{
    if (markdown)
        fputs("<!-- Written by `ninja -C build update-docs`. Edit the option tables instead. -->\n"
              "# Options\n\n",
              out);
    fputs("Set a key in a YAML file, nested or dotted, or with `--set KEY=VALUE`. All but\n"
          "`problem` and `output` are also keys of `rekry_solver_set` and `rekry_linear_set`.\n"
          "\"plain\" marks another default under `preset: plain`.\n",
          out);
    for (int i = 0; key_at(i); i++)
        if (opens_section(i))
            print_section(out, i, markdown);
    if (markdown)
        fputs("\n## Built-in models\n\nTheir keys go under `" PARAMETERS "`.\n", out);
    for (int i = 0; model_at(i); i++)
        print_model(out, model_at(i), markdown);
    if (markdown)
        print_statistics(out);
}
