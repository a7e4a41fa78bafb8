/* Progress and results: a bar on a terminal, a line a step in a pipe, or one JSON object. */
#ifndef CLI_OUTPUT_DISPLAY_H
#define CLI_OUTPUT_DISPLAY_H

#include "cli/arguments.h"
#include "report/record.h"

typedef struct {
    Outcome *outcome;
    bool json, terminal;
    double started, drawn; /* seconds */
} Display;

Display display_create(const Arguments *arguments, Outcome *outcome);
double display_seconds(const Display *display);

void display_heading(const Display *display, const Record *record);

/* Draws the bar under this name, on a terminal only. */
void display_bar(Display *display, const char *name, const Record *record);
void display_clear(const Display *display);

/* Shows the latest step. The bar must be cleared before a linear system's line. */
void display_step(Display *display, const Record *record);

/* A line for the latest point of a continuation. */
void display_point(const Display *display, const Record *record);

/* Prints the summary, and gives the outcome its verdict. */
void display_results(const Display *display, const Record *record);

#endif
