/* The HTML report of `rekry run`, for a program's own loop. It needs no SUNDIALS header. */
#ifndef REKRY_REPORT_H
#define REKRY_REPORT_H

#include <rekry/common.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct RekrySolver RekrySolver;
typedef struct RekryLinear RekryLinear;

/* Begins a record of the solves that follow, in place of any earlier one. It takes about 100 bytes
 * an iterate, leaves the monitor alone, changes no result, and is not part of a checkpoint. */
REKRY_API RekryStatus rekry_solver_record(RekrySolver *solver);
REKRY_API RekryStatus rekry_linear_record(RekryLinear *linear);

/* Writes the record so far as one page, and replaces `path` whole or not at all. `title` may be
 * NULL. So may `values`; otherwise they are drawn as the solution, a grid of columns·rows numbers,
 * row by row from the bottom, or a line if there is one row. On MPI, call it on one rank. */
REKRY_API RekryStatus rekry_solver_write_report(RekrySolver *solver, const char *path,
                                                const char *title, const double *values,
                                                size_t columns, size_t rows);
REKRY_API RekryStatus rekry_linear_write_report(RekryLinear *linear, const char *path,
                                                const char *title, const double *values,
                                                size_t columns, size_t rows);

#ifdef __cplusplus
}
#endif
#endif
