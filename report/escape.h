/* Text and numbers written so that they stay text and numbers. */
#ifndef REPORT_ESCAPE_H
#define REPORT_ESCAPE_H

#include <stdio.h>

void put_json(FILE *out, const char *text); /* with its quotes */
void put_csv(FILE *out, const char *text);  /* with its quotes */
void put_html(FILE *out, const char *text);
void put_plain(FILE *out, const char *text); /* for a terminal */

/* The shortest form that reads back to the same bits. JSON has null for what is not finite. */
void put_real(FILE *out, double value);
void put_json_real(FILE *out, double value);

#endif
