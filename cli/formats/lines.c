#include "cli/formats/lines.h"

#include "core/text.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

RekryStatus lines_refuse(const Lines *lines, const char *format, ...)
{
    Message cause;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(cause.text, sizeof cause.text, format, arguments);
    va_end(arguments);
    return message_set(lines->message, REKRY_BAD_FILE, "%s:%lld: %s", lines->path,
                       lines->number > 0 ? lines->number : 1, cause.text);
}

static void refill(Lines *lines)
{
    lines->filled = gzread(lines->file, lines->buffer, sizeof lines->buffer);
    lines->at = 0;
}

static RekryStatus check_stream(Lines *lines)
{
    int error = Z_OK;
    (void)gzerror(lines->file, &error);
    REQUIRE(error != Z_ERRNO, lines->message, REKRY_BAD_FILE, "%s: cannot read: %s", lines->path,
            strerror(errno));
    REQUIRE(error != Z_MEM_ERROR, lines->message, REKRY_NO_MEMORY, "%s: out of memory",
            lines->path);
    return error == Z_OK ? REKRY_OK
                         : lines_refuse(lines, "the gzip data is %s",
                                        error == Z_BUF_ERROR ? "cut short" : "corrupt");
}

RekryStatus lines_open(Lines *lines, const char *path, Message *message)
{
    *lines = (Lines){.path = path, .message = message, .file = gzopen(path, "rb")};
    REQUIRE(lines->file, message, REKRY_BAD_FILE, "%s: cannot open: %s", path, strerror(errno));
    refill(lines);
    if (lines->filled < 0)
        return check_stream(lines);
    TRY(source_require_text(lines->buffer, lines->filled, path, message));
    lines->encoding = encoding_detect(lines->buffer, lines->filled);
    lines->at = lines->encoding.mark;
    return REKRY_OK;
}

void lines_close(Lines *lines)
{
    if (lines->file)
        gzclose(lines->file);
}

/* The next code unit, with '?' for all that is not ASCII text, or EOF. */
static int next_unit(Lines *lines)
{
    /* Tab, form feed, the end-of-file mark of DOS, and both bytes of a no-break space. */
    static const char blanks[] = "\t\f\x1A\xC2\xA0";
    Encoding encoding = lines->encoding;
    if (lines->at >= lines->filled)
        refill(lines);
    if (lines->at + encoding.width > lines->filled)
        return EOF;
    const unsigned char *unit = lines->buffer + lines->at;
    lines->at += encoding.width;
    for (int i = 0; i < encoding.width; i++)
        if (i != encoding.low && unit[i])
            return '?';
    int c = unit[encoding.low];
    if ((c >= ' ' && c <= '~') || c == '\n' || c == '\r')
        return c;
    return c && strchr(blanks, c) ? ' ' : '?';
}

static int next_character(Lines *lines)
{
    int c = next_unit(lines);
    if (c == '\n' && lines->after_return)
        c = next_unit(lines);
    lines->after_return = c == '\r';
    return c == '\r' ? '\n' : c;
}

RekryStatus lines_next(Lines *lines, bool comments)
{
    lines->count = 0;
    while (lines->count == 0) {
        int c = next_character(lines), length = 0;
        lines->number += c != EOF;
        for (bool in_word = false, ignored = false; c != '\n' && c != EOF;
             c = next_character(lines)) {
            ignored = ignored || (comments && c == '%');
            if (ignored || (c == ' ' && !in_word))
                continue;
            if (length == LONGEST_LINE)
                return lines_refuse(lines, "a line longer than the limit of %d characters",
                                    LONGEST_LINE);
            if (!in_word && lines->count < MOST_WORDS)
                lines->words[lines->count++] = lines->text + length;
            in_word = c != ' ';
            lines->text[length++] = (char)(in_word ? c : '\0');
        }
        lines->text[length] = '\0';
        if (c == EOF)
            return check_stream(lines);
    }
    return REKRY_OK;
}
