/* The path of a continuation, in the report. */
#ifndef REPORT_BRANCH_H
#define REPORT_BRANCH_H

#include "report/record.h"

/* Draws the branch with its folds marked, and lists those. */
void branch_write(FILE *out, const Record *record, int width, int height);

#endif
