#include "cli/program/dialogue.h"

#include "core/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_WORD = 128 };

#define EXPECT(condition, ...)                                                                     \
    REQUIRE(condition, &dialogue->failure, REKRY_CALLBACK_FAILED, __VA_ARGS__)

static RekryStatus send_as_text(Child *child, Numbers numbers, bool *whole)
{
    char text[BUFSIZ];
    size_t length = 0;
    for (size_t i = 0; i < numbers.count; i++) {
        length += snprintf(text + length, sizeof text - length, " %.17g", numbers.values[i]);
        if (length + 32 > sizeof text || i + 1 == numbers.count) {
            TRY(child_write(child, text, length, whole));
            length = 0;
        }
    }
    return REKRY_OK;
}

static RekryStatus send_request(Dialogue *dialogue, const Question *question, bool *whole)
{
    Child *child = &dialogue->child;
    const Numbers *given = question->given;
    bool binary = dialogue->binary && given[0].count > 0;
    char end[32] = "\n";
    if (binary)
        text_format(end, sizeof end, " #%zu\n", given[0].count + given[1].count);
    TRY(child_write(child, question->request, strlen(question->request), whole));
    for (int i = 0; !binary && i < 2; i++)
        TRY(send_as_text(child, given[i], whole));
    TRY(child_write(child, end, strlen(end), whole));
    for (int i = 0; binary && i < 2; i++)
        TRY(child_write(child, given[i].values, given[i].count * sizeof(double), whole));
    return REKRY_OK;
}

/* The line being read. Text that is too long for its buffer comes in pieces. */
typedef struct {
    Dialogue *dialogue;
    bool ended;
} Line;

/* Passes over blanks, and reads up to one of `stops` or the end of the line. */
static RekryStatus read_until(Line *line, const char *stops, char *text, size_t size)
{
    size_t length = 0;
    for (char c = 0; !line->ended && length + 1 < size;) {
        TRY(child_read(&line->dialogue->child, &c, 1));
        line->ended = c == '\n';
        if (c == '\r' || c == '\t')
            c = ' ';
        if (line->ended || (c == ' ' && length == 0))
            continue;
        if (c && strchr(stops, c))
            break;
        text[length++] = (char)(c ? c : '?');
    }
    text[length] = '\0';
    return REKRY_OK;
}

bool dialogue_number(const char *word, double *value)
{
    char *end = NULL;
    *value = strtod(word, &end);
    return *word && strlen(word) + 1 < LONGEST_WORD && (!*end || text_to_real(word, value));
}

static RekryStatus read_numbers(Line *line, const Question *question)
{
    Dialogue *dialogue = line->dialogue;
    Numbers wanted = question->wanted;
    char word[LONGEST_WORD];
    size_t count = 0;
    TRY(read_until(line, " ", word, sizeof word));
    bool binary = *word == '#';
    if (binary) {
        count = strtoull(word + 1, NULL, 10);
        TRY(read_until(line, " ", word, sizeof word));
        EXPECT(!*word, "the program wrote '%s' after the count of its bytes", word);
    }
    for (; *word; count++) {
        EXPECT(count < wanted.count, "the program's answer has more than %zu numbers",
               wanted.count);
        EXPECT(dialogue_number(word, &wanted.values[count]),
               "the program's answer holds '%s', which is not a number", word);
        TRY(read_until(line, " ", word, sizeof word));
    }
    EXPECT(count == wanted.count || (count == 0 && question->optional),
           "the program's answer has %zu numbers, not %zu", count, wanted.count);
    return binary ? child_read(&dialogue->child, wanted.values, count * sizeof(double)) : REKRY_OK;
}

static RekryStatus read_answer(Dialogue *dialogue, const Question *question)
{
    Line line = {dialogue, true};
    char word[LONGEST_WORD] = "";
    Message rest;
    while (!*word) {
        line.ended = false;
        TRY(read_until(&line, " ", word, sizeof word));
    }
    if (strcmp(word, "ok") == 0 && question->text) {
        TRY(read_until(&line, "", question->text, LONGEST_TEXT));
        EXPECT(line.ended, "the program's answer is longer than %d bytes", LONGEST_TEXT);
        return REKRY_OK;
    }
    if (strcmp(word, "ok") == 0)
        return read_numbers(&line, question);
    TRY(read_until(&line, "", rest.text, sizeof rest.text));
    EXPECT(strcmp(word, "error") != 0, "%s", *rest.text ? rest.text : "the program failed");
    EXPECT(strcmp(word, "refuse") == 0 && line.ended,
           "the program wrote '%.60s%s%.60s', where ok, refuse or error was due; anything else "
           "belongs on its standard error",
           word, *rest.text ? " " : "", rest.text);
    return REKRY_REFUSED;
}

/* One line too many would pair every later request with the wrong answer. */
static RekryStatus converse(Dialogue *dialogue, const Question *question)
{
    bool whole = true;
    EXPECT(!dialogue->begun || !child_has_more(&dialogue->child),
           "the program wrote more than one answer to a request");
    dialogue->begun = true;
    child_begin(&dialogue->child);
    TRY(send_request(dialogue, question, &whole));
    RekryStatus status = read_answer(dialogue, question);
    EXPECT(whole || status < 0, "the program answered before it had read the whole request");
    return status;
}

int dialogue_ask(Dialogue *dialogue, Question question)
{
    Message *failure = &dialogue->failure;
    if (*failure->text)
        return -1;
    RekryStatus status = converse(dialogue, &question);
    if (status >= 0)
        return status == REKRY_REFUSED;
    message_set(failure, status, "in %.*s: %s", (int)strcspn(question.request, " "),
                question.request, failure->text);
    child_stop(&dialogue->child, false);
    return -1;
}
