/* The values of a solver's options.
 *
 * An option is one constant RekryOption row, defined beside the code that reads it and listed in
 * that module's NULL-terminated table. The row's address is its handle. */
#ifndef CORE_OPTIONS_H
#define CORE_OPTIONS_H

#include "core/status.h"

#include <stdbool.h>

enum { MAX_OPTIONS = 96 };

typedef struct {
    int word; /* position among the row's words, or -1 for a number */
    double number;
    bool given; /* by the user, so that the preset leaves it alone */
} OptionValue;

/* Holds no memory, so a copy is a snapshot. */
typedef struct {
    int count;
    const RekryOption *rows[MAX_OPTIONS];
    OptionValue values[MAX_OPTIONS];
} Options;

/* Gives the rows row_at(0), row_at(1), … their defaults. */
void options_init(Options *options, const RekryOption *(*row_at)(int index));

/* These change nothing when they fail. */
RekryStatus options_set(Options *options, const char *key, const char *text, Message *message);
RekryStatus options_set_real(Options *options, const char *key, double value, Message *message);
RekryStatus options_get(const Options *options, const char *key, char *text, size_t size);

double option_real(const Options *options, const RekryOption *row);
int option_int(const Options *options, const RekryOption *row);
bool option_flag(const Options *options, const RekryOption *row);
bool option_given(const Options *options, const RekryOption *row);

/* The position of the value among the row's words, or -1 for a number. */
int option_word(const Options *options, const RekryOption *row);
bool option_is(const Options *options, const RekryOption *row, const char *word);

/* Counts `index` down through a table. Returns the row at which it reaches 0, if any. */
const RekryOption *option_table_at(const RekryOption *const *table, int *index);

extern const RekryOption preset_option;

#endif
