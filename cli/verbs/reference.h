/* rekry options: all that a run file may hold, drawn from the tables that read it. */
#ifndef CLI_VERBS_REFERENCE_H
#define CLI_VERBS_REFERENCE_H

#include <rekry/common.h>
#include <stdbool.h>
#include <stdio.h>

void print_reference(FILE *out, bool markdown);
void print_schema(FILE *out);

/* The keys of `problem` and `output` and then the solver's, or NULL past the end. */
const RekryOption *key_at(int index);

/* The length of the key's section with its dot, or 0 if it is in none. */
int section_length(const char *key);
bool same_section(const char *key, const char *other);

/* Whether no key before this one is in its section. */
bool opens_section(int index);

#endif
