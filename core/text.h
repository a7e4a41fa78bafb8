/* Numbers and words as people type them, whatever the host program's locale. */
#ifndef CORE_TEXT_H
#define CORE_TEXT_H

#include "core/status.h"

#include <locale.h>
#include <stdarg.h>
#include <stdbool.h>

/* Between these, this thread alone is in the "C" locale. */
locale_t text_enter_c_locale(void);
void text_leave_c_locale(locale_t previous);

/* snprintf in the "C" locale. */
void text_format(char *text, size_t size, const char *format, ...) PRINTF_LIKE(3);
void text_vformat(char *text, size_t size, const char *format, va_list arguments);

/* The shortest decimal form that reads back as `value`. 32 bytes always suffice. */
void text_from_real(char *text, size_t size, double value);

/* Reads a whole finite decimal number, allowing Fortran's 1d-8 and YAML's 1_000. */
bool text_to_real(const char *text, double *value);

/* Reads true/yes/on/1 or false/no/off/0, in any case. */
bool text_to_boolean(const char *text, bool *value);

/* The position of `text` among words separated by '|', or -1. Case, blanks, '-' and '_' do not
 * count, so "GCRO-DR" finds "gcrodr". */
int text_find_word(const char *words, const char *text);

/* How many edits lie between two names, for "did you mean". */
int text_distance(const char *a, const char *b);

#endif
