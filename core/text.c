#include "core/text.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_NUMBER = 400, LONGEST_NAME = 128 };

locale_t text_enter_c_locale(void)
{
    locale_t c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return c_locale ? uselocale(c_locale) : (locale_t)0;
}

void text_leave_c_locale(locale_t previous)
{
    if (previous)
        freelocale(uselocale(previous));
}

void text_vformat(char *text, size_t size, const char *format, va_list arguments)
{
    locale_t previous = text_enter_c_locale();
    (void)vsnprintf(text, size, format, arguments);
    text_leave_c_locale(previous);
}

void text_format(char *text, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vformat(text, size, format, arguments);
    va_end(arguments);
}

void text_from_real(char *text, size_t size, double value)
{
    double again = 0;
    for (int digits = 15; digits <= 17; digits++) {
        text_format(text, size, "%.*g", digits, value);
        if (text_to_real(text, &again) && again == value)
            return;
    }
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

bool text_to_real(const char *text, double *value)
{
    char plain[LONGEST_NUMBER];
    size_t length = 0;
    const char *at = text + strspn(text, " \t");
    for (; *at && !strchr(" \t\r\n", *at); at++) {
        if (*at == '_' && length > 0 && is_digit(at[-1]) && is_digit(at[1]))
            continue;
        if (length + 1 == sizeof plain || !strchr("0123456789+-.eEdD", *at))
            return false;
        plain[length++] = (char)(*at == 'd' || *at == 'D' ? 'e' : *at);
    }
    if (length == 0 || at[strspn(at, " \t\r\n")])
        return false;
    plain[length] = '\0';

    char *end = NULL;
    locale_t previous = text_enter_c_locale();
    errno = 0;
    double number = strtod(plain, &end);
    bool underflowed = errno == ERANGE && number == 0;
    text_leave_c_locale(previous);
    if (*end || underflowed || !isfinite(number))
        return false;
    *value = number;
    return true;
}

static int lower_case(char c)
{
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

static bool same_word(const char *word, const char *text)
{
    for (;; word++, text++) {
        word += strspn(word, "-_");
        text += strspn(text, "-_ \t");
        if (*word == '|' || !*word)
            return !*text;
        if (*word != lower_case(*text))
            return false;
    }
}

int text_find_word(const char *words, const char *text)
{
    for (int index = 0; words; index++) {
        if (same_word(words, text))
            return index;
        words = strchr(words, '|');
        words = words ? words + 1 : NULL;
    }
    return -1;
}

bool text_to_boolean(const char *text, bool *value)
{
    int index = strchr(text, '-') ? -1 : text_find_word("false|true|no|yes|off|on|0|1", text);
    if (index >= 0)
        *value = index % 2;
    return index >= 0;
}

int text_distance(const char *a, const char *b)
{
    int length = (int)strnlen(b, LONGEST_NAME);
    int row[LONGEST_NAME + 1] = {0};
    for (int j = 0; j <= length; j++)
        row[j] = j;
    for (int i = 0; a[i] && i < LONGEST_NAME; i++) {
        int diagonal = row[0]++;
        for (int j = 1; j <= length; j++) {
            int replace = diagonal + (lower_case(a[i]) != lower_case(b[j - 1]));
            int skip = 1 + (row[j] < row[j - 1] ? row[j] : row[j - 1]);
            diagonal = row[j];
            row[j] = replace < skip ? replace : skip;
        }
    }
    return row[length];
}
