/* A record in the forms that other programs read. */
#ifndef CLI_OUTPUT_RESULTS_H
#define CLI_OUTPUT_RESULTS_H

#include "report/record.h"

void record_write_history(FILE *out, const Record *record);
void record_write_path(FILE *out, const Record *record);
void record_write_solution(FILE *out, const Record *record);
void record_write_jacobian(FILE *out, const Record *record);
void record_write_json(FILE *out, const Record *record);

#endif
