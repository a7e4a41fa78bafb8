#include "report/escape.h"

#include "core/text.h"

#include <math.h>
#include <string.h>

/* The length of the well-formed UTF-8 character at `at`, or 0 (Unicode, table 3-7). */
static int character_length(const unsigned char *at)
{
    if (*at < 0x80)
        return 1;
    if (*at < 0xC2 || *at > 0xF4)
        return 0;
    int length = *at < 0xE0 ? 2 : *at < 0xF0 ? 3 : 4;
    int least = *at == 0xE0 ? 0xA0 : *at == 0xF0 ? 0x90 : 0x80;
    int most = *at == 0xED ? 0x9F : *at == 0xF4 ? 0x8F : 0xBF;
    for (int i = 1; i < length; i++, least = 0x80, most = 0xBF)
        if (at[i] < least || at[i] > most)
            return 0;
    return length;
}

/* Writes control characters and those in `special` by their code in `format`. */
static void put_escaped(FILE *out, const char *text, const char *special, const char *format)
{
    while (*text) {
        unsigned char first = *text;
        int length = character_length((const unsigned char *)text);
        if (length == 0)
            fputs("\xEF\xBF\xBD", out);
        else if (first < ' ' || strchr(special, first))
            fprintf(out, format, first);
        else
            fwrite(text, 1, length, out);
        text += length ? length : 1;
    }
}

void put_json(FILE *out, const char *text)
{
    fputc('"', out);
    put_escaped(out, text, "\"\\", "\\u%04x");
    fputc('"', out);
}

void put_html(FILE *out, const char *text)
{
    put_escaped(out, text, "<>&\"'", "&#%d;");
}

void put_plain(FILE *out, const char *text)
{
    put_escaped(out, text, "", "\\x%02x");
}

void put_csv(FILE *out, const char *text)
{
    /* A spreadsheet would run such a cell as a formula. */
    fputs(*text && strchr("=+-@\t\r", *text) ? "\"'" : "\"", out);
    for (; *text; text++) {
        if (*text == '"')
            fputc('"', out);
        fputc(*text, out);
    }
    fputc('"', out);
}

void put_real(FILE *out, double value)
{
    char text[32];
    text_from_real(text, sizeof text, value);
    fputs(text, out);
}

void put_json_real(FILE *out, double value)
{
    if (isfinite(value))
        put_real(out, value);
    else
        fputs("null", out);
}
